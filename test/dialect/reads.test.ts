import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import { fileText } from "../../src/diagnostics/source-text.js";
import { quoteName } from "../../src/dialect/duckdb-text.js";
import { predicateOf } from "../../src/dialect/index.js";
import { closeDatabaseAfterAll, settingsFor, testDatabase, translated } from "../support/sql-cases.js";

closeDatabaseAfterAll();

// Its clocks went back from 00:01 to 23:01 on 2005-10-30, so that day began twice.
const zone = "America/St_Johns";
const ROWS = `SELECT n AS i, CAST(m / 2 AS decimal(4,1)) AS m, s, CAST(f AS float) AS f, n > m AS b, (n, s) AS st,
    TIMESTAMP '2005-10-30 01:00:30Z' + INTERVAL 45 MINUTES * (n + m) AS ts, DATE '2004-12-30' + m AS d
  FROM VALUES (1), (2), (3), (NULL) AS x(n),
    VALUES (0, 'ab', '0.1'), (1, '1', 'NaN'), (2, 'b', '-0.0'), (3, NULL, '2'), (NULL, 'AB', NULL) AS y(m, s, f)`;
const tables = {};

beforeAll(async () => {
  const { sql, columns } = translated(ROWS, { zone });
  const database = await testDatabase();
  const names = columns.map(({ name }) => quoteName(name));
  await database.run(
    `CREATE TABLE a AS FROM (${sql}) AS t(${names}); CREATE TABLE b AS FROM a WHERE i IS DISTINCT FROM 2`,
  );
  for (const name of ["a", "b"]) tables[name] = { sql: name, columns };
});

function filterSql(filter) {
  if (filter.operands) return `(${filter.operands.map(filterSql).join(` ${filter.kind} `)})`;
  if (!filter.column) return filter.kind;
  const column = filter.column.map(quoteName).join(".");
  if (filter.kind === "compare") return `${column} ${filter.operator} ${filter.value.sql}`;
  if (filter.kind === "in") return `${column} IN (${filter.values.map((value) => value.sql)})`;
  if (filter.kind === "starts-with") return `starts_with(${column}, ${filter.value.sql})`;
  return `${column} IS ${filter.kind === "is-null" ? "NULL" : "NOT NULL"}`;
}

const comparisons = (subjects, values) =>
  fc
    .tuple(
      fc.constantFrom(...subjects),
      fc.constantFrom("=", "<>", "<", "<=", ">", ">=", "<=>"),
      fc.constantFrom(...values),
      fc.boolean(),
    )
    .map(([subject, operator, value, flipped]) =>
      flipped ? `${value} ${operator} ${subject}` : `${subject} ${operator} ${value}`,
    );
const { condition } = fc.letrec((tie) => ({
  condition: fc.oneof(
    { maxDepth: 2 },
    fc.oneof(
      comparisons(
        ["i", "m", "f", "st.n", "s", "i + 1"],
        ["2", "1.5", "0.1", "'1'", "'x'", "NULL", "1e0", "1 + 1", "3000000000", "0.1F"],
      ),
      comparisons(
        ["ts", "d", "CAST(ts AS date)", "date(ts)"],
        ["'2005-10-30'", "DATE '2005-10-29'", "'2005-01-01'", "TIMESTAMP '2005-10-29 23:30:00'"],
      ),
      comparisons(["year(d)", "year(ts)"], ["2004", "2005", "2004.5"]),
      fc.constantFrom(
        "b",
        "i IS NULL",
        "st.s IS NOT NULL",
        "s LIKE 'a%'",
        "s ILIKE 'a%'",
        "s LIKE 'a_%'",
        "i IN (1, NULL)",
        "i IN ('01', 2)",
        "m IN (0.5, 1)",
        "i BETWEEN 2 AND m",
        "m BETWEEN 0.25 AND 1",
        "i = m",
        "b IS NOT TRUE",
      ),
    ),
    tie("condition").map((inner) => `NOT (${inner})`),
    fc.tuple(tie("condition"), fc.constantFrom("AND", "OR"), tie("condition")).map((parts) => `(${parts.join(" ")})`),
  ),
}));

