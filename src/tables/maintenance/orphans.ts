import { rm, stat } from "node:fs/promises";
import { failure, hasCode, invalid } from "../../diagnostics/errors.js";
import { unlessMissing } from "../../storage/local.js";
import { joinLocation, lastName, pathOf, schemeOf } from "../../storage/locations.js";
import { mapParallel } from "../../storage/parallel.js";
import { storageFor } from "../../storage/router.js";
import { STAGING_PREFIX } from "../../storage/scratch.js";
import type { FileInfo } from "../../storage/storage.js";
import { isMetadataFile } from "../catalogs/filesystem.js";
import type { TableMetadata } from "../spec/metadata.js";
import { readMetadata } from "../spec/metadata-json.js";
import { normalLocation, reloadTable, type Table } from "../table.js";
import { assertCollectable, isInside, reachOf, realLocation, steadily } from "./reach.js";

export interface Orphans {
  readonly files: readonly FileInfo[];
  /** Scratch folders of runs that were killed. Their files are among `files`. */
  readonly folders: readonly string[];
}

const DRAFT = /^\.[0-9a-f-]{36}\.tmp$/;

/** `location` is absolute, or relative to the table's folder. */
function folderToSearch({ label, metadata }: Table, location = "."): string {
  const root = normalLocation(metadata.location);
  const isAbsolute = schemeOf(location) || pathOf(location).startsWith("/");
  const folder = normalLocation(isAbsolute ? location : joinLocation(root, location));
  if (folder === root || isInside(root, folder)) return folder;
  throw invalid("bad-option", `the location ${location} is not inside ${label}, whose folder is ${metadata.location}`);
}

/** Other tools' markers and checksums start with `_` or `.`, and so may a partition's folder. */
function isHidden({ metadata }: Table, names: readonly string[]): boolean {
  const fields = metadata["partition-specs"].flatMap((spec) => spec.fields);
  const isPartition = (name: string): boolean =>
    fields.some((field) => name.startsWith(new URLSearchParams([[field.name, ""]]).toString()));
  return names.some((name) => /^[._]/.test(name) && !DRAFT.test(name) && !isPartition(name));
}

/** Scratch folders in which nothing has been written since the cut-off. */
async function staleScratch(root: string, listed: readonly FileInfo[], olderThanMs: number): Promise<string[]> {
  if (schemeOf(root)) return [];
  const storage = await storageFor(root);
  const folders = await mapParallel([root, joinLocation(root, "data")], async (parent) => {
    const children = await storage.children(parent);
    return children.filter(({ name }) => name.startsWith(STAGING_PREFIX)).map(({ name }) => joinLocation(parent, name));
  });
  const stale = await mapParallel(folders.flat(), async (folder) => {
    const times = listed.filter(({ location }) => isInside(folder, location)).map((file) => file.modifiedMs);
    if (times.length === 0) times.push((await unlessMissing(stat(folder)))?.mtimeMs ?? Infinity);
    return times.every((time) => time < olderThanMs) ? [folder] : [];
  });
  return stale.flat();
}

/** Metadata that the table's own does not know, and that is ahead of it. Refuses that of another table. */
async function metadataAhead(table: Table, location: string): Promise<TableMetadata | undefined> {
  const other = await readMetadata(location).catch((error: unknown) => {
    if (!hasCode(error, "missing-file", "bad-table")) throw error;
  });
  if (!other) return undefined;
  const { metadata, label } = table;
  if (other["table-uuid"] !== undefined && other["table-uuid"] !== metadata["table-uuid"]) {
    throw failure("shared-location", `nothing was deleted: ${location} belongs to another table than ${label}`, {
      hint: "that table's files would look like orphans; move it away, or delete its metadata files if it was dropped",
    });
  }
  return other["last-sequence-number"] > metadata["last-sequence-number"] ? other : undefined;
}

