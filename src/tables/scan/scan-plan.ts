import type { Predicate } from "../../data/predicate.js";
import { liveEntries, readManifests } from "../manifest-reader.js";
import { liveFileCount, type ManifestEntry, sumOf } from "../spec/manifests.js";
import type { Snapshot } from "../spec/metadata.js";
import type { Schema } from "../spec/schema.js";
import type { Table } from "../table.js";
import { deletesFinder } from "./delete-index.js";
import { pruner } from "./pruning.js";

/** A data file with the delete files that apply to it. */
export interface ScanTask extends Pick<ManifestEntry, "file" | "sequenceNumber"> {
  readonly deletes: readonly ManifestEntry[];
}

export interface ScanPlan {
  /** Oldest first. */
  readonly tasks: readonly ScanTask[];
  /** The snapshot's data files, needed or not. */
  readonly totalFiles: number;
}

/** The files of `snapshot` that may hold rows that meet `filter`, a condition on the columns of `schema`. */
export async function planScan(
  table: Table,
  snapshot: Snapshot | undefined,
  schema: Schema,
  filter: Predicate,
): Promise<ScanPlan> {
  const prune = pruner(table.metadata, schema, filter);
  const manifests = await readManifests(table, snapshot);
  const needed = new Set(manifests.filter(prune.manifestMayMatch));
  const entries = await liveEntries(table, [...needed]);
  const data = entries.filter(({ file }) => file.content === "data");
  const deletesFor = deletesFinder(
    table.metadata,
    entries.filter(({ file }) => file.content !== "data"),
  );
  const tasks = data
    .filter(({ file }) => file.recordCount !== 0 && prune.mayMatch(file))
    .map((entry) => ({ file: entry.file, sequenceNumber: entry.sequenceNumber, deletes: deletesFor(entry) }))
    .sort((a, b) => Number(a.sequenceNumber) - Number(b.sequenceNumber));
  const skipped = manifests.filter((manifest) => manifest.content === "data" && !needed.has(manifest));
  return { tasks, totalFiles: data.length + sumOf(skipped, (manifest) => liveFileCount(manifest) ?? 0) };
}
