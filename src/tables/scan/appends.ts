import { failure } from "../../diagnostics/errors.js";
import { mapParallel } from "../../storage/parallel.js";
import { changesOf } from "../commit/conflicts.js";
import { ancestorsOf, operationOf, type Snapshot } from "../spec/metadata.js";
import type { Table } from "../table.js";
import type { ScanTask } from "./scan-plan.js";

/**
 * The files that the snapshots after `after`, up to `head`, appended. A compaction adds no rows and is passed over.
 * Any other change cannot be told as new rows, and is refused unless `ignoreChanges` says to pass over it too.
 */
export async function appendedSince(
  table: Table,
  after: bigint,
  head: Snapshot | undefined,
  ignoreChanges: boolean,
): Promise<ScanTask[]> {
  const line = ancestorsOf(table.metadata, head);
  const count = line.findIndex((snapshot) => snapshot["parent-snapshot-id"] === after) + 1;
  if (count === 0 && head?.["snapshot-id"] !== after) {
    throw failure("source-changed", `the history of ${table.label} no longer leads back to snapshot ${after}`, {
      hint: "it was rolled back, or snapshots expired before they were read: use --full-refresh, or firn state set",
    });
  }
  const since = line.slice(0, count).reverse();
  const change = since.find((snapshot) => !["append", "replace"].includes(operationOf(snapshot)));
  if (change && !ignoreChanges) {
    throw failure("source-changed", `snapshot ${change["snapshot-id"]} of ${table.label} changed or deleted rows`, {
      hint: 'follow a cursor column instead, use --full-refresh, or pass over such snapshots with "onChange: ignore"',
    });
  }
  const appends = since.filter((snapshot) => operationOf(snapshot) === "append");
  const entries = (await mapParallel(appends, (snapshot) => changesOf(table, snapshot))).flat();
  const added = entries.filter(({ status, file }) => status === "added" && file.content === "data");
  return added.map(({ file, sequenceNumber }) => ({ file, sequenceNumber, deletes: [] }));
}
