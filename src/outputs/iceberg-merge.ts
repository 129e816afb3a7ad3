import type { Origin, Source } from "../database/source.js";
import type { Workspace } from "../database/workspace.js";
import { hasCode } from "../diagnostics/errors.js";
import type { MergeClause } from "../dialect/contract.js";
import type { Merge } from "../plan/output.js";
import { removeEverything } from "../tables/commit/removal.js";
import type { SnapshotChange } from "../tables/commit/snapshots.js";
import { sumOf } from "../tables/spec/manifests.js";
import { parentFor, schemaOf } from "../tables/spec/metadata.js";
import { numberProperty } from "../tables/spec/properties.js";
import { addressOf, findTable, type Table } from "../tables/table.js";
import { assertDistinctNames } from "../tables/write/schema-evolution.js";
import { type Destination, destinationFor } from "./iceberg-destination.js";
import { clausesOf } from "./iceberg-merge-clauses.js";
import { publishing } from "./iceberg-publish.js";
import type { Merged, Rows, TableWork } from "./iceberg-work.js";
import type { StagedWrite, Target, WriteResult } from "./writer.js";

const INSERT_ALL: MergeClause = { when: "not-matched", action: { kind: "insert", assignments: "*" } };

/** A merge that only updates has nothing to update in a new table, so the table starts with the new rows. */
function clausesFor(merge: Merge, isNew: boolean): MergeClause[] {
  const clauses = clausesOf(merge);
  const has = (kind: string): boolean => clauses.some(({ action }) => action.kind === kind);
  return isNew && has("update") && !has("insert") ? [INSERT_ALL] : clauses;
}

function readsOf({ metadata }: Table, { origins = [] }: Pick<Source, "origins">): Origin[] {
  return origins.filter(({ location }) => location === metadata.location);
}

/** Its commit leaves `rows` readable, until `discard`. */
type Attempt<R> = Required<Omit<StagedWrite<R>, "transaction">>;

async function stageAttempt<R extends Rows>(
  target: Target,
  merge: Merge,
  destination: Destination,
  rows: R,
  work: TableWork<R>,
): Promise<Attempt<R>> {
  const { output, replaces = false } = target;
  const { table, staging, change } = destination;
  assertDistinctNames(rows.columns);
  const { metadata } = staging.preview;
  const snapshot = replaces ? undefined : parentFor(metadata, change.branch);
  const clauses = clausesFor(merge, replaces || table.metadataLocation === undefined);
  const { mergeSchema } = output.table;
  const request = { merge, clauses, table: staging.preview, snapshot, mergeSchema };
  let effect: Merged<R> | undefined;
  const discard = async (): Promise<void> => {
    await effect?.release?.();
    await staging.discard();
  };
  try {
    effect = await work.merge(rows, request, staging, output.compression);
    const { added, removal, replaced, filter, source, counts } = effect;
    const isolation = metadata.properties["write.merge.isolation-level"]?.toLowerCase();
    // Rows that were computed from the table would undo what others have changed since it was read.
    const seen = readsOf(table, rows).find(({ head }) => head?.branch === change.branch)?.head;
    const snapshotId = seen ? seen.snapshotId : snapshot?.["snapshot-id"];
    const merged: SnapshotChange = {
      ...change,
      operation: replaced.length > 0 ? "overwrite" : "append",
      added,
      removal,
      read: { snapshotId, rows: { filter, schema: schemaOf(metadata), isolation } },
      skipIfEmpty: true,
      ...(replaces && { operation: "overwrite", removal: removeEverything, read: undefined, skipIfEmpty: false }),
    };
    const ways = publishing(target, destination, merged, work, (result) => ({
      operation: result.snapshot ? "merge" : "unchanged",
      rows: counts.rowsInserted + counts.rowsUpdated,
      files: added.length,
      bytes: sumOf(added, (file) => file.sizeBytes),
      snapshotId: result.snapshot?.["snapshot-id"],
      counts: { ...counts, filesRemoved: replaced.length },
    }));
    return { ...ways, rows: source, discard };
  } catch (error) {
    await discard();
    throw error;
  }
}

/** The table as another writer has left it. Undefined if it is unchanged, gone or another table. */
async function successorOf(target: Target, { metadata, metadataLocation }: Table): Promise<Table | undefined> {
  const now = await findTable(addressOf(target));
  const isSame = metadataLocation === undefined || now?.metadata["table-uuid"] === metadata["table-uuid"];
  return isSame && now?.metadataLocation !== metadataLocation ? now : undefined;
}

/**
 * A merge that loses a race is worked out again, from the very rows that were checked. That is ruled out when the
 * job has looked at the table, whether to compute those rows or to check the outcome.
 */
export async function stageMerge<R extends Rows>(
  target: Target,
  merge: Merge,
  first: Destination,
  rows: R,
  workspace: Workspace,
  work: TableWork<R>,
): Promise<StagedWrite<R>> {
  let [attempt, { table }] = [await stageAttempt(target, merge, first, rows, work), first];
  let wasPreviewed = false;
  const commit = async (): Promise<WriteResult> => {
    const { properties } = first.staging.preview.metadata;
    const deadline = Date.now() + numberProperty(properties, "commit.retry.total-timeout-ms");
    for (let left = numberProperty(properties, "commit.retry.num-retries"); ; left--) {
      try {
        return await attempt.commit();
      } catch (error) {
        const isBlind = !wasPreviewed && readsOf(table, workspace).length === 0;
        const mayRedo = hasCode(error, "commit-conflict") && isBlind && left > 0 && Date.now() < deadline;
        const now = mayRedo ? await successorOf(target, table) : undefined;
        if (!now) throw error;
        workspace.log.info(`another writer has changed ${now.label}, so the merge is worked out again`);
        const lost = attempt;
        const destination = await destinationFor(target, now, rows.columns, workspace);
        [attempt, table] = [await stageAttempt(target, merge, destination, lost.rows, work), now];
        await lost.discard();
      }
    }
  };
  const discard = (): Promise<void> => attempt.discard();
  return {
    ...attempt,
    preview() {
      wasPreviewed = true;
      return attempt.preview();
    },
    commit: () => commit().finally(discard),
    discard,
  };
}