/** Each has the columns of `a`. `$` stands for a condition, and `$x.` for one on the table `x`. */
const SHAPES = [
  "SELECT * FROM a WHERE $",
  "SELECT x.* FROM a x JOIN b y ON x.i = y.i AND $y. WHERE $x. OR $y.",
  "SELECT y.* FROM a x LEFT JOIN b y ON x.i = y.i AND $x. AND $y. WHERE $y.",
  "SELECT x.* FROM a x RIGHT JOIN b y ON x.s = y.s AND $x. AND $y. WHERE $y.",
  "SELECT x.* FROM a x FULL JOIN b y ON x.i = y.i AND $x. WHERE $y.",
  "SELECT x.* FROM a x ANTI JOIN b y ON x.i = y.i AND $x. AND $y.",
  "SELECT x.* FROM a x SEMI JOIN b y ON x.s = y.s AND $x. AND $y.",
  "SELECT * FROM a x WHERE NOT EXISTS (SELECT 1 FROM b y WHERE x.i = y.i AND $x. AND $y.)",
  "SELECT * FROM a WHERE $ UNION ALL SELECT * FROM b",
  "SELECT * FROM a EXCEPT SELECT * FROM b WHERE $",
  "SELECT * FROM a INTERSECT ALL SELECT * FROM b",
  "SELECT * FROM a ORDER BY i, s LIMIT 7",
  "SELECT * EXCEPT (i), CAST(count(*) OVER (PARTITION BY s) - 2 AS int) AS i FROM a",
  "SELECT i, max(m) m, s, min(f) f, every(b) b, max(st) st, max(ts) ts, min(d) d FROM a GROUP BY i, s HAVING i > 1",
  "SELECT i, max(m) m, s, min(f) f, every(b) b, max(st) st, max(ts) ts, min(d) d FROM a GROUP BY CUBE (i, s)",
  "WITH c AS (SELECT * FROM a WHERE $) SELECT x.* FROM c x JOIN c y ON x.i = y.i WHERE $y.",
  "SELECT * EXCEPT (i, m), i AS m, m AS i FROM a",
];

