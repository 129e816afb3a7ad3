import { expect, test } from "vitest";
import { project } from "../support/project.js";

const PETS = `select * from values
  (1, 'cat',  4.0,  'a@x.org', timestamp '2025-12-31 18:00:00'),
  (2, 'cat',  6.0,  'nope',    timestamp '2025-12-30 00:00:00'),
  (3, 'dog',  20.0, ' ',       null),
  (3, 'newt', null, null,      null)
  as t(id, kind, kg, mail, seen)`;

function gate(assertions, sql = PETS, more = []) {
  const steps = [{ sequence: [{ name: "source", sql }, ...more] }];
  return project({
    "one.csv": "a\n1\n",
    "job.yaml": { job: { inputs: [{ name: "one", dataset: "one.csv" }], steps, assertions } },
  });
}

async function outcomes(...args) {
  const { jobs, problems } = await gate(...args).attempt();
  expect(problems.filter(({ code }) => code !== "check-failed" && code !== "not-a-number")).toEqual([]);
  return jobs[0].checks;
}

const failing = (checks) => checks.filter(({ status }) => status !== "passed").map(({ test }) => test);

test("every metric has the value worked out by hand", async () => {
  const checks = await outcomes([
    { tests: ["row_count = 4"] },
    {
      column: "kg",
      // 4, 6, 20: the squared deviations are 36, 16 and 100.
      tests: ["avg = 10", "sum = 30", "min = 4", "max == 20", "variance = 76", "stddev between 8.7177 and 8.7178"],
    },
    // The cubed deviations sum to 720 and the fourth powers to 11552.
    {
      column: "kg",
      tests: ["skewness between 0.6654 and 0.6655", "round(kurtosis, 9) = -1.5", "median = 6", "p75 = 13"],
    },
    { column: "kind", tests: ["min_length = 3", "max_length = 4", "avg_length = 3.25", "distinct_count = 3"] },
    { column: "id", tests: ["duplicate_count = 1", "duplicate_percentage = 25"] },
    { columns: ["id", "kind"], tests: ["duplicate_count = 0", "distinct_count = 4"] },
    {
      column: "mail",
      tests: ["missing_count = 2", "missing_percentage = 50", "null_count = 1", "null_percentage = 25"],
    },
    {
      column: "mail",
      validFormat: { regex: "@\\w+\\." },
      tests: ["invalid_count = 1", "invalid_percentage = 25", "regex_match = 1"],
    },
    { column: "kind", validValues: ["cat", "dog"], tests: ["invalid_count = 1"] },
    { validIf: "kg < 10", tests: ["invalid_count = 2"] },
    { column: "seen", tests: ["freshness_hours = 6", "freshness_days = 0.25", "max >= '2025-12-31'"] },
    { column: "kg", filter: "kind == 'cat'", tests: ["avg = 5", "row_count = 2", "missing_percentage = 0"] },
    { column: "kg", filter: "kind = 'yak'", tests: ["missing_percentage = 0", "distinct_count = 0"] },
    {
      sql: "select count(*) as n, max(kg) as top from source where kind = 'cat'",
      tests: ["n = 2", "top < 7 and N > 1"],
    },
  ]);
  expect(checks).toHaveLength(38);
  expect(failing(checks)).toEqual([]);
});

test("a test fails when its metric is on the wrong side, null or NaN", async () => {
  const tests = ["max < 20", "avg > 10"];
  const ofNothing = ["avg > -1", "avg < 1 or avg >= 1", "coalesce(sum, 0) = 0"];
  const checks = await outcomes([
    { column: "kg", tests },
    { column: "kg", filter: "kind = 'newt'", tests: ofNothing },
    { sql: "select double('NaN') as x", tests: ["x > 0"] },
    { sql: "select id from source where id > 9", tests: ["id != 1"] },
  ]);
  expect(failing(checks)).toEqual([...tests, ...ofNothing, "x > 0", "id != 1"]);
});

