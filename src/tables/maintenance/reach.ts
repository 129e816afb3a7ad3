import { realpath } from "node:fs/promises";
import { hasCode, invalid } from "../../diagnostics/errors.js";
import { unlessMissing } from "../../storage/local.js";
import { pathOf, schemeOf } from "../../storage/locations.js";
import { mapParallel } from "../../storage/parallel.js";
import { livePaths, readManifests } from "../manifest-reader.js";
import type { ManifestFile } from "../spec/manifests.js";
import type { Snapshot, TableMetadata } from "../spec/metadata.js";
import { flagProperty } from "../spec/properties.js";
import { assertWritable, normalLocation, reloadTable, type Table } from "../table.js";

const MOST_RELOADS = 5;

export function assertCollectable(table: Table): void {
  assertWritable(table);
  if (flagProperty(table.metadata.properties, "gc.enabled")) return;
  throw invalid("gc-disabled", `no file of ${table.label} may be deleted: its property gc.enabled is false`, {
    hint: "another table may share its files",
  });
}

/** One name for a file however it is spelt, also through links. Undefined for a local file that does not exist. */
export async function realLocation(location: string): Promise<string | undefined> {
  return schemeOf(location) ? normalLocation(location) : unlessMissing(realpath(pathOf(location)));
}

export function isInside(folder: string | undefined, location: string): boolean {
  return folder !== undefined && location.startsWith(`${folder}/`);
}

/** What to do about a manifest or list that is gone. Only of snapshots that nobody needs may one be passed over. */
export type IfMissing = "fail" | "skip";

function orNone<T>(work: Promise<readonly T[]>, ifMissing: IfMissing): Promise<readonly T[]> {
  return work.catch((error: unknown) => {
    if (ifMissing === "skip" && hasCode(error, "missing-file")) return [];
    throw error;
  });
}

/** The manifests of all `snapshots`, each once. */
export async function manifestsOf(
  table: Table,
  snapshots: readonly Snapshot[],
  ifMissing: IfMissing,
): Promise<Map<string, ManifestFile>> {
  const found = new Map<string, ManifestFile>();
  await mapParallel(snapshots, async (snapshot) => {
    for (const manifest of await orNone(readManifests(table, snapshot), ifMissing)) found.set(manifest.path, manifest);
  });
  return found;
}

/** The data and delete files that `manifests` hold live. Only the paths stay in memory. */
export async function filesOf(
  table: Table,
  manifests: Iterable<ManifestFile>,
  ifMissing: IfMissing,
): Promise<Set<string>> {
  const found = new Set<string>();
  await mapParallel([...manifests], async (manifest) => {
    for (const path of await orNone(livePaths(table, manifest), ifMissing)) found.add(path);
  });
  return found;
}

/** The manifest lists and statistics files of `snapshots`. */
export function ownFilesOf(metadata: TableMetadata, snapshots: readonly Snapshot[]): string[] {
  const ids = new Set(snapshots.map((snapshot) => snapshot["snapshot-id"]));
  const statistics = [...(metadata.statistics ?? []), ...(metadata["partition-statistics"] ?? [])];
  return [
    ...statistics.filter((file) => ids.has(file["snapshot-id"])).map((file) => file["statistics-path"]),
    ...snapshots.flatMap((snapshot) => snapshot["manifest-list"] ?? []),
  ];
}

export interface Reach {
  readonly all: ReadonlySet<string>;
  /** Of those, the manifests, their lists, and statistics. */
  readonly metadata: readonly string[];
}

/** Every file that the snapshots of `metadata` need. */
export async function reachOf(table: Table, metadata: TableMetadata, ifMissing: IfMissing): Promise<Reach> {
  const manifests = await manifestsOf(table, metadata.snapshots, ifMissing);
  const files = await filesOf({ ...table, metadata }, manifests.values(), ifMissing);
  const describing = [...manifests.keys(), ...ownFilesOf(metadata, metadata.snapshots)];
  return { all: new Set([...files, ...describing]), metadata: describing };
}

/** Walks the table, and starts again if another process's expiry takes a file from under the walk. */
export async function steadily<T>(table: Table, walk: (table: Table) => Promise<T>, reloads = 0): Promise<T> {
  try {
    return await walk(table);
  } catch (error) {
    if (!hasCode(error, "missing-file") || reloads === MOST_RELOADS) throw error;
    const now = await reloadTable(table);
    if (now.metadataLocation === table.metadataLocation) throw error;
    return steadily(now, walk, reloads + 1);
  }
}
