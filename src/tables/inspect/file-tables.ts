import { BIGINT, BINARY, BOOLEAN, type DataType, INT, STRING, TIMESTAMP } from "../../data/types.js";
import type { Value } from "../../data/values.js";
import { liveEntries, readManifests } from "../manifest-reader.js";
import {
  type DataFile,
  FILE_CONTENTS,
  groupBy,
  MANIFEST_CONTENTS,
  type ManifestEntry,
  type ManifestFile,
  type Metrics,
  metricOf,
  type PartitionSummary,
  sumOf,
} from "../spec/manifests.js";
import { type Snapshot, schemaOf, type TableMetadata } from "../spec/metadata.js";
import { type PartitionSlot, partitionKey, slotsOf } from "../spec/partitions.js";
import { dataTypeOf, dottedName, fieldsById } from "../spec/schema.js";
import { valueText } from "../spec/value-text.js";
import { decodeValue } from "../spec/values.js";
import type { Table } from "../table.js";
import { type Column, fieldsOf, instant, type Listing, listing, long, rowOf, struct } from "./columns.js";

/** One member for each partition field that any spec has had, as long as its column exists. */
function partitionMembers(metadata: TableMetadata): Column<DataFile>[] {
  const columns = fieldsById(schemaOf(metadata));
  const specs = new Map(metadata["partition-specs"].map(({ "spec-id": id }) => [id, slotsOf(metadata, id)]));
  const slots = [...specs.values()].flat().filter(({ field }) => columns.has(field["source-id"] ?? -1));
  const byId = [...groupBy(slots, ({ field }) => field["field-id"])].sort(([a], [b]) => a - b);
  return byId.map(([id, versions]) => {
    const { field, type } =
      versions.findLast((slot) => slot.field.transform !== "void") ?? (versions[0] as PartitionSlot);
    const placeIn = (specId: number): number => specs.get(specId)?.findIndex((it) => it.field["field-id"] === id) ?? -1;
    return [field.name, dataTypeOf(type), (file) => (type === "unknown" ? null : file.partition[placeIn(file.specId)])];
  });
}

function readableMetrics(metadata: TableMetadata): Column<DataFile> {
  const members = [...fieldsById(schemaOf(metadata)).values()].flatMap((source) => {
    const { id, type } = source.field;
    if (typeof type !== "string") return [];
    const bound = (bounds: Metrics<Uint8Array> | undefined): Value | undefined => {
      const bytes = metricOf(bounds, id);
      return bytes && decodeValue(type, bytes);
    };
    return [
      struct<DataFile>(dottedName(source), [
        ["column_size", BIGINT, (file) => long(metricOf(file.columnSizes, id))],
        ["value_count", BIGINT, (file) => long(metricOf(file.valueCounts, id))],
        ["null_value_count", BIGINT, (file) => long(metricOf(file.nullCounts, id))],
        ["nan_value_count", BIGINT, (file) => long(metricOf(file.nanCounts, id))],
        ["lower_bound", dataTypeOf(type), (file) => bound(file.lowerBounds)],
        ["upper_bound", dataTypeOf(type), (file) => bound(file.upperBounds)],
      ]),
    ];
  });
  return struct(
    "readable_metrics",
    members.sort(([a], [b]) => (a < b ? -1 : 1)),
  );
}

async function entriesOf(table: Table, snapshot: Snapshot | undefined): Promise<ManifestEntry[]> {
  return liveEntries(table, await readManifests(table, snapshot));
}

export function filesTable(table: Table, snapshot: Snapshot | undefined, only?: ManifestFile["content"]): Listing {
  const partition = partitionMembers(table.metadata);
  const byId = (value: DataType): DataType => ({ kind: "map", key: INT, value });
  const pairs = (metrics: Metrics<number | Uint8Array> | undefined): Value | undefined =>
    metrics?.map(({ key, value }) => [key, typeof value === "number" ? BigInt(value) : value]);
  return listing<DataFile>(
    [
      ["content", INT, (file) => FILE_CONTENTS.indexOf(file.content)],
      ["file_path", STRING, (file) => file.path],
      ["file_format", STRING, (file) => file.format.toUpperCase()],
      ["spec_id", INT, (file) => file.specId],
      ...(partition.length > 0 ? [struct("partition", partition)] : []),
      ["record_count", BIGINT, (file) => long(file.recordCount)],
      ["file_size_in_bytes", BIGINT, (file) => long(file.sizeBytes)],
      ["column_sizes", byId(BIGINT), (file) => pairs(file.columnSizes)],
      ["value_counts", byId(BIGINT), (file) => pairs(file.valueCounts)],
      ["null_value_counts", byId(BIGINT), (file) => pairs(file.nullCounts)],
      ["nan_value_counts", byId(BIGINT), (file) => pairs(file.nanCounts)],
      ["lower_bounds", byId(BINARY), (file) => pairs(file.lowerBounds)],
      ["upper_bounds", byId(BINARY), (file) => pairs(file.upperBounds)],
      ["key_metadata", BINARY, (file) => file.keyMetadata],
      ["split_offsets", { kind: "array", element: BIGINT }, (file) => file.splitOffsets?.map(BigInt)],
      ["equality_ids", { kind: "array", element: INT }, (file) => file.equalityIds],
      ["sort_order_id", INT, (file) => file.sortOrderId],
      // Row lineage, which only format version 3 has, is not read.
      ...(table.metadata["format-version"] < 3 ? [["first_row_id", BIGINT, () => null] as const] : []),
      ["referenced_data_file", STRING, (file) => file.referencedDataFile],
      ["content_offset", BIGINT, (file) => long(file.contentOffset)],
      ["content_size_in_bytes", BIGINT, (file) => long(file.contentSize)],
      readableMetrics(table.metadata),
    ],
    async () => {
      const files = (await entriesOf(table, snapshot)).map((entry) => entry.file);
      return files.filter(({ content }) => !only || (content === "data") === (only === "data"));
    },
  );
}

