import { typeName } from "../../data/types.js";
import { invalid, messageOf } from "../../diagnostics/errors.js";
import { isSecretKey } from "../../diagnostics/secrets.js";
import { withStorage } from "../../storage/session.js";
import { openCatalog } from "../../tables/catalogs/registry.js";
import { liveEntries, readManifests } from "../../tables/manifest-reader.js";
import { resolveVersion } from "../../tables/scan/time-travel.js";
import { groupBy } from "../../tables/spec/manifests.js";
import {
  ancestorsOf,
  fieldEver,
  headOf,
  operationOf,
  schemaOf,
  sortOrderOf,
  specOf,
  type TableMetadata,
} from "../../tables/spec/metadata.js";
import { partitionPath, slotsOf } from "../../tables/spec/partitions.js";
import { dataTypeOf, dottedName, type IcebergType, kindOf } from "../../tables/spec/schema.js";
import { type CommonOptions, storageOf } from "../project.js";
import { inProject, type Project, type Version, versionIn, withTable } from "./open.js";

// Ids are text, since a JSON number would lose their last digits. Times are ISO 8601, in UTC.

export interface RefSummary {
  readonly name: string;
  readonly type: "branch" | "tag";
  readonly snapshotId: string;
  readonly maxRefAgeMs?: number;
  readonly minSnapshotsToKeep?: number;
  readonly maxSnapshotAgeMs?: number;
}

export interface TableDescription {
  readonly address: string;
  readonly location: string;
  readonly formatVersion: number;
  /** Types have Spark's names. */
  readonly columns: readonly { name: string; type: string; required: boolean; doc?: string }[];
  /** Such as `day(ts)` or `bucket(16, id)`. */
  readonly partitionBy: readonly string[];
  readonly sortBy: readonly string[];
  readonly properties: Readonly<Record<string, string>>;
  readonly refs: readonly RefSummary[];
  readonly snapshots: number;
  /** The head of main. */
  readonly current?: SnapshotSummary;
}

export interface SnapshotSummary {
  readonly snapshotId: string;
  readonly parentId?: string;
  readonly committedAt: string;
  readonly operation: string;
  /** The branches and tags that point at it. */
  readonly refs: readonly string[];
  readonly isCurrentAncestor: boolean;
  readonly summary: Readonly<Record<string, string>>;
}

export interface FileSummary {
  readonly path: string;
  readonly content: "data" | "position-deletes" | "equality-deletes";
  /** Such as `ts_day=2031-05-08/city=Oslo`; empty without partitions. */
  readonly partition: string;
  readonly rows: number;
  readonly bytes: number;
}

async function addressesIn(project: Project, name: string, isAsked: boolean): Promise<string[]> {
  const depot = project.depots.depot(name);
  if (depot.kind === "system") {
    if (!isAsked) return [];
    throw invalid("bad-address", `"${name}" is a ${depot.system} depot, which holds no Iceberg tables`);
  }
  const names = await withStorage(storageOf(project), depot, async () => (await openCatalog(depot.catalog)).list([]));
  return names.map(({ namespace: [collection = "none", ...below], name: last }) =>
    [`dataos://${name}:${collection}`, ...below, last].join("/"),
  );
}

/** The addresses of the tables in one depot, or in all. Of all, one that cannot be reached gives a warning. */
export function list(depot?: string, options: CommonOptions = {}): Promise<string[]> {
  return inProject(options, async (project) => {
    if (depot !== undefined) return (await addressesIn(project, depot, true)).sort();
    const found = (await project.depots.names()).map((name) =>
      addressesIn(project, name, false).catch((error: unknown) => {
        project.problems.warn("depot-skipped", `the depot "${name}" is not listed: ${messageOf(error)}`);
        return [];
      }),
    );
    return (await Promise.all(found)).flat().sort();
  });
}

