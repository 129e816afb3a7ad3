// The data of most cases: orders in the order of their ids and times, the same on every machine.
import { deepStrictEqual } from "node:assert";
import { existsSync, mkdirSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { run, sql } from "../../dist/index.js";

export const TABLE = "lake.shop.orders";
export const DATASET = "dataos://lake:shop/orders";
export const TABLE_FOLDER = "lake/shop/orders";
export const BY_DAY = { type: "day", column: "placed_at" };
export const STATUSES = ["placed", "paid", "shipped", "delivered", "returned", "cancelled"];
export const COLUMNS = {
  id: "bigint",
  placed_at: "timestamp",
  customer: "bigint",
  product: "string",
  region: "string",
  status: "string",
  quantity: "int",
  price: "decimal(10,2)",
  note: "string",
};
export const SCHEMA = Object.entries(COLUMNS)
  .map((column) => column.join(" "))
  .join(", ");
export const FIRST_DAY = Date.UTC(2031, 4, 1);

export const quoted = (text) => `'${text.replaceAll("'", "''")}'`;

/** DuckDB's SQL for the orders whose `id`s the query `ids` gives. Another `edition` has other values for each id. */
export function ordersSql(ids, perDay, edition = 0) {
  const pick = (salt, count) => `(hash(id * 16 + ${salt + edition * 7}) % ${count})::BIGINT`;
  return `SELECT id, make_timestamptz(${FIRST_DAY}000 + floor(id * (86400e6 / ${perDay}))::BIGINT) AS placed_at,
    ${pick(0, 1_000_000)} AS customer, 'product-' || ${pick(1, 5000)} AS product, 'region-' || id % 20 AS region,
    [${STATUSES.map(quoted)}][1 + least(${pick(2, 51)} // 10, 5)] AS status, (1 + ${pick(3, 9)})::INT AS quantity,
    ((100 + ${pick(4, 49_900)}) * 0.01)::DECIMAL(10,2) AS price,
    CASE WHEN ${pick(5, 20)} > 0 THEN 'ref ' || hex(${pick(6, 2 ** 36)}) END AS note
    FROM (${ids}) AS ids(id)`;
}

export async function duckdbRows(query) {
  const instance = await DuckDBInstance.create(":memory:", { autoinstall_known_extensions: "false" });
  const connection = await instance.connect();
  try {
    await connection.run("SET TimeZone = 'UTC'");
    return (await connection.runAndReadAll(query)).getRowsJson();
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

/** A file that `make` writes from a query, unless it is there already. */
export function dataFile(root, name, query) {
  const path = join(root, "data", name);
  const options = name.endsWith(".csv") ? "FORMAT csv" : "FORMAT parquet, COMPRESSION zstd";
  async function make() {
    if (existsSync(path)) return;
    mkdirSync(dirname(path), { recursive: true });
    await duckdbRows(`COPY (${query}) TO ${quoted(`${path}.new`)} (${options})`);
    renameSync(`${path}.new`, path);
  }
  return { path, sql: quoted(path), make };
}

/** `count` orders over 30 days. */
export function ordersFile(root, count, format = "parquet") {
  return dataFile(root, `orders-${count}.${format}`, ordersSql(`FROM range(${count})`, count / 30));
}

export function outputTo(name, { dataset = DATASET, iceberg, sort, ...others } = {}) {
  return { name, dataset, options: { saveMode: "append", iceberg, sort }, ...others };
}

/** For set-up, which is not timed. */
export async function runJob(cwd, job) {
  writeFileSync(join(cwd, "set-up.yaml"), JSON.stringify({ job }));
  const { status, problems } = await run("set-up.yaml", { cwd });
  deepStrictEqual({ status, problems }, { status: "succeeded", problems: [] });
}

/** Sums that depend on every column. They mean the same to DuckDB, Spark and PostgreSQL. */
export function digestSql(from, more = []) {
  const weighed = [
    ...["customer", "quantity", "price", "extract(day FROM placed_at)", "extract(minute FROM placed_at)"],
    ...["product", "region", "status", "note"].map((name) => `length(${name})`),
    ...more,
  ].map((value) => `sum((id % 7 + 1) * ${value})`);
  const texts = ["count(*)", "sum(id)", "max(region)", ...weighed].map((value) => `CAST(${value} AS varchar(40))`);
  return `SELECT ${texts.map((text, index) => `${text} AS d${index}`).join(", ")} FROM ${from}`;
}

export async function firnRows(query, cwd, inputs) {
  return (await sql(query, { cwd, inputs })).toArray().map((row) => [...row].map(([, value]) => value));
}

/** Ways to take the digest of what a contender has written. */
export function digests(more) {
  const ofTable = (address, folder) => firnRows(digestSql("written", more), folder, { written: address });
  return {
    table: (_, folder) => ofTable(TABLE_FOLDER, folder),
    printedTable: (output, folder) => ofTable(output.trim(), folder),
    files: (_, folder) => duckdbRows(digestSql(parquetIn(join(folder, "out")), more)),
    of: (query) => duckdbRows(digestSql(`(${query})`, more)),
  };
}

export const parquetIn = (folder) => `read_parquet(${quoted(`${folder}/**/*.parquet`)}, hive_partitioning = false)`;

/** Bare DuckDB's write, to the folder `out`. `keys` partition it. */
export function copySql(query, keys = {}) {
  const names = Object.keys(keys);
  const columns = ["*", ...names.map((name) => `${keys[name]} AS ${name}`)];
  const layout = names.length > 0 ? `PARTITION_BY (${names})` : "FILE_SIZE_BYTES '512MiB'";
  return `COPY (SELECT ${columns} FROM (${query})) TO 'out' (FORMAT parquet, COMPRESSION zstd, ${layout})`;
}

/** A plain cast to a date would go through ICU, which is many times slower. */
export const DAY_KEY = { day: "make_timestamp(epoch_us(placed_at))::DATE" };

const DUCKDB_COLUMNS = JSON.stringify({ ...COLUMNS, placed_at: "timestamptz" }).replaceAll('"', "'");
export const CSV_OPTIONS = `header = true, auto_detect = false, columns = ${DUCKDB_COLUMNS}`;
