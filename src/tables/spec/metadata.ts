import { failure } from "../../diagnostics/errors.js";
import { type FieldPath, fieldsById, type Schema } from "./schema.js";

// These types have the specification's own keys, so that they are also the JSON of metadata files and REST bodies,
// and keys that firn does not know survive a commit.

export type Properties = Readonly<Record<string, string>>;

export interface SpecField {
  /** Absent in a v3 field with several sources. */
  readonly "source-id"?: number;
  readonly "field-id": number;
  readonly name: string;
  /** `identity`, `bucket[16]`, `day`, … */
  readonly transform: string;
}

export interface PartitionSpec {
  readonly "spec-id": number;
  readonly fields: readonly SpecField[];
}

export interface SortField {
  readonly "source-id": number;
  readonly transform: string;
  readonly direction: "asc" | "desc";
  readonly "null-order": "nulls-first" | "nulls-last";
}

export interface SortOrder {
  readonly "order-id": number;
  readonly fields: readonly SortField[];
}

export type Operation = "append" | "replace" | "overwrite" | "delete";

export interface Snapshot {
  readonly "snapshot-id": bigint;
  readonly "parent-snapshot-id"?: bigint;
  /** Absent in v1, where it counts as 0. */
  readonly "sequence-number"?: bigint;
  readonly "timestamp-ms": number;
  readonly "manifest-list"?: string;
  /** In place of `manifest-list`, in the oldest v1 tables. */
  readonly manifests?: readonly string[];
  readonly summary?: Properties;
  readonly "schema-id"?: number;
}

export interface SnapshotRef {
  readonly "snapshot-id": bigint;
  readonly type: "branch" | "tag";
  readonly "min-snapshots-to-keep"?: number;
  readonly "max-snapshot-age-ms"?: number | bigint;
  readonly "max-ref-age-ms"?: number | bigint;
}

export interface StatisticsFile {
  readonly "snapshot-id": bigint;
  readonly "statistics-path": string;
}

export interface TableMetadata {
  readonly "format-version": number;
  /** Absent only in old v1 tables. */
  readonly "table-uuid"?: string;
  readonly location: string;
  readonly "last-sequence-number": bigint;
  readonly "last-updated-ms": number;
  readonly "last-column-id": number;
  readonly "current-schema-id": number;
  readonly schemas: readonly Schema[];
  readonly "default-spec-id": number;
  readonly "partition-specs": readonly PartitionSpec[];
  readonly "last-partition-id": number;
  readonly "default-sort-order-id": number;
  readonly "sort-orders": readonly SortOrder[];
  readonly properties: Properties;
  readonly "current-snapshot-id"?: bigint;
  readonly refs: Readonly<Record<string, SnapshotRef>>;
  readonly snapshots: readonly Snapshot[];
  readonly statistics?: readonly StatisticsFile[];
  readonly "partition-statistics"?: readonly StatisticsFile[];
  readonly "snapshot-log": readonly { readonly "snapshot-id": bigint; readonly "timestamp-ms": number }[];
  readonly "metadata-log": readonly { readonly "metadata-file": string; readonly "timestamp-ms": number }[];
  readonly "encryption-keys"?: readonly unknown[];
}

export const MAIN = "main";
export const UNSORTED: SortOrder = { "order-id": 0, fields: [] };
/** Partition field ids start after this. */
export const NO_PARTITION_ID = 999;

function present<T>(found: T | undefined, what: string, metadata: TableMetadata): T {
  if (found) return found;
  throw failure("bad-table", `the metadata of the table at ${metadata.location} has no ${what}`);
}

export function schemaOf(metadata: TableMetadata, id = metadata["current-schema-id"]): Schema {
  const schema = metadata.schemas.find((candidate) => candidate["schema-id"] === id);
  return present(schema, `schema ${id}`, metadata);
}

export function specOf(metadata: TableMetadata, id = metadata["default-spec-id"]): PartitionSpec {
  const spec = metadata["partition-specs"].find((candidate) => candidate["spec-id"] === id);
  return present(spec, `partition spec ${id}`, metadata);
}

export function sortOrderOf(metadata: TableMetadata, id = metadata["default-sort-order-id"]): SortOrder {
  const order = [...metadata["sort-orders"], UNSORTED].find((candidate) => candidate["order-id"] === id);
  return present(order, `sort order ${id}`, metadata);
}

/** A field as the newest schema that has it knows it, so also one that was dropped. */
export function fieldEver(metadata: TableMetadata, id: number | undefined): FieldPath | undefined {
  if (id === undefined) return undefined;
  const schema = [...metadata.schemas, schemaOf(metadata)].findLast((candidate) => fieldsById(candidate).has(id));
  return schema && fieldsById(schema).get(id);
}

export function refOf(metadata: TableMetadata, name: string): SnapshotRef | undefined {
  return Object.hasOwn(metadata.refs, name) ? metadata.refs[name] : undefined;
}

export function snapshotOf(metadata: TableMetadata, id: bigint | undefined): Snapshot | undefined {
  return id === undefined ? undefined : metadata.snapshots.findLast((snapshot) => snapshot["snapshot-id"] === id);
}

/** The snapshot that a branch or tag points at. */
export function headOf(metadata: TableMetadata, ref = MAIN): Snapshot | undefined {
  return snapshotOf(metadata, refOf(metadata, ref)?.["snapshot-id"]);
}

/** What a write to `branch` builds on: a branch that does not exist yet starts from main. */
export function parentFor(metadata: TableMetadata, branch = MAIN): Snapshot | undefined {
  return headOf(metadata, branch) ?? headOf(metadata);
}

/** `head` and its ancestors, newest first, as far as they have not expired. */
export function ancestorsOf(metadata: TableMetadata, head: Snapshot | undefined): Snapshot[] {
  const unvisited = new Map<bigint | undefined, Snapshot>(metadata.snapshots.map((it) => [it["snapshot-id"], it]));
  const line: Snapshot[] = [];
  for (let snapshot = head; snapshot; snapshot = unvisited.get(snapshot["parent-snapshot-id"])) {
    unvisited.delete(snapshot["snapshot-id"]);
    line.push(snapshot);
  }
  return line;
}

/** Some writers leave it out; then anything may have happened. */
export function operationOf(snapshot: Snapshot): string {
  return snapshot.summary?.operation ?? "overwrite";
}