interface PartitionFiles {
  readonly files: readonly DataFile[];
  readonly latest: DataFile;
  /** Undefined once the snapshots that added the files have all expired. */
  readonly updated?: Snapshot;
}

export function partitionsTable(table: Table, snapshot: Snapshot | undefined): Listing {
  const members = partitionMembers(table.metadata);
  const snapshots = new Map(table.metadata.snapshots.map((it) => [it["snapshot-id"], it]));
  const total = ({ files }: PartitionFiles, content: DataFile["content"], key?: "recordCount" | "sizeBytes"): number =>
    sumOf(files, (file) => (file.content === content ? (key ? file[key] : 1) : 0));
  const identity: Column<PartitionFiles>[] = [
    ["partition", { kind: "struct", fields: fieldsOf(members) }, (it) => rowOf(members, it.latest)],
    ["spec_id", INT, (it) => it.latest.specId],
  ];
  return listing<PartitionFiles>(
    [
      ...(members.length > 0 ? identity : []),
      ["record_count", BIGINT, (it) => long(total(it, "data", "recordCount"))],
      ["file_count", INT, (it) => total(it, "data")],
      ["total_data_file_size_in_bytes", BIGINT, (it) => long(total(it, "data", "sizeBytes"))],
      ["position_delete_record_count", BIGINT, (it) => long(total(it, "position-deletes", "recordCount"))],
      ["position_delete_file_count", INT, (it) => total(it, "position-deletes")],
      ["equality_delete_record_count", BIGINT, (it) => long(total(it, "equality-deletes", "recordCount"))],
      ["equality_delete_file_count", INT, (it) => total(it, "equality-deletes")],
      ["last_updated_at", TIMESTAMP, (it) => instant(it.updated?.["timestamp-ms"])],
      ["last_updated_snapshot_id", BIGINT, (it) => it.updated?.["snapshot-id"]],
    ],
    async () => {
      // As in Spark, a null value and a field that the file's spec lacks are different partitions.
      const keyOf = ({ file }: ManifestEntry): string =>
        file.partition.length + partitionKey({ specId: 0, partition: rowOf(members, file) as DataFile["partition"] });
      const timeOf = (entry: ManifestEntry): number => snapshots.get(entry.snapshotId)?.["timestamp-ms"] ?? 0;
      return [...groupBy(await entriesOf(table, snapshot), keyOf).values()].map((entries) => {
        const latest = entries.reduce((a, b) => (timeOf(b) > timeOf(a) ? b : a));
        return {
          files: entries.map(({ file }) => file),
          latest: latest.file,
          updated: snapshots.get(latest.snapshotId),
        };
      });
    },
  );
}

function boundText({ type, derived }: PartitionSlot, bytes: Uint8Array | undefined): string {
  if (!bytes) return "null";
  const value = decodeValue(type, bytes);
  return derived?.transform.text?.(value) ?? valueText(type, value);
}

const SUMMARY: Column<[PartitionSummary, PartitionSlot]>[] = [
  ["contains_null", BOOLEAN, ([summary]) => summary.containsNull],
  ["contains_nan", BOOLEAN, ([summary]) => summary.containsNan],
  ["lower_bound", STRING, ([summary, slot]) => boundText(slot, summary.lowerBound)],
  ["upper_bound", STRING, ([summary, slot]) => boundText(slot, summary.upperBound)],
];

export function manifestsTable(table: Table, snapshot: Snapshot | undefined): Listing {
  const counts = MANIFEST_CONTENTS.flatMap((content) =>
    (["added", "existing", "deleted"] as const).map(
      (status): Column<ManifestFile> => [
        `${status}_${content === "data" ? "data" : "delete"}_files_count`,
        INT,
        (it) => (it.content === content ? it[`${status}Files`] : 0),
      ],
    ),
  );
  const summaries = ({ specId, partitions }: ManifestFile): Value | undefined => {
    const slots = slotsOf(table.metadata, specId);
    return partitions?.map((summary, at) => rowOf(SUMMARY, [summary, slots[at] as PartitionSlot]));
  };
  return listing<ManifestFile>(
    [
      ["content", INT, (it) => MANIFEST_CONTENTS.indexOf(it.content)],
      ["path", STRING, (it) => it.path],
      ["length", BIGINT, (it) => long(it.length)],
      ["partition_spec_id", INT, (it) => it.specId],
      ["added_snapshot_id", BIGINT, (it) => it.addedSnapshotId],
      ...counts,
      ["partition_summaries", { kind: "array", element: { kind: "struct", fields: fieldsOf(SUMMARY) } }, summaries],
    ],
    () => readManifests(table, snapshot),
  );
}
