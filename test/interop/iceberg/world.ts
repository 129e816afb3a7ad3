import { mkdtempSync, readdirSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect } from "vitest";
import { lakehouse, sorted } from "../../support/lakehouse.js";
import { jars } from "../peers/install.js";
import { type Postgres, startPostgres } from "../peers/postgres.js";
import { type PyIceberg, startPyIceberg } from "../peers/pyiceberg.js";
import { startRestCatalog } from "../peers/rest-catalog.js";
import { type Spark, startSpark } from "../peers/spark.js";

/** Each is a depot of firn and a catalog of Spark, so a table has one name in both. */
export const CATALOGS = ["files", "pg", "rest"];

export const folder = realpathSync(mkdtempSync(join(tmpdir(), "firn-iceberg-")));
export let postgres: Postgres;
export let spark: Spark;
export let python: PyIceberg;
export let restUrl: string;
export let depots: Record<string, object>;
export let firn: ReturnType<typeof lakehouse>;

export async function addSparkCatalog(name: string, properties: Record<string, string>) {
  await spark.sql(`SET spark.sql.catalog.${name}=org.apache.iceberg.spark.SparkCatalog`);
  for (const [key, value] of Object.entries({ "cache-enabled": "false", ...properties })) {
    await spark.sql(`SET \`spark.sql.catalog.${name}.${key}\`=${value}`);
  }
}

export function jdbcCatalog({ jdbcUrl, user, password }, warehouse: string) {
  return { type: "jdbc", uri: jdbcUrl, "jdbc.user": user, "jdbc.password": password, warehouse };
}

beforeAll(async () => {
  python = startPyIceberg();
  postgres = await startPostgres();
  spark = await startSpark({
    jars: jars("iceberg-spark-runtime-4.1_2.13", "postgresql"),
    conf: { "spark.sql.extensions": "org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions" },
  });
  restUrl = await startRestCatalog(spark, postgres, join(folder, "rest"));
  await addSparkCatalog("files", { type: "hadoop", warehouse: join(folder, "files") });
  await addSparkCatalog("pg", jdbcCatalog(postgres, join(folder, "pg")));
  await addSparkCatalog("rest", { type: "rest", uri: restUrl });
  depots = {
    files: join(folder, "files"),
    pg: { path: join(folder, "pg"), catalog: { type: "sql", uri: postgres.url } },
    rest: { path: join(folder, "unused"), catalog: { type: "rest", uri: restUrl } },
  };
  firn = lakehouse(folder, depots);
});

afterAll(async () => {
  await Promise.all([python?.stop(), spark?.stop()]);
  await postgres?.stop();
  rmSync(folder, { recursive: true, force: true });
});

export const folderOf = (table: string) => join(folder, ...table.split("."));

export function pySqlCatalog(name: string, { url }) {
  return { name, type: "sql", uri: url.replace(":", "+psycopg2:"), warehouse: `file://${folder}/${name}` };
}

export function pyTable(table: string) {
  const [catalog, ...path] = table.split(".");
  const name = path.join(".");
  if (catalog === "rest") return { name, catalog: { name: catalog, type: "rest", uri: restUrl } };
  if (catalog === "pg") return { name, catalog: pySqlCatalog(catalog, postgres) };
  const versions = readdirSync(join(folderOf(table), "metadata")).filter((file) => /^v\d+\./.test(file));
  const newest = versions.sort((a, b) => a.localeCompare(b, "en", { numeric: true })).at(-1);
  return { metadata: join(folderOf(table), "metadata", newest) };
}

export const sparkRows = async (query: string) => sorted(await spark.rows(query));

export async function inSpark(...statements: string[]) {
  for (const statement of statements) await spark.sql(statement);
}

/** Spark's sorted rows for each query, which firn must give too. */
export async function expectAsSpark(...queries: string[]) {
  const answers = await firn.answers(queries);
  for (const [index, query] of queries.entries()) expect(answers[index], query).toEqual(await sparkRows(query));
  return answers;
}

/** All three engines must read exactly these rows. */
export async function expectRows(table: string, rows: unknown[][], { pyiceberg = true } = {}) {
  expect(await sparkRows(`SELECT * FROM ${table}`), "Spark").toEqual(sorted(rows));
  expect(await firn.rows(`SELECT * FROM ${table}`), "firn").toEqual(sorted(rows));
  if (pyiceberg) expect(sorted(await python.rows(pyTable(table))), "PyIceberg").toEqual(sorted(rows));
}
