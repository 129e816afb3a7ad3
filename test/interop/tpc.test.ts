import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { quotePath } from "../../src/dialect/duckdb-text.js";
import { comparable } from "../support/recorded-queries.js";
import { IS_FULL } from "../support/sample.js";
import { answerTo, closeDatabaseAfterAll, testDatabase } from "../support/sql-cases.js";
import { PYTHON } from "./peers/install.js";
import { type Spark, startSpark } from "./peers/spark.js";

closeDatabaseAfterAll();

const SUITES = [
  { suite: "tpch", scale: 0.01, count: 22 },
  { suite: "tpcds", scale: 0.05, count: 99 },
];

// Spark needs four minutes for all of them. So digests of its answers are kept, and it is asked again for every
// twentieth query and wherever firn differs from the digest.
const DIGESTS = join(import.meta.dirname, "tpc-digests.json");
const ASKED_EVERY = 20;
const recording = Boolean(process.env.FIRN_RECORD);
const digests = recording ? {} : JSON.parse(readFileSync(DIGESTS, "utf8"));
const digestOf = (answer) =>
  createHash("sha256")
    .update(JSON.stringify(comparable(answer)))
    .digest("hex")
    .slice(0, 16);

let spark: Spark;
beforeAll(async () => {
  spark = await startSpark();
});
afterAll(async () => {
  if (recording) writeFileSync(DIGESTS, `${JSON.stringify(digests, null, 2)}\n`);
  await spark?.stop();
});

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
    const key = `${suite}-${number}`;
    const actual = await answerTo(query, { relations });
    expect(actual.error).toBeUndefined();
    if (IS_FULL || number % ASKED_EVERY === 1 || digestOf(actual) !== digests[key]) {
      const expected = await spark.sql(query);
      if (recording) digests[key] = digestOf(expected);
      expect(comparable(actual)).toEqual(comparable(expected));
    }
    expect(digestOf(actual)).toBe(digests[key]);
    answered += Number(actual.rows.length > 0);
  });

  test("the data is enough for most queries to give rows", () => {
    expect(queries).toHaveLength(count);
    expect(answered).toBeGreaterThan(count * 0.75);
  });
});
