import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { typeName } from "../../src/data/types.js";
import { FirnError } from "../../src/diagnostics/errors.js";
import { Problems } from "../../src/diagnostics/problems.js";
import { fileText, positionAt } from "../../src/diagnostics/source-text.js";
import { topics } from "../../src/dialect/functions/registry.js";
import {
  checkQuery,
  namesInExpression,
  parseMergeClauses,
  parseSchema,
  parseStatement,
  parseType,
  relationsOf,
  splitStatements,
} from "../../src/dialect/index.js";
import { answerTo, closeDatabaseAfterAll, translated } from "../support/sql-cases.js";

closeDatabaseAfterAll();

const source = (text) => fileText(text, "q.sql");
const plain = (value) =>
  JSON.parse(JSON.stringify(value, (key, item) => (key === "at" ? undefined : item?.anchors ? item.text : item)));
const views = { t: "SELECT 1 AS id, 'a' AS name" };

function errorOf(work) {
  try {
    work();
  } catch (error) {
    return `${error.at?.line}:${error.at?.column} ${error.code}: ${error.message}${error.hint ? ` (${error.hint})` : ""}`;
  }
  return "no error";
}

test("a script splits only at semicolons outside quotes and comments", () => {
  const parts = splitStatements(source("SELECT ';\\';', `;`; -- ;\n;/* ; /* ; */ */\n  SELECT 2;SELECT 'open;"));
  expect(parts.map((part) => part.text)).toEqual(["SELECT ';\\';', `;`", "SELECT 2", "SELECT 'open;"]);
  expect(positionAt(parts[1], 0)).toEqual({ file: "q.sql", line: 3, column: 3 });
});

test.each([
  ["select 1;", { kind: "query", query: "select 1" }],
  [
    "CACHE LAZY TABLE v OPTIONS ('storageLevel' 'DISK_ONLY') SELECT 1",
    { kind: "cache", view: { parts: ["v"] }, query: "SELECT 1" },
  ],
  ["cache table v", { kind: "cache", view: { parts: ["v"] } }],
  ["UNCACHE TABLE IF EXISTS v", { kind: "uncache", view: { parts: ["v"] }, ifExists: true }],
  [
    "CREATE OR REPLACE TEMP VIEW v AS VALUES 1",
    { kind: "create-view", view: { parts: ["v"] }, replace: true, query: "VALUES 1" },
  ],
  [
    "SET spark.sql.session.timeZone = Asia/Kolkata",
    { kind: "set", key: "spark.sql.session.timeZone", value: "Asia/Kolkata" },
  ],
  ["SET TIME ZONE '+01:00'", { kind: "set", key: "spark.sql.session.timeZone", value: "+01:00" }],
])("the statement %s", (text, statement) => {
  expect(plain(parseStatement(source(text)))).toEqual(statement);
});

test("relationsOf leaves out CTEs only where they are in scope", () => {
  const query = `WITH a AS (SELECT * FROM a) SELECT (WITH b AS (TABLE a) FROM b) FROM b, lake.s.t VERSION AS OF 9007199254740993
    JOIN lake.s.t FOR TIMESTAMP AS OF now() - INTERVAL 1 DAY old`;
  expect(plain(relationsOf(source(query), "spark"))).toEqual([
    { parts: ["a"] },
    { parts: ["b"] },
    { parts: ["lake", "s", "t"], asOf: { kind: "version", version: "9007199254740993" } },
    { parts: ["lake", "s", "t"], asOf: { kind: "timestamp", expression: "now() - INTERVAL 1 DAY" } },
  ]);
});

test("checkQuery reports every bad call at once", () => {
  const problems = new Problems();
  checkQuery(source("SELECT coalese(a),\n  nvl(b), sum(DISTINCT c), abs(DISTINCT d) FROM anything"), "spark", problems);
  expect(problems.list().map(({ line, column, code, hint }) => [line, column, code, hint])).toEqual([
    [1, 8, "unsupported", 'did you mean "coalesce"?'],
    [2, 3, "bad-arguments", "write nvl(a, b)"],
    [2, 28, "bad-sql", undefined],
  ]);
});

