import fc from "fast-check";
import { expect, test } from "vitest";
import { ALL_ROWS } from "../../src/data/predicate.js";
import { INT } from "../../src/data/types.js";
import { Views } from "../../src/engines/duckdb/views.js";
import { closeDatabaseAfterAll, testDatabase, translated } from "../support/sql-cases.js";

closeDatabaseAfterAll();

const NAMES = ["a", "b", "c"];
const ROWS = "VALUES (1, 1, 1), (1, 1, 2), (1, 2, 2), (2, 3, 1), (3, NULL, 3)";
/** Each reads the view `t`, and has the same columns. */
const STEPS = [
  "SELECT * FROM t",
  "TABLE t",
  "SELECT X AS a, Y AS b, Z AS c FROM t",
  "SELECT X AS a, X AS b, 0 AS c FROM t WHERE Y > 1",
  "SELECT X + 1 AS a, Y AS b, a AS c FROM t",
  "SELECT DISTINCT * FROM t",
  "SELECT * FROM t ORDER BY X, Y, Z, a, b, c LIMIT 3",
  "SELECT * FROM t UNION SELECT * FROM t",
  "SELECT * FROM t UNION ALL SELECT X, Y, Z FROM t",
  "SELECT * FROM t EXCEPT ALL SELECT X, Y, Z FROM t",
  "SELECT a, b, int(count(*)) AS c FROM t GROUP BY ALL",
  "SELECT X AS a, 1 AS b, int(count(DISTINCT t.*)) AS c FROM t GROUP BY 1",
  "SELECT X AS a, hash(*) % 9 AS b, struct(*).Y AS c FROM t",
  "SELECT * FROM t NATURAL JOIN (SELECT X FROM t)",
  "SELECT l.a, r.b, l.c FROM t l FULL JOIN t r USING (X)",
  "SELECT * FROM t o WHERE EXISTS (SELECT 1 FROM t i WHERE i.X > o.Y)",
  "SELECT * FROM t WHERE (X, Y, Z) IN (SELECT * FROM t)",
  "SELECT a, b, rank() OVER (PARTITION BY X ORDER BY Y) AS c FROM t",
  "WITH w(c, a, b) AS (SELECT * FROM t) SELECT a, b, c FROM w",
  "SELECT * FROM t AS r(b, c, a)",
  "SELECT a, b, e AS c FROM t LATERAL VIEW explode(array(X, Y)) v AS e",
  "SELECT * FROM t PIVOT (max(b) FOR c IN (1 AS b, 2 AS c))",
  "SELECT a, length(k) AS b, v AS c FROM t UNPIVOT (v FOR k IN (b, c))",
];

/** The rows of a chain of queries, and the columns that its source was asked for. */
async function outcome(queries: string[], leavesOut: boolean) {
  const database = await testDatabase();
  const views = new Views(database);
  let asked = [];
  const scan = async (_, used) => {
    asked = NAMES.filter((_, index) => used.has(index));
    const values = NAMES.map((name) => (leavesOut && !asked.includes(name) ? "NULL::INTEGER" : name));
    return `SELECT ${values} FROM (${ROWS}) AS given(${NAMES})`;
  };
  const source = views.add({ columns: NAMES.map((name) => ({ name, type: INT })), costly: false, scan });
  const last = queries.reduce((t, query) => views.add(translated(query, { relations: { t } })), source);
  return { rows: (await database.rows(await views.select(last, ALL_ROWS))).map(String).sort(), asked };
}

test.each(STEPS)("the columns that are said to be unused do not matter to %s", async (step) => {
  const column = fc.constantFrom(...NAMES);
  const filled = (shape) =>
    fc
      .tuple(shape, column, column, column)
      .map(([text, ...names]) => text.replace(/\b[XYZ]\b/g, (hole) => names["XYZ".indexOf(hole)]));
  const last = fc.constantFrom("SELECT X FROM t", "SELECT X, Y FROM t", "SELECT count(*) FROM t");
  const chain = fc.tuple(filled(fc.constantFrom(...STEPS.slice(0, 4))), filled(fc.constant(step)), filled(last));
  const check = async (queries) =>
    expect((await outcome(queries, true)).rows).toEqual((await outcome(queries, false)).rows);
  await fc.assert(
    fc.asyncProperty(chain, async (queries) => void (await check(queries))),
    {
      seed: step.length,
      numRuns: Number(process.env.FIRN_RUNS ?? 3),
    },
  );
});

test.each([
  [["SELECT count(*) FROM t"], []],
  [
    ["SELECT * FROM t WHERE b > 1", "SELECT c FROM t"],
    ["b", "c"],
  ],
  [["SELECT a, sum(c) FROM t GROUP BY a"], ["a", "c"]],
  [
    ["SELECT DISTINCT a, b FROM t", "SELECT a FROM t"],
    ["a", "b"],
  ],
])("%j reads %j", async (queries, columns) => {
  expect((await outcome(queries, true)).asked).toEqual(columns);
});
