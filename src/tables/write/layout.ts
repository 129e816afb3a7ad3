import { isDeepStrictEqual } from "node:util";
import type { Field } from "../../data/types.js";
import { invalid, unsupported } from "../../diagnostics/errors.js";
import type { Position } from "../../diagnostics/position.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import type { Layout } from "../catalogs/catalog.js";
import { conflict } from "../commit/commit-loop.js";
import { addSchema, type Commit, combined, NO_TABLE, type Update } from "../commit/updates.js";
import {
  type PartitionSpec,
  type SortOrder,
  type SpecField,
  schemaOf,
  sortOrderOf,
  specOf,
  type TableMetadata,
  UNSORTED,
} from "../spec/metadata.js";
import { dottedName, type FieldPath, fieldNamed, fieldsById, findField, kindOf, type Schema } from "../spec/schema.js";
import { transformNamed } from "../spec/transforms.js";
import type { Table } from "../table.js";
import { assertDistinctNames, mergeFields } from "./schema-evolution.js";

interface ColumnReference {
  /** A column's name, or a struct member's with dots. */
  readonly column: string;
  readonly at?: Position;
}

export interface PartitionRequest extends ColumnReference {
  /** `identity`, `bucket[16]`, … */
  readonly transform: string;
  readonly name?: string;
}

export interface SortRequest extends ColumnReference {
  readonly descending: boolean;
}

/** What is absent stays as the table has it. */
export interface LayoutRequest {
  /** The table must be able to hold these. */
  readonly columns?: readonly Field[];
  readonly partitionBy?: readonly PartitionRequest[];
  readonly sortBy?: readonly SortRequest[];
}

export function layoutOf(metadata: TableMetadata): Layout {
  return { schema: schemaOf(metadata), spec: specOf(metadata), sortOrder: sortOrderOf(metadata) };
}

function sourceOf(schema: Schema, { column, at }: ColumnReference, verb: string): FieldPath & { type: string } {
  const field = findField(schema, [column]) ?? findField(schema, column.split("."));
  const found = field && fieldsById(schema).get(field.id);
  if (!found) {
    const hint = didYouMean(
      column,
      schema.fields.map(({ name }) => name),
    );
    throw invalid("unknown-column", `there is no column "${column}" to ${verb} by`, { at, hint });
  }
  if (typeof field.type === "string") return { ...found, type: field.type };
  throw invalid("bad-column", `cannot ${verb} by "${column}", which is a ${kindOf(field.type)}`, { at });
}

function nextId(ids: readonly number[], first: number): number {
  return Math.max(first - 1, ...ids) + 1;
}

function isSame(a: { readonly fields: unknown }, b: { readonly fields: unknown }): boolean {
  return isDeepStrictEqual(a.fields, b.fields);
}

function planSchema(metadata: TableMetadata, current: Schema | undefined, columns: readonly Field[]): Schema {
  assertDistinctNames(columns);
  let lastId = metadata["last-column-id"];
  const fields = mergeFields(current?.fields ?? [], columns, () => ++lastId);
  if (current && isSame(current, { fields })) return current;
  return {
    ...current,
    type: "struct",
    "schema-id": nextId(
      metadata.schemas.map((it) => it["schema-id"]),
      0,
    ),
    fields,
  };
}

function planSpec(metadata: TableMetadata, schema: Schema, requests: readonly PartitionRequest[]): PartitionSpec {
  const specs = metadata["partition-specs"];
  const known = specs.flatMap((spec) => spec.fields);
  const fields: SpecField[] = [];
  let lastId = metadata["last-partition-id"];
  for (const request of requests) {
    const { column, transform, at } = request;
    const source = sourceOf(schema, request, "partition");
    const definition = transformNamed(transform);
    if (!definition?.accepts(source.type)) {
      throw invalid("bad-partition", `cannot partition by ${transform} of "${column}", whose type is ${source.type}`, {
        at,
        hint: definition && source.type === "string" ? "cast the column to a date or a timestamp in a step" : undefined,
      });
    }
    const isAlike = (field: SpecField): boolean =>
      field["source-id"] === source.field.id && field.transform === transform;
    if (fields.some(isAlike)) {
      throw invalid("bad-partition", `the table is partitioned by ${transform} of "${column}" twice`, { at });
    }
    const earlier = known.findLast(isAlike);
    const usual = dottedName(source) + definition.suffix;
    // Two fields of one name, even in different specs, would break other engines' metadata tables.
    const unused = known.some((field) => field.name === usual)
      ? `${usual}_${/\d+/.exec(transform)?.[0] ?? lastId + 1}`
      : usual;
    const name = request.name ?? earlier?.name ?? (transform === "identity" ? usual : unused);
    const namesake = fieldNamed(schema.fields, name);
    if (
      fieldNamed(fields, name) ||
      (namesake && (namesake.id !== source.field.id || !["identity", "void"].includes(transform)))
    ) {
      throw invalid("bad-partition", `the partition name "${name}" is already that of a column or another partition`, {
        at,
        hint: "give the partition another name; it adds no column",
      });
    }
    fields.push({ name, transform, "source-id": source.field.id, "field-id": earlier?.["field-id"] ?? ++lastId });
  }
  return (
    specs.find((spec) => isSame(spec, { fields })) ?? {
      "spec-id": nextId(
        specs.map((it) => it["spec-id"]),
        0,
      ),
      fields,
    }
  );
}

