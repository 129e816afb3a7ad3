import type { Database } from "../../database/database.js";
import { failure } from "../../diagnostics/errors.js";
import type { SnapshotChange, SnapshotResult } from "../commit/snapshots.js";
import { sumOf } from "../spec/manifests.js";
import type { Snapshot } from "../spec/metadata.js";
import type { Table } from "../table.js";
import { layoutCommit, layoutOf } from "../write/layout.js";
import { type Rewrite, rewriteFiles } from "../write/rewrite.js";
import { Staging, type WriteOptions } from "../write/staging.js";
import { withDeadDeletes } from "./dead-deletes.js";
import type { FileGroup } from "./file-groups.js";

export interface Compaction extends WriteOptions {
  readonly table: Table;
  readonly branch: string;
  /** The one from which the files were chosen. */
  readonly snapshot: Snapshot;
  readonly database: Database;
  readonly runId: string;
  /** The new files keep the snapshot's sequence number, so that equality deletes may arrive meanwhile. */
  readonly keepsSequence: boolean;
}

export function assertSameRows({ label }: Table, { added, replaced }: Rewrite, hasDeletes: boolean): void {
  const [read, written] = [sumOf(replaced, (file) => file.recordCount), sumOf(added, (file) => file.recordCount)];
  if (hasDeletes ? written <= read : written === read) return;
  throw failure("bad-table", `nothing was committed: files of ${label} that should hold ${read} rows gave ${written}`);
}

/** The snapshot in which `rewrites` take the place of the files that they were made from. */
export function compactionChange(job: Omit<Compaction, "database">, rewrites: readonly Rewrite[]): SnapshotChange {
  const { table, branch, snapshot, runId } = job;
  const sequence = snapshot["sequence-number"] ?? 0n;
  const layout = layoutOf(table.metadata);
  // A later equality delete of an older spec's partition would not reach rows that have moved to the present spec.
  const staysInSpec = rewrites.every(({ replaced }) =>
    replaced.every((file) => file.specId === layout.spec["spec-id"]),
  );
  return {
    operation: "replace",
    branch,
    runId,
    added: rewrites.flatMap(({ added }) => added),
    removal: withDeadDeletes(
      rewrites.map(({ removal }) => removal),
      sequence,
    ),
    read: { snapshotId: snapshot["snapshot-id"] },
    dataSequenceNumber: job.keepsSequence && staysInSpec ? sequence : undefined,
    prepare: (current) => layoutCommit(current, table, layout),
    skipIfEmpty: true,
  };
}

/** Rewrites each batch, whatever partitions it spans, in one pass, and commits all of them as one snapshot. */
export async function compact(job: Compaction, batches: readonly FileGroup[]): Promise<SnapshotResult> {
  const { table } = job;
  const staging = new Staging(table, job.database);
  try {
    const rewrites: Rewrite[] = [];
    for (const tasks of batches) {
      const rewrite = await rewriteFiles(staging, tasks, {}, job);
      assertSameRows(
        table,
        rewrite,
        tasks.some(({ deletes }) => deletes.length > 0),
      );
      rewrites.push(rewrite);
    }
    return await staging.commit(table, compactionChange(job, rewrites));
  } finally {
    await staging.discard();
  }
}
