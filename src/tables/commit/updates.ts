import {
  MAIN,
  NO_PARTITION_ID,
  type PartitionSpec,
  type Properties,
  refOf,
  type Snapshot,
  type SnapshotRef,
  type SortOrder,
  schemaOf,
  sortOrderOf,
  specOf,
  type TableMetadata,
} from "../spec/metadata.js";
import { fieldsById, type Schema } from "../spec/schema.js";

// Requirements and updates are those of the REST catalog, key for key.

export type Requirement =
  | { readonly type: "assert-create" }
  | { readonly type: "assert-table-uuid"; readonly uuid: string }
  /** Null: the ref must not exist. */
  | { readonly type: "assert-ref-snapshot-id"; readonly ref: string; readonly "snapshot-id": bigint | null }
  | { readonly type: "assert-last-assigned-field-id"; readonly "last-assigned-field-id": number }
  | { readonly type: "assert-current-schema-id"; readonly "current-schema-id": number }
  | { readonly type: "assert-last-assigned-partition-id"; readonly "last-assigned-partition-id": number }
  | { readonly type: "assert-default-spec-id"; readonly "default-spec-id": number }
  | { readonly type: "assert-default-sort-order-id"; readonly "default-sort-order-id": number };

export type Update =
  | { readonly action: "assign-uuid"; readonly uuid: string }
  | { readonly action: "upgrade-format-version"; readonly "format-version": number }
  | { readonly action: "set-location"; readonly location: string }
  | { readonly action: "add-schema"; readonly schema: Schema; readonly "last-column-id": number }
  | { readonly action: "set-current-schema"; readonly "schema-id": number }
  | { readonly action: "add-spec"; readonly spec: PartitionSpec }
  | { readonly action: "set-default-spec"; readonly "spec-id": number }
  | { readonly action: "add-sort-order"; readonly "sort-order": SortOrder }
  | { readonly action: "set-default-sort-order"; readonly "sort-order-id": number }
  | { readonly action: "add-snapshot"; readonly snapshot: Snapshot }
  | ({ readonly action: "set-snapshot-ref"; readonly "ref-name": string } & SnapshotRef)
  | { readonly action: "remove-snapshot-ref"; readonly "ref-name": string }
  | { readonly action: "remove-snapshots"; readonly "snapshot-ids": readonly bigint[] }
  | { readonly action: "set-properties"; readonly updates: Properties }
  | { readonly action: "remove-properties"; readonly removals: readonly string[] };

export interface Commit {
  readonly requirements: readonly Requirement[];
  readonly updates: readonly Update[];
}

export function combined(...commits: readonly Commit[]): Commit {
  return {
    requirements: commits.flatMap((commit) => commit.requirements),
    updates: commits.flatMap((commit) => commit.updates),
  };
}

export function assertRefUnmoved(metadata: TableMetadata, ref: string): Requirement {
  return { type: "assert-ref-snapshot-id", ref, "snapshot-id": refOf(metadata, ref)?.["snapshot-id"] ?? null };
}

export function isMet(requirement: Requirement, metadata: TableMetadata | undefined): boolean {
  if (!metadata) return requirement.type === "assert-create";
  switch (requirement.type) {
    case "assert-create":
      return false;
    case "assert-table-uuid":
      return metadata["table-uuid"] === requirement.uuid;
    case "assert-ref-snapshot-id":
      return (refOf(metadata, requirement.ref)?.["snapshot-id"] ?? null) === requirement["snapshot-id"];
    case "assert-last-assigned-field-id":
      return metadata["last-column-id"] === requirement["last-assigned-field-id"];
    case "assert-current-schema-id":
      return metadata["current-schema-id"] === requirement["current-schema-id"];
    case "assert-last-assigned-partition-id":
      return metadata["last-partition-id"] === requirement["last-assigned-partition-id"];
    case "assert-default-spec-id":
      return metadata["default-spec-id"] === requirement["default-spec-id"];
    case "assert-default-sort-order-id":
      return metadata["default-sort-order-id"] === requirement["default-sort-order-id"];
  }
}

/** What `creationUpdates` are applied to. */
export const NO_TABLE: TableMetadata = {
  "format-version": 2,
  "table-uuid": undefined,
  location: "",
  "last-sequence-number": 0n,
  "last-updated-ms": 0,
  "last-column-id": 0,
  "current-schema-id": 0,
  schemas: [],
  "default-spec-id": 0,
  "partition-specs": [],
  "last-partition-id": NO_PARTITION_ID,
  "default-sort-order-id": 0,
  "sort-orders": [],
  properties: {},
  refs: {},
  snapshots: [],
  "snapshot-log": [],
  "metadata-log": [],
};

