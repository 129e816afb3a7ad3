import { dirname } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { FirnError, failure, messageOf, unsupported } from "../../diagnostics/errors.js";
import { storageFor } from "../../storage/router.js";
import { parseJson, printJson } from "./json.js";
import {
  headOf,
  MAIN,
  NO_PARTITION_ID,
  type PartitionSpec,
  type Snapshot,
  type SpecField,
  schemaOf,
  specOf,
  type TableMetadata,
  UNSORTED,
} from "./metadata.js";
import type { Schema } from "./schema.js";

/** Metadata as any writer may have left it: v1 has single values where v2 has lists. */
type Stored = Partial<TableMetadata> & { schema?: Schema; "partition-spec"?: SpecField[] };

const NEWEST_READABLE_VERSION = 3;
const RECENT_TABLES = 8;
const LONG_KEYS = ["snapshot-id", "parent-snapshot-id", "sequence-number", "current-snapshot-id"];

/** Ids that happen to be small are parsed as numbers, and null or -1 stands for none. */
function withLongs<T extends object>(stored: T): T {
  const copy = { ...stored } as Record<string, unknown>;
  for (const key of LONG_KEYS) {
    const value = copy[key];
    if (value === undefined || value === null || value === -1) delete copy[key];
    else copy[key] = BigInt(value as number | bigint);
  }
  return copy as T;
}

function numbered(spec: PartitionSpec): PartitionSpec {
  const fields = spec.fields.map((field, at) => ({
    ...field,
    "field-id": field["field-id"] ?? NO_PARTITION_ID + 1 + at,
  }));
  return { ...spec, fields };
}

function need<T>(value: T | null | undefined, key: string): T {
  if (value === undefined || value === null) throw new Error(`"${key}" is missing`);
  return value;
}

function checkedSnapshot(stored: Snapshot): Snapshot {
  need(stored["snapshot-id"], "snapshot-id");
  need(stored["manifest-list"] ?? stored.manifests, "manifest-list");
  return withLongs(stored);
}

function normalised({ schema, "partition-spec": fields, ...stored }: Stored): TableMetadata {
  const schemas = stored.schemas ?? [{ ...need(schema, "schemas"), "schema-id": schema?.["schema-id"] ?? 0 }];
  const specs = (stored["partition-specs"] ?? [{ "spec-id": 0, fields: need(fields, "partition-specs") }]).map(
    numbered,
  );
  const partitionIds = specs.flatMap((spec) => spec.fields.map((field) => field["field-id"]));
  const refs = Object.fromEntries(Object.entries(stored.refs ?? {}).map(([name, ref]) => [name, withLongs(ref)]));
  const current = withLongs(stored)["current-snapshot-id"];
  if (current !== undefined) refs[MAIN] ??= { "snapshot-id": current, type: "branch" };
  if (refs[MAIN]?.["snapshot-id"] !== current) throw new Error("its main branch and its current snapshot disagree");
  return {
    ...stored,
    "format-version": need(stored["format-version"], "format-version"),
    location: need(stored.location, "location"),
    "last-sequence-number": BigInt(stored["last-sequence-number"] ?? 0),
    "last-updated-ms": need(stored["last-updated-ms"], "last-updated-ms"),
    "last-column-id": need(stored["last-column-id"], "last-column-id"),
    "current-schema-id": need(
      stored["current-schema-id"] ?? (schema && (schema["schema-id"] ?? 0)),
      "current-schema-id",
    ),
    schemas,
    "default-spec-id": stored["default-spec-id"] ?? 0,
    "partition-specs": specs,
    "last-partition-id": stored["last-partition-id"] ?? Math.max(NO_PARTITION_ID, ...partitionIds),
    "default-sort-order-id": stored["default-sort-order-id"] ?? 0,
    "sort-orders": stored["sort-orders"] ?? [UNSORTED],
    properties: stored.properties ?? {},
    "current-snapshot-id": current,
    refs,
    snapshots: (stored.snapshots ?? []).map(checkedSnapshot),
    statistics: stored.statistics?.map(withLongs),
    "partition-statistics": stored["partition-statistics"]?.map(withLongs),
    "snapshot-log": (stored["snapshot-log"] ?? []).map(withLongs),
    "metadata-log": stored["metadata-log"] ?? [],
  };
}

