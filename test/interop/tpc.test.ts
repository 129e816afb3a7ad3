import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { quotePath } from "../../src/dialect/duckdb-text.js";
import { comparable } from "../support/recorded-queries.js";
import { answerTo, closeDatabaseAfterAll, testDatabase } from "../support/sql-cases.js";
import { PYTHON } from "./peers/install.js";
import { type Spark, startSpark } from "./peers/spark.js";

closeDatabaseAfterAll();

const SUITES = [
  { suite: "tpch", scale: 0.01, count: 22 },
  { suite: "tpcds", scale: 0.05, count: 99 },
];

let spark: Spark;
beforeAll(async () => {
  spark = await startSpark();
});
afterAll(() => spark?.stop());

/** The peer's text is DuckDB's, which puts names in double quotes. */
const sparkText = (query) => query.replace(/"([^"]*)"/g, "`$1`");

describe.each(SUITES)("$suite", ({ suite, scale, count }) => {
  const relations = {};
  let queries: string[];
  let answered = 0;

  beforeAll(async () => {
    const folder = mkdtempSync(join(tmpdir(), "firn-tpc-"));
    execFileSync(PYTHON, [join(import.meta.dirname, "peers/tpc.py"), suite, String(scale), folder]);
    queries = JSON.parse(readFileSync(join(folder, "queries.json"), "utf8"));
    const database = await testDatabase();
    for (const file of readdirSync(folder).filter((name) => name.endsWith(".parquet"))) {
      const [name, path] = [basename(file, ".parquet"), join(folder, file)];
      const sql = `read_parquet(${quotePath(path)})`;
      relations[name] = { sql, columns: await database.describe(`FROM ${sql}`) };
      await spark.sql(`CREATE OR REPLACE TEMP VIEW ${name} USING parquet OPTIONS (path '${path}')`);
    }
    return () => rmSync(folder, { recursive: true });
  });

  test.each(Array.from({ length: count }, (_, index) => index + 1))("query %i gives Spark's answer", async (number) => {
    const query = sparkText(queries[number - 1]);
    const [expected, actual] = await Promise.all([spark.sql(query), answerTo(query, { relations })]);
    expect(actual.error).toBeUndefined();
    expect(comparable(actual)).toEqual(comparable(expected));
    answered += Number(expected.rows.length > 0);
  });

  test("the data is enough for most queries to give rows", () => {
    expect(queries).toHaveLength(count);
    expect(answered).toBeGreaterThan(count * 0.75);
  });
});
