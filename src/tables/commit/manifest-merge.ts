import { liveEntries } from "../manifest-reader.js";
import { groupBy, liveFileCount, type ManifestEntry, type ManifestFile } from "../spec/manifests.js";
import { flagProperty, numberProperty } from "../spec/properties.js";
import { compareValues } from "../spec/values.js";
import type { Table } from "../table.js";
import type { SnapshotFiles } from "./snapshot-files.js";

/** A scan that needs one file of a manifest decodes all of it, so merged ones stay far below the usual target size. */
const MERGED_ENTRIES = 1000;

/** An entry carried into a new manifest keeps its snapshot and its sequence numbers, or deleted rows would return. */
export function asExisting(entry: ManifestEntry): ManifestEntry {
  return { ...entry, status: "existing" };
}

function byPartition({ file: a }: ManifestEntry, { file: b }: ManifestEntry): number {
  const orders = a.partition.map((value, index) => {
    const other = b.partition[index] ?? null;
    return value === null || other === null
      ? Number(value !== null) - Number(other !== null)
      : compareValues(value, other);
  });
  return orders.find((order) => order !== 0) ?? 0;
}

/**
 * Merges small manifests once there are many. Full ones are never rewritten, so the cost of a commit does not grow
 * with history, and each covers few partitions, so that scans can skip it.
 */
export async function mergeManifests(
  table: Table,
  manifests: readonly ManifestFile[],
  files: SnapshotFiles,
): Promise<readonly ManifestFile[]> {
  const { properties } = table.metadata;
  if (!flagProperty(properties, "commit.manifest-merge.enabled")) return manifests;
  const target = numberProperty(properties, "commit.manifest.target-size-bytes");
  const small = manifests.filter(
    (manifest) =>
      manifest.addedSnapshotId !== files.snapshotId &&
      manifest.length < target / 2 &&
      (liveFileCount(manifest) ?? 0) < MERGED_ENTRIES / 2,
  );
  const least = Math.max(2, numberProperty(properties, "commit.manifest.min-count-to-merge") - 1);
  const groups = [...groupBy(small, ({ specId, content }) => `${specId} ${content}`).values()].filter(
    (group) => group.length >= least,
  );
  const replaced = new Set(groups.flat());
  const result = manifests.filter((manifest) => !replaced.has(manifest));
  for (const group of groups) {
    const entries = (await liveEntries(table, group)).map(asExisting).sort(byPartition);
    for (let start = 0; start < entries.length; start += MERGED_ENTRIES) {
      result.push(...(await files.writeManifests(entries.slice(start, start + MERGED_ENTRIES))));
    }
  }
  return result;
}
