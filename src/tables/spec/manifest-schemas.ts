import type { PartitionSlot } from "./partitions.js";
import { kindOf, type PrimitiveType, sizesOf } from "./schema.js";

export interface AvroField {
  readonly name: string;
  readonly type: unknown;
  readonly "field-id"?: number;
  readonly default?: null;
}

/** For each field id: the name that firn's code uses, and whether it is a count, which fits a number. */
const KNOWN = new Map<number, { readonly key: string; readonly isCount: boolean }>();
const COUNT = "count";

function required(id: number, name: string, key: string, type: unknown): AvroField {
  if (!KNOWN.has(id)) KNOWN.set(id, { key, isCount: type === COUNT });
  return { name, type: type === COUNT ? "long" : type, "field-id": id };
}

function optional(id: number, name: string, key: string, type: unknown): AvroField {
  const field = required(id, name, key, type);
  return { ...field, type: ["null", field.type], default: null };
}

function record(name: string, fields: readonly AvroField[]): object {
  return { type: "record", name, fields };
}

function list(elementId: number, items: unknown): object {
  return { type: "array", items, "element-id": elementId };
}

function metrics(keyId: number, valueId: number, type: string): object {
  const fields = [required(keyId, "key", "key", "int"), required(valueId, "value", "value", type)];
  return { type: "array", logicalType: "map", items: record(`k${keyId}_v${valueId}`, fields) };
}

export const MANIFEST_LIST_SCHEMA = record("manifest_file", [
  required(500, "manifest_path", "path", "string"),
  required(501, "manifest_length", "length", COUNT),
  required(502, "partition_spec_id", "specId", "int"),
  required(517, "content", "content", "int"),
  required(515, "sequence_number", "sequenceNumber", "long"),
  required(516, "min_sequence_number", "minSequenceNumber", "long"),
  required(503, "added_snapshot_id", "addedSnapshotId", "long"),
  required(504, "added_files_count", "addedFiles", "int"),
  required(505, "existing_files_count", "existingFiles", "int"),
  required(506, "deleted_files_count", "deletedFiles", "int"),
  required(512, "added_rows_count", "addedRows", COUNT),
  required(513, "existing_rows_count", "existingRows", COUNT),
  required(514, "deleted_rows_count", "deletedRows", COUNT),
  optional(
    507,
    "partitions",
    "partitions",
    list(
      508,
      record("r508", [
        required(509, "contains_null", "containsNull", "boolean"),
        optional(518, "contains_nan", "containsNan", "boolean"),
        optional(510, "lower_bound", "lowerBound", "bytes"),
        optional(511, "upper_bound", "upperBound", "bytes"),
      ]),
    ),
  ),
  optional(519, "key_metadata", "keyMetadata", "bytes"),
]);

function entrySchema(partition: readonly AvroField[]): object {
  const file = record("r2", [
    required(134, "content", "content", "int"),
    required(100, "file_path", "path", "string"),
    required(101, "file_format", "format", "string"),
    required(102, "partition", "partition", record("r102", partition)),
    required(103, "record_count", "recordCount", COUNT),
    required(104, "file_size_in_bytes", "sizeBytes", COUNT),
    optional(108, "column_sizes", "columnSizes", metrics(117, 118, COUNT)),
    optional(109, "value_counts", "valueCounts", metrics(119, 120, COUNT)),
    optional(110, "null_value_counts", "nullCounts", metrics(121, 122, COUNT)),
    optional(137, "nan_value_counts", "nanCounts", metrics(138, 139, COUNT)),
    optional(125, "lower_bounds", "lowerBounds", metrics(126, 127, "bytes")),
    optional(128, "upper_bounds", "upperBounds", metrics(129, 130, "bytes")),
    optional(131, "key_metadata", "keyMetadata", "bytes"),
    optional(132, "split_offsets", "splitOffsets", list(133, "long")),
    optional(135, "equality_ids", "equalityIds", list(136, "int")),
    optional(140, "sort_order_id", "sortOrderId", "int"),
    optional(143, "referenced_data_file", "referencedDataFile", "string"),
  ]);
  return record("manifest_entry", [
    required(0, "status", "status", "int"),
    optional(1, "snapshot_id", "snapshotId", "long"),
    optional(3, "sequence_number", "sequenceNumber", "long"),
    optional(4, "file_sequence_number", "fileSequenceNumber", "long"),
    required(2, "data_file", "file", file),
  ]);
}

entrySchema([]);
KNOWN.set(132, { key: "splitOffsets", isCount: true });
KNOWN.set(135, { key: "equalityIds", isCount: true });
KNOWN.set(144, { key: "contentOffset", isCount: true });
KNOWN.set(145, { key: "contentSize", isCount: true });

/** How firn's code knows a field of a manifest or a manifest list. A partition field is `f` and its id. */
export function knownField(id: number): { readonly key: string; readonly isCount: boolean } {
  return KNOWN.get(id) ?? { key: `f${id}`, isCount: false };
}

/** As Java does it, except that letters beyond ASCII are escaped too, since not all readers take them. */
export function avroName(name: string): string {
  const escaped = name.replace(/\W/g, (unit) => `_x${unit.charCodeAt(0).toString(16).toUpperCase()}`);
  return /^\d/.test(escaped) ? `_${escaped}` : escaped;
}

/** The fewest bytes that hold every decimal of this precision. */
export function decimalSize(precision: number): number {
  return Math.ceil((precision * Math.log2(10) + 1) / 8);
}

export function avroType(type: PrimitiveType, name: string): unknown {
  const [size, scale] = sizesOf(type);
  const types: Record<string, unknown> = {
    binary: "bytes",
    date: { type: "int", logicalType: "date" },
    time: { type: "long", logicalType: "time-micros" },
    timestamp: { type: "long", logicalType: "timestamp-micros", "adjust-to-utc": false },
    timestamptz: { type: "long", logicalType: "timestamp-micros", "adjust-to-utc": true },
    uuid: { type: "fixed", name, size: 16, logicalType: "uuid" },
    fixed: { type: "fixed", name, size },
    decimal: { type: "fixed", name, size: decimalSize(size), logicalType: "decimal", precision: size, scale },
  };
  return types[kindOf(type)] ?? type;
}

export function manifestSchema(slots: readonly PartitionSlot[]): object {
  return entrySchema(
    slots.map(({ field: { name, "field-id": id }, type }) => ({
      name: avroName(name),
      type: ["null", avroType(type, `fixed_${id}`)],
      default: null,
      "field-id": id,
    })),
  );
}
