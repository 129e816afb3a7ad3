import type { Predicate } from "../../data/predicate.js";
import { mapParallel } from "../../storage/parallel.js";
import { readEntries, readManifests } from "../manifest-reader.js";
import { deletesFinder } from "../scan/delete-index.js";
import { pruner } from "../scan/pruning.js";
import type { ManifestEntry } from "../spec/manifests.js";
import { ancestorsOf, operationOf, type Snapshot } from "../spec/metadata.js";
import type { Schema } from "../spec/schema.js";
import type { Table } from "../table.js";
import { conflict } from "./commit-loop.js";

/** What an operation read, and so what must not have changed since. */
export interface ReadState {
  /** Undefined when the branch was empty. */
  readonly snapshotId: bigint | undefined;
  /**
   * The result depends on which rows match `filter`, a condition on `schema`. So no file that may hold such rows may
   * have gone or gained deletes since; and unless `isolation` is `snapshot`, none may have come.
   */
  readonly rows?: { readonly filter: Predicate; readonly schema: Schema; readonly isolation?: string };
}

/** The snapshots that the branch has gained since `snapshotId`. */
function snapshotsSince(table: Table, head: Snapshot | undefined, snapshotId: bigint | undefined): Snapshot[] {
  const line = ancestorsOf(table.metadata, head);
  const index = line.findIndex((snapshot) => snapshot["snapshot-id"] === snapshotId);
  if (index >= 0) return line.slice(0, index);
  if (line.at(-1)?.["parent-snapshot-id"] === snapshotId) return line;
  throw conflict(
    table,
    "its history was rolled back or expired meanwhile, so other writers' changes cannot be checked",
  );
}

/** The entries for the files that `snapshot` itself added or removed. */
export async function changesOf(table: Table, snapshot: Snapshot): Promise<ManifestEntry[]> {
  const id = snapshot["snapshot-id"];
  const own = (await readManifests(table, snapshot)).filter((manifest) => manifest.addedSnapshotId === id);
  const entries = await mapParallel(own, (manifest) => readEntries(table, manifest));
  return entries.flat().filter((entry) => entry.status !== "existing" && entry.snapshotId === id);
}

/** Throws if a commit since `read` rules out replacing `removed`. With `keepsSequence`, equality deletes still apply. */
export async function assertNoConflict(
  table: Table,
  head: Snapshot | undefined,
  { snapshotId, rows }: ReadState,
  { removed, keepsSequence }: { removed: readonly ManifestEntry[]; keepsSequence: boolean },
): Promise<void> {
  const filter = rows && pruner(table.metadata, rows.schema, rows.filter);
  for (const snapshot of snapshotsSince(table, head, snapshotId)) {
    const other = `snapshot ${snapshot["snapshot-id"]} of another writer`;
    const changes = await changesOf(table, snapshot);
    const newDeletes = changes.filter(
      ({ status, file }) =>
        status === "added" && file.content !== "data" && !(keepsSequence && file.content === "equality-deletes"),
    );
    const deletesFor = deletesFinder(table.metadata, newDeletes);
    const hit = removed.find((entry) => entry.file.content === "data" && deletesFor(entry).length > 0);
    if (hit) throw conflict(table, `${other} deleted rows from ${hit.file.path}`);
    if (!filter || operationOf(snapshot) === "replace") continue;
    for (const { status, file } of changes) {
      const isNewData = file.content === "data" && status === "added";
      if (isNewData ? rows.isolation === "snapshot" : file.content !== "data" && status === "deleted") continue;
      if (file.content === "data" ? !filter.mayMatch(file) : !filter.partitionMayMatch(file)) continue;
      throw conflict(
        table,
        `${other} ${isNewData ? "added" : "changed"} rows that this operation may have had to read`,
      );
    }
  }
}
