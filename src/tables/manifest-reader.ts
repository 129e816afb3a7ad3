import { createHash } from "node:crypto";
import type { Scalar } from "../data/values.js";
import { FirnError, failure, messageOf, unsupported } from "../diagnostics/errors.js";
import { mapParallel } from "../storage/parallel.js";
import { storageFor } from "../storage/router.js";
import { type AvroFile, decodeAvro } from "./spec/avro.js";
import {
  type DataFile,
  FILE_CONTENTS,
  isLive,
  liveFileCount,
  MANIFEST_CONTENTS,
  type ManifestEntry,
  type ManifestFile,
  STATUSES,
} from "./spec/manifests.js";
import type { Snapshot } from "./spec/metadata.js";
import { type PartitionSlot, slotsOf } from "./spec/partitions.js";
import { decodeValue, widened } from "./spec/values.js";
import type { Table } from "./table.js";

type StoredManifest = Partial<Omit<ManifestFile, "content">> &
  Pick<ManifestFile, "path" | "length" | "specId"> & { content?: number };

interface StoredEntry extends Partial<Omit<ManifestEntry, "status" | "file">> {
  readonly status: number;
  readonly file: Omit<DataFile, "content" | "partition"> & {
    readonly content?: number;
    readonly partition: Readonly<Record<string, Scalar | null>>;
  };
}

function withoutNulls<T extends object>(record: T): T {
  const copy: Partial<T> = {};
  for (const key in record) if (record[key] !== null) copy[key] = record[key];
  return copy as T;
}

function named<T>(names: readonly T[], code: number | undefined, path: string): T {
  const name = names[code ?? 0];
  if (name === undefined) throw failure("bad-table", `${path} holds the unknown code ${code}`);
  return name;
}

async function readBytes(table: Table, path: string): Promise<Uint8Array> {
  const location = table.locate(path);
  return (await storageFor(location)).read(location);
}

async function readAvro<T>(table: Table, path: string, read?: Uint8Array): Promise<AvroFile<T> & { length: number }> {
  const location = table.locate(path);
  const bytes = read ?? (await readBytes(table, path));
  try {
    return { ...(await decodeAvro<T>(bytes)), length: bytes.length };
  } catch (cause) {
    if (cause instanceof FirnError) throw cause;
    throw failure("bad-table", `${location}, a manifest of ${table.label}, is damaged: ${messageOf(cause)}`, { cause });
  }
}

async function inlineManifest(table: Table, path: string): Promise<StoredManifest> {
  const { header, length } = await readAvro(table, path);
  return { path, length, specId: Number(header["partition-spec-id"] ?? 0) };
}

/** The manifests of a snapshot; none for no snapshot. */
export async function readManifests(table: Table, snapshot: Snapshot | undefined): Promise<ManifestFile[]> {
  if (!snapshot) return [];
  const list = snapshot["manifest-list"];
  const stored = list
    ? (await readAvro<StoredManifest>(table, list)).records
    : await mapParallel(snapshot.manifests ?? [], (path) => inlineManifest(table, path));
  const manifests = stored.map(withoutNulls).map((manifest) => ({
    sequenceNumber: 0n,
    minSequenceNumber: 0n,
    addedSnapshotId: snapshot["snapshot-id"],
    ...manifest,
    content: named(MANIFEST_CONTENTS, manifest.content, manifest.path),
    partitions: manifest.partitions?.map(withoutNulls),
  }));
  // A list that was cut at the end of a block, or after its header, is still valid Avro.
  if (manifests.length === 0 && Number(snapshot.summary?.["total-data-files"]) > 0) {
    throw failure("bad-table", `${list}, a manifest list of ${table.label}, is damaged: it is empty`);
  }
  return manifests;
}

function partitionValue({ type }: PartitionSlot, stored: Scalar | null): Scalar | null {
  if (stored instanceof Uint8Array) return decodeValue(type, stored);
  return widened(type, stored);
}