/** The real locations of all that the table needs, and by name those of its files that are not under `root`. */
async function inUse(
  table: Table,
  root: string,
  listed: readonly FileInfo[],
): Promise<{ real: Set<string | undefined>; astray: Map<string, string> }> {
  const { metadata, metadataLocation = "" } = table;
  const logged = [metadataLocation, ...metadata["metadata-log"].map((entry) => entry["metadata-file"])];
  const real = new Set(await mapParallel(logged, realLocation));
  const astray = new Map<string, string>();
  await mapParallel([...(await reachOf(table, metadata, "fail")).all], async (path) => {
    const location = await realLocation(path);
    real.add(location);
    if (location === undefined || (schemeOf(location) && !isInside(root, location))) astray.set(lastName(path), path);
  });
  for (const { location } of listed.filter((file) => isMetadataFile(file.location))) {
    const ahead = real.has(await realLocation(location)) ? undefined : await metadataAhead(table, location);
    if (!ahead) continue;
    // It is a commit on its way, or another catalog has taken the table over.
    await mapParallel([location, ...(await reachOf(table, ahead, "skip")).all], async (path) => {
      real.add(await realLocation(path));
    });
  }
  return { real, astray };
}

/** The files under the table's folder that were last written before the cut-off and that no metadata needs. */
export async function findOrphans(start: Table, olderThanMs: number, location?: string): Promise<Orphans> {
  assertCollectable(start);
  const root = normalLocation(start.metadata.location);
  // In an object store, `a//b` and `a/b` are two places.
  if (schemeOf(root) && joinLocation(start.metadata.location).split("://")[1] !== root.split("://")[1]) {
    throw failure("path-mismatch", `nothing was deleted: the location of ${start.label} has an empty or dotted part`);
  }
  const searched = folderToSearch(start, location);
  const listed = await (await storageFor(root)).list(root);
  // Loaded after the listing, so that whatever was committed meanwhile is known.
  const table = await reloadTable(start);
  assertCollectable(table);
  const { real, astray } = await steadily(table, (now) => inUse(now, root, listed));
  const realRoot = await realLocation(root);
  const scratch = (await staleScratch(root, listed, olderThanMs)).filter((folder) => isInside(searched, `${folder}/`));

  const files = await mapParallel(listed, async (file) => {
    const name = lastName(file.location);
    if (file.modifiedMs >= olderThanMs || !isInside(searched, file.location) || name === "version-hint.text") return [];
    const isScratch = scratch.some((folder) => isInside(folder, file.location));
    if (!isScratch && isHidden(table, file.location.slice(root.length + 1).split("/"))) return [];
    const own = await realLocation(file.location);
    // What a link leads to outside the table's folder is not the table's to delete.
    if (own === undefined || real.has(own) || !isInside(realRoot, own)) return [];
    if (!astray.has(name)) return [file];
    throw failure(
      "path-mismatch",
      `nothing was deleted: ${file.location} may be the file that ${table.label} calls ${astray.get(name)}`,
      {
        hint: "the table's files were moved, or another engine reaches them by another scheme or host",
      },
    );
  });
  return { files: files.flat(), folders: scratch };
}

export async function deleteOrphans(
  { metadata }: Table,
  { files, folders }: Orphans,
  sweep?: (metadata: TableMetadata, locations: readonly string[]) => Promise<void>,
): Promise<void> {
  const storage = await storageFor(metadata.location);
  const locations = files.map((file) => file.location);
  // Oldest first: a reader that probes upwards from a stale version hint would stop at a gap.
  const versions = locations.filter(isMetadataFile).sort(new Intl.Collator("en", { numeric: true }).compare);
  for (const location of versions) await storage.delete([location]);
  const others = locations.filter((location) => !isMetadataFile(location));
  await (sweep && others.length > 0 ? sweep(metadata, others) : storage.delete(others));
  await mapParallel(folders, (folder) => rm(folder, { recursive: true, force: true }));
}
