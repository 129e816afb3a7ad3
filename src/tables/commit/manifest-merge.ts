import { liveEntries } from "../manifest-reader.js";
import { groupBy, type ManifestEntry, type ManifestFile, sumOf } from "../spec/manifests.js";
import { flagProperty, numberProperty } from "../spec/properties.js";
import type { Table } from "../table.js";
import type { SnapshotFiles } from "./snapshot-files.js";

/** An entry carried into a new manifest keeps its snapshot and its sequence numbers, or deleted rows would return. */
export function asExisting(entry: ManifestEntry): ManifestEntry {
  return { ...entry, status: "existing" };
}

/** Leaves out manifests that outweigh all smaller ones together, so an entry is rewritten only now and then. */
function worthMerging(manifests: readonly ManifestFile[], targetBytes: number): ManifestFile[] {
  const small = manifests.filter(({ length }) => length < targetBytes / 2).sort((a, b) => a.length - b.length);
  const least = Math.max(2, small.length / 2);
  while (small.length > least && 4 * (small.at(-1)?.length ?? 0) > sumOf(small, ({ length }) => length)) small.pop();
  return small.length > 1 ? small : [];
}

/** Keeps the number of manifests, and with it the cost of a commit and of a scan, from growing with history. */
export async function mergeManifests(
  table: Table,
  manifests: readonly ManifestFile[],
  files: SnapshotFiles,
): Promise<readonly ManifestFile[]> {
  const { properties } = table.metadata;
  if (!flagProperty(properties, "commit.manifest-merge.enabled")) return manifests;
  const target = numberProperty(properties, "commit.manifest.target-size-bytes");
  const carried = manifests.filter(
    ({ addedSnapshotId, length }) => addedSnapshotId !== files.snapshotId && length < target / 2,
  );
  let result = manifests;
  for (const group of groupBy(carried, ({ specId, content }) => `${specId} ${content}`).values()) {
    if (group.length + 1 < numberProperty(properties, "commit.manifest.min-count-to-merge")) continue;
    const chosen = new Set(worthMerging(group, target));
    const entries = await liveEntries(
      table,
      group.filter((manifest) => chosen.has(manifest)),
    );
    result = [
      ...result.filter((manifest) => !chosen.has(manifest)),
      ...(await files.writeManifests(entries.map(asExisting))),
    ];
  }
  return result;
}
