import type { Scalar } from "../../data/values.js";

/** Something known of each of a file's columns, by field id. An absent entry means unknown, never zero. */
export type Metrics<V> = readonly { readonly key: number; readonly value: V }[];

export function metricOf<V>(metrics: Metrics<V> | undefined, fieldId: number): V | undefined {
  return metrics?.find((metric) => metric.key === fieldId)?.value;
}

/** In the order of their codes in a manifest. */
export const FILE_CONTENTS = ["data", "position-deletes", "equality-deletes"] as const;
export const MANIFEST_CONTENTS = ["data", "deletes"] as const;
export const STATUSES = ["existing", "added", "deleted"] as const;

/** The field ids of a position delete file's columns. */
export const DELETE_PATH_ID = 2147483546;
export const DELETE_POSITION_ID = 2147483545;

/** A data file or a delete file. */
export interface DataFile {
  readonly content: (typeof FILE_CONTENTS)[number];
  /** Exactly as the manifest spells it. `Table.locate` says where it is. */
  readonly path: string;
  /** In lower case. */
  readonly format: string;
  readonly specId: number;
  /** In the order of the spec's fields. */
  readonly partition: readonly (Scalar | null)[];
  readonly recordCount: number;
  readonly sizeBytes: number;
  readonly columnSizes?: Metrics<number>;
  readonly valueCounts?: Metrics<number>;
  readonly nullCounts?: Metrics<number>;
  readonly nanCounts?: Metrics<number>;
  readonly lowerBounds?: Metrics<Uint8Array>;
  readonly upperBounds?: Metrics<Uint8Array>;
  readonly keyMetadata?: Uint8Array;
  readonly splitOffsets?: readonly number[];
  readonly equalityIds?: readonly number[];
  readonly sortOrderId?: number;
  readonly referencedDataFile?: string;
  /** Where a deletion vector lies in its Puffin file. */
  readonly contentOffset?: number;
  readonly contentSize?: number;
}

/** With everything inherited from the manifest list filled in. */
export interface ManifestEntry {
  readonly status: (typeof STATUSES)[number];
  readonly snapshotId: bigint;
  /** The data sequence number. Undefined only in a new entry that will inherit it. */
  readonly sequenceNumber?: bigint;
  readonly fileSequenceNumber?: bigint;
  readonly file: DataFile;
}

export interface PartitionSummary {
  readonly containsNull: boolean;
  readonly containsNan?: boolean;
  readonly lowerBound?: Uint8Array;
  readonly upperBound?: Uint8Array;
}

/** A row of a manifest list. Counts may be unknown in v1. */
export interface ManifestFile {
  readonly path: string;
  readonly length: number;
  readonly specId: number;
  readonly content: (typeof MANIFEST_CONTENTS)[number];
  readonly sequenceNumber: bigint;
  readonly minSequenceNumber: bigint;
  readonly addedSnapshotId: bigint;
  readonly addedFiles?: number;
  readonly existingFiles?: number;
  readonly deletedFiles?: number;
  readonly addedRows?: number;
  readonly existingRows?: number;
  readonly deletedRows?: number;
  readonly partitions?: readonly PartitionSummary[];
  readonly keyMetadata?: Uint8Array;
}

/** Undefined when the list does not say. */
export function liveFileCount({ addedFiles, existingFiles }: ManifestFile): number | undefined {
  return addedFiles === undefined || existingFiles === undefined ? undefined : addedFiles + existingFiles;
}

export function isLive(entry: ManifestEntry): boolean {
  return entry.status !== "deleted";
}

export function sumOf<T>(items: readonly T[], amount: (item: T) => number): number {
  return items.reduce((total, item) => total + amount(item), 0);
}

export function groupBy<T, K>(items: Iterable<T>, keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}