describe("a relation may be filtered before a query reads it", () => {
  const sorted = async (sql) => (await testDatabase()).rows(`SELECT CAST(t AS VARCHAR) FROM (${sql}) t ORDER BY 1`);

  test.each(SHAPES)("%s", async (shape) => {
    const check = async (conditions) => {
      const next = (_, table = "") => conditions.pop().replace(/(?<![.'\w])(i|m|f|s|b|st|ts|d)\b(?!')/g, `${table}$1`);
      const query = `SELECT * FROM (${shape}) WHERE $`.replace(/\$(\w\.)?/g, next);
      const { sql, reads } = translated(query, { zone, relations: tables });
      const filtered = Object.entries(tables).map(([name, table]) => {
        const wanted = reads.filter((read) => read.relation === table).map((read) => filterSql(read.filter));
        return [name, { ...table, sql: `(FROM ${name} WHERE ${wanted.join(" OR ") || "false"})` }];
      });
      expect(await sorted(translated(query, { zone, relations: Object.fromEntries(filtered) }).sql)).toEqual(
        await sorted(sql),
      );
    };
    const conditions = fc.array(condition, { minLength: 5, maxLength: 5 });
    await fc.assert(fc.asyncProperty(conditions, check), {
      seed: shape.length,
      numRuns: Number(process.env.FIRN_RUNS ?? 8),
    });
  });

  test("predicateOf keeps every row of its condition, and no other if it is exact", async () => {
    const check = async (text) => {
      const { predicate, exact } = predicateOf(fileText(text, "f"), "t", tables.a.columns, settingsFor({ zone }));
      const narrowed = { a: { ...tables.a, sql: `(FROM a WHERE ${filterSql(predicate)})` } };
      const kept = translated(`SELECT * FROM a WHERE ${exact ? "true" : text}`, { zone, relations: narrowed });
      expect(await sorted(kept.sql)).toEqual(
        await sorted(translated(`SELECT * FROM a WHERE ${text}`, { zone, relations: tables }).sql),
      );
    };
    await fc.assert(fc.asyncProperty(condition, check), { seed: 1, numRuns: 15 * Number(process.env.FIRN_RUNS ?? 8) });
  });
});

const readsOf = (query) => translated(query, { relations: tables }).reads;

test.each([
  ["SELECT * FROM a WHERE i > 1 AND length(s) = 1", ['"i" > 1']],
  [
    "SELECT * FROM (SELECT i AS j FROM a) x JOIN b ON j = i AND b.s = 'b' WHERE j IN (1, 2)",
    ['"i" IN (1,2)', `"s" = 'b'`],
  ],
  ["WITH c AS (SELECT * FROM a) SELECT 1 FROM c x, c y WHERE x.i = 1 AND NOT y.b", ['"i" = 1', '"b" = false']],
  ["WITH unused AS (SELECT * FROM a) SELECT * FROM b WHERE st.s LIKE 'a%'", [`starts_with("st"."s", 'a')`, "false"]],
  ["SELECT * FROM (SELECT i FROM a UNION SELECT i FROM b) WHERE i IS NULL", ['"i" IS NULL', '"i" IS NULL']],
  ["SELECT * FROM (SELECT i, rand() FROM a) WHERE i = 1", ["true"]],
  [
    "SELECT * FROM a WHERE date(ts) <= '1970-01-02'",
    [`"ts" < make_timestamptz(epoch_us(CAST(((DATE '1970-01-01' + 1) + 1) AS TIMESTAMP)))`],
  ],
])("the filters of %s", (query, filters) => {
  expect(readsOf(query).map((read) => filterSql(read.filter))).toEqual(filters);
});

test.each([
  ["SELECT i AS j, s, m + 1 AS m FROM a", [{ j: "i", s: "s" }]],
  ["SELECT a.i, b.s FROM a LEFT JOIN b ON a.i = b.i", [{ i: "i" }, {}]],
  ["SELECT s, max(i) AS i FROM a GROUP BY s", [{ s: "s" }]],
  ["SELECT i FROM a LIMIT 1", [{}]],
  ["SELECT a.i, b.i FROM a, b", [{}, {}]],
])("the copies of %s", (query, copies) => {
  expect(readsOf(query).map((read) => Object.fromEntries(read.copies))).toEqual(copies);
});

test.each([
  ["SELECT i + 1 FROM a WHERE b", true, false],
  ["SELECT s, sum(m), rank() OVER (ORDER BY s) FROM a GROUP BY s", true, true],
  ["SELECT DISTINCT s FROM a", true, true],
  ["SELECT i FROM a LIMIT 1", false, false],
  ["SELECT i FROM a WHERE rand() < 0.5", false, false],
  ["SELECT sum(f) FROM a", false, true],
  ["SELECT first(s) FROM a", false, true],
  ["SELECT row_number() OVER (ORDER BY i) FROM a", false, true],
  ["SELECT sum(i) OVER (ORDER BY s ROWS 1 PRECEDING) FROM a", false, true],
])("%s: deterministic %s, costly %s", (query, deterministic, costly) => {
  expect(translated(query, { relations: tables })).toMatchObject({ deterministic, costly });
});

test("lineage follows values through CTEs, aggregates, unions and subqueries", () => {
  const query = `WITH c AS (SELECT s, sum(i * m) AS total FROM a WHERE b GROUP BY s)
    SELECT s, total + 1, (SELECT max(d) FROM b WHERE i > 1), 1 FROM c UNION ALL SELECT st.s, 0, NULL, 2 FROM b`;
  const { lineage } = translated(query, { relations: tables });
  expect(lineage.map((origins) => origins.map(({ relation, column }) => `${relation.sql}.${column}`))).toEqual([
    ["a.s", "b.st"],
    ["a.i", "a.m"],
    ["b.d"],
    [],
  ]);
});

test("predicateOf passes over what is not about its own columns", () => {
  const of = (text) => predicateOf(fileText(text, "f"), "t", tables.a.columns, settingsFor());
  const mixed = of("t.i = source.i AND T.S = 'x' AND i IN (SELECT i FROM b)");
  expect([filterSql(mixed.predicate), mixed.exact]).toEqual([`"s" = 'x'`, false]);
  expect(of("year(ts) = 2005 OR CAST(ts AS date) > '2006-01-01'").exact).toBe(true);
});
