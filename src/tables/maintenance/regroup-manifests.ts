import { asExisting } from "../commit/manifest-merge.js";
import { commitSnapshot } from "../commit/snapshots.js";
import { liveEntries, readManifests } from "../manifest-reader.js";
import { groupBy, liveFileCount, type ManifestEntry, type ManifestFile } from "../spec/manifests.js";
import { headOf, type Snapshot } from "../spec/metadata.js";
import { compareValues } from "../spec/values.js";
import type { Table } from "../table.js";

function byPartition({ file: a }: ManifestEntry, { file: b }: ManifestEntry): number {
  if (a.specId !== b.specId) return a.specId - b.specId;
  for (const [index, first] of a.partition.entries()) {
    const second = b.partition[index] ?? null;
    const order =
      first === null || second === null
        ? Number(second === null) - Number(first === null)
        : compareValues(first, second);
    if (order !== 0) return order;
  }
  return 0;
}

/** All that hold a live file, but for those that are alone in their spec and kind of content. */
function scattered(manifests: readonly ManifestFile[]): ManifestFile[] {
  const live = manifests.filter((manifest) => liveFileCount(manifest) !== 0);
  const groups = groupBy(live, ({ specId, content }) => `${specId} ${content}`);
  return [...groups.values()].filter((group) => group.length > 1).flat();
}

export async function scatteredManifests(table: Table, branch: string): Promise<ManifestFile[]> {
  return scattered(await readManifests(table, headOf(table.metadata, branch)));
}

/**
 * Packs a branch's entries, in the order of their partitions, into as few manifests as the target size allows.
 * Each attempt starts from the branch's head, so no other writer's commit conflicts with it.
 */
export async function regroupManifests(
  start: Table,
  change: { readonly branch: string; readonly runId: string },
): Promise<{ snapshot?: Snapshot; rewritten: number; written: number }> {
  let counts = { rewritten: 0, written: 0 };
  if ((await scatteredManifests(start, change.branch)).length === 0) return counts;
  const { snapshot } = await commitSnapshot(start, {
    ...change,
    operation: "replace",
    async arrange(table, manifests, files) {
      const old = new Set(scattered(manifests));
      const fresh = await files.writeManifests((await liveEntries(table, [...old])).sort(byPartition).map(asExisting));
      counts = { rewritten: old.size, written: fresh.length };
      return [...fresh, ...manifests.filter((manifest) => !old.has(manifest))];
    },
  });
  return { snapshot, ...counts };
}
