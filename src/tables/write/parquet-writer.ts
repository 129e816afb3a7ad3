import { rm } from "node:fs/promises";
import { join } from "node:path";
import type { Database } from "../../database/database.js";
import { hasCode, invalid } from "../../diagnostics/errors.js";
import { quoteName, quoteText, slot, slots } from "../../dialect/duckdb-text.js";
import { mapParallel } from "../../storage/parallel.js";
import { pathList } from "../scan/file-shapes.js";
import { sqlType, storedType } from "../scan/projection.js";
import { groupBy } from "../spec/manifests.js";
import type { Properties } from "../spec/metadata.js";
import type { PartitionSlot } from "../spec/partitions.js";
import { childrenOf, type NestedField, type Schema } from "../spec/schema.js";
import { convertFixedColumns, hasFixedColumns } from "./fixed-columns.js";
import type { ColumnStatistics } from "./metrics.js";
import { keySql, OVERLONG } from "./partition-keys.js";

export interface ParquetJob {
  readonly database: Database;
  /** An empty folder on this machine. */
  readonly folder: string;
  readonly schema: Schema;
  readonly slots: readonly PartitionSlot[];
  /** DuckDB sort keys over `c0`, `c1`, …. */
  readonly orderBy: readonly string[];
  readonly targetBytes: number;
  /** From `compressionOptions`. */
  readonly compression: string;
}

export interface ParquetFile {
  readonly path: string;
  readonly rows: number;
  readonly bytes: number;
  readonly footerBytes: number;
  readonly statistics: ColumnStatistics;
  /** For `valueOfKey`. */
  readonly keys: readonly (string | null)[];
}

type Pairs<V> = [string, V][];

const CODECS = new Map([
  ...["zstd", "gzip", "snappy", "brotli", "uncompressed"].map((name) => [name, name] as const),
  ["none", "uncompressed"],
  ["lz4", "lz4_raw"],
  ["lz4_raw", "lz4_raw"],
]);
/** DuckDB's default of 100 makes a new file whenever it comes back to a partition that it had to close. */
const MOST_OPEN_FILES = 2048;
const OVERSIZE = 1.25;
const SAMPLE_ROWS = 250_000;
const FEWEST_ROWS = 100;
/** A footer this large, and this large a share of its file, describes a great many tiny row groups. */
const LARGE_FOOTER_BYTES = 64 * 1024;
const LARGE_FOOTER_SHARE = 0.02;

/** COPY's options for the table's codec, or for `codec` in its place. */
export function compressionOptions(
  properties: Properties,
  codec = properties["write.parquet.compression-codec"],
): string {
  const known = CODECS.get(codec?.toLowerCase() ?? "zstd");
  if (!known) {
    throw invalid("bad-option", `"${codec}" is not a Parquet compression`, {
      hint: `use one of: ${[...CODECS.keys()].join(", ")}`,
    });
  }
  const level = properties["write.parquet.compression-level"] ?? "";
  return `COMPRESSION ${known}${known === "zstd" && /^-?\d+$/.test(level) ? `, COMPRESSION_LEVEL ${level}` : ""}`;
}

function fieldIds(fields: readonly NestedField[]): string {
  const entries = fields.map(({ name, id, type }) => {
    const ids = typeof type === "string" ? id : `{__duckdb_field_id: ${id}, ${fieldIds(childrenOf(type))}}`;
    return `${quoteText(name)}: ${ids}`;
  });
  return entries.join(", ");
}

const keyName = (index: number): string => `firn#${index}`;
const keyNames = (job: ParquetJob): string[] => job.slots.map((_, index) => quoteName(keyName(index)));

function withKeys(job: ParquetJob, query: string, options: { short: boolean }): string {
  const keys = job.slots.map(
    (partition, index) => `${keySql(job.schema, partition, options)} AS ${quoteName(keyName(index))}`,
  );
  return `SELECT ${["*", ...keys].join(", ")} FROM (${query}\n) AS typed${slots(job.schema.fields)}`;
}

async function copy(
  job: ParquetJob,
  from: string,
  name: string,
  options: readonly string[],
  extra: readonly string[] = [],
): Promise<ParquetFile[]> {
  const { fields } = job.schema;
  const columns = fields.map(({ name, type }, index) => `${slot(index)}::${storedType(type)} AS ${quoteName(name)}`);
  const all = ["FORMAT parquet", job.compression, `FIELD_IDS {${fieldIds(fields)}}`, "RETURN_STATS", ...options];
  const written = await job.database.rows(
    `COPY (SELECT ${[...columns, ...extra].join(", ")} FROM ${from}) TO ${quoteText(join(job.folder, name))} (${all.join(", ")})`,
  );
  return written
    .map(([path, rows, bytes, footerBytes, statistics, keys]) => {
      const byName = new Map(keys as Pairs<string | null> | null);
      return {
        path: String(path),
        rows: Number(rows),
        bytes: Number(bytes),
        footerBytes: Number(footerBytes),
        statistics: new Map((statistics as Pairs<Pairs<string>>).map(([column, said]) => [column, new Map(said)])),
        keys: job.slots.map((_, index) => byName.get(keyName(index)) ?? null),
      };
    })
    .filter((file) => file.rows > 0);
}

/** One pass, in no particular order. */
async function writeDirect(job: ParquetJob, query: string): Promise<ParquetFile[]> {
  const from = `(${withKeys(job, query, { short: true })})`;
  if (job.slots.length === 0) return copy(job, from, "direct", [`FILE_SIZE_BYTES ${job.targetBytes}`]);
  await job.database.run(`SET GLOBAL partitioned_write_max_open_files = ${MOST_OPEN_FILES}`);
  return copy(job, from, "direct", [`PARTITION_BY (${keyNames(job)})`], keyNames(job));
}

