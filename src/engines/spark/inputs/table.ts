import { ALL_ROWS } from "../../../data/predicate.js";
import { sameType } from "../../../data/types.js";
import { unsupported } from "../../../diagnostics/errors.js";
import { ident, joined, sql, typeSql } from "../../../dialect/spark-text.js";
import { chooseRows } from "../../../inputs/iceberg.js";
import { metadataSource } from "../../../tables/inspect/metadata-tables.js";
import type { TableVersion } from "../../../tables/scan/time-travel.js";
import { schemaOf } from "../../../tables/spec/metadata.js";
import { childrenOf, columnsOf, dataTypeOf, type NestedField } from "../../../tables/spec/schema.js";
import { assertUnencrypted, type Table } from "../../../tables/table.js";
import type { Cluster } from "../cluster.js";
import { pairs, type Relation } from "../connect/protocol.js";
import { localRelation } from "../connect/results.js";
import type { RemoteReader } from "../formats.js";
import type { RemoteView } from "../views.js";

/** Spark is given one metadata file, so it sees the table as firn did and needs no way into its catalog. */
function atMetadata({ metadataLocation = "" }: Table, options: Record<string, string>): Relation {
  return { read: { source: { format: "iceberg", paths: [metadataLocation], options: pairs(options) } } };
}

const idsOf = (field: NestedField): string => `${field.id}(${childrenOf(field.type).map(idsOf)})`;

/** Spark reads an older snapshot under that snapshot's own schema. */
async function underSchema(
  view: RemoteView,
  table: Table,
  { snapshot, schema }: TableVersion,
  { views }: Cluster,
): Promise<RemoteView> {
  const written = schemaOf(table.metadata, snapshot?.["schema-id"] ?? undefined);
  if (written["schema-id"] === schema["schema-id"]) return view;
  const values = schema.fields.map((field) => {
    const old = written.fields.find(({ id }) => id === field.id);
    const type = dataTypeOf(field.type);
    if (old && typeof old.type !== "string" && (idsOf(old) !== idsOf(field) || !sameType(dataTypeOf(old.type), type)))
      throw unsupported(`on Spark, reading ${table.label} up to a snapshot in which "${field.name}" had other members`);
    return sql`CAST(${old ? ident(old.name) : sql`NULL`} AS ${typeSql(type)}) AS ${ident(field.name)}`;
  });
  return views.derive(sql`SELECT ${joined(values)} FROM ${ident(view.name)}`, [view]);
}

/** All rows of one version of a table, or those that were appended since the snapshot `after`. */
export async function tableView(
  table: Table,
  version: TableVersion,
  cluster: Cluster,
  after?: string,
): Promise<RemoteView> {
  const { metadata } = table;
  const { snapshot, schema } = version;
  const { views } = cluster;
  const id = snapshot?.["snapshot-id"].toString();
  if (id === undefined || id === after) return views.add(localRelation(columnsOf(schema, table.label), []));
  if (after) return views.add(atMetadata(table, { "start-snapshot-id": after, "end-snapshot-id": id }));
  const [branch] =
    Object.entries(metadata.refs).find(([, ref]) => ref.type === "branch" && String(ref["snapshot-id"]) === id) ?? [];
  if (branch && schema["schema-id"] === metadata["current-schema-id"]) return views.add(atMetadata(table, { branch }));
  return underSchema(await views.add(atMetadata(table, { versionAsOf: id })), table, version, cluster);
}

export const tableReader: RemoteReader = {
  async open(dataset, cluster) {
    const { table, version, listing, origin, tasks, ...reach } = await chooseRows(dataset);
    const origins = [origin];
    if (listing) {
      const { database } = cluster.workspace;
      const { columns, scan } = metadataSource(listing, table, version.snapshot, database);
      return cluster.views.add(localRelation(columns, await database.rows(await scan(ALL_ROWS))), { origins });
    }
    assertUnencrypted(table);
    const inside = `${table.metadata.location}/data`;
    if (table.locate(inside) !== inside)
      throw unsupported(`on Spark, reading ${table.label}, a copy of the table at ${table.metadata.location},`);
    const view = await tableView(table, version, cluster, tasks && String(dataset.range?.after));
    const filesRead = tasks?.length ?? Number(version.snapshot?.summary?.["total-data-files"] ?? 0);
    const statistics = { filesRead, filesSkipped: 0, snapshotId: version.snapshot?.["snapshot-id"] };
    return Object.assign(view, { ...reach, origins, statistics });
  },
};