test("namesInExpression gives columns, but no lambda parameters and nothing from subqueries", () => {
  const names = namesInExpression(source("s.`a b` + transform(c, x -> x.y + d)[0] IN (SELECT e FROM f)"));
  expect(names.map((name) => name.source.text)).toEqual(["s.`a b`", "c", "d"]);
  for (const text of ["a; b", "a) OR (b", "a AS b", ""])
    expect(errorOf(() => namesInExpression(source(text)))).toMatch(/bad-sql/);
});

test("types and schemas", () => {
  expect(typeName(parseType(source("MAP<varchar(3), ARRAY<struct<`a b`: DEC, c long NOT NULL>>>")))).toBe(
    "map<string,array<struct<a b:decimal(10,0),c:bigint>>>",
  );
  expect(parseSchema(source("id int, tag string COMMENT 'x'"))).toEqual(
    parseSchema(source("struct<id:int,tag:string>")),
  );
  expect(errorOf(() => parseType(source("array<strng>")))).toBe(
    '1:7 bad-sql: there is no type "strng" (did you mean "string"?)',
  );
});

test("the WHEN clauses of a merge", () => {
  const text = `MATCHED AND CASE WHEN s.gone THEN true END THEN DELETE WHEN MATCHED THEN UPDATE SET t.a.b = s.a + 1
    WHEN NOT MATCHED THEN INSERT (a) VALUES (s.a) WHEN NOT MATCHED BY TARGET THEN INSERT * WHEN NOT MATCHED BY SOURCE THEN DELETE`;
  expect(plain(parseMergeClauses(source(text)))).toEqual([
    { when: "matched", condition: "CASE WHEN s.gone THEN true END", action: { kind: "delete" } },
    { when: "matched", action: { kind: "update", assignments: [{ target: ["t", "a", "b"], value: "s.a + 1" }] } },
    { when: "not-matched", action: { kind: "insert", assignments: [{ target: ["a"], value: "s.a" }] } },
    { when: "not-matched", action: { kind: "insert", assignments: "*" } },
    { when: "not-matched-by-source", action: { kind: "delete" } },
  ]);
});

test.each([
  ["SELECT id,\n  nme FROM t", '2:3 unknown-column: there is no column "nme" (did you mean "name"?)'],
  ["SELECT id FROM t a, t b", '1:8 ambiguous-column: "id" could mean 2 columns (write a.id or b.id)'],
  ["SELECT id, FROM t", '1:12 bad-sql: expected an expression, but found "FROM"'],
  ["SELECT (id FROM t", '1:12 bad-sql: expected ")", but found "FROM"'],
  ["SELECT 'open", "1:8 bad-sql: this ' is never closed"],
  ["SELECT 1 + true", "1:10 type-mismatch: + does not take int and boolean"],
  ["SELECT name, count(*) FROM t", /^1:8 not-grouped: "name"/],
  ["SELECT * FROM t WHERE max(id) > 1", /^1:23 bad-sql: the aggregate max is not allowed here/],
  ["SELECT * FROM t QUALIFY rank() OVER (ORDER BY id) = 1", /^1:17 unsupported: QUALIFY/],
  ["SELECT name COLLATE utf8_lcase FROM t", "1:13 unsupported: COLLATE is not supported"],
  ["SELECT * FROM t ORDER BY 3", "1:26 bad-sql: there is no column number 3: the SELECT has 2"],
  ["SELECT 1 UNION SELECT 1, 2", "1:10 bad-sql: the sides of this UNION have 1 and 2 columns"],
])("the error for %j", (query, message) => {
  expect(errorOf(() => translated(query, { views }))).toMatch(message);
});

