import { expect, test } from "vitest";
import { testSession } from "../support/session.js";

// Shapes in which DuckDB, left alone, draws a random value more or less often than the query says.

async function numberOf(sql) {
  const { spark, rows } = await testSession();
  const many = await spark("SELECT id, id % 10 AS tenth FROM range(3000)");
  return Number((await rows(spark(sql, { many })))[0][0]);
}

const DRAWN = "(SELECT id, tenth, rand() AS r FROM many)";
const THIRD = "CAST(rand() * 3 AS int)";
const COUNTED = "(SELECT count(*) OVER (PARTITION BY tenth) AS n FROM many)";

test.each([
  [3000, `SELECT count(*) FROM (SELECT count(*) OVER (PARTITION BY r) AS n FROM ${DRAWN}) WHERE n = 1`],
  [3000, `WITH t AS ${DRAWN} SELECT count(*) FROM t AS a JOIN t AS b USING (id, r)`],
  [10, `SELECT count_if(r > 0.9) FROM (SELECT * FROM ${DRAWN} ORDER BY r DESC LIMIT 10)`],
  [3000, `SELECT count(*) FROM many WHERE ${THIRD} IN (0, 1, 2)`],
  [3000, `SELECT count_if(${THIRD} IN (0, (SELECT max(id) FROM range(2)), 2)) FROM many`],
  [300, `SELECT max(n) FROM ${COUNTED} WHERE rand() < 0.5`],
  [300, `SELECT max(n) FROM ${COUNTED} TABLESAMPLE (50 PERCENT)`],
  [300, `SELECT max(n) FROM ${COUNTED} WHERE ${THIRD} IN (SELECT id FROM range(2))`],
  [100, "SELECT count(DISTINCT id) FROM (SELECT id, explode(sequence(1, 60)) FROM range(100)) WHERE rand() < 0.5"],
  [10, "SELECT count(DISTINCT b.id) FROM many, range(10) AS b WHERE tenth = b.id AND rand() < 0.2 + b.id / 100"],
  [2, "SELECT count(*) FROM (SELECT rand() < 0.5 AND id > 5 AS k, count(*) FROM many GROUP BY 1)"],
  [2, "SELECT count(*) FROM (SELECT rand() < 0.5 AND id > 5 AS k, count(*) FROM many GROUP BY k)"],
])("%i is the answer of %s", async (expected, sql) => {
  expect(await numberOf(sql)).toBe(expected);
});

test.each([
  [500, "SELECT count(*) FROM (SELECT DISTINCT id % 1000 FROM many) WHERE rand() < 0.5"],
  [750, "SELECT count(*) FROM many WHERE rand() < 0.5 AND rand() < 0.5"],
  [2250, "SELECT count(*) FROM many WHERE rand() < 0.5 AND id >= 0 OR rand() < 0.5 AND tenth >= 0"],
])("about %i is the answer of %s", async (expected, sql) => {
  // Over six standard deviations.
  expect(Math.abs((await numberOf(sql)) - expected)).toBeLessThan(160);
});

test("a join on a random value is refused", async () => {
  await expect(numberOf(`SELECT count(*) FROM many JOIN range(3) AS b ON ${THIRD} = b.id`)).rejects.toMatchObject({
    code: "unsupported",
    hint: expect.stringContaining("subquery"),
  });
});