function snapshotsIn(metadata: TableMetadata): SnapshotSummary[] {
  const current = new Set(ancestorsOf(metadata, headOf(metadata)));
  const refs = groupBy(Object.keys(metadata.refs), (name) => metadata.refs[name]?.["snapshot-id"]);
  return metadata.snapshots
    .toSorted((a, b) => a["timestamp-ms"] - b["timestamp-ms"])
    .map((snapshot) => {
      const { operation: _, ...summary } = snapshot.summary ?? {};
      return {
        snapshotId: String(snapshot["snapshot-id"]),
        parentId: snapshot["parent-snapshot-id"]?.toString(),
        committedAt: new Date(snapshot["timestamp-ms"]).toISOString(),
        operation: operationOf(snapshot),
        refs: refs.get(snapshot["snapshot-id"]) ?? [],
        isCurrentAncestor: current.has(snapshot),
        summary,
      };
    });
}

function termText(metadata: TableMetadata, term: { "source-id"?: number; transform: string }): string {
  const source = fieldEver(metadata, term["source-id"]);
  const column = source ? dottedName(source) : "?";
  const [kind, size] = term.transform.split(/[[\]]/);
  return kind === "identity" ? column : `${kind}(${size ? `${size}, ` : ""}${column})`;
}

/** A table with a column that firn cannot read can still be described. */
function typeText(type: IcebergType): string {
  try {
    return typeName(dataTypeOf(type));
  } catch {
    return kindOf(type);
  }
}

export function describe(address: string, options: CommonOptions = {}): Promise<TableDescription> {
  return withTable(address, options, async ({ label, metadata }) => {
    const setting = (value: number | bigint | undefined): number | undefined => (value ? Number(value) : undefined);
    return {
      address: label,
      location: metadata.location,
      formatVersion: metadata["format-version"],
      columns: schemaOf(metadata).fields.map(({ name, type, required, doc }) => ({
        name,
        type: typeText(type),
        required,
        doc,
      })),
      partitionBy: specOf(metadata).fields.map((field) => termText(metadata, field)),
      sortBy: sortOrderOf(metadata).fields.map(
        (key) =>
          `${termText(metadata, key)} ${`${key.direction} ${key["null-order"].replace("-", " ")}`.toUpperCase()}`,
      ),
      properties: Object.fromEntries(
        Object.entries(metadata.properties).map(([key, value]) => [key, isSecretKey(key) ? "***" : value]),
      ),
      refs: Object.entries(metadata.refs).map(([name, ref]) => ({
        name,
        type: ref.type,
        snapshotId: String(ref["snapshot-id"]),
        maxRefAgeMs: setting(ref["max-ref-age-ms"]),
        minSnapshotsToKeep: setting(ref["min-snapshots-to-keep"]),
        maxSnapshotAgeMs: setting(ref["max-snapshot-age-ms"]),
      })),
      snapshots: metadata.snapshots.length,
      current: snapshotsIn(metadata).find(({ refs }) => refs.includes("main")),
    };
  });
}

/** Oldest first. */
export function snapshots(address: string, options: CommonOptions = {}): Promise<SnapshotSummary[]> {
  return withTable(address, options, async ({ metadata }) => snapshotsIn(metadata));
}

/** The data and delete files of main, or of the version `at`. */
export function files(
  address: string,
  options: CommonOptions & { readonly at?: Version } = {},
): Promise<FileSummary[]> {
  return withTable(address, options, async (table) => {
    const { snapshot } = resolveVersion(table, options.at === undefined ? undefined : versionIn(table, options.at));
    const entries = await liveEntries(table, await readManifests(table, snapshot));
    const summaries = entries.map(({ file }) => ({
      path: table.locate(file.path),
      content: file.content,
      partition: partitionPath(slotsOf(table.metadata, file.specId), file.partition),
      rows: file.recordCount,
      bytes: file.sizeBytes,
    }));
    return summaries.sort((a, b) => (a.path < b.path ? -1 : 1));
  });
}