/** Writes consecutive rows of `table` as files near the target size, which shows only once some are written. */
async function writeRange(
  job: ParquetJob,
  table: string,
  [start, end]: readonly [number, number],
  estimate: { fileRows: number },
): Promise<ParquetFile[]> {
  const files: ParquetFile[] = [];
  for (let from = start, rows = estimate.fileRows, redone = 0; from < end; ) {
    const to = Math.min(end, from + rows);
    const [file] = await copy(
      job,
      `${table} WHERE rowid >= ${from} AND rowid < ${to}`,
      `${from}-${to}-${redone}.parquet`,
      [],
    );
    if (file?.rows !== to - from) throw new Error(`DuckDB wrote ${file?.rows ?? 0} of ${to - from} rows`);
    rows = Math.max(FEWEST_ROWS, Math.floor((file.rows * job.targetBytes) / file.bytes));
    if (file.rows >= Math.min(SAMPLE_ROWS, rows)) estimate.fileRows = rows;
    const isOff =
      file.bytes > job.targetBytes * OVERSIZE ? rows < file.rows : to < end && file.bytes < job.targetBytes / 2;
    if (isOff && redone++ < 2) {
      await rm(file.path);
      continue;
    }
    files.push(file);
    [from, redone] = [to, 0];
  }
  return files;
}

/** Sorts the rows into a table, which can spill, and writes each partition from there. Only this keeps an order. */
async function writeClustered(job: ParquetJob, query: string): Promise<ParquetFile[]> {
  const { database } = job;
  const table = database.freshName("clustered");
  const order = [...keyNames(job), ...job.orderBy];
  await database.run(
    `CREATE TABLE ${table} AS ${withKeys(job, query, { short: false })}${order.length > 0 ? ` ORDER BY ${order}` : ""}`,
  );
  try {
    const keys = keyNames(job).map((key) => `${key}::VARCHAR`);
    const ranges = await database.rows(
      `SELECT ${["min(rowid)", "max(rowid) + 1", "count(*)", ...keys]} FROM ${table} GROUP BY ALL HAVING count(*) > 0 ORDER BY 1`,
    );
    // What one partition shows spares the next ones a sample.
    const estimate = { fileRows: SAMPLE_ROWS };
    const written = await mapParallel(
      ranges,
      async ([start, end, count, ...texts]) => {
        if (Number(end) - Number(start) !== Number(count)) throw new Error("DuckDB did not keep sorted rows in order");
        const files = await writeRange(job, table, [Number(start), Number(end)], estimate);
        return files.map((file) => ({ ...file, keys: texts as (string | null)[] }));
      },
      3,
    );
    return written.flat();
  } finally {
    await database.run(`DROP TABLE ${table}`).catch(() => undefined);
  }
}

function poorlyWritten(job: ParquetJob, files: readonly ParquetFile[]): ParquetFile[] {
  const isPoor = ({ bytes, footerBytes, keys, rows }: ParquetFile): boolean =>
    (bytes > job.targetBytes * OVERSIZE && rows > FEWEST_ROWS) ||
    (keys.length > 0 && footerBytes > Math.max(LARGE_FOOTER_BYTES, bytes * LARGE_FOOTER_SHARE)) ||
    keys.includes(OVERLONG);
  if (job.slots.length === 0) return files.filter(isPoor);
  const partitions = [...groupBy(files, ({ keys }) => JSON.stringify(keys)).values()];
  return partitions.filter((own) => own.length > 1 || own.some(isPoor)).flat();
}

/** A query for the rows of files that were written here, with the types that they were written from. */
export function storedRows({ fields }: Schema, paths: readonly string[]): string {
  const columns = fields.map(({ type }, index) => `${slot(index)}::${sqlType(type)}`);
  return `SELECT ${columns} FROM read_parquet(${pathList(paths)}, hive_partitioning = false) AS stored${slots(fields)}`;
}

/** Writes a query that has the schema's columns, by position. Each file holds one partition, and none is empty. */
export async function writeParquet(job: ParquetJob, query: string): Promise<ParquetFile[]> {
  if (!hasFixedColumns(job.schema)) return writeFiles(job, query);
  const files = await writeFiles({ ...job, compression: compressionOptions({}, "gzip") }, query);
  return mapParallel(files, async (file) => ({ ...file, bytes: await convertFixedColumns(file.path, job.schema) }), 2);
}

/** As `writeParquet`, but `fixed` columns stay binary. */
export async function writeFiles(job: ParquetJob, query: string): Promise<ParquetFile[]> {
  if (job.orderBy.length > 0) return writeClustered(job, query);
  const direct = await writeDirect(job, query).catch(async (error: unknown) => {
    // DuckDB buffers each partition apart, and cannot spill all of those buffers.
    if (!hasCode(error, "out-of-memory") || job.slots.length === 0) throw error;
    await rm(join(job.folder, "direct"), { recursive: true, force: true });
  });
  if (!direct) return writeClustered(job, query);
  const poor = new Set(poorlyWritten(job, direct));
  if (poor.size === 0) return direct;
  const paths = [...poor].map(({ path }) => path);
  const redone = await writeClustered(job, storedRows(job.schema, paths));
  await mapParallel(paths, (path) => rm(path));
  return [...direct.filter((file) => !poor.has(file)), ...redone];
}
