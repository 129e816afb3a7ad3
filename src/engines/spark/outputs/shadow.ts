import { randomUUID } from "node:crypto";
import { readdir, rm } from "node:fs/promises";
import { join } from "node:path";
import type { SourceText } from "../../../diagnostics/source-text.js";
import { ident, joined, sql, text } from "../../../dialect/spark-text.js";
import { joinLocation, pathOf, schemeOf } from "../../../storage/locations.js";
import { mapParallel } from "../../../storage/parallel.js";
import { storageFor } from "../../../storage/router.js";
import { uninterrupted } from "../../../storage/session.js";
import { changesOf } from "../../../tables/commit/conflicts.js";
import { removeFiles } from "../../../tables/commit/removal.js";
import { MAIN, type Properties, type Snapshot, snapshotOf, type TableMetadata } from "../../../tables/spec/metadata.js";
import { encodeMetadata } from "../../../tables/spec/metadata-json.js";
import { dataFolder } from "../../../tables/spec/properties.js";
import { loadTable, type Table } from "../../../tables/table.js";
import type { Rewrite } from "../../../tables/write/rewrite.js";
import { existingPart, type Staging } from "../../../tables/write/staging.js";
import type { Cluster } from "../cluster.js";
import { hadoopCatalog } from "../properties.js";
import { openToCluster, removeChecksums, removeIfEmpty, secure } from "./disk.js";

/** Properties that are about the real table's commits, or that would make Spark write what firn does not commit. */
const LEFT_OUT =
  /^write\.(metadata\.(path|compression|delete-after)|wap\.|spark\.|(delete|update|merge)\.mode|folder-storage)/;

let count = 0;

async function scratchFor({ location }: TableMetadata): Promise<string> {
  if (schemeOf(location)) return joinLocation(location, "_firn-staging", randomUUID());
  const parent = pathOf(existingPart(location));
  const folder = await (await storageFor(location)).scratchFolder(parent);
  await openToCluster([folder], parent);
  return folder;
}

/** The metadata of a table that has `head` as its only snapshot. */
export function branchAt(metadata: TableMetadata, head: Snapshot | undefined): TableMetadata {
  const id = head?.["snapshot-id"];
  return {
    ...metadata,
    snapshots: head ? [head] : [],
    refs: id === undefined ? {} : { [MAIN]: { "snapshot-id": id, type: "branch" } },
    "current-snapshot-id": id,
    "snapshot-log": head ? [{ "snapshot-id": head["snapshot-id"], "timestamp-ms": head["timestamp-ms"] }] : [],
    statistics: undefined,
    "partition-statistics": undefined,
  };
}

/**
 * A private branch of a table: a copy of its metadata in a catalog of its own, over the same data files. Spark commits
 * here. The real table knows nothing of it until firn commits the same files there, as it would its own.
 */
export class Shadow {
  private readonly catalog = `firn_shadow_${++count}`;
  /** The part of the data's folder that was there before. */
  private readonly root: string;

  private constructor(
    private readonly folder: string,
    private readonly start: TableMetadata,
  ) {
    this.root = pathOf(existingPart(dataFolder(start)));
  }

  /** Always end with `remove`, or with `change` and the staging's `discard`. */
  static async open(real: TableMetadata, cluster: Cluster, extra: Properties = {}): Promise<Shadow> {
    const folder = await scratchFor(real);
    const location = joinLocation(folder, "shadow");
    const kept = Object.entries(real.properties).filter(([key]) => !LEFT_OUT.test(key));
    const properties = { ...Object.fromEntries(kept), ...extra, "write.data.path": dataFolder(real) };
    const metadata = {
      ...real,
      location,
      properties,
      "metadata-log": [],
      "last-updated-ms": Date.now(),
    };
    const shadow = new Shadow(folder, metadata);
    try {
      const [storage, home] = [await storageFor(location), joinLocation(location, "metadata")];
      const file = joinLocation(home, "v1.metadata.json");
      await storage.write(file, encodeMetadata(metadata, file));
      await storage.write(joinLocation(home, "version-hint.text"), Buffer.from("1"));
      if (!schemeOf(folder)) await openToCluster([location, home], folder);
      await cluster.configure(hadoopCatalog(shadow.catalog, folder));
      return shadow;
    } catch (error) {
      await shadow.remove();
      throw error;
    }
  }

  static async during<T>(real: TableMetadata, cluster: Cluster, work: (shadow: Shadow) => Promise<T>): Promise<T> {
    const shadow = await Shadow.open(real, cluster);
    return work(shadow).finally(() => shadow.remove());
  }

  get name(): SourceText {
    return sql`${ident(this.catalog)}.shadow`;
  }

  /** A call of one of Iceberg's procedures on it. */
  call(procedure: string, args: Readonly<Record<string, SourceText | undefined>> = {}): SourceText {
    const all = Object.entries({ table: text(`${this.catalog}.shadow`), ...args });
    const given = all.flatMap(([name, value]) => (value ? sql`${ident(name)} => ${value}` : []));
    return sql`CALL ${ident(this.catalog)}.system.${ident(procedure)}(${joined(given)})`;
  }

  /** As it is now. */
  load(): Promise<Table> {
    return loadTable({ label: this.start.location, location: this.start.location });
  }

  /** Runs `work`, in which Spark changes it, and hands the new files to `staging`. */
  async change(staging: Staging, work: () => Promise<unknown>): Promise<Rewrite & { readonly table: Table }> {
    const isLocal = !schemeOf(this.root);
    staging.onDiscard(async () => {
      await this.remove();
      if (isLocal) await removeIfEmpty(await this.madeFolders(), this.root);
    });
    try {
      await work();
    } catch (error) {
      // Spark may have committed here before the connection broke.
      await uninterrupted(() => this.changes(staging)).catch(() => undefined);
      throw error;
    }
    const changes = await uninterrupted(() => this.changes(staging));
    if (isLocal)
      await secure(
        changes.added.map(({ path }) => pathOf(path)),
        this.root,
      );
    return changes;
  }

  async remove(): Promise<void> {
    if (!schemeOf(this.folder)) return rm(this.folder, { recursive: true, force: true });
    await uninterrupted(async () => {
      const storage = await storageFor(this.folder);
      await storage.delete((await storage.list(this.folder)).map(({ location }) => location));
    });
  }

  private async changes(staging: Staging): Promise<Rewrite & { readonly table: Table }> {
    const table = await this.load();
    const fresh = table.metadata.snapshots.filter((snapshot) => !snapshotOf(this.start, snapshot["snapshot-id"]));
    const entries = (await mapParallel(fresh, (snapshot) => changesOf(table, snapshot))).flat();
    const added = entries.filter(({ status }) => status === "added").map(({ file }) => file);
    const replaced = entries
      .filter(({ status, file }) => status === "deleted" && file.content === "data")
      .map(({ file }) => file);
    staging.adopt(added);
    if (!schemeOf(this.root)) await removeChecksums(added.map(({ path }) => pathOf(path)));
    return { table, added, replaced, removal: removeFiles(replaced) };
  }

  /** A write that is not published must not leave a folder where there was no table. */
  private async madeFolders(): Promise<string[]> {
    const data = pathOf(dataFolder(this.start));
    if (data === this.root) return [];
    const entries = await readdir(data, { recursive: true }).catch(() => []);
    return [data, ...entries.map((name) => join(data, name)).filter((path) => !/\.(parquet|avro)$/.test(path))];
  }
}
