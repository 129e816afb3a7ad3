import { type DataFile, DELETE_PATH_ID, groupBy, type ManifestEntry, metricOf } from "../spec/manifests.js";
import { specOf, type TableMetadata } from "../spec/metadata.js";
import { isUnpartitioned, partitionKey } from "../spec/partitions.js";
import { bufferOf } from "../spec/values.js";

const EVERYWHERE = "everywhere";

export function isDeletionVector(file: DataFile): boolean {
  return file.format === "puffin";
}

/** The one data file that a position delete file is about, if its metadata tells. */
export function referencedFile(file: DataFile): string | undefined {
  if (file.content !== "position-deletes") return undefined;
  const [lower, upper] = [metricOf(file.lowerBounds, DELETE_PATH_ID), metricOf(file.upperBounds, DELETE_PATH_ID)];
  const isSingle = lower && upper && Buffer.compare(lower, upper) === 0;
  return file.referencedDataFile ?? (isSingle ? bufferOf(lower).toString() : undefined);
}

/** The data files that a delete file can be about: `file:` and a path, a `partitionKey`, or all. */
export function scopeOf(metadata: TableMetadata, file: DataFile): string {
  if (file.content === "equality-deletes" && isUnpartitioned(specOf(metadata, file.specId))) return EVERYWHERE;
  const referenced = referencedFile(file);
  return referenced === undefined ? partitionKey(file) : `file:${referenced}`;
}

export function appliesEverywhere(metadata: TableMetadata, file: DataFile): boolean {
  return scopeOf(metadata, file) === EVERYWHERE;
}

/** Finds, among `deletes`, those that apply to a data file. */
export function deletesFinder(
  metadata: TableMetadata,
  deletes: readonly ManifestEntry[],
): (data: ManifestEntry) => ManifestEntry[] {
  if (deletes.length === 0) return () => [];
  const byScope = groupBy(deletes, ({ file }) => scopeOf(metadata, file));
  return ({ file: data, sequenceNumber: written = 0n }) => {
    const applying = [EVERYWHERE, partitionKey(data), `file:${data.path}`]
      .flatMap((scope) => byScope.get(scope) ?? [])
      .filter(({ file, sequenceNumber = 0n }) =>
        file.content === "equality-deletes" ? written < sequenceNumber : written <= sequenceNumber,
      );
    // A vector holds all that older position delete files said of its data file.
    return applying.some(({ file }) => isDeletionVector(file))
      ? applying.filter(({ file }) => isDeletionVector(file) || file.content === "equality-deletes")
      : applying;
  };
}