describe("large statements", () => {
  const many = (count, item) => Array.from({ length: count }, (_, index) => item(index));
  const nest = (depth, wrap, core = "id") => many(depth, () => 0).reduce(wrap, core);

  test.each([
    ["an OR chain", `SELECT ${many(2000, (n) => `id = ${n + 1}`).join(" OR ")} FROM t`, true],
    ["an IN list", `SELECT count(*) FROM t WHERE id IN (${many(20_000, String)})`, 1],
    ["a UNION chain", `SELECT count(*) FROM (${many(500, (n) => `SELECT ${n}`).join(" UNION ALL ")})`, 500],
    ["a long sum", `SELECT ${many(250, () => "id").join(" + ")} FROM t`, 250],
    ["nested casts", `SELECT ${nest(12, (inner) => `int(string(double(${inner})))`)} FROM t`, 1],
    ["nested calls that repeat their argument", `SELECT ${nest(60, (inner) => `nullif(${inner}, 0)`)} FROM t`, 1],
    [
      "a chain of lateral aliases",
      `SELECT a40 FROM (SELECT double(id) a0, ${many(40, (n) => `a${n} + a${n} a${n + 1}`)} FROM t)`,
      2 ** 40,
    ],
  ])("%s", async (_, query, value) => {
    expect(await answerTo(query, { views })).toMatchObject({ rows: [[value]] });
  });

  test("CTEs that each read the last twice do not double the work", () => {
    const ctes = many(40, (n) => `c${n + 1} AS (SELECT * FROM c${n} UNION SELECT * FROM c${n})`);
    expect(translated(`WITH c0 AS (TABLE t), ${ctes} TABLE c40`, { views }).reads.length).toBeLessThan(200);
  });

  test.each([
    (inner) => `(${inner})`,
    (inner) => `abs(${inner})`,
    (inner) => `(SELECT ${inner})`,
    (inner) => `NOT ${inner}`,
    (inner) => `${inner} + 1`,
  ])("nesting has a stated limit: %s", (wrap) => {
    expect(errorOf(() => translated(nest(5000, wrap, "1")))).toMatch(/unsupported: SQL nested more than 300 levels/);
    expect(errorOf(() => translated(nest(140, wrap, "NULL")))).toBe("no error");
  });
});

test("a random value is computed once, however often it is used", async () => {
  const query = `SELECT count_if(x IS NULL), count_if(r <> again) FROM (
    SELECT nullif(int(rand() * 2), 0) = 0 OR NULL IS NULL AS x, rand() AS r, r AS again FROM range(500))
    WHERE x UNION ALL SELECT count_if(nullif(int(rand() * 2), 0) = 0), 0 FROM range(500)`;
  expect((await answerTo(query)).rows).toEqual([
    [0, 0],
    [0, 0],
  ]);
});

test("any jumble of tokens gives a translation or a placed error", () => {
  const words =
    "SELECT FROM t id name ( ) ( ) , , * . + - = 1 'a' NULL AS JOIN ON WHERE GROUP BY ORDER IN CASE WHEN THEN END sum explode OVER UNION VALUES INTERVAL DAY -> [ ] WITH LATERAL VIEW".split(
      " ",
    );
  const check = (tokens) => {
    try {
      translated(`SELECT ${tokens.join(" ")}`, { views });
    } catch (error) {
      expect(error).toBeInstanceOf(FirnError);
      expect(error.at).toBeDefined();
    }
  };
  fc.assert(fc.property(fc.array(fc.constantFrom(...words), { maxLength: 7 }), check), { seed: 1, numRuns: 3000 });
});

test("no two functions of one flavour share a name", () => {
  const names = topics
    .flatMap((topic) => topic.functions)
    .flatMap(({ name, aliases = [], flavour }) => [name, ...aliases].map((each) => `${flavour ?? "any"} ${each}`));
  expect(names.filter((name, index) => names.indexOf(name) !== index)).toEqual([]);
});
