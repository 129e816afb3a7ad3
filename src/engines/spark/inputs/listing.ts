import { failure, hasCode } from "../../../diagnostics/errors.js";
import { ident, sql } from "../../../dialect/spark-text.js";
import { discover, type FoundFile } from "../../../inputs/files/discover.js";
import { booleanOption, type Options } from "../../../plan/options.js";
import { joinLocation, schemeOf } from "../../../storage/locations.js";
import { S3_SCHEMES } from "../../../storage/s3/objects.js";
import type { Cluster } from "../cluster.js";
import { type Pair, pairs, type Relation } from "../connect/protocol.js";

/** A location without its scheme and host, which Hadoop may spell otherwise than it was given. */
export const pathIn = (location: string): string => location.replace(/^[\w+.-]+:(\/\/[^/]*)?/, "");

/** Spark takes every path that it reads for a glob. */
export const literally = (location: string): string => location.replace(/[\\*?[\]{}]/g, "\\$&");

/** Exactly these files: no name is a glob, and unless there is a `basePath`, no folder is a column. */
export function exactly(
  format: string,
  files: readonly FoundFile[],
  options: readonly Pair[],
  schema?: string,
): Relation {
  const own = pairs({
    recursiveFileLookup: String(!options.some(({ key }) => key === "basePath")),
  });
  return {
    read: {
      source: {
        format,
        schema,
        paths: files.map(({ location }) => literally(location)),
        options: [...options, ...own],
      },
    },
  };
}

/** The files that Spark finds at a URL, of which it reads none. Undefined if nothing is there. */
export async function listedBySpark(
  url: string,
  options: readonly Pair[],
  { views }: Cluster,
): Promise<FoundFile[] | undefined> {
  const listing = await views
    .add({ read: { source: { format: "binaryFile", paths: [url], options } } })
    .catch((error: unknown) => {
      if (!hasCode(error, "missing-file")) throw error;
    });
  if (!listing) return undefined;
  const query = sql`SELECT path, length, unix_millis(modificationTime) FROM ${ident(listing.name)} ORDER BY path`;
  const [host, root] = [
    url.slice(0, url.length - pathIn(url).length),
    joinLocation(pathIn(url).replace(/\\(.)/g, "$1"), ""),
  ];
  return (await views.ask(query, [listing])).map(([found, size, modifiedMs]) => {
    const path = pathIn(String(found));
    const between = path.startsWith(root) ? path.slice(root.length).split("/").slice(0, -1) : [];
    const folders = between.filter((folder) => folder.indexOf("=") > 0);
    return { location: host + path, size: Number(size), modifiedMs: Number(modifiedMs), folders };
  });
}

/** Where firn has no way in, the cluster looks. */
export async function filesAt(location: string, options: Options, cluster: Cluster): Promise<FoundFile[]> {
  const scheme = schemeOf(location);
  if (!scheme || S3_SCHEMES.includes(scheme)) return discover(location, options, cluster.workspace);
  const filters = options.filter(({ key }) =>
    /^(pathGlobFilter|recursiveFileLookup|modified(Before|After))$/i.test(key),
  );
  const files = await listedBySpark(location, filters, cluster);
  if (!files) throw failure("missing-file", `there are no files at ${location}`);
  return booleanOption(options, "recursiveFileLookup") ? files.map((file) => ({ ...file, folders: [] })) : files;
}
