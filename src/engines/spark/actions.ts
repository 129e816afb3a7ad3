import type { Operation } from "../../actions/maintainer.js";
import { openBranch } from "../../actions/open-table.js";
import type { MaintainedTable } from "../../actions/registry.js";
import type { MaintenanceResult } from "../../actions/result.js";
import { rewriteSettings } from "../../actions/rewrite-settings.js";
import { bracketed, ident, joined, sql, text } from "../../dialect/spark-text.js";
import type { Maintenance } from "../../plan/action.js";
import { mapParallel } from "../../storage/parallel.js";
import { conflict } from "../../tables/commit/commit-loop.js";
import { commitSnapshot, type SnapshotChange } from "../../tables/commit/snapshots.js";
import { assertSameRows, compactionChange } from "../../tables/maintenance/compact.js";
import { withDeadDeletes } from "../../tables/maintenance/dead-deletes.js";
import { readManifests } from "../../tables/manifest-reader.js";
import { liveFileCount, sumOf } from "../../tables/spec/manifests.js";
import { headOf, schemaOf } from "../../tables/spec/metadata.js";
import { numberProperty } from "../../tables/spec/properties.js";
import { columnsOf } from "../../tables/spec/schema.js";
import { layoutCommit, layoutOf } from "../../tables/write/layout.js";
import { Staging } from "../../tables/write/staging.js";
import { maintainerFor } from "../duckdb/connectors.js";
import type { Cluster } from "./cluster.js";
import { tableView } from "./inputs/table.js";
import { branchAt, Shadow } from "./outputs/shadow.js";
import { sweeperOn } from "./sweeping.js";

type Action<K extends Maintenance["kind"]> = (
  operation: Operation<K>,
  table: MaintainedTable,
  cluster: Cluster,
) => Promise<MaintenanceResult>;

/** The embedded action, where it reads only metadata. */
async function embedded(operation: Maintenance, table: MaintainedTable, cluster: Cluster): Promise<MaintenanceResult> {
  return (await maintainerFor(operation)).run(operation, table, cluster.workspace, sweeperOn(cluster));
}

const rewriteDataset: Action<"rewrite_dataset"> = async (operation, maintained, cluster) => {
  const { strategy, sortOrder, where, properties, dryRun } = operation;
  const planned = await embedded({ ...operation, dryRun: true }, maintained, cluster);
  const { table, branch, snapshot } = await openBranch(maintained);
  if (dryRun || !snapshot) return { ...planned, dryRun };
  const { views, workspace } = cluster;
  const { metadata } = table;
  const settings = rewriteSettings(properties, numberProperty(metadata.properties, "write.target-file-size-bytes"));
  // The work is published in one commit, and a part that failed must fail it.
  const options = properties.filter(({ key }) => !/^(partial-progress\.|remove-dangling)/i.test(key));
  const filter = where && (await cluster.expression(where, columnsOf(schemaOf(metadata)))).text;
  const staging = new Staging(table, workspace.database);
  try {
    const shadow = await Shadow.open(branchAt(metadata, snapshot), cluster);
    const call = shadow.call("rewrite_data_files", {
      strategy: text(strategy),
      sort_order: sortOrder && text(sortOrder.text),
      options:
        options.length > 0
          ? sql`map(${joined(options.flatMap(({ key, value }) => [text(key.toLowerCase()), text(value)]))})`
          : undefined,
      where: filter && text(filter.text),
    });
    const rewrite = await shadow.change(staging, () => views.run(call));
    const hasDeletes = (await readManifests(table, snapshot)).some(({ content }) => content === "deletes");
    assertSameRows(table, rewrite, hasDeletes);
    const job = { ...settings, table, branch, snapshot, runId: workspace.runId };
    const result = await staging.commit(table, compactionChange(job, [rewrite]));
    const counts = {
      filesRewritten: rewrite.replaced.length,
      bytesRewritten: sumOf(rewrite.replaced, (file) => file.sizeBytes),
      filesAdded: rewrite.added.length,
      deleteFilesRemoved: Number(result.snapshot?.summary?.["removed-delete-files"] ?? 0),
    };
    return { dryRun, counts, snapshotId: result.snapshot?.["snapshot-id"] };
  } finally {
    await staging.discard();
  }
};