test("64-bit integers and decimals compare exactly, in text columns too", async () => {
  const rows = `select * from values (9007199254740993L, 0.1, '0.1', '9007199254740993'),
    (9223372036854775807L, 0.2, '0.2', '10') as t(big, dec, small_text, big_text)`;
  const checks = await outcomes(
    [
      { column: "big", tests: ["min = 9007199254740993", "min = 9007199254740992", "sum = 9232379236109516800"] },
      { column: "dec", tests: ["sum = 0.3"] },
      { column: "small_text", tests: ["sum = 0.3"] },
      { column: "big_text", tests: ["max = 9007199254740993", "max = 9007199254740992", "min = 10"] },
    ],
    rows,
  );
  expect(failing(checks)).toEqual(["min = 9007199254740992", "max = 9007199254740992"]);
});

test("text that is no number is left out, with a warning", async () => {
  const { problems, jobs } = await gate(
    [{ column: "a", tests: ["avg = 2"] }],
    "select explode(array('1', '3', 'n/a', '')) a",
  ).attempt();
  expect(jobs[0].checks[0].status).toBe("passed");
  expect(problems).toMatchObject([
    { severity: "warning", code: "not-a-number", message: expect.stringContaining("1 value") },
  ]);
});

test("a null in one part of a key does not hide a duplicate", async () => {
  const rows = "select * from values (1, null), (1, null), (null, null), (null, null), (1, 2) as t(a, b)";
  const [check] = await outcomes([{ columns: ["a", "b"], tests: ["duplicate_count = 0"] }], rows);
  expect(check.metrics[0].value).toBe("1");
  expect(check.failingRows.rows).toEqual([
    ["1", null],
    ["1", null],
  ]);
});

test("references find the rows with no partner, and the SQL shown finds them too", async () => {
  const kinds = { name: "kinds", sql: "select explode(array('cat', 'dog', null)) as name" };
  const [check] = await outcomes([{ column: "kind", references: { view: "kinds", column: "name" } }], PETS, [kinds]);
  expect(check).toMatchObject({ test: "invalid_count = 0", status: "failed", metrics: [{ value: "1" }] });
  const again = `with source as (${PETS}), kinds as (${kinds.sql}) select kind from (${check.failingRows.sql})`;
  expect(await project().lines(again)).toEqual(["newt"]);
});

test("failing rows are those beyond a bound, and can be turned off", async () => {
  const job = gate([{ column: "kg", tests: ["max <= 6", "min > 4", "avg > 99"] }]);
  const ids = ({ jobs }) => jobs[0].checks.map(({ failingRows }) => failingRows?.rows.map(([id]) => id));
  expect(ids(await job.attempt())).toEqual([["3"], ["1"], undefined]);
  expect(ids(await job.attempt({ failingRows: 0 }))).toEqual([[], [], undefined]);
});

test("an expected schema names each departure", async () => {
  const [loose] = await outcomes([{ schema: "KIND string, id int" }]);
  expect(loose.status).toBe("passed");
  const [exact] = await outcomes([
    { schema: "id bigint, kind string, kg decimal(3,1), mail string, age int", exactSchema: true },
  ]);
  expect(exact).toMatchObject({
    status: "failed",
    note: "id is int, not bigint; age is missing; seen is not expected",
  });
});

test.each([
  [{ column: "kg", tests: ["avgg > 1"] }, "unknown-metric", 'did you mean "avg"?'],
  [{ column: "kilos", tests: ["missing_count = 0"] }, "unknown-column", "known names: id, kind, kg, mail, seen"],
  [{ sql: "select 1 as total", tests: ["totl = 1"] }, "unknown-metric", 'did you mean "total"?'],
  [{ column: "kg", tests: ["1 = 1"] }, "bad-test", expect.any(String)],
  [{ column: "kg", tests: ["invalid_count = 0"] }, "missing-key", undefined],
  [{ sql: "select id from source", tests: ["id > 0"] }, "bad-assertion", expect.any(String)],
])("a mistake in an assertion never passes: %j", async (assertion, code, hint) => {
  const { status, problems } = await gate([assertion]).attempt();
  expect(status).toBe("invalid");
  expect(problems).toMatchObject([{ code, file: "job.yaml" }]);
  expect(problems[0].hint).toEqual(hint);
});

