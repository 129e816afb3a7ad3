import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { load, withAction, withOutput } from "./support.js";

test("all problems come in one pass, and broken parts keep their names", async () => {
  const { problems, brief, job } = await load(`job:
  explian: true
  logLevel: LOUD
  inputs:
    - {name: a}
    - {name: b, dataset: b, isStream: maybe}
    - {name: c, dataset: c}
  steps:
    - sequence:
        - {name: d, sqlFile: gone.sql, commands: [{name: persist}]}
        - {name: e, sql: [select 1]}
        - {name: f, sql: "select \${WHAT}"}
        - {name: g, slq: select 1}
  assertions: [{column: x, tests: [max < 1]}]
  outputs:
    - {name: d, dataset: out, options: {iceberg: {partitionSpec: [{type: bucket, column: id}]}}}
  actions: [{name: rewrite_manifest, input: a}]`);
  expect(brief).toEqual([
    "2:3 warning unknown-key",
    "3:13 error bad-value",
    "5:7 error missing-key",
    "6:39 error bad-value",
    "10:30 error missing-file",
    "11:26 error bad-value",
    "12:34 error unset-variable",
    "13:11 error missing-key",
    "13:21 warning unknown-key",
    "16:67 error missing-key",
  ]);
  expect(problems.every(({ hint, file }) => hint && file === "job.yaml")).toBe(true);
  expect(problems[0].hint).toBe('did you mean "explain"?');
  expect(job.inputs.map(({ name }) => name)).toEqual(["c"]);
  expect(job.steps).toMatchObject(
    ["a", "b", "d", "e", "f", "g"].map((name) => ({ name, body: { kind: "none" }, commands: [] })),
  );
  expect([job.actions, job.assertions]).toEqual([[], []]);
});

test.each([
  [withOutput("options: {savMode: append}"), "saveMode"],
  [withOutput("options: {save_mode: append}"), "saveMode"],
  [withOutput("options: {mode: append}"), "saveMode"],
  [withOutput("saveMode: append"), "job.outputs[].options.saveMode"],
  [withOutput("mode: append"), "saveMode"],
  [withOutput("optons: {saveMode: append}"), "options"],
  [withOutput("options: {extraOptions: {saveMode: append}}"), "options.saveMode"],
  [withOutput("options: {iceberg: {marge: {onClause: a, whenClause: b}}}"), "merge"],
  [withOutput("options: {iceberg: {properties: {merge: {onClause: a, whenClause: b}}}}"), "merge"],
  [withOutput("options: {merge: {onClause: a, whenClause: b, orElse: c}}"), "onClause"],
  [withOutput("options: {iceberg: {merge: }}"), "onClause"],
  [withOutput("options: {iceberg: {properties: {overwrite_mode: dynamic}}}"), "overwrite-mode"],
  [withOutput("options: {iceberg: {properties: {overwrite-mode: dynamc}}}"), "dynamic"],
  [withOutput("options: {overwrite-mode: dynamic}"), "overwrite-mode"],
  [withOutput("options: {branch: audit}"), "extraOptions.branch"],
  [withOutput("options: {extraOptions: {brnach: audit}}"), "branch"],
  [withOutput("options: {extraOption: {branch: audit}}"), "extraOptions"],
  [withOutput("asertions: [{column: a, tests: [min > 0]}]"), "assertions"],
  [withOutput("checks: [{column: a, tests: [min > 0]}]"), "known names"],
  [withOutput("options: {assertions: []}"), "assertions"],
  [withOutput("assertions: [{column: a, filtr: b, tests: [min > 0]}]"), "filter"],
  [withOutput("options: {saveMode: append, saveMode: overwrite}"), "keep one"],
  [withOutput("options: {saveMode: append, file: {saveMode: overwrite}}"), "keep one"],
  [withAction("{name: remove_orphans, options: {dryrn: true}}"), "dryRun"],
  [withAction("{name: remove_orphans, options: {dryRun: }}"), "value"],
  [
    withAction("{name: remove_orphans, options: {olderThan: 1900000000000, olderThanMillis: 1900000000000}}"),
    "keep one",
  ],
  [withAction("{name: expire_snapshots, retainLast: 5}"), "options.retainLast"],
  [withAction("{name: expire_snapshots, options: {keep: 5}}"), "retainLast"],
  [withAction("{name: delete_from_dataset, options: {deleteWhere: x}}"), "deleteWhere"],
  [withAction("{name: expire_snapshot}"), "expire_snapshots"],
  ["job: {dryRun: true, inputs: [{name: a, dataset: a}]}", "dryRun"],
  ["job: {inputs: [{name: a, dataset: a, incremantal: {}}]}", "incremental"],
  ["job: {steps: [{name: a, sql: select 1}]}", "sequence"],
])("what could destroy data or skip a check is an error: %s", async (text, hint) => {
  const { problems } = await load(text);
  expect(problems).toContainEqual(expect.objectContaining({ severity: "error", hint: expect.stringContaining(hint) }));
});

test.each([
  [withOutput("formt: csv"), "unknown-key"],
  [withOutput("options: {partitonBy: [a]}"), "unknown-key"],
  [withOutput("options: {partitionSpec: [{type: identity, column: a}]}"), "misplaced-key"],
  [withOutput("title: a, title: b"), "duplicate-key"],
  [withAction("{name: remove_orphans, options: {olderThan: 1900000000}}"), "suspicious-value"],
  ["job: {inputs: [{name: a, dataset: a}], options: {branch: b}}", "misplaced-key"],
  ["job: {inputs: [{name: a, dataset: a}], outputs: [{name: a, depot: /out}]}", "unused-output"],
])("what is harmless is a warning: %s", async (text, code) => {
  expect((await load(text)).problems).toMatchObject([{ severity: "warning", code }]);
});

test("a manifest with any one value replaced by another gives problems, never a crash", async () => {
  const original = parse(readFileSync(new URL("untidy.yaml", import.meta.url), "utf8"));
  const paths = (value) =>
    value && typeof value === "object"
      ? Object.keys(value).flatMap((key) => [[key], ...paths(value[key]).map((path) => [key, ...path])])
      : [];
  const change = fc.tuple(
    fc.constantFrom(...paths(original)),
    fc.constantFrom(undefined, null, "", "x", -1, [], [[]], [null], {}, { x: {} }, "${U}"),
  );
  await fc.assert(
    fc.asyncProperty(change, async ([path, value]) => {
      const changed = structuredClone(original);
      path.slice(0, -1).reduce((parent, key) => parent[key], changed)[path.at(-1)] = value;
      const { problems } = await load(JSON.stringify(changed));
      expect(problems.filter(({ line, hint }) => !line || !hint)).toEqual([]);
    }),
    { seed: 1, numRuns: 100 },
  );
});

test.each([
  ["gone.yaml", "missing-file"],
  ["{sequence: [{nmae: lost, sql: select 1}]}", "missing-key"],
])("when %s loses a view's name, nothing that might read it is left to draw errors", async (group, code) => {
  const { problems, job } = await load(`job:
  inputs: [{name: a, dataset: a}]
  steps: [{sequence: [{name: b, sql: select 1}]}, ${group}, {sequence: [{name: c, sql: select * from lost}]}]
  outputs: [{name: lost, dataset: x}, {name: c, dataset: y}]`);
  expect(problems).toMatchObject([{ code }]);
  expect(job.steps.map(({ name, body }) => `${name} ${body.kind}`)).toEqual(["b sql", "c none"]);
  expect(job.outputs).toMatchObject([{ view: { name: "c" } }]);
});
