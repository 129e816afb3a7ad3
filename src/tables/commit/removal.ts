import { mapParallel } from "../../storage/parallel.js";
import { liveEntries, readEntries } from "../manifest-reader.js";
import { countsOf } from "../manifest-writer.js";
import { partitionsPruner } from "../scan/pruning.js";
import { type DataFile, isLive, liveFileCount, type ManifestEntry, type ManifestFile } from "../spec/manifests.js";
import { leastOf } from "../spec/values.js";
import type { Table } from "../table.js";
import { conflict } from "./commit-loop.js";
import { asExisting } from "./manifest-merge.js";
import type { SnapshotFiles } from "./snapshot-files.js";

/** The entries, live in `manifests`, that a snapshot removes. It is asked again on each retry. */
export type Removal = (table: Table, manifests: readonly ManifestFile[]) => Promise<readonly ManifestEntry[]>;

export const removeEverything: Removal = liveEntries;

/** Exactly these files. It is a conflict if one is gone. */
export function removeFiles(files: readonly DataFile[]): Removal {
  const paths = new Set(files.map((file) => file.path));
  return async (table, manifests) => {
    const entries = await liveEntries(table, manifests.filter(partitionsPruner(table.metadata, files)));
    const found = entries.filter((entry) => paths.has(entry.file.path));
    const live = new Set(found.map((entry) => entry.file.path));
    const gone = files.find((file) => !live.has(file.path));
    if (gone) throw conflict(table, `another writer has removed or rewritten ${gone.path}`);
    return found;
  };
}

/** Delete files that are older than every data file that stays can never apply again. */
export async function spentDeletes(
  table: Table,
  manifests: readonly ManifestFile[],
  floor: bigint,
): Promise<ManifestEntry[]> {
  const data = manifests.filter((manifest) => manifest.content === "data" && liveFileCount(manifest) !== 0);
  const oldest = leastOf(
    floor,
    data.map((manifest) => manifest.minSequenceNumber),
  );
  const old = manifests.filter(({ content, minSequenceNumber }) => content === "deletes" && minSequenceNumber < oldest);
  return (await liveEntries(table, old)).filter(({ sequenceNumber = oldest }) => sequenceNumber < oldest);
}

/** Rewrites the manifests that hold a removed file. The others keep their rows unchanged. */
export async function withoutEntries(
  table: Table,
  manifests: readonly ManifestFile[],
  removed: readonly ManifestEntry[],
  files: SnapshotFiles,
): Promise<ManifestFile[]> {
  const paths = new Set(removed.map((entry) => entry.file.path));
  const mayHold = partitionsPruner(
    table.metadata,
    removed.map((entry) => entry.file),
  );
  const rewritten = await mapParallel(manifests, async (manifest) => {
    const isCounted = liveFileCount(manifest) !== undefined && manifest.addedRows !== undefined;
    if (isCounted && !mayHold(manifest)) return manifest;
    const entries = await readEntries(table, manifest);
    const live = entries.filter(isLive);
    if (!live.some((entry) => paths.has(entry.file.path))) return { ...manifest, ...countsOf(entries) };
    return files.writeManifests(
      live.map((entry) =>
        paths.has(entry.file.path) ? { ...entry, status: "deleted", snapshotId: files.snapshotId } : asExisting(entry),
      ),
    );
  });
  return rewritten.flat();
}
