import { expect, test } from "vitest";
import { collect } from "../../src/engines/engine.js";
import { sparkSql } from "../../src/plan/sql.js";
import { classStepSql } from "../../src/steps/classes.js";
import { load } from "../manifest/support.js";
import { testSession } from "../support/session.js";

async function joined(params, classpath = "io.dataos.flare.step.codes.Joiner") {
  const { job } = await load(
    `job:\n  steps: [{sequence: [{name: j, classpath: ${classpath}, params:\n    {${params}}}]}]`,
  );
  const query = sparkSql(classStepSql(job.steps[0].body));
  const { session, spark } = await testSession();
  const views = new Map([
    ["a", await spark("SELECT * FROM VALUES (1), (2) AS t(id)")],
    ["b c", await spark("SELECT * FROM VALUES (2), (3) AS t(id)")],
  ]);
  return (await collect(session, await session.define(query, views))).map((row) => row.map(String).join(" ")).sort();
}

test.each([
  ["", ["2 2"]],
  ["join: LEFT", ["1 null", "2 2"]],
  ["JOIN: full_outer", ["1 null", "2 2", "null 3"]],
  ["join: anti", ["1"]],
])("the Joiner with %j", async (join, rows) => {
  expect(await joined(`inputs: "a, b c", joinExpr: "a.id = \`b c\`.id -- key", ${join}`)).toEqual(rows);
});

test.each([
  ["inputs: a, joinExpr: x", { code: "bad-value", at: { line: 3, column: 14 } }],
  ['inputs: "a,b c", join: sideways, joinExpr: x', { code: "bad-value" }],
  ['inputs: "a,b c"', { code: "missing-key" }],
  ['inputs: "a,b c", jion: left, joinExpr: x', { code: "unknown-key", hint: 'did you mean "join"?' }],
  ['joinExpr: "1 = nope", inputs: "a,b c"', { code: "unknown-column", at: { line: 3, column: 21 } }],
])("the Joiner refuses %s", async (params, error) => {
  await expect(joined(params)).rejects.toMatchObject(error);
});

test("another class is refused by name", async () => {
  await expect(joined("", "org.example.Step")).rejects.toMatchObject({
    code: "unsupported",
    message: expect.stringContaining("org.example.Step"),
  });
});