test.each(["process.exit(7) = 0", "avg > 1) or (true", "avg", "avg > 1; drop table source"])(
  "a test is one SQL condition and nothing else: %s",
  async (text) => {
    expect((await gate([{ column: "kg", tests: [text] }]).attempt()).status).toBe("invalid");
  },
);

test("percentages can be fractions", async () => {
  const job = gate([{ column: "mail", tests: ["missing_percentage = 0.5"] }]);
  expect((await job.attempt({ conf: { "firn.assertions.percentages": "fraction" } })).status).toBe("succeeded");
  expect((await job.attempt()).status).toBe("rejected");
});

test("change is measured against the last run that succeeded", async () => {
  const job = gate(
    [{ tests: ["row_count_change_percentage >= -20", "row_count <= previous_row_count"] }],
    "select * from range(${N})",
  );
  const statuses = async (N) => (await job.attempt({ vars: { N } })).jobs[0].checks.map(({ status }) => status).join();
  expect(await statuses("100")).toBe("skipped,skipped");
  expect(await statuses("79")).toBe("failed,passed");
  expect(await statuses("79")).toBe("failed,passed");
  expect(await statuses("80")).toBe("passed,passed");
  expect(await statuses("81")).toBe("passed,failed");
});

test("all column metrics of a view take one scan", async () => {
  const statements = [];
  const assertions = [
    { column: "kg", tests: ["avg > 0", "distinct_count > 0"] },
    { column: "id", filter: "kind = 'cat'", tests: ["duplicate_count = 0"] },
    { column: "mail", validFormat: { regex: "." }, tests: ["invalid_count = 0"] },
  ];
  await gate(assertions).run({ debug: true, onLog: (_, line) => statements.push(line) });
  expect(statements.filter((line) => line.includes("'newt'"))).toHaveLength(1);
});

test.each([
  ["tinyint", "-128, -1, 0, 31, 31, 127, null", 5],
  ["smallint", "-33, -32, -31, 32, null, null", 4],
  ["int", "-2147483648, 2147483647, 2147483647, 63, 31, -1", 5],
  ["bigint", "-9223372036854775808, 9223372036854775807, 4294967327, 31, 31, 0", 5],
  ["bigint", "null", 0],
])("different %s values are counted by their bits: %s", async (type, values, distinct) => {
  const sql = `select cast(n as ${type}) as firn_bits from values ${values.replace(/[^, ]+/g, "($&)")} as t(n)`;
  const statements = [];
  await gate([{ column: "firn_bits", tests: [`distinct_count = ${distinct}`] }], sql).run({
    debug: true,
    onLog: (_, line) => statements.push(line),
  });
  expect(statements.join()).toContain("bit_or(");
});

test("rows that another scan would not repeat are counted in one", async () => {
  const statements = [];
  const sql = "select cast(rand() * 3 as int) as n from range(1000)";
  const assertions = [{ column: "n", tests: ["distinct_count = 3", "duplicate_count = 997"] }];
  await gate(assertions, sql).run({ debug: true, onLog: (_, line) => statements.push(line) });
  expect(statements.filter((line) => line.includes("random()") && line.includes("bit_or("))).toEqual([]);
});

test("blank text is missing, and other text that sorts as early is not", async () => {
  const sql = String.raw`select * from values (''), (' \t\n'), (null), (' a'), ('\u0001'), ('!'), ('\u00a0') as t(s)`;
  expect(failing(await outcomes([{ column: "s", tests: ["missing_count = 3"] }], sql))).toEqual([]);
});

test("a format that ends in $ accepts a last line end, as Java's does", async () => {
  const sql = String.raw`select * from values ('a1'), ('a1\n'), ('a1\n\n'), ('a'), ('a\n'), (null) as t(s)`;
  const tests = ["regex_match = 2", "invalid_count = 3"];
  expect(failing(await outcomes([{ column: "s", validFormat: { regex: "^a[0-9]$" }, tests }], sql))).toEqual([]);
});

