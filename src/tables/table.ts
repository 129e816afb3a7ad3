import { realpath } from "node:fs/promises";
import { posix } from "node:path";
import { failure, invalid, unsupported } from "../diagnostics/errors.js";
import { lastName, pathOf, schemeOf } from "../storage/locations.js";
import type { CatalogSettings, TableName } from "./catalog-settings.js";
import type { Catalog, TableDefinition, TableState } from "./catalogs/catalog.js";
import { filesystemCatalog, isMetadataFile } from "./catalogs/filesystem.js";
import { openCatalog } from "./catalogs/registry.js";
import type { ManifestEntry } from "./spec/manifests.js";
import type { TableMetadata } from "./spec/metadata.js";
import { readMetadata } from "./spec/metadata-json.js";

/** Where to find a table. Without `table`, `location` is its folder or one of its metadata files. */
export interface TableAddress {
  readonly label: string;
  readonly location: string;
  readonly table?: { readonly catalog: CatalogSettings; readonly name: TableName };
}

/** A resolved address as a table's. One that names a database or a broker is refused. */
export function addressOf({
  place,
}: {
  readonly place: (TableAddress & { kind: "storage" }) | { kind: "system"; label: string; system: string };
}): TableAddress {
  if (place.kind === "storage") return place;
  throw invalid("bad-address", `${place.label} is a ${place.system} depot, which holds no Iceberg tables`);
}

/** A table at one moment. A commit gives a new `Table`. */
export interface Table {
  /** For messages. */
  readonly label: string;
  readonly catalog: Catalog;
  readonly name: TableName;
  readonly metadata: TableMetadata;
  /** Undefined for a new table, which its first commit creates. */
  readonly metadataLocation?: string;
  /** Why it takes no commit, if so. */
  readonly readOnly?: string;
  /** Where a file that the metadata names really is: elsewhere, if the table was copied. */
  locate(path: string): string;
  readonly cache: {
    readonly entries: Map<string, readonly ManifestEntry[]>;
    size: number;
    /** Data files that are known to have field ids. */
    readonly withIds: Set<string>;
  };
}

function parentOf(location: string): string {
  return location.replace(/\/*[^/]+\/*$/, "");
}

async function inCatalog({ label, location, table }: TableAddress): Promise<Omit<Table, "metadata">> {
  return {
    label,
    catalog: table ? await openCatalog(table.catalog) : filesystemCatalog(parentOf(location)),
    name: table?.name ?? { namespace: [], name: lastName(location) },
    locate: (path) => path,
    cache: { entries: new Map(), size: 0, withIds: new Set() },
  };
}

/** One spelling for each place: without `file:`, doubled or final slashes, and with `s3` for `s3a` and `s3n`. */
export function normalLocation(location: string): string {
  const scheme = schemeOf(location);
  if (!scheme) return posix.normalize(pathOf(location)).replace(/(.)\/$/, "$1");
  return `${scheme.replace(/^s3[an]$/, "s3")}:/${normalLocation(location.slice(scheme.length + 2))}`;
}

async function isSamePlace(a: string, b: string): Promise<boolean> {
  if (normalLocation(a) === normalLocation(b)) return true;
  if (schemeOf(a) || schemeOf(b)) return false;
  const [first, second] = await Promise.all([a, b].map((location) => realpath(pathOf(location)).catch(() => location)));
  return first === second;
}

/** A table found in another folder than the one it names is a copy: its paths still point at the original. */
async function rootedAt(table: Table, folder: string): Promise<Table> {
  const { location } = table.metadata;
  if (await isSamePlace(location, folder)) return table;
  const root = `${normalLocation(location)}/`;
  return {
    ...table,
    readOnly: `it is a copy of the table at ${location}, whose files its metadata still names`,
    locate(path) {
      const normal = normalLocation(path);
      return normal.startsWith(root) ? `${folder}/${normal.slice(root.length)}` : path;
    },
  };
}

/** Undefined when there is no table. */
export async function findTable(address: TableAddress): Promise<Table | undefined> {
  const { location } = address;
  const handle = await inCatalog(address);
  if (isMetadataFile(location)) {
    const state = { metadata: await readMetadata(location), metadataLocation: location };
    const table = { ...handle, ...state, readOnly: "it is named by one of its metadata files" };
    const isInTable = lastName(parentOf(location)) === "metadata" && !state.metadata.properties["write.metadata.path"];
    return isInTable ? rootedAt(table, parentOf(parentOf(location))) : table;
  }
  const state = await handle.catalog.load(handle.name);
  if (!state) return undefined;
  if ((address.table?.catalog.kind ?? "filesystem") !== "filesystem") return { ...handle, ...state };
  return rootedAt({ ...handle, ...state }, parentOf(parentOf(state.metadataLocation)));
}

export async function loadTable(address: TableAddress): Promise<Table> {
  const table = await findTable(address);
  if (table) return table;
  throw failure("missing-table", `there is no Iceberg table at ${address.label}`, {
    hint: `check the address, or give a format if ${address.location} holds plain files`,
  });
}

/** A table that does not exist until something is committed to it. */
export async function newTable(address: TableAddress, definition: TableDefinition): Promise<Table> {
  const handle = await inCatalog(address);
  return { ...handle, metadata: await handle.catalog.stageCreate(handle.name, definition) };
}

/** The table as it is now. A new table stays new unless another writer has created it. */
export async function reloadTable(table: Table): Promise<Table> {
  const state = await table.catalog.load(table.name);
  if (table.metadataLocation === undefined) return { ...table, ...state };
  const uuid = table.metadata["table-uuid"];
  if (state && (uuid === undefined || state.metadata["table-uuid"] === uuid)) return { ...table, ...state };
  throw failure("commit-conflict", `${table.label} was ${state ? "replaced by another table" : "dropped"} meanwhile`);
}

export function stateOf({ metadata, metadataLocation }: Table): TableState | undefined {
  return metadataLocation === undefined ? undefined : { metadata, metadataLocation };
}

export function assertUnencrypted({ label, metadata }: Table): void {
  if (metadata["encryption-keys"]?.length || metadata.properties["encryption.key-id"]) {
    throw unsupported(`the encrypted table ${label}`);
  }
}

/** Throws unless firn may change the table, or delete its files. */
export function assertWritable(table: Table, version = table.metadata["format-version"]): void {
  const { label, readOnly } = table;
  if (readOnly) {
    throw invalid("read-only-table", `${label} cannot be changed: ${readOnly}`, {
      hint: "write to a new table instead",
    });
  }
  assertUnencrypted(table);
  if (version === 2) return;
  throw unsupported(`changing ${label}, a table of Iceberg format version ${version},`, {
    hint: version === 1 ? `to upgrade it, write to it with the table property "format-version: 2"` : undefined,
  });
}