async function decodeEntries(table: Table, manifest: ManifestFile, bytes?: Uint8Array): Promise<ManifestEntry[]> {
  if (manifest.keyMetadata) throw unsupported(`the encrypted table ${table.label}`);
  const { path, specId } = manifest;
  const slots = slotsOf(table.metadata, specId);
  const { records } = await readAvro<StoredEntry>(table, path, bytes);
  const entries = records.map(({ status: code, snapshotId, sequenceNumber, fileSequenceNumber, file }) => {
    const status = named(STATUSES, code, path);
    // Only an added entry inherits; so does all of v1, where every number is 0.
    const inherited = status === "added" || manifest.sequenceNumber === 0n ? manifest.sequenceNumber : undefined;
    if (status !== "deleted" && (sequenceNumber ?? inherited) === undefined) {
      throw failure("bad-table", `${path} gives no sequence number for ${file.path}`);
    }
    const values = Object.values(file.partition);
    return {
      status,
      snapshotId: snapshotId ?? manifest.addedSnapshotId,
      sequenceNumber: sequenceNumber ?? inherited,
      fileSequenceNumber: fileSequenceNumber ?? inherited,
      file: {
        ...withoutNulls(file),
        content: named(FILE_CONTENTS, file.content, path),
        format: file.format.toLowerCase(),
        specId,
        partition: slots.map((slot, index) => {
          const key = `f${slot.field["field-id"]}`;
          return partitionValue(slot, (key in file.partition ? file.partition[key] : values[index]) ?? null);
        }),
      },
    };
  });
  const [found, listed] = [entries.filter(isLive).length, liveFileCount(manifest) ?? 0];
  if (found < listed) {
    throw failure("bad-table", `${path}, a manifest of ${table.label}, is damaged: it has ${found} of ${listed} files`);
  }
  return entries;
}

/** Bounds memory when a walk reads every manifest of a long history. */
const MOST_CACHED_ENTRIES = 100_000;

/** Every entry, deleted ones too. A manifest never changes, so it is decoded once for a table and its reloads. */
export async function readEntries(table: Table, manifest: ManifestFile): Promise<readonly ManifestEntry[]> {
  const { cache } = table;
  const key = `${table.metadata["current-schema-id"]} ${manifest.sequenceNumber} ${manifest.path}`;
  const known = cache.entries.get(key);
  if (known) return known;
  const entries = await decodeEntries(table, manifest);
  cache.size += entries.length;
  if (cache.size <= MOST_CACHED_ENTRIES) cache.entries.set(key, entries);
  return entries;
}

/** The files that these manifests hold live. */
export async function liveEntries(table: Table, manifests: readonly ManifestFile[]): Promise<ManifestEntry[]> {
  const occupied = manifests.filter((manifest) => liveFileCount(manifest) !== 0);
  return (await mapParallel(occupied, (manifest) => readEntries(table, manifest))).flat().filter(isLive);
}

const MOST_KNOWN_PATHS = 50_000;
/** By a digest of the manifest. A stream that expires snapshots walks the same manifests after each batch. */
const knownPaths = { byDigest: new Map<string, readonly string[]>(), size: 0 };

/** The paths of a manifest's live files. It is read each time, so that its loss or damage shows. */
export async function livePaths(table: Table, manifest: ManifestFile): Promise<readonly string[]> {
  if (liveFileCount(manifest) === 0) return [];
  const bytes = await readBytes(table, manifest.path);
  const key = `${liveFileCount(manifest)} ${createHash("sha256").update(bytes).digest("base64")}`;
  const known = knownPaths.byDigest.get(key);
  if (known) return known;
  const paths = (await decodeEntries(table, manifest, bytes)).filter(isLive).map(({ file }) => file.path);
  if (knownPaths.size > MOST_KNOWN_PATHS) Object.assign(knownPaths, { byDigest: new Map(), size: 0 });
  knownPaths.byDigest.set(key, paths);
  knownPaths.size += paths.length;
  return paths;
}