test("min and max of text are numbers wherever the test compares them with one", async () => {
  const wrong = ["max < (select 50 where 'a' = 'a')", "max < month(current_date) + 20", "max < '5e1'", "min > '10'"];
  const checks = await outcomes(
    [
      { column: "n", tests: [...wrong, "max = 100 -- it's the 'top'"] },
      { column: "day", tests: ["max = '2025-12-31'", "max >= current_date - 1", "datediff(current_date, min) = 2"] },
    ],
    "select * from values ('9', '2025-12-30'), ('100', '2025-12-31') as t(n, day)",
  );
  expect(failing(checks)).toEqual(wrong);
});

test("a quoted number is not cut to the metric's type", async () => {
  const tests = ["min >= '0.5'", "min between '0.1' and '9'", "min in ('0.5')"];
  const checks = await outcomes([{ column: "a", tests: [...tests, "max = '3'"] }], "select explode(array(0, 3)) a");
  expect(failing(checks)).toEqual(tests);
  expect(checks[0].failingRows.rows).toEqual([["0"]]);
});

test("freshness refuses a number, whose unit it cannot know", async () => {
  const { problems } = await gate(
    [{ column: "ms", tests: ["freshness_hours < 1"] }],
    "select 1500000000000 ms",
  ).attempt();
  expect(problems).toMatchObject([{ code: "type-mismatch", hint: expect.stringContaining("timestamp_millis") }]);
});

test("text refers to a number only if it is that number", async () => {
  const rows = `select * from values ('1.9', 1, 9007199254740992BD), ('2.0', 2, 1BD), ('9007199254740993', 3, 2BD)
    as t(text, whole, big)`;
  const refers = (column, other) => ({ column, references: { view: "source", column: other } });
  const checks = await outcomes([refers("text", "whole"), refers("whole", "text"), refers("text", "big")], rows);
  expect(checks.map(({ metrics }) => metrics[0].value)).toEqual(["2", "2", "2"]);
});

test("a view may be called referenced", async () => {
  const more = [{ name: "referenced", sql: "select '2' as a" }];
  const [check] = await outcomes([{ on: "referenced", column: "a", references: { view: "one" } }], PETS, more);
  expect(check.status).toBe("failed");
});

test("a rule is checked also beside tests that do not name it", async () => {
  const checks = await outcomes([{ column: "kind", validValues: ["cat", "dog"], tests: ["missing_count = 0"] }]);
  expect(failing(checks)).toEqual(["invalid_count = 0"]);
  const { problems } = await gate([{ column: "kg", validFormat: { regex: "x" }, tests: ["avg > 1"] }]).run();
  expect(problems).toMatchObject([{ severity: "warning", code: "unused-rule" }]);
});

test("validIf can demand a value of its own column", async () => {
  const checks = await outcomes([
    { column: "seen", validIf: "kind != 'dog' or seen is not null" },
    { column: "kg", validIf: "kg < 50" },
  ]);
  expect(checks.map(({ metrics }) => metrics[0].value)).toEqual(["1", "0"]);
});

test("a filter that picks no rows is remarked on", async () => {
  const checks = await outcomes(["cta", "cat"].map((kind) => ({ filter: `kind = '${kind}'`, validIf: "kg < 9" })));
  expect(checks.map(({ note }) => note)).toEqual(["the filter picks no rows", undefined]);
});

test("a repeated column does not meet a schema", async () => {
  const [check] = await outcomes([{ schema: "a int", exactSchema: true }], "select 1 a, 'x' a");
  expect(check).toMatchObject({ status: "failed", note: "a occurs more than once" });
});

test("with no earlier run, the part of a test that needs none still counts", async () => {
  const tests = [
    "row_count > 9 and row_count_change_percentage > -20",
    "row_count > 1 and row_count >= previous_row_count",
  ];
  expect((await outcomes([{ tests }])).map(({ status }) => status)).toEqual(["failed", "skipped"]);
});