const deleteFromDataset: Action<"delete_from_dataset"> = async ({ where, dryRun }, maintained, cluster) => {
  const { views, workspace } = cluster;
  const { table, branch, snapshot } = await openBranch(maintained);
  const { metadata } = table;
  const schema = schemaOf(metadata);
  const rows = await tableView(table, { snapshot, schema }, cluster);
  const { text: condition, reads } = await cluster.expression(where, rows.columns);
  const matching = sql`AS target WHERE ${bracketed(condition)}`;
  const [[found] = []] = await views.ask(sql`SELECT count(*) FROM ${ident(rows.name)} ${matching}`, [rows, ...reads]);
  const rowsDeleted = Number(found);
  if (dryRun || !snapshot || rowsDeleted === 0) return { dryRun, counts: { rowsDeleted } };
  const staging = new Staging(table, workspace.database);
  try {
    const shadow = await Shadow.open(branchAt(metadata, snapshot), cluster);
    const { added, removal, replaced } = await shadow.change(staging, () =>
      views.run(sql`DELETE FROM ${shadow.name} ${matching}`, reads),
    );
    const isolation = metadata.properties["write.delete.isolation-level"]?.toLowerCase();
    const { predicate: filter } = await workspace.predicate(where, "target", rows.columns);
    const result = await staging.commit(table, {
      operation: "overwrite",
      branch,
      runId: workspace.runId,
      added,
      removal: withDeadDeletes([removal], snapshot["sequence-number"] ?? 0n),
      read: { snapshotId: snapshot["snapshot-id"], rows: { filter, schema, isolation } },
      prepare: (current) => layoutCommit(current, table, layoutOf(metadata)),
    });
    const counts = { rowsDeleted, filesRemoved: replaced.length, filesAdded: added.length };
    return { dryRun, counts, snapshotId: result.snapshot?.["snapshot-id"] };
  } finally {
    await staging.discard();
  }
};

const rewriteManifest: Action<"rewrite_manifest"> = async (operation, maintained, cluster) => {
  const planned = await embedded({ ...operation, dryRun: true }, maintained, cluster);
  if (operation.dryRun) return planned;
  const { table, branch, snapshot } = await openBranch(maintained);
  if (planned.counts.manifestsRewritten === 0)
    return { dryRun: false, counts: { manifestsRewritten: 0, manifestsAdded: 0 } };
  const shadow = await Shadow.open(branchAt(table.metadata, snapshot), cluster);
  try {
    await cluster.views.run(shadow.call("rewrite_manifests"));
    const regrouped = await shadow.load();
    const [before, after] = [
      await readManifests(table, snapshot),
      await readManifests(regrouped, headOf(regrouped.metadata)),
    ];
    const fresh = after.filter(({ path }) => !before.some((other) => other.path === path));
    const gone = new Set(
      before
        .filter((it) => liveFileCount(it) !== 0 && !after.some(({ path }) => path === it.path))
        .map(({ path }) => path),
    );
    const arrange: SnapshotChange["arrange"] = async (current, manifests, files) => {
      const staying = manifests.filter(({ path }) => !gone.has(path));
      if (manifests.length - staying.length < gone.size)
        throw conflict(current, "another writer has rewritten its manifests");
      return [...(await mapParallel(fresh, (manifest) => files.copyManifest(manifest))), ...staying];
    };
    const change = { operation: "replace", branch, runId: cluster.workspace.runId, arrange } as const;
    const result = fresh.length > 0 ? await commitSnapshot(table, change) : undefined;
    const counts = { manifestsRewritten: gone.size, manifestsAdded: fresh.length };
    return { dryRun: false, counts, snapshotId: result?.snapshot?.["snapshot-id"] };
  } finally {
    await shadow.remove();
  }
};

export function maintain(operation: Maintenance, table: MaintainedTable, cluster: Cluster): Promise<MaintenanceResult> {
  switch (operation.kind) {
    case "rewrite_dataset":
      return rewriteDataset(operation, table, cluster);
    case "delete_from_dataset":
      return deleteFromDataset(operation, table, cluster);
    case "rewrite_manifest":
      return rewriteManifest(operation, table, cluster);
    default:
      return embedded(operation, table, cluster);
  }
}
