import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Database } from "../../database/database.js";
import { hasCode } from "../../diagnostics/errors.js";
import { joinLocation, pathOf, schemeOf } from "../../storage/locations.js";
import { mapParallel } from "../../storage/parallel.js";
import { storageFor } from "../../storage/router.js";
import type { Layout } from "../catalogs/catalog.js";
import { commitSnapshot, type SnapshotChange, type SnapshotResult } from "../commit/snapshots.js";
import type { DataFile } from "../spec/manifests.js";
import { UNSORTED } from "../spec/metadata.js";
import { partitionPath, slotsOf } from "../spec/partitions.js";
import { dataFolder, numberProperty } from "../spec/properties.js";
import { fieldsById } from "../spec/schema.js";
import { transformNamed } from "../spec/transforms.js";
import { assertWritable, type Table } from "../table.js";
import { dataFormat } from "./file-format.js";
import { layoutOf } from "./layout.js";
import { metricsMaker } from "./metrics.js";
import { nanCounts } from "./nan-counts.js";
import { writeFiles, writeParquet } from "./parquet-writer.js";
import { sourceSql, valueOfKey } from "./partition-keys.js";

export interface WriteOptions {
  /** DuckDB sort keys over `c0`, `c1`, …, in place of the table's sort order. */
  readonly orderBy?: readonly string[];
  /** In place of `write.target-file-size-bytes`. */
  readonly targetBytes?: number;
  /** In place of the table's compression codec. */
  readonly compression?: string;
}

/** Undefined for an order that firn cannot produce. */
function sortKeys({ schema, sortOrder }: Layout): string[] | undefined {
  const keys = sortOrder.fields.map((key) => {
    const source = fieldsById(schema).get(key["source-id"]);
    const type = source?.field.type;
    const value =
      source && typeof type === "string" && transformNamed(key.transform)?.sql(sourceSql(schema, source), type);
    const nulls = key["null-order"] === "nulls-first" ? "FIRST" : "LAST";
    return value ? `${value} ${key.direction === "desc" ? "DESC" : "ASC"} NULLS ${nulls}` : undefined;
  });
  return keys.every((key) => key !== undefined) ? keys : undefined;
}

/** Staging must make no folder that a discarded write would leave behind. */
export function existingPart(folder: string): string {
  return schemeOf(folder) || existsSync(pathOf(folder)) ? folder : existingPart(dirname(pathOf(folder)));
}

/** Data files on their way into a table. No reader sees them before the commit. Always end with `discard`. */
export class Staging {
  /** The table as it will be, in which the staged files can be scanned. */
  readonly preview: Table;
  isDiscarded = false;
  private readonly waiting = new Map<string, string>();
  /** In their places, or on their way there, but in no snapshot. */
  private readonly uncommitted = new Set<string>();
  private readonly cleanUps: (() => Promise<void>)[] = [];
  private scratch?: Promise<string>;

  /** Files are written under the current schema, spec, sort order and properties of `table`. */
  constructor(
    table: Table,
    readonly database: Database,
  ) {
    assertWritable(table);
    this.preview = { ...table, locate: (path) => this.waiting.get(path) ?? table.locate(path) };
  }

  /** Writes a DuckDB query that has, by position, the columns and types of the table's schema. */
  async write(query: string, options: WriteOptions = {}): Promise<DataFile[]> {
    const { metadata } = this.preview;
    const { properties } = metadata;
    const layout = layoutOf(metadata);
    const slots = slotsOf(metadata);
    const home = dataFolder(metadata);
    const ownOrder = options.orderBy ? undefined : sortKeys(layout);
    const metrics = metricsMaker(layout, properties);
    const format = dataFormat(properties, options.compression);
    this.scratch ??= storageFor(home).then((storage) => storage.scratchFolder(existingPart(home)));
    const job = {
      database: this.database,
      folder: await mkdtemp(join(await this.scratch, "write-")),
      schema: layout.schema,
      slots,
      orderBy: options.orderBy ?? ownOrder ?? [],
      targetBytes: Math.max(1, options.targetBytes ?? numberProperty(properties, "write.target-file-size-bytes")),
      compression: format.compression,
    };
    const name = randomUUID();
    let written = await (format.name === "avro" ? writeFiles : writeParquet)(job, query);
    const nans = await nanCounts(
      this.database,
      layout.schema,
      written.map(({ path }) => path),
    );
    if (format.name === "avro") {
      const { toAvro } = await import("./avro-writer.js");
      written = await mapParallel(written, (file) => toAvro(job, file, format.codec), 2);
    }
    const files = written.map((file, index): DataFile => {
      const partition = slots.map((slot, at) => valueOfKey(slot, file.keys[at] ?? null));
      const folders = slots.length > 0 ? [partitionPath(slots, partition)] : [];
      const path = joinLocation(home, ...folders, `${name}-${String(index).padStart(5, "0")}.${format.name}`);
      this.waiting.set(path, file.path);
      this.preview.cache.withIds.add(path);
      return {
        content: "data",
        path,
        format: format.name,
        specId: layout.spec["spec-id"],
        partition,
        recordCount: file.rows,
        sizeBytes: file.bytes,
        ...metrics(file.statistics, file.rows, nans[index]),
        ...(format.name === "avro" && { columnSizes: undefined }),
        sortOrderId: (ownOrder ? layout.sortOrder : UNSORTED)["order-id"],
      };
    });
    // An upload is slow and can fail, so it is done while the run can still end without publishing anything.
    if (schemeOf(home)) await this.place(files);
    return files;
  }

  /** Takes on files that another engine has written to their places. */
  adopt(files: readonly DataFile[]): void {
    for (const { path } of files) this.uncommitted.add(path);
  }

  onDiscard(cleanUp: () => Promise<void>): void {
    this.cleanUps.push(cleanUp);
  }

  private async place(files: readonly DataFile[]): Promise<void> {
    const moves = files.flatMap(({ path: location }) => {
      const path = this.waiting.get(location);
      return path && !this.uncommitted.has(location) ? [{ path, location }] : [];
    });
    for (const { location } of moves) this.uncommitted.add(location);
    await (await storageFor(dataFolder(this.preview.metadata))).adopt(moves);
  }

  /** Moves the staged files among `change.added` to their places, durably, and commits the snapshot to `table`. */
  async commit(table: Table, change: SnapshotChange): Promise<SnapshotResult> {
    const { added = [] } = change;
    await this.place(added);
    for (const { path } of added) this.waiting.delete(path);
    const keep = (): void => {
      for (const { path } of added) this.uncommitted.delete(path);
    };
    if (this.waiting.size === 0) await this.removeScratch();
    try {
      const result = await commitSnapshot(table, change);
      keep();
      return result;
    } catch (error) {
      // A commit that may have landed may point at these files, so they must stay.
      if (hasCode(error, "commit-unknown")) keep();
      throw error;
    }
  }

  /** Removes all that no commit took. */
  async discard(): Promise<void> {
    this.isDiscarded = true;
    await this.removeScratch();
    const left = [...this.uncommitted];
    this.uncommitted.clear();
    await (await storageFor(dataFolder(this.preview.metadata))).delete(left);
    for (const cleanUp of this.cleanUps.splice(0)) await cleanUp();
  }

  private async removeScratch(): Promise<void> {
    const scratch = await this.scratch?.catch(() => undefined);
    this.scratch = undefined;
    if (scratch) await rm(scratch, { recursive: true, force: true });
  }
}
