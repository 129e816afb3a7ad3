import type { Field } from "../data/types.js";
import type { Database } from "../database/database.js";
import type { Workspace } from "../database/workspace.js";
import type { Output, PartitionField } from "../plan/output.js";
import { assertBranch, type SnapshotChange, setProperties } from "../tables/commit/snapshots.js";
import { applyUpdates, type Commit, combined } from "../tables/commit/updates.js";
import { MAIN } from "../tables/spec/metadata.js";
import { addressOf, newTable, type Table } from "../tables/table.js";
import { type LayoutRequest, layoutCommit, layoutOf, planLayout } from "../tables/write/layout.js";
import { Staging } from "../tables/write/staging.js";
import { asksForUpgrade, tableProperties } from "./iceberg-properties.js";
import type { Target } from "./writer.js";

/** The table that an output goes to, made ready for its rows. */
export interface Destination {
  /** As it was found. If it is new, it has no `metadataLocation`. */
  readonly table: Table;
  /** Its `preview` has the schema, layout and properties that the write gives the table. */
  readonly staging: Staging;
  /** What every snapshot of this output carries. */
  readonly change: Required<Pick<SnapshotChange, "branch" | "runId" | "properties" | "prepare">>;
}

function transformText({ transform }: PartitionField): string {
  if (transform.kind === "bucket") return `bucket[${transform.buckets}]`;
  return transform.kind === "truncate" ? `truncate[${transform.width}]` : transform.kind;
}

function layoutRequest({ table, partitionBy, sort }: Output): LayoutRequest {
  const folders = partitionBy.map((column): PartitionField => ({ column, transform: { kind: "identity" } }));
  const fields = table.partitionSpec ?? (folders.length > 0 ? folders : undefined);
  return {
    partitionBy: fields?.map((field) => ({
      column: field.column.name,
      at: field.column.at,
      transform: transformText(field),
      name: field.name,
    })),
    sortBy:
      sort.length > 0
        ? sort.map(({ column, descending }) => ({ column: column.name, at: column.at, descending }))
        : undefined,
  };
}

function upgrade({ metadata }: Table, output: Output): Commit {
  if (metadata["format-version"] !== 1 || !asksForUpgrade(output)) return { requirements: [], updates: [] };
  const uuid = metadata["table-uuid"] ? [] : [{ action: "assign-uuid", uuid: crypto.randomUUID() } as const];
  return { requirements: [], updates: [{ action: "upgrade-format-version", "format-version": 2 }, ...uuid] };
}

/** For each session, the tables that its outputs are about to create, by address. */
const promised = new WeakMap<Database, Map<string, Pick<Destination, "table" | "staging">>>();

export async function destinationFor(
  target: Target,
  found: Table | undefined,
  columns: readonly Field[],
  { database, problems, runId }: Workspace,
): Promise<Destination> {
  const { output } = target;
  const { branch = MAIN, mergeSchema } = output.table;
  const properties = tableProperties(output, columns, problems);
  const coming = promised.get(database) ?? new Map<string, Pick<Destination, "table" | "staging">>();
  const first = coming.get(target.place.label);
  // A second output to a new table must fit the table that the first will have made.
  const existing = found ?? (first?.staging.isDiscarded ? undefined : first?.table);
  const planned = planLayout(existing?.metadata, {
    ...layoutRequest(output),
    columns: existing && !mergeSchema ? undefined : columns,
  });
  const codec = { "write.parquet.compression-codec": output.compression?.replace(/^none$/, "uncompressed") ?? "zstd" };
  const table =
    existing ?? (await newTable(addressOf(target), { ...planned, properties: { ...codec, ...properties } }));
  // A catalog may give a new table other ids than those proposed.
  const layout = existing ? planned : layoutOf(table.metadata);
  const prepare = (current: Table): Commit => combined(upgrade(current, output), layoutCommit(current, table, layout));
  assertBranch(table, branch);
  const { updates } = combined(prepare(table), setProperties(table.metadata, properties));
  const staging = new Staging({ ...table, metadata: applyUpdates(table.metadata, updates, 0) }, database);
  if (!existing) promised.set(database, coming.set(target.place.label, { table, staging }));
  return { table, staging, change: { branch, runId, properties, prepare } };
}
