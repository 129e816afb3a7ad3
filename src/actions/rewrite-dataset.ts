import { ALL_ROWS, type Predicate } from "../data/predicate.js";
import { emptyQuery } from "../database/source.js";
import type { Workspace } from "../database/workspace.js";
import { hasCode, invalid, messageOf } from "../diagnostics/errors.js";
import { plural } from "../diagnostics/log.js";
import { positionAt, type SourceText } from "../diagnostics/source-text.js";
import { bracketed, sql } from "../dialect/spark-text.js";
import { type Compaction, compact } from "../tables/maintenance/compact.js";
import { bytesOf, chooseGroups, type FileGroup, packed } from "../tables/maintenance/file-groups.js";
import { orderSql, parseOrder, type RowOrder } from "../tables/maintenance/sort-keys.js";
import { planScan } from "../tables/scan/scan-plan.js";
import { sumOf } from "../tables/spec/manifests.js";
import { type Snapshot, schemaOf, sortOrderOf } from "../tables/spec/metadata.js";
import { numberProperty } from "../tables/spec/properties.js";
import { columnsOf } from "../tables/spec/schema.js";
import type { Table } from "../tables/table.js";
import type { Maintainer, Operation } from "./maintainer.js";
import { openBranch } from "./open-table.js";
import type { MaintenanceResult } from "./result.js";
import { checkRewriteProperties, type RewriteSettings, rewriteSettings } from "./rewrite-settings.js";

function orderOf({ strategy, sortOrder }: Operation<"rewrite_dataset">): RowOrder | undefined {
  if (!sortOrder) return undefined;
  if (strategy === "sort") return parseOrder(sortOrder);
  throw invalid("bad-option", "the strategy binpack takes no sort order", {
    at: positionAt(sortOrder, 0),
    hint: "use the strategy sort",
  });
}

async function filterOf(where: SourceText, table: Table, workspace: Workspace): Promise<Predicate> {
  const columns = columnsOf(schemaOf(table.metadata), table.label);
  const target = { columns, costly: false, scan: async () => emptyQuery(columns) };
  // A misspelt column must be an error, not a condition that every file may meet.
  await workspace.compile(sql`SELECT 1 FROM target WHERE ${bracketed(where)}`, { target });
  const { predicate, exact } = await workspace.predicate(where, "target", columns);
  if (predicate.kind === "true" && !exact) {
    workspace.problems.warn("unused-filter", `metadata cannot tell which files meet "where", so it rules out none`, {
      at: positionAt(where, 0),
      hint: "compare plain columns with constants",
    });
  }
  return predicate;
}

/** With partial progress, a commit that another writer rules out is passed over, as long as one succeeds. */
async function commitGroups(
  job: Compaction,
  groups: readonly FileGroup[],
  { maxCommits, maxGroupBytes }: RewriteSettings,
  { problems }: Workspace,
): Promise<Snapshot[]> {
  const parts = packed(groups, () => 1, Math.ceil(groups.length / maxCommits));
  const snapshots: Snapshot[] = [];
  // With no file to rewrite, there may still be dead delete files to drop.
  for (const part of parts.length > 0 ? parts : [[]]) {
    const batches = packed(part, bytesOf, maxGroupBytes).map((batch) => batch.flat());
    try {
      const { snapshot } = await compact(job, batches);
      if (snapshot) snapshots.push(snapshot);
    } catch (error) {
      if (!hasCode(error, "commit-conflict") || (snapshots.length === 0 && part === (parts.at(-1) ?? part)))
        throw error;
      problems.warn("commit-conflict", `${plural(part.flat().length, "file")} not rewritten: ${messageOf(error)}`);
    }
  }
  return snapshots;
}

export const rewriteDataset: Maintainer<Operation<"rewrite_dataset">> = {
  check(operation, problems) {
    problems.attempt(undefined, () => orderOf(operation));
    checkRewriteProperties(operation.properties, problems);
  },

  async run(operation, maintained, workspace): Promise<MaintenanceResult> {
    const { strategy, where, properties, dryRun } = operation;
    const { table, branch, snapshot } = await openBranch(maintained);
    const { metadata } = table;
    const schema = schemaOf(metadata);
    const settings = rewriteSettings(properties, numberProperty(metadata.properties, "write.target-file-size-bytes"));
    const order = orderOf(operation);
    if (strategy === "sort" && !order && sortOrderOf(metadata).fields.length === 0) {
      throw invalid("bad-option", `the strategy sort needs a sort order, and ${table.label} has none of its own`);
    }
    const orderBy = order && orderSql(schema, order);
    const { tasks } = await planScan(
      table,
      snapshot,
      schema,
      where ? await filterOf(where, table, workspace) : ALL_ROWS,
    );
    const groups = chooseGroups(tasks, metadata["default-spec-id"], settings);
    const chosen = groups.flat();
    const { database, runId, log } = workspace;
    if (chosen.length === 0 && tasks.length > (order ? 0 : 1)) {
      log.info(
        `no partition of ${table.label} has ${plural(settings.minInputFiles, "small file")}: set min-input-files, or rewrite-all to rewrite every file`,
      );
    }
    if (dryRun || !snapshot)
      return { dryRun, counts: { filesRewritten: chosen.length, bytesRewritten: bytesOf(chosen) } };

    const job = { ...settings, table, branch, snapshot, database, runId, orderBy };
    const snapshots = await commitGroups(job, groups, settings, workspace);
    const total = (key: string): number => sumOf(snapshots, ({ summary }) => Number(summary?.[key] ?? 0));
    return {
      dryRun,
      counts: {
        filesRewritten: total("deleted-data-files"),
        bytesRewritten: total("removed-files-size"),
        filesAdded: total("added-data-files"),
        deleteFilesRemoved: total("removed-delete-files"),
      },
      snapshotId: snapshots.at(-1)?.["snapshot-id"],
    };
  },
};
