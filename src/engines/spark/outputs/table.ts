import { ident, joined, sql } from "../../../dialect/spark-text.js";
import { stageTable } from "../../../outputs/iceberg.js";
import type { TableWork } from "../../../outputs/iceberg-work.js";
import { commitSnapshot } from "../../../tables/commit/snapshots.js";
import { headOf, type Properties, parentFor, schemaOf } from "../../../tables/spec/metadata.js";
import type { Table } from "../../../tables/table.js";
import { conformer } from "../../../tables/write/conform.js";
import { dataFormat } from "../../../tables/write/file-format.js";
import type { Cluster } from "../cluster.js";
import type { RemoteWriter } from "../formats.js";
import { tableView } from "../inputs/table.js";
import type { RemoteView } from "../views.js";
import { memberOf } from "./conform.js";
import { mergeInto } from "./merge.js";
import { branchAt, Shadow } from "./shadow.js";

function codecProperties({ metadata }: Table, compression: string | undefined): Properties {
  const { name } = dataFormat(metadata.properties, compression);
  return compression ? { [`write.${name}.compression-codec`]: compression.replace(/^none$/, "uncompressed") } : {};
}

function headView(table: Table, cluster: Cluster): Promise<RemoteView> {
  return tableView(table, { snapshot: headOf(table.metadata), schema: schemaOf(table.metadata) }, cluster);
}

/** Rows go into a table through Iceberg's Spark SQL. `previews` gets the shadows that are to be removed in the end. */
function remoteWork(cluster: Cluster, previews: Shadow[], audited: boolean): TableWork<RemoteView> {
  const { views, workspace } = cluster;
  return {
    async write(rows, staging, compression) {
      const { metadata, label } = staging.preview;
      const schema = schemaOf(metadata);
      conformer(rows.columns, schema, { label, timeZone: workspace.settings.timeZone });
      const values = schema.fields.map((field) => memberOf(rows.columns, field, ({ name }) => ident(name), label));
      const shadow = await Shadow.open(
        branchAt(metadata, undefined),
        cluster,
        codecProperties(staging.preview, compression),
      );
      const insert = sql`INSERT INTO ${shadow.name} SELECT ${joined(values)} FROM ${ident(rows.name)}`;
      const { table, added } = await shadow.change(staging, () => views.run(insert, [rows]));
      if (!audited) return { added, written: rows };
      const staged = await headView(table, cluster);
      const own = rows.columns.map(({ name }) => sql`${ident(name)} AS ${ident(name)}`);
      return { added, written: await views.derive(sql`SELECT ${joined(own)} FROM ${ident(staged.name)}`, [staged]) };
    },

    merge: (rows, request, staging, compression) =>
      mergeInto(rows, request, staging, codecProperties(staging.preview, compression), cluster),

    async after({ metadata }, { branch, added, removal }) {
      const shadow = await Shadow.open(branchAt(metadata, parentFor(metadata, branch)), cluster);
      previews.push(shadow);
      const change = { operation: "overwrite", runId: workspace.runId, added, removal } as const;
      return headView((await commitSnapshot(await shadow.load(), change)).table, cluster);
    },
  };
}

export const tableWriter: RemoteWriter = {
  async stage(target, view, cluster, audited) {
    const previews: Shadow[] = [];
    const staged = await stageTable(target, view, cluster.workspace, remoteWork(cluster, previews, audited));
    return {
      ...staged,
      rows: staged.rows ?? view,
      async discard() {
        for (const shadow of previews.splice(0)) await shadow.remove();
        await staged.discard();
      },
    };
  },
};
