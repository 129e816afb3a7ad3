import { failure, hasCode } from "../../diagnostics/errors.js";
import { joinLocation, lastName } from "../../storage/locations.js";
import { mapParallel } from "../../storage/parallel.js";
import { storageFor } from "../../storage/router.js";
import type { Storage } from "../../storage/storage.js";
import type { TableName } from "../catalog-settings.js";
import type { Commit } from "../commit/updates.js";
import { encodeMetadata, metadataSuffix, readMetadata } from "../spec/metadata-json.js";
import type { Catalog, CommitOutcome, TableState } from "./catalog.js";
import { deleteUnloggedMetadata, newTableMetadata, nextMetadata } from "./next-metadata.js";

const SUFFIXES = [".metadata.json", ".gz.metadata.json", ".metadata.json.gz"];
const HINT = "version-hint.text";
const LOAD_ATTEMPTS = 5;

export function isMetadataFile(location: string): boolean {
  return SUFFIXES.some((suffix) => location.endsWith(suffix));
}

function versionOf(location: string): number {
  return isMetadataFile(location) ? Number(/^v(\d+)\./.exec(lastName(location))?.[1] ?? 0) : 0;
}

async function filesOfVersion(storage: Storage, folder: string, version: number): Promise<string[]> {
  const found = await Promise.all(SUFFIXES.map((suffix) => storage.stat(joinLocation(folder, `v${version}${suffix}`))));
  return found.flatMap((file) => file?.location ?? []);
}

async function hintedFile(storage: Storage, folder: string): Promise<string | undefined> {
  const hint = await storage.read(joinLocation(folder, HINT)).catch((error: unknown) => {
    if (hasCode(error, "connection", "cancelled")) throw error;
    return new Uint8Array();
  });
  const version = Number(new TextDecoder().decode(hint));
  return version > 0 ? (await filesOfVersion(storage, folder, version))[0] : undefined;
}

async function listedFile(storage: Storage, folder: string): Promise<string | undefined> {
  const names = (await storage.children(folder)).map((child) => child.name).filter(isMetadataFile);
  const newest = names.sort((a, b) => versionOf(a) - versionOf(b) || a.localeCompare(b)).at(-1);
  if (newest === undefined || versionOf(newest) > 0) return newest && joinLocation(folder, newest);
  throw failure("foreign-table", `only its catalog knows which file in ${folder} is the table's current metadata`, {
    hint: `declare the catalog in the depot, or read one version by its file, such as ${joinLocation(folder, newest)}`,
  });
}

async function newestFile(storage: Storage, folder: string): Promise<string | undefined> {
  let newest = (await hintedFile(storage, folder)) ?? (await listedFile(storage, folder));
  // The hint is written after the commit, so it may lag.
  for (let next = newest; next; [next] = await filesOfVersion(storage, folder, versionOf(next) + 1)) newest = next;
  return newest;
}

async function load(folder: string): Promise<TableState | undefined> {
  const storage = await storageFor(folder);
  for (let attempt = 1; ; attempt++) {
    const metadataLocation = await newestFile(storage, folder);
    try {
      return metadataLocation ? { metadata: await readMetadata(metadataLocation), metadataLocation } : undefined;
    } catch (error) {
      // Writers that delete old metadata may have moved on meanwhile.
      if (!hasCode(error, "missing-file") || attempt === LOAD_ATTEMPTS) throw error;
    }
  }
}

async function commit(folder: string, base: TableState | undefined, change: Commit): Promise<CommitOutcome> {
  const metadata = nextMetadata(base, change);
  const storage = await storageFor(folder);
  // A free name proves nothing where old metadata is deleted, so the base must be the newest that there is.
  if (!metadata || (await newestFile(storage, folder)) !== base?.metadataLocation) return { kind: "conflict" };
  const version = base ? versionOf(base.metadataLocation) + 1 : 1;
  // The base decides on compression, so that all who race from it race for one name.
  const metadataLocation = joinLocation(folder, `v${version}${metadataSuffix(base?.metadata ?? metadata)}`);
  const bytes = encodeMetadata(metadata, metadataLocation);
  let isCreated = false;
  try {
    isCreated = await storage.create(metadataLocation, bytes);
    if (!isCreated) return { kind: "conflict" };
    if (!base && (await filesOfVersion(storage, folder, version)).length > 1) {
      await storage.delete([metadataLocation]);
      return { kind: "conflict" };
    }
    if (base && !(await storage.stat(base.metadataLocation))) {
      return { kind: "unknown", cause: new Error("later commits have already deleted the metadata it built on") };
    }
  } catch (cause) {
    if (!isCreated && hasCode(cause, "unsupported", "access-denied")) throw cause;
    return { kind: "unknown", cause };
  }
  await storage.write(joinLocation(folder, HINT), Buffer.from(String(version))).catch(() => undefined);
  await deleteUnloggedMetadata(base, metadata);
  return { kind: "committed", metadata, metadataLocation };
}

async function list(warehouse: string, names: readonly string[]): Promise<TableName[]> {
  const folder = joinLocation(warehouse, ...names);
  const storage = await storageFor(folder);
  const name = names.at(-1);
  const metadata = await storage.children(joinLocation(folder, "metadata"));
  if (name && metadata.some((file) => versionOf(file.name) > 0)) return [{ namespace: names.slice(0, -1), name }];
  const below = (await storage.children(folder)).filter((child) => child.isFolder && !child.name.startsWith("."));
  const sorted = below.map((child) => child.name).sort();
  return (await mapParallel(sorted, (child) => list(warehouse, [...names, child]))).flat();
}

/** Java's Hadoop catalog: a table is a folder, and its newest `metadata/vN.metadata.json` is current. */
export function filesystemCatalog(warehouse: string): Catalog {
  const folderOf = ({ namespace, name }: TableName): string => joinLocation(warehouse, ...namespace, name);
  return {
    load: (name) => load(joinLocation(folderOf(name), "metadata")),
    stageCreate: async (name, definition) => newTableMetadata(folderOf(name), definition),
    commit: (name, base, change) => commit(joinLocation(folderOf(name), "metadata"), base, change),
    list: (namespace) => list(warehouse, namespace),
  };
}
