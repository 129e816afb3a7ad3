import { expect, test } from "vitest";
import { quotePath } from "../../src/dialect/duckdb-text.js";
import { temporaryFolder } from "../support/folders.js";
import {
  closeDatabaseAfterAll,
  expressionCases,
  fails,
  queryCases,
  testDatabase,
  translated,
} from "../support/sql-cases.js";

expressionCases(
  "errors have codes",
  [
    ["true + 1", fails("type-mismatch")],
    ["2147483647 + int(id) FROM range(1, 2)", fails("overflow")],
    ["1 % id FROM range(1)", fails("division-by-zero")],
    ["CAST('x' AS int)", fails("bad-cast", /the value x cannot be cast to int/)],
    ["array(1)[1]", fails("bad-index")],
  ],
  { ansi: true },
);

expressionCases(
  "Trino's expressions",
  [
    ["7 / 2", 3, "int"],
    ["1 / 0", fails("division-by-zero")],
    ["'a\\n'", "a\\n"],
    ['"a b" FROM (VALUES 1) t("a b")', 1],
    ["ARRAY[5, 6][1]", 5],
    ["ARRAY[5, 6][3]", fails("bad-index")],
    ["CAST(1.5 AS integer)", 2],
    ["CAST('x' AS bigint)", fails("bad-cast")],
    ["CAST(ARRAY[1] AS array(double))", [1], "array<double>"],
    ["greatest(1, NULL)", null],
    ["'a\\' LIKE 'a\\'", true],
  ],
  { flavour: "trino" },
);

queryCases(
  "Trino's queries",
  [
    [
      "SELECT x, x + 1 FROM (VALUES 2, NULL, 1) t(x) ORDER BY x",
      [
        [1, 2],
        [2, 3],
        [null, null],
      ],
      "x: int, _col1: int",
    ],
    ["SELECT x FROM (VALUES 1, 2, 3) t(x) ORDER BY x OFFSET 1 ROWS FETCH FIRST 1 ROW ONLY", [[2]]],
    [
      "SELECT * FROM UNNEST(ARRAY[5, 6], ARRAY['a']) WITH ORDINALITY t(x, y, n)",
      [
        [5, "a", 1],
        [6, null, 2],
      ],
    ],
    ["SELECT x FROM (VALUES ARRAY[1, 2], NULL) t(a) CROSS JOIN UNNEST(a) u(x)", [[1], [2]]],
    ["SELECT x FROM (VALUES ARRAY[1], NULL) t(a) LEFT JOIN UNNEST(a) u(x) ON true", [[1], [null]]],
    ["SELECT array_agg(x ORDER BY x DESC), count() FROM (VALUES 1, NULL, 2) t(x)", [[[2, 1, null], 3]]],
  ],
  { flavour: "trino" },
);

expressionCases("a property that changes the language", [["1", fails("unsupported", /orderByOrdinal=false/)]], {
  conf: { "spark.sql.orderByOrdinal": "false" },
});

closeDatabaseAfterAll();

test.each([
  "i > 5",
  "i = '5'",
  "i < 5L",
  "m BETWEEN 0.05 AND 1",
  "m = 2 * 3",
  "d >= '2020-01-01'",
  "d < DATE '2020-01-01' + INTERVAL 1 YEAR",
  "ts >= '2020-01-01 10:00:00'",
  "ts < DATE '2020-01-01'",
  "ts > current_timestamp - INTERVAL 1 DAY",
  "s LIKE 'a%'",
  "i IN (1, 2)",
])("%s is applied inside the Parquet scan", async (condition) => {
  const database = await testDatabase();
  const file = quotePath(`${temporaryFolder()}/rows.parquet`);
  const spread =
    "SELECT n::INT i, n::DECIMAL(9,2) m, chr(97 + n::INT) s, DATE '2000-01-01' + 2000 * n::INT d, d::TIMESTAMPTZ ts";
  await database.run(`COPY (${spread} FROM range(9) t(n)) TO ${file}`);
  const t = { sql: `read_parquet(${file})`, columns: await database.describe(`FROM ${file}`) };
  const { sql } = translated(`SELECT * FROM t WHERE ${condition}`, { relations: { t }, zone: "Europe/Paris" });
  const [[, plan]] = await database.rows(`EXPLAIN (FORMAT json) ${sql}`);
  expect(plan).toMatch(/"Filters": (\[\s*)?"(optional: )?k\d ?(<|>|=|IN)/);
});