function planOrder(metadata: TableMetadata, schema: Schema, requests: readonly SortRequest[]): SortOrder {
  const orders = [...metadata["sort-orders"], UNSORTED];
  const fields = requests.map((request) => ({
    transform: "identity",
    "source-id": sourceOf(schema, request, "sort").field.id,
    direction: request.descending ? ("desc" as const) : ("asc" as const),
    "null-order": request.descending ? ("nulls-last" as const) : ("nulls-first" as const),
  }));
  return (
    orders.find((order) => isSame(order, { fields })) ?? {
      "order-id": nextId(
        orders.map((it) => it["order-id"]),
        1,
      ),
      fields,
    }
  );
}

/** The layout that the table, or a new one, has after `request`. What the table already knows keeps its ids. */
export function planLayout(
  existing: TableMetadata | undefined,
  { columns, partitionBy, sortBy }: LayoutRequest,
): Layout {
  const metadata = existing ?? NO_TABLE;
  const current = existing && layoutOf(existing);
  const schema = planSchema(metadata, current?.schema, columns ?? []);
  const spec = current && !partitionBy ? current.spec : planSpec(metadata, schema, partitionBy ?? []);
  const unknown = spec.fields.find((field) => !transformNamed(field.transform) || field["source-id"] === undefined);
  if (unknown) throw unsupported(`writing under the partition field "${unknown.name}" (${unknown.transform})`);
  return {
    schema,
    spec,
    sortOrder: current && !sortBy ? current.sortOrder : planOrder(metadata, schema, sortBy ?? []),
  };
}

const UNCHANGED: Commit = { requirements: [], updates: [] };

function schemaCommit(table: Table, base: Table, { schema }: Layout): Commit {
  const { metadata } = table;
  const [now, before] = [schemaOf(metadata), schemaOf(base.metadata)];
  if (isSame(now, schema)) return UNCHANGED;
  if (schema === before && metadata["table-uuid"] === base.metadata["table-uuid"]) {
    // Files are read by id, so they stay valid under another writer's new schema, unless that forbids nulls.
    const written = fieldsById(schema);
    const isStricter = ({ field, path }: FieldPath): boolean =>
      field.required && !written.get(field.id)?.field.required && path.slice(0, -1).every(({ id }) => written.has(id));
    if (![...fieldsById(now).values()].some(isStricter)) return UNCHANGED;
  } else if (isDeepStrictEqual(metadata.schemas, base.metadata.schemas) && isSame(now, before)) {
    return {
      requirements: [
        { type: "assert-last-assigned-field-id", "last-assigned-field-id": metadata["last-column-id"] },
        { type: "assert-current-schema-id", "current-schema-id": metadata["current-schema-id"] },
      ],
      updates: [
        addSchema(schema, metadata["last-column-id"]),
        { action: "set-current-schema", "schema-id": schema["schema-id"] },
      ],
    };
  }
  throw conflict(table, "another writer has given it a different schema");
}

function specCommit(table: Table, base: Table, { spec }: Layout): Commit {
  const { metadata } = table;
  const id = spec["spec-id"];
  const taken = metadata["partition-specs"].find((other) => other["spec-id"] === id);
  if (taken ? !isSame(taken, spec) : metadata["last-partition-id"] !== base.metadata["last-partition-id"]) {
    throw conflict(table, "another writer has partitioned it differently");
  }
  if (id === metadata["default-spec-id"] || id === base.metadata["default-spec-id"]) return UNCHANGED;
  const added: Update[] = taken ? [] : [{ action: "add-spec", spec }];
  return {
    requirements: [
      { type: "assert-last-assigned-partition-id", "last-assigned-partition-id": metadata["last-partition-id"] },
      { type: "assert-default-spec-id", "default-spec-id": metadata["default-spec-id"] },
    ],
    updates: [...added, { action: "set-default-spec", "spec-id": id }],
  };
}

function orderCommit(table: Table, base: Table, { sortOrder }: Layout): Commit {
  const { metadata } = table;
  const id = sortOrder["order-id"];
  const taken = metadata["sort-orders"].find((other) => other["order-id"] === id);
  if (taken && !isSame(taken, sortOrder)) throw conflict(table, "another writer has given it a different sort order");
  const current = metadata["default-sort-order-id"];
  if ((taken || id === 0) && (id === current || id === base.metadata["default-sort-order-id"])) return UNCHANGED;
  const added: Update[] = taken ? [] : [{ action: "add-sort-order", "sort-order": sortOrder }];
  return {
    requirements: [{ type: "assert-default-sort-order-id", "default-sort-order-id": current }],
    updates: [...added, { action: "set-default-sort-order", "sort-order-id": id }],
  };
}

/** What makes `table` ready for files that were written under `layout`, which was planned for `base`. */
export function layoutCommit(table: Table, base: Table, layout: Layout): Commit {
  return combined(...[schemaCommit, specCommit, orderCommit].map((part) => part(table, base, layout)));
}
