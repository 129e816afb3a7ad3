import type { Source } from "../database/source.js";
import type { Workspace } from "../database/workspace.js";
import type { MergeClause } from "../dialect/contract.js";
import type { Merge } from "../plan/output.js";
import { removeEverything } from "../tables/commit/removal.js";
import type { SnapshotChange } from "../tables/commit/snapshots.js";
import { sumOf } from "../tables/spec/manifests.js";
import { parentFor, schemaOf } from "../tables/spec/metadata.js";
import { rewriteFiles } from "../tables/write/rewrite.js";
import { assertDistinctNames } from "../tables/write/schema-evolution.js";
import type { Destination } from "./iceberg-destination.js";
import { clausesOf } from "./iceberg-merge-clauses.js";
import { MergeJoin } from "./iceberg-merge-join.js";
import { publishing } from "./iceberg-publish.js";
import type { StagedWrite, Target } from "./writer.js";

const INSERT_ALL: MergeClause = { when: "not-matched", action: { kind: "insert", assignments: "*" } };

/** A merge that only updates has nothing to update in a new table, so the table starts with the new rows. */
function clausesFor(merge: Merge, isNew: boolean): MergeClause[] {
  const clauses = clausesOf(merge);
  const has = (kind: string): boolean => clauses.some(({ action }) => action.kind === kind);
  return isNew && has("update") && !has("insert") ? [INSERT_ALL] : clauses;
}

export async function stageMerge(
  target: Target,
  merge: Merge,
  destination: Destination,
  rows: Source,
  workspace: Workspace,
): Promise<StagedWrite> {
  const { output, replaces = false } = target;
  const { table, staging, change } = destination;
  assertDistinctNames(rows.columns);
  const { metadata } = staging.preview;
  const snapshot = replaces ? undefined : parentFor(metadata, change.branch);
  const clauses = clausesFor(merge, replaces || table.metadataLocation === undefined);
  const { mergeSchema } = output.table;
  const join = new MergeJoin({ merge, clauses, table: staging.preview, snapshot, mergeSchema }, workspace);
  const discard = async (): Promise<void> => {
    await join.dropTables();
    await staging.discard();
  };
  try {
    const { tasks, totalFiles, filter, changes, source } = await join.run(rows);
    const byVerb = new Map(
      (
        await workspace.database.rows(
          `SELECT verb, count(DISTINCT (task, pos)), count(*) FROM ${changes} GROUP BY verb`,
        )
      ).map(([verb, targets, all]) => [verb, Number(verb === "delete" ? targets : all)]),
    );
    const [rowsInserted = 0, rowsUpdated = 0, rowsDeleted = 0, rowsUnchanged = 0] = [
      "insert",
      "update",
      "delete",
      "keep",
    ].map((verb) => byVerb.get(verb));
    const { added, removal, replaced } = await rewriteFiles(
      staging,
      tasks,
      {
        dropped: `SELECT task, pos FROM ${changes} WHERE verb IN ('update', 'delete')`,
        added: `SELECT * EXCLUDE (verb, task, pos) FROM ${changes} WHERE verb IN ('update', 'insert')`,
      },
      { compression: output.compression },
    );
    const isolation = metadata.properties["write.merge.isolation-level"]?.toLowerCase();
    const merged: SnapshotChange = {
      ...change,
      operation: replaced.length > 0 ? "overwrite" : "append",
      added,
      removal,
      read: { snapshotId: snapshot?.["snapshot-id"], rows: { filter, schema: schemaOf(metadata), isolation } },
      skipIfEmpty: true,
      ...(replaces && { operation: "overwrite", removal: removeEverything, read: undefined, skipIfEmpty: false }),
    };
    const files = { filesRemoved: replaced.length, filesRead: tasks.length, filesSkipped: totalFiles - tasks.length };
    const { commit, ...others } = publishing(target, destination, merged, (result) => ({
      operation: result.snapshot ? "merge" : "unchanged",
      rows: rowsInserted + rowsUpdated,
      files: added.length,
      bytes: sumOf(added, (file) => file.sizeBytes),
      snapshotId: result.snapshot?.["snapshot-id"],
      counts: { rowsInserted, rowsUpdated, rowsDeleted, rowsUnchanged, ...files },
    }));
    return { ...others, rows: source, discard, commit: () => commit().finally(discard) };
  } catch (error) {
    await discard();
    throw error;
  }
}
