import { randomUUID } from "node:crypto";
import { joinLocation } from "../../storage/locations.js";
import { mapParallel } from "../../storage/parallel.js";
import { storageFor } from "../../storage/router.js";
import { encodeManifest, encodeManifestList } from "../manifest-writer.js";
import { groupBy, type ManifestEntry, type ManifestFile } from "../spec/manifests.js";
import type { Snapshot, TableMetadata } from "../spec/metadata.js";
import { metadataFolder, numberProperty } from "../spec/properties.js";

/** About what an entry takes once compressed, and what each column's metrics add. */
const ENTRY_BYTES = 60;
const COLUMN_BYTES = 12;

/** Writes the manifests and the list for one attempt at a snapshot, and can take them away again. */
export class SnapshotFiles {
  private readonly written: string[] = [];
  private readonly name = randomUUID();

  constructor(
    private readonly metadata: TableMetadata,
    readonly snapshotId: bigint,
    readonly sequenceNumber: bigint,
  ) {}

  /** Keeps the entries' order, and splits them by spec, by content and at the table's target manifest size. */
  async writeManifests(entries: readonly ManifestEntry[]): Promise<ManifestFile[]> {
    const target = numberProperty(this.metadata.properties, "commit.manifest.target-size-bytes");
    const groups = groupBy(entries, ({ file }) => `${file.specId} ${file.content === "data"}`);
    const parts = [...groups.values()].flatMap((group) => {
      let bytes = 0;
      const byPart = groupBy(group, ({ file }) => {
        bytes += ENTRY_BYTES + COLUMN_BYTES * (file.valueCounts?.length ?? 0);
        return Math.floor(bytes / Math.max(target, 1));
      });
      return [...byPart.values()];
    });
    return mapParallel(parts, async (part) => {
      const { snapshotId, sequenceNumber } = this;
      const path = this.reserve(`${this.name}-m${this.written.length}.avro`);
      const { bytes, manifest } = encodeManifest(this.metadata, part, { path, snapshotId, sequenceNumber });
      await (await storageFor(path)).write(path, bytes);
      return manifest;
    });
  }

  /** Takes over a manifest from elsewhere, all of whose entries are existing ones. */
  async copyManifest(manifest: ManifestFile): Promise<ManifestFile> {
    const path = this.reserve(`${this.name}-m${this.written.length}.avro`);
    await (await storageFor(path)).write(path, await (await storageFor(manifest.path)).read(manifest.path));
    return { ...manifest, path, addedSnapshotId: this.snapshotId, sequenceNumber: this.sequenceNumber };
  }

  async writeList(snapshot: Snapshot, manifests: readonly ManifestFile[]): Promise<Snapshot> {
    const path = this.reserve(`snap-${this.snapshotId}-1-${this.name}.avro`);
    await (await storageFor(path)).write(path, encodeManifestList(snapshot, manifests));
    // Manifests that were merged away at once belong to no snapshot.
    await this.delete(new Set([path, ...manifests.map((manifest) => manifest.path)]));
    return { ...snapshot, "manifest-list": path };
  }

  /** What cannot be deleted stays as an orphan, which does no harm. */
  async delete(except: ReadonlySet<string> = new Set()): Promise<void> {
    const storage = await storageFor(metadataFolder(this.metadata));
    await storage.delete(this.written.filter((path) => !except.has(path))).catch(() => undefined);
  }

  private reserve(name: string): string {
    const path = joinLocation(metadataFolder(this.metadata), name);
    this.written.push(path);
    return path;
  }
}
