import type { Scalar } from "../data/values.js";
import { unsupported } from "../diagnostics/errors.js";
import { encodeAvro } from "./spec/avro.js";
import { printJson } from "./spec/json.js";
import { decimalSize, MANIFEST_LIST_SCHEMA, manifestSchema } from "./spec/manifest-schemas.js";
import {
  FILE_CONTENTS,
  groupBy,
  isLive,
  MANIFEST_CONTENTS,
  type ManifestEntry,
  type ManifestFile,
  type Metrics,
  type PartitionSummary,
  STATUSES,
  sumOf,
} from "./spec/manifests.js";
import { type Snapshot, schemaOf, specOf, type TableMetadata } from "./spec/metadata.js";
import { type PartitionSlot, slotsOf } from "./spec/partitions.js";
import { kindOf, type PrimitiveType, sizesOf } from "./spec/schema.js";
import { bufferOf, compareValues, encodeValue, leastOf, signedBytes, widened } from "./spec/values.js";

function storedValue(type: PrimitiveType, value: Scalar | null): unknown {
  if (value === null) return null;
  if (kindOf(type) === "decimal") return signedBytes(value as bigint, decimalSize(sizesOf(type)[0]));
  return type === "uuid" || value instanceof Uint8Array ? bufferOf(encodeValue(type, value)) : value;
}

function storedBytes(bytes: Uint8Array | undefined): Buffer | null {
  return bytes ? bufferOf(bytes) : null;
}

function storedBounds(bounds: Metrics<Uint8Array> | undefined): Metrics<Buffer> | null {
  return bounds?.map(({ key, value }) => ({ key, value: bufferOf(value) })) ?? null;
}

function storedEntry({ file, ...entry }: ManifestEntry, slots: readonly PartitionSlot[]): object {
  const partition = slots.map(({ field, type }, at) => [
    `f${field["field-id"]}`,
    storedValue(type, widened(type, file.partition[at] ?? null)),
  ]);
  return {
    status: STATUSES.indexOf(entry.status),
    snapshotId: entry.snapshotId,
    sequenceNumber: entry.sequenceNumber ?? null,
    fileSequenceNumber: entry.fileSequenceNumber ?? null,
    file: {
      content: FILE_CONTENTS.indexOf(file.content),
      path: file.path,
      format: file.format.toUpperCase(),
      partition: Object.fromEntries(partition),
      recordCount: file.recordCount,
      sizeBytes: file.sizeBytes,
      columnSizes: file.columnSizes ?? null,
      valueCounts: file.valueCounts ?? null,
      nullCounts: file.nullCounts ?? null,
      nanCounts: file.nanCounts ?? null,
      lowerBounds: storedBounds(file.lowerBounds),
      upperBounds: storedBounds(file.upperBounds),
      keyMetadata: storedBytes(file.keyMetadata),
      splitOffsets: file.splitOffsets ?? null,
      equalityIds: file.equalityIds ?? null,
      sortOrderId: file.sortOrderId ?? null,
      referencedDataFile: file.referencedDataFile ?? null,
    },
  };
}

/** A bound that is zero must cover both zeros, since other engines rank -0.0 below 0.0. */
export function encodeBound(type: PrimitiveType, value: Scalar, side: "lower" | "upper"): Uint8Array {
  const isZero = (type === "float" || type === "double") && value === 0;
  return encodeValue(type, isZero ? (side === "lower" ? -0 : 0) : value);
}

function summarise(type: PrimitiveType, values: readonly (Scalar | null)[]): PartitionSummary {
  const ordered = values.filter((value): value is Scalar => value !== null && !Number.isNaN(value)).sort(compareValues);
  const [lower, upper] = [ordered[0], ordered.at(-1)];
  return {
    containsNull: values.includes(null),
    containsNan: values.some(Number.isNaN),
    lowerBound: lower === undefined ? undefined : encodeBound(type, lower, "lower"),
    upperBound: upper === undefined ? undefined : encodeBound(type, upper, "upper"),
  };
}

export function countsOf(entries: readonly ManifestEntry[]): Partial<ManifestFile> {
  const byStatus = groupBy(entries, (entry) => entry.status);
  return Object.fromEntries(
    STATUSES.flatMap((status) => [
      [`${status}Files`, byStatus.get(status)?.length ?? 0],
      [`${status}Rows`, sumOf(byStatus.get(status) ?? [], (entry) => entry.file.recordCount)],
    ]),
  );
}

/** A v2 manifest of entries that share one spec and one kind of content, and its row for the list of `snapshot`. */
export function encodeManifest(
  metadata: TableMetadata,
  entries: readonly ManifestEntry[],
  { path, snapshotId, sequenceNumber }: { path: string; snapshotId: bigint; sequenceNumber: bigint },
): { bytes: Uint8Array; manifest: ManifestFile } {
  const specId = entries[0]?.file.specId ?? metadata["default-spec-id"];
  const content = entries.every((entry) => entry.file.content === "data") ? "data" : "deletes";
  const slots = slotsOf(metadata, specId);
  const unknown = slots.find((slot) => slot.type === "unknown")?.field;
  if (unknown) throw unsupported(`writing under the partition field "${unknown.name}" (${unknown.transform})`);
  const bytes = encodeAvro(manifestSchema(slots), {
    header: {
      schema: printJson(schemaOf(metadata)),
      "schema-id": String(metadata["current-schema-id"]),
      "partition-spec": printJson(specOf(metadata, specId).fields),
      "partition-spec-id": String(specId),
      "format-version": "2",
      content,
    },
    records: entries.map((entry) => storedEntry(entry, slots)),
  });
  const minSequenceNumber = leastOf(
    sequenceNumber,
    entries.filter(isLive).flatMap((entry) => entry.sequenceNumber ?? []),
  );
  // Java orders uuids as signed numbers, and takes a summary without bounds for all nulls: only no summary is safe.
  const partitions = slots.some(({ type }) => type === "uuid")
    ? undefined
    : slots.map(({ type }, at) =>
        summarise(
          type,
          entries.map(({ file }) => widened(type, file.partition[at] ?? null)),
        ),
      );
  const numbers = { sequenceNumber, minSequenceNumber, addedSnapshotId: snapshotId };
  return {
    bytes,
    manifest: { path, length: bytes.length, specId, content, ...numbers, ...countsOf(entries), partitions },
  };
}

export function encodeManifestList(snapshot: Snapshot, manifests: readonly ManifestFile[]): Uint8Array {
  return encodeAvro(MANIFEST_LIST_SCHEMA, {
    header: {
      "snapshot-id": String(snapshot["snapshot-id"]),
      "parent-snapshot-id": String(snapshot["parent-snapshot-id"] ?? null),
      "sequence-number": String(snapshot["sequence-number"]),
      "format-version": "2",
    },
    records: manifests.map((manifest) => ({
      ...manifest,
      content: MANIFEST_CONTENTS.indexOf(manifest.content),
      keyMetadata: storedBytes(manifest.keyMetadata),
      partitions:
        manifest.partitions?.map((summary) => ({
          containsNull: summary.containsNull,
          containsNan: summary.containsNan ?? null,
          lowerBound: storedBytes(summary.lowerBound),
          upperBound: storedBytes(summary.upperBound),
        })) ?? null,
    })),
  });
}
