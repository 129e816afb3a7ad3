import { copyFile, rename, rm } from "node:fs/promises";
import { dirname, join, relative } from "node:path";
import { sameName } from "../../../data/types.js";
import { failure, unsupported } from "../../../diagnostics/errors.js";
import { sql } from "../../../dialect/spark-text.js";
import { checkAddition, checkRemoval } from "../../../outputs/files/existing.js";
import { type Destination, destinationOf, IGNORED, resultOf, stageFiles } from "../../../outputs/files/file-writer.js";
import type { FileFormat } from "../../../outputs/files/format.js";
import { partNamer, partNamesOf } from "../../../outputs/files/part-names.js";
import { codecInName, codecOf, targetErrors } from "../../../outputs/files/settings.js";
import { writers } from "../../../outputs/registry.js";
import type { StagedWrite, Target } from "../../../outputs/writer.js";
import { delimiterOption, quoteOption } from "../../../plan/csv-options.js";
import { findOption, integerOption, textOption } from "../../../plan/options.js";
import { joinLocation, lastName, schemeOf } from "../../../storage/locations.js";
import { mapParallel } from "../../../storage/parallel.js";
import type { Cluster } from "../cluster.js";
import { type Pair, pairs, SAVE_MODES, type Write } from "../connect/protocol.js";
import type { RemoteWriter } from "../formats.js";
import { sparkFormat } from "../inputs/files.js";
import { listedBySpark, literally } from "../inputs/listing.js";
import { LOCALLY } from "../queries.js";
import { allOf, type RemoteView } from "../views.js";
import { arranged } from "./arrange.js";
import { notShared, openToCluster, removeChecksums } from "./disk.js";

/** Formats that only Spark writes. Their options are its business. */
const SPARKS_OWN: Readonly<Record<string, Pick<FileFormat, "extensions" | "codecs" | "packsWhole">>> = {
  orc: { extensions: ["orc"], codecs: ["zstd", "snappy", "zlib", "lz4", "none"] },
  xml: { extensions: ["xml"], codecs: ["none", "gzip"], packsWhole: true },
};
/** Options that Spark would pass over. */
const FIRNS_OWN = ["splitBy", "contentType"];
const MICROSECONDS = "yyyy-MM-dd'T'HH:mm:ss.SSSSSS";

async function formatOf({ format, output }: Target): Promise<FileFormat> {
  const known = (await writers.get(format)?.())?.files;
  const options = Object.fromEntries(output.options.map(({ key }) => [key, "text"] as const));
  return known ?? ({ options, ...SPARKS_OWN[format] } as FileFormat);
}

const locationOf = ({ place }: Target): string => (place.kind === "storage" ? place.location : "");

/** As opposed to one that firn has named. */
const isSparksPart = (path: string): boolean => /^part-\d+-[\da-f-]{36}[-.]c\d+/.test(lastName(path));

function partsWanted({ output }: Target): number | undefined {
  const given = integerOption(output.options, "numFiles");
  return given === undefined || output.partitionBy.length > 0 ? undefined : Math.max(1, Number(given));
}

/** Spark's defaults would cut times to milliseconds, and trim and escape CSV otherwise than firn does. */
function optionsOf(target: Target, format: FileFormat): Pair[] {
  const { options } = target.output;
  const csv = target.format === "csv" && {
    header: "true",
    escape: quoteOption(options, "quote") ?? '"',
    sep: delimiterOption(options) === undefined && /\.tsv(\.\w+)?$/i.test(locationOf(target)) ? "\t" : undefined,
    ignoreLeadingWhiteSpace: "false",
    ignoreTrailingWhiteSpace: "false",
  };
  const times = format.packsWhole && { timestampFormat: `${MICROSECONDS}XXX`, timestampNTZFormat: MICROSECONDS };
  const defaults = pairs({ ...csv, ...times }).filter(({ key }) => textOption(options, key) === undefined);
  const own = options.filter(({ key }) => !/^(compression|codec|partitionOverwriteMode)$/i.test(key));
  return [
    ...defaults,
    ...own,
    { key: "compression", value: codecOf(target, format).replace(/^none$/, "uncompressed") },
  ];
}

function writeOf(target: Target, format: FileFormat, path: string): Omit<Write, "input" | "mode"> {
  const partitionBy = target.output.partitionBy.map(({ name }) => name);
  return { format: sparkFormat(target.format), path, partitionBy, options: optionsOf(target, format) };
}