function damaged(origin: string, cause: unknown): FirnError {
  if (cause instanceof FirnError) return cause;
  return failure("bad-table", `${origin} is not valid Iceberg table metadata: ${messageOf(cause)}`, { cause });
}

/** Checks what `parseJson` gave, and fills in what v1 leaves out. `origin` names it in errors. */
export function metadataFrom(json: unknown, origin: string): TableMetadata {
  try {
    const version = (json as Stored)["format-version"];
    if (Number(version) > NEWEST_READABLE_VERSION) throw unsupported(`Iceberg format version ${version} (${origin})`);
    const metadata = normalised(json as Stored);
    need(schemaOf(metadata).fields, "fields");
    specOf(metadata);
    const dangling = Object.keys(metadata.refs).find((name) => !headOf(metadata, name));
    if (dangling !== undefined) throw new Error(`"${dangling}" points at a snapshot that it does not list`);
    return metadata;
  } catch (error) {
    throw damaged(origin, error);
  }
}

/** By folder, the file that was last read or written there. A stream loads its table several times in each batch. */
const recent = new Map<string, { readonly bytes: Uint8Array; readonly metadata: TableMetadata }>();

function remember(location: string, bytes: Uint8Array, metadata: TableMetadata): TableMetadata {
  recent.delete(dirname(location));
  recent.set(dirname(location), { bytes, metadata });
  for (const folder of [...recent.keys()].slice(0, -RECENT_TABLES)) recent.delete(folder);
  return metadata;
}

/** The file is always read, but the same bytes are not parsed twice running. */
export async function readMetadata(location: string): Promise<TableMetadata> {
  const bytes = await (await storageFor(location)).read(location);
  const known = recent.get(dirname(location));
  if (known && Buffer.compare(known.bytes, bytes) === 0) return known.metadata;
  try {
    const plain = bytes[0] === 0x1f && bytes[1] === 0x8b ? gunzipSync(bytes) : bytes;
    return remember(location, bytes, metadataFrom(parseJson(new TextDecoder().decode(plain)), location));
  } catch (error) {
    throw damaged(location, error);
  }
}

/** How the name of a metadata file must end, since Java picks the codec by name. */
export function metadataSuffix({ properties }: TableMetadata): string {
  return properties["write.metadata.compression-codec"]?.toLowerCase() === "gzip"
    ? ".gz.metadata.json"
    : ".metadata.json";
}

/** A commit adds one entry to each list of the history, and the others are as they were printed for the last one. */
const printed = new WeakMap<object, string>();

function printHistory(entries: readonly object[]): string {
  const texts = entries.map((entry) => printed.get(entry) ?? printed.set(entry, printJson(entry)).get(entry));
  return `[${texts.join(",")}]`;
}

/** The bytes for a metadata file at `location`. */
export function encodeMetadata(metadata: TableMetadata, location: string): Uint8Array {
  const { snapshots, "snapshot-log": log, ...rest } = metadata;
  const start = printJson({ ...rest, "current-snapshot-id": metadata["current-snapshot-id"] ?? -1 });
  const history = `"snapshots":${printHistory(snapshots)},"snapshot-log":${printHistory(log)}`;
  const plain = Buffer.from(`${start.slice(0, -1)},${history}}`);
  const bytes = location.endsWith(".gz.metadata.json") ? gzipSync(plain) : plain;
  remember(location, bytes, { ...normalised(parseJson(start) as Stored), snapshots, "snapshot-log": log });
  return bytes;
}