export function addSchema(schema: Schema, lastColumnId: number): Update {
  return { action: "add-schema", schema, "last-column-id": Math.max(lastColumnId, ...fieldsById(schema).keys()) };
}

/** The updates that build a new table with this metadata. */
export function creationUpdates(metadata: TableMetadata): Update[] {
  return [
    { action: "assign-uuid", uuid: metadata["table-uuid"] ?? "" },
    { action: "upgrade-format-version", "format-version": metadata["format-version"] },
    addSchema(schemaOf(metadata), metadata["last-column-id"]),
    { action: "set-current-schema", "schema-id": metadata["current-schema-id"] },
    { action: "add-spec", spec: specOf(metadata) },
    { action: "set-default-spec", "spec-id": metadata["default-spec-id"] },
    { action: "add-sort-order", "sort-order": sortOrderOf(metadata) },
    { action: "set-default-sort-order", "sort-order-id": metadata["default-sort-order-id"] },
    { action: "set-location", location: metadata.location },
    { action: "set-properties", updates: metadata.properties },
  ];
}

function without<V>(record: Readonly<Record<string, V>>, drop: (key: string, value: V) => boolean): Record<string, V> {
  return Object.fromEntries(Object.entries(record).filter(([key, value]) => !drop(key, value)));
}

function withoutSnapshots(metadata: TableMetadata, ids: ReadonlySet<bigint>): Partial<TableMetadata> {
  const isGone = (item: { readonly "snapshot-id": bigint }): boolean => ids.has(item["snapshot-id"]);
  const log = metadata["snapshot-log"];
  return {
    snapshots: metadata.snapshots.filter((snapshot) => !isGone(snapshot)),
    refs: without(metadata.refs, (_, ref) => isGone(ref)),
    // With a gap in the log, time travel into the gap would land on a snapshot that was not current then.
    "snapshot-log": log.slice(log.findLastIndex(isGone) + 1),
    statistics: metadata.statistics?.filter((file) => !isGone(file)),
    "partition-statistics": metadata["partition-statistics"]?.filter((file) => !isGone(file)),
  };
}

function changeOf(metadata: TableMetadata, update: Update): Partial<TableMetadata> {
  switch (update.action) {
    case "assign-uuid":
      return { "table-uuid": update.uuid };
    case "upgrade-format-version":
      return { "format-version": update["format-version"] };
    case "set-location":
      return { location: update.location };
    case "add-schema":
      return { schemas: [...metadata.schemas, update.schema], "last-column-id": update["last-column-id"] };
    case "set-current-schema":
      return { "current-schema-id": update["schema-id"] };
    case "add-spec":
      return {
        "partition-specs": [...metadata["partition-specs"], update.spec],
        "last-partition-id": Math.max(metadata["last-partition-id"], ...update.spec.fields.map((it) => it["field-id"])),
      };
    case "set-default-spec":
      return { "default-spec-id": update["spec-id"] };
    case "add-sort-order":
      return { "sort-orders": [...metadata["sort-orders"], update["sort-order"]] };
    case "set-default-sort-order":
      return { "default-sort-order-id": update["sort-order-id"] };
    case "add-snapshot":
      return {
        snapshots: [...metadata.snapshots, update.snapshot],
        "last-sequence-number": update.snapshot["sequence-number"] ?? metadata["last-sequence-number"],
      };
    case "set-snapshot-ref": {
      const { action: _, "ref-name": name, ...ref } = update;
      return { refs: { ...metadata.refs, [name]: ref } };
    }
    case "remove-snapshot-ref":
      return { refs: without(metadata.refs, (name) => name === update["ref-name"]) };
    case "remove-snapshots":
      return withoutSnapshots(metadata, new Set(update["snapshot-ids"]));
    case "set-properties":
      return { properties: { ...metadata.properties, ...update.updates } };
    case "remove-properties":
      return { properties: without(metadata.properties, (key) => update.removals.includes(key)) };
  }
}

/** Pure. The current snapshot and its log follow the main branch, and time never runs backwards in them. */
export function applyUpdates(base: TableMetadata, updates: readonly Update[], nowMs: number): TableMetadata {
  let next = base;
  for (const update of updates) next = { ...next, ...changeOf(next, update) };
  const added = updates.findLast((update) => update.action === "add-snapshot")?.snapshot;
  const time = Math.max(added?.["timestamp-ms"] ?? nowMs, base["last-updated-ms"]);
  const current = refOf(next, MAIN)?.["snapshot-id"];
  const moved = current !== undefined && current !== base["current-snapshot-id"];
  return {
    ...next,
    "last-updated-ms": time,
    "current-snapshot-id": current,
    "snapshot-log": [...next["snapshot-log"], ...(moved ? [{ "timestamp-ms": time, "snapshot-id": current }] : [])],
  };
}