/** On a shared file system Spark fills the staging folder, which firn publishes as it would its own. */
function stageOnDisk(destination: Destination, rows: RemoteView, cluster: Cluster): Promise<StagedWrite<RemoteView>> {
  const { target, format, single, storage } = destination;
  const { views } = cluster;
  const wanted = single ? 1 : partsWanted(target);
  const nameOf = partNamer(target.output, format, { codec: codecOf(target, format), name: "" });
  return stageFiles(destination, async (folder) => {
    const write = async (view: RemoteView): Promise<string[]> => {
      await views.write(view, { ...writeOf(target, format, folder), mode: SAVE_MODES.append });
      const paths = (await storage.list(folder)).map(({ location }) => location).filter(isSparksPart);
      await removeChecksums([...paths, join(folder, "_SUCCESS")]);
      return paths.sort(new Intl.Collator("en", { numeric: true }).compare);
    };
    await openToCluster([dirname(folder), folder], dirname(dirname(folder)));
    const [paths, count] = [await write(await arranged(target, rows, cluster, wanted)), await views.count(rows)];
    if (paths.length === 0 && count > 0) throw notShared(folder);
    const names = await mapParallel(paths, async (path, index) => {
      const named = join(dirname(path), nameOf(index));
      await rename(path, named);
      return relative(folder, named);
    });
    // Spark writes a file without rows only when there are none at all.
    const missing = Array.from({ length: (wanted ?? 0) - names.length }, (_, index) => nameOf(names.length + index));
    if (missing.length === 0) return { names, count };
    const [empty = ""] = await write(await views.derive(sql`${allOf(rows)} LIMIT 0`, [rows]));
    await mapParallel(missing, (name) => copyFile(empty, join(folder, name)));
    await rm(empty);
    return { names: [...names, ...missing], count };
  });
}

/** Elsewhere the rows wait in the cluster, and at the commit Spark writes them to their place. */
async function stageElsewhere(
  target: Target,
  format: FileFormat,
  rows: RemoteView,
  cluster: Cluster,
): Promise<StagedWrite<RemoteView>> {
  const { mode, partitionBy, options, table } = target.output;
  const path = locationOf(target);
  const listed = async (): Promise<Map<string, number>> => {
    const files = (await listedBySpark(literally(path), pairs({ recursiveFileLookup: "true" }), cluster)) ?? [];
    return new Map(
      files.map(({ location, size }) => [location.slice(joinLocation(path, "").length) || lastName(location), size]),
    );
  };
  const earlier = [...(await listed()).keys()];
  const discard = async (): Promise<void> => undefined;
  if (earlier.length > 0 && mode === "ignore") return { commit: async () => IGNORED, discard };
  if (earlier.length > 0 && mode === "error-if-exists")
    throw failure("output-exists", `${target.place.label} exists already`, {
      hint: "set saveMode to overwrite, append or ignore",
    });
  const overwriteMode =
    textOption(options, "partitionOverwriteMode") ?? (table.dynamicOverwrite ? "dynamic" : "static");
  if (mode === "overwrite") checkRemoval(path, earlier);
  if (mode === "append" || (/dynamic/i.test(overwriteMode) && partitionBy.length > 0))
    checkAddition(path, earlier, [`${partitionBy.map(({ name }) => `${name}=/`).join("")}part`], format);
  const [parts, count] = [await arranged(target, rows, cluster, partsWanted(target)), await cluster.views.count(rows)];
  const write = writeOf(target, format, path);
  return {
    async commit() {
      const all = [...write.options, { key: "partitionOverwriteMode", value: overwriteMode }];
      await cluster.views.publish(
        parts,
        { ...write, options: all, mode: SAVE_MODES[mode === "overwrite" ? mode : "append"] },
        target.place.label,
      );
      const now = await listed();
      for (const name of earlier) now.delete(name);
      return resultOf(target, count, [...now.values()]);
    },
    discard,
  };
}

export const fileWriter: RemoteWriter = {
  async check(target, problems) {
    const format = await formatOf(target);
    const { output } = target;
    if (target.format in SPARKS_OWN)
      for (const error of targetErrors(target, format, problems)) problems.report(error, output.at);
    const own = findOption(output.options, ...FIRNS_OWN);
    if (own) throw unsupported(`on Spark, the option ${own.key}`, { at: own.at, hint: LOCALLY });
    if (output.partitionBy.length > 0 && Number(textOption(output.options, "numFiles")) > 1)
      throw unsupported("on Spark, numFiles with partitionBy", { hint: "use maxRecordsPerFile" });
    if (!schemeOf(locationOf(target))) return;
    if (partNamesOf(output) !== "unique")
      throw unsupported("on Spark, partNames anywhere but on a shared file system", { hint: LOCALLY });
    if (
      codecInName(locationOf(target), format) !== undefined &&
      output.partitionBy.length === 0 &&
      output.mode !== "append"
    )
      throw unsupported("on Spark, writing a single file to an object store", { hint: "write to a folder" });
    problems.warn("not-atomic", `Spark writes ${target.place.label} in place, so a failure can leave a part of it`, {
      at: output.at,
      hint: "an Iceberg table is published whole or not at all",
    });
  },

  async stage(target, view, cluster) {
    const format = await formatOf(target);
    const { options, partitionBy } = target.output;
    const columns = view.columns.filter(({ name }) => !partitionBy.some((key) => sameName(key.name, name)));
    // The embedded writer knows which columns its format cannot hold.
    if (!(target.format in SPARKS_OWN))
      format.prepare({ columns, options, codec: codecOf(target, format), name: "", workspace: cluster.workspace });
    const rows = await cluster.views.steady(view);
    const staged = schemeOf(locationOf(target))
      ? await stageElsewhere(target, format, rows, cluster)
      : await stageOnDisk(await destinationOf(target, format), rows, cluster);
    return { ...staged, rows };
  },
};
