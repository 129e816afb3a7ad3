import { expect, test } from "vitest";
import { sql, validate } from "../../src/index.js";
import { project } from "../support/project.js";

async function rows(script, options = {}) {
  const table = await sql(script, { cwd: project().cwd, ...options });
  return table.toArray().map((row) => row.toArray());
}

test("variables come from the options and from SET, and a bare name stays text", async () => {
  const script = "set n = 2; -- ${unused}\nselect '${day}' a, ${n} + 1 b, '$day' c, '$${day}' d, ${other:-7} e";
  expect(await rows(script, { vars: { day: "mon;tue" } })).toEqual([["mon;tue", 3, "$day", "${day}", 7]]);
  await expect(rows("select 1;\nselect '${nowhere}'")).rejects.toMatchObject({
    code: "unset-variable",
    at: { line: 2, column: 9 },
  });
});

test("DESCRIBE gives Spark's three columns", async () => {
  const expected = [
    ["a", "int", null],
    ["b", "array<string>", null],
  ];
  expect(await rows("create temp view v as select 1 a, array('x') b; describe v")).toEqual(expected);
  expect(await rows("describe query select 1 a, array('x') b")).toEqual(expected);
});

test.each([
  ["select map(k, 1) from values (null), ('a') t(k)", "bad-map-key", "cannot be null"],
  ["select map(k, 1, 'a', 2) from values ('a') t(k)", "bad-map-key", "same key twice"],
  ["select (select id from range(2))", "too-many-rows", "more than one row"],
  ["set spark.sql.caseSensitive = true; select 1", "unsupported", "spark.sql.caseSensitive=true"],
  ["set spark.sql.mapKeyDedupPolicy = FIRST_WIN; select 1", "unsupported", "FIRST_WIN"],
])("%s fails in firn's words", async (script, code, words) => {
  await expect(rows(script)).rejects.toMatchObject({ code, message: expect.stringContaining(words) });
});

test("validating finds a property that would change answers, unless a later one sets it back", async () => {
  const { cwd } = project({
    "job.yaml": `job:
  sparkConf:
    - spark.sql.shuffle.partitions: 8
    - spark.sql.caseSensitive: true
  steps: [{sequence: [{name: a, sql: select 1 as x}]}]
  outputs: [{name: a, dataset: "dataos://lake:x/a"}]`,
  });
  expect((await validate("job.yaml", { cwd })).problems).toMatchObject([{ code: "unsupported", line: 4 }]);
  expect((await validate("job.yaml", { cwd, conf: { "spark.sql.casesensitive": "False" } })).problems).toEqual([]);
});
