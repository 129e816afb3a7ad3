import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readJunit } from "../support/junit.js";
import { project } from "../support/project.js";

const FILES = { junit: "out/junit.xml", report: "out/report.html" };
const pageOf = ({ cwd }) => readFileSync(join(cwd, FILES.report), "utf8");
const textOf = (html) =>
  html
    .replace(/<title>.*?<\/title>/gs, "")
    .replace(/<[^>]*>/g, " ")
    .replace(/\s+/g, " ");
const gate = (query, assertions) => ({
  "job.yaml": { name: "gate", job: { inputs: [{ name: "source", query }], assertions } },
});

test("JUnit has a case for each check, and is well formed whatever the data holds", async () => {
  const p = project(
    gate(`select concat('<a b="&">]]>', chr(0), chr(27), chr(65535)) as s`, [
      { column: "s", validValues: ["x"] },
      { column: "s", tests: ["max < '<'"], severity: "warn" },
      { tests: ["row_count = 1", "row_count = 1", "row_count > previous_row_count"] },
    ]),
  );
  expect((await p.attempt(FILES)).status).toBe("rejected");
  const { totals, cases } = readJunit(p.cwd, FILES.junit);
  expect(totals).toMatchObject({ tests: "6", failures: "1", errors: "0", skipped: "1" });
  expect(cases[1]).toMatchObject({ name: "source.s: invalid_count = 0", outcome: "failure", file: "job.yaml" });
  expect(cases[2].text).toContain('warned: <a b="&">]]>\\u0000\\u001b\\uffff');
  expect(cases[4].name).toBe("source: row_count = 1 #2");
  expect(pageOf(p)).not.toContain("<a b");
});

test.each([
  ["an invalid job", { "job.yaml": "job: [" }, "yaml-syntax"],
  [
    "a missing input",
    { "job.yaml": { name: "j", job: { inputs: [{ name: "a", dataset: "no.csv" }], profile: {} } } },
    "missing-file",
  ],
])("both files tell of %s", async (_, files, code) => {
  const p = project(files);
  await p.attempt(FILES);
  expect(readJunit(p.cwd, FILES.junit).cases).toMatchObject([
    { outcome: "error", text: expect.stringContaining(code) },
  ]);
  expect(pageOf(p)).toContain(`error[${code}]`);
});

test("a file that cannot be written stops the run before any work", async () => {
  const p = project(gate("select 1 as a", [{ tests: ["row_count = 1"] }]));
  for (const report of ["job.yaml/report.html", "job.yaml"]) {
    expect(await p.attempt({ report })).toMatchObject({
      status: "invalid",
      jobs: [],
      problems: [{ code: "bad-usage" }],
    });
  }
  await p.run();
});

test("history is queried with exact values, and read only by a statement that names it", async () => {
  const checks = [{ column: "n", tests: ["max > 0", "max < 9007199254740995"] }];
  const p = project(gate("select ${N}L as n", checks));
  expect(await p.lines("select count(*) from firn.metrics")).toEqual(["0"]);
  await p.attempt({ vars: { N: "9007199254740993" } });
  await p.attempt({ vars: { N: "-2" } });
  expect(
    await p.lines("select job, job_status, column_name, metric, value, value_double, value_type from firn.metrics"),
  ).toEqual(["gate,rejected,n,max,-2,-2.0,bigint", "gate,succeeded,n,max,9007199254740993,9007199254740992.0,bigint"]);
  const joined =
    "select test, checks_failed from FIRN.checks join firn.runs using (run_id) where checks.status = 'failed'";
  expect(await p.lines(joined)).toEqual(["max > 0,1"]);
  await expect(p.lines("from firn.metric select *")).rejects.toMatchObject({ hint: 'did you mean "firn.metrics"?' });

  writeFileSync(join(p.cwd, ".firn/runs/0.json"), "damaged");
  expect(await p.lines("select 1")).toEqual(["1"]);
  await expect(p.lines("select * from firn.runs")).rejects.toMatchObject({ code: "corrupt-state" });
});

test("a report counts each view and traces each column, and changes no result", async () => {
  const job = (inputs, sequence, output) => ({
    name: output,
    job: {
      inputs,
      steps: [{ sequence }],
      outputs: [{ name: output, dataset: `dataos://lake:s/${output}`, format: "iceberg" }],
    },
  });
  const p = project({
    "o.csv": "id,qty,price\n1,2,3\n2,4,5\n3,0,9\n",
    "names.yaml": job(
      [{ name: "r", query: "select id, 'x' as label from range(4)" }],
      [{ name: "names", sql: "select * from r" }],
      "names",
    ),
    "job.yaml": job(
      [{ name: "o", dataset: "o.csv", schemaString: "id int, qty int, price int", options: { header: true } }],
      [
        {
          name: "sold",
          sql: "select id, qty * price as net from o where qty > 0",
          functions: [{ name: "rename", column: "net", asColumn: "total" }],
        },
        { name: "unread", sql: "select * from o where raise_error('boom') is null" },
        { name: "native", dialect: "duckdb", sql: "select 7 as seven" },
        {
          name: "out",
          sql: "select total, label, 1 as one, seven from sold join lake.s.names using (id) cross join native",
        },
      ],
      "out",
    ),
  });
  await p.run({ file: "names.yaml" });
  const plain = await p.run();
  const reported = await p.run(FILES);
  expect(reported.inputs).toEqual(plain.inputs);
  expect(await p.lines("select * from lake.s.out")).toEqual(["20,x,1,7", "6,x,1,7"]);
  const text = textOf(pageOf(p));
  for (const part of [
    " o 3 rows",
    " sold 2 rows",
    " unread could not be counted",
    "table names not counted",
    "lake:s/out 2 rows",
    "total int o.qty o.price sold → out",
    "label string dataos://lake:s/names.label out",
    "one int no input column",
    "seven int unknown",
  ]) {
    expect(text).toContain(part);
  }
});
