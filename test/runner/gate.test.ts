import { expect, test } from "vitest";
import { project } from "../support/project.js";

const table = (name, more = {}) => ({ name: "pets", dataset: `dataos://lake:zoo/${name}`, ...more });
const inputs = [{ name: "raw", dataset: "pets.csv", schemaString: "id int, kg int" }];
const job = (outputs, more = {}, sql = "select * from raw") => ({
  job: { inputs, steps: [{ sequence: [{ name: "pets", sql }] }], outputs, ...more },
});
const positive = [{ column: "kg", tests: ["min > 0"] }];
const append = { options: { saveMode: "append" } };
const GOOD = "id,kg\n1,5\n2,7\n";
const BAD = "id,kg\n3,9\n4,-1\n";

test("a failed check on the last output publishes none of them, and leaves no file", async () => {
  const outputs = [
    table("a", append),
    table("files", { format: "parquet" }),
    table("b", { format: "csv", assertions: positive }),
  ];
  const lake = project({ "pets.csv": BAD, "job.yaml": job(outputs) });
  const first = await lake.attempt();
  expect(first.status).toBe("rejected");
  expect(first.problems).toMatchObject([{ code: "check-failed", message: expect.stringMatching(/1 of 1 .*zoo\/b/) }]);
  expect(lake.tree()).toEqual([]);

  lake.write({ "pets.csv": GOOD });
  await lake.run();
  const before = lake.tree();
  lake.write({ "pets.csv": BAD });
  expect((await lake.attempt()).status).toBe("rejected");
  expect(lake.tree()).toEqual(before);
  expect(await lake.lines("select * from lake.zoo.a")).toEqual(["1,5", "2,7"]);
});

test("a job's own checks look at the first input, or the view they name, and a warning stops nothing", async () => {
  const assertions = [
    { ...positive[0], severity: "warn" },
    { ...positive[0], on: "pets" },
  ];
  const lake = project({
    "pets.csv": BAD,
    "job.yaml": job([table("a")], { assertions }, "select * from raw where kg > 0"),
  });
  const { checks } = await lake.run();
  expect(checks.map(({ view, status }) => [view, status])).toEqual([
    ["raw", "warned"],
    ["pets", "passed"],
  ]);
  expect(await lake.lines("select * from lake.zoo.a")).toEqual(["3,9"]);
});

test.each(["iceberg", "parquet", "csv", "json"])("checks see the very rows that %s publishes", async (format) => {
  const sum = [{ column: "n", tests: ["sum > 0"] }];
  const outputs = [table("a", { format, assertions: sum }), table("b")];
  const sql = "select cast(rand() * 1000000 as int) as n from range(1000)";
  for (const definition of [
    job(outputs, { assertions: [{ ...sum[0], on: "pets" }] }, sql),
    job(outputs.slice(0, 1), {}, sql),
  ]) {
    const lake = project({ "pets.csv": GOOD, "job.yaml": definition });
    const { checks } = await lake.run();
    const from = format === "iceberg" ? "lake/lake/zoo/a" : `lake/lake/zoo/a/*.${format}`;
    const [published] = await lake.lines("select sum(cast(n as int)) from a", { inputs: { a: from } });
    expect(new Set(checks.map(({ metrics }) => metrics[0].value))).toEqual(new Set([published]));
    if (definition.job.outputs.length > 1)
      expect(await lake.lines("select sum(n) from lake.zoo.b")).toEqual([published]);
  }
});

test("a check of the whole table sees old and new rows together", async () => {
  const assertions = [{ column: "id", rows: "table", tests: ["duplicate_count = 0"] }];
  const lake = project({ "pets.csv": GOOD, "job.yaml": job([table("a", { ...append, assertions })]) });
  await lake.run();
  const { status, jobs } = await lake.attempt();
  expect(status).toBe("rejected");
  expect(jobs[0].checks[0].metrics[0].value).toBe("2");
  expect(await lake.lines("select id from lake.zoo.a")).toEqual(["1", "2"]);
});

test("after a merge, the whole table is the merged one", async () => {
  const merge = { onClause: "old.id = new.id", whenClause: "matched then update set * when not matched then insert *" };
  const assertions = [{ column: "kg", rows: "table", tests: ["sum < 100"] }];
  const lake = project({ "pets.csv": GOOD, "job.yaml": job([table("a", { options: { merge }, assertions })]) });
  await lake.run();
  lake.write({ "pets.csv": "id,kg\n2,20\n3,30\n" });
  expect((await lake.run()).checks[0].metrics[0].value).toBe("55");
});

test("a rejected write can wait on a branch", async () => {
  const lake = project({
    "pets.csv": GOOD,
    "job.yaml": job([table("a", { ...append, assertions: positive, onFailure: { branch: "audit" } })]),
  });
  await lake.run();
  lake.write({ "pets.csv": BAD });
  for (const _ of [1, 2]) {
    const { status, jobs } = await lake.attempt();
    expect(status).toBe("rejected");
    expect(jobs[0].outputs).toMatchObject([{ operation: "held", branch: "audit", rows: 2 }]);
    expect(await lake.lines("select id from lake.zoo.a")).toEqual(["1", "2"]);
    expect(await lake.lines("select id from lake.zoo.a version as of 'audit'")).toEqual(["1", "2", "3", "4"]);
  }
});

test("failing rows go to the quarantine with their reasons, and the rest are published", async () => {
  const assertions = [...positive, { column: "id", tests: ["duplicate_count = 0", "missing_percentage < 50"] }];
  const output = table("a", { assertions, onFailure: { quarantine: "dataos://lake:zoo/bad" } });
  const lake = project({ "pets.csv": "id,kg\n1,5\n2,-1\n2,3\n,4\n5,6\n", "job.yaml": job([output]) });
  const { checks } = await lake.run();
  expect(checks.map(({ status }) => status)).toEqual(["quarantined", "quarantined", "passed"]);
  expect(await lake.lines("select * from lake.zoo.a")).toEqual(["1,5", "5,6", "NULL,4"]);
  expect(await lake.lines("select * from lake.zoo.bad")).toEqual([
    "2,-1,kg: min > 0; id: duplicate_count = 0",
    "2,3,id: duplicate_count = 0",
  ]);
});

test("a failure that no single row causes stops the job in spite of a quarantine", async () => {
  const assertions = [...positive, { tests: ["row_count >= 2"] }];
  const output = table("a", { assertions, onFailure: { quarantine: "dataos://lake:zoo/bad" } });
  const lake = project({ "pets.csv": BAD, "job.yaml": job([output]) });
  expect((await lake.attempt()).status).toBe("rejected");
  expect(lake.tree()).toEqual([]);
});

test("two tables of one view each have their own earlier run", async () => {
  const assertions = [{ rows: "table", tests: ["row_count >= previous_row_count"] }];
  const outputs = [table("small", { assertions }), table("growing", { ...append, assertions })];
  const lake = project({ "pets.csv": GOOD, "job.yaml": job(outputs) });
  await lake.run();
  await lake.run();
  expect((await lake.run()).checks.map(({ metrics }) => metrics.map(({ value }) => value).join())).toEqual([
    "2,2",
    "6,4",
  ]);
});

test("a write that is ignored leaves the whole table as it is, and has nothing to hold", async () => {
  const assertions = [...positive, { rows: "table", tests: ["row_count = 2"] }];
  const output = table("a", { options: { saveMode: "ignore" }, assertions, onFailure: { branch: "audit" } });
  const lake = project({ "pets.csv": GOOD, "job.yaml": job([output]) });
  await lake.run();
  lake.write({ "pets.csv": "id,kg\n9,-1\n" });
  const { status, jobs } = await lake.attempt();
  expect(status).toBe("rejected");
  expect(jobs[0]).toMatchObject({
    checks: [{ status: "failed" }, { status: "passed" }],
    outputs: [{ operation: "ignored" }],
  });
});

test("an empty window excuses a null metric only where nothing is published from it", async () => {
  const loaded = [
    { ...inputs[0], incremental: { cursor: "id" } },
    { ...inputs[0], name: "other", dataset: "other.csv" },
  ];
  const lake = project({
    "pets.csv": GOOD,
    "other.csv": GOOD,
    "job.yaml": job([table("a", { ...append, assertions: positive }), table("b", { name: "other" })], {
      inputs: loaded,
      assertions: ["source", "other"].map((view) => ({ sql: `select min(kg) low from ${view}`, tests: ["low > 0"] })),
    }),
  });
  const statuses = async (options) => (await lake.attempt(options)).jobs[0].checks.map(({ status }) => status).join();
  await lake.run();
  lake.write({ "other.csv": "id,kg\n1,\n" });
  expect(await statuses()).toBe("skipped,failed,skipped");
  lake.write({ "other.csv": GOOD, "pets.csv": "id,kg\n" });
  expect(await statuses({ fullRefresh: true })).toBe("failed,passed,failed");
  expect(await lake.lines("select id from lake.zoo.a")).toEqual(["1", "2"]);
});

test("a retry that reads the input again checks it again", async () => {
  const failing = { name: "delete_from_dataset", input: "old", deleteWhere: "raise_error(concat('no', id)) is null" };
  const retried = job([table("a", append), table("b")], {
    inputs: [...inputs, { name: "old", dataset: "dataos://lake:zoo/old" }],
    assertions: positive,
    actions: [failing],
  });
  const entry = { name: "j", spec: { stack: "flare:7.0", stackSpec: retried }, retry: { count: 1, duration: "1ms" } };
  const lake = project({
    "pets.csv": GOOD,
    "old.yaml": job([table("old")]),
    "job.yaml": { version: "v1", name: "w", type: "workflow", workflow: { dag: [entry] } },
  });
  await lake.run({ file: "old.yaml" });
  const spoil = (_, line) => line.includes("attempt 1") && lake.write({ "pets.csv": BAD });
  expect((await lake.attempt({ onLog: spoil })).jobs).toMatchObject([{ status: "rejected", attempts: 2 }]);
  expect(await lake.lines("select id from lake.zoo.b")).toEqual(["1", "2"]);
});

test.each([
  [
    "a later output adds to a table that was checked whole",
    [table("a", { assertions: [{ column: "id", rows: "table", tests: ["duplicate_count = 0"] }] }), table("a", append)],
  ],
  [
    "the quarantine is the output",
    [table("a", { assertions: positive, onFailure: { quarantine: "./lake/lake/zoo/a" } })],
  ],
  [
    "the quarantine is another output",
    [table("a", { assertions: positive, onFailure: { quarantine: "dataos://lake:zoo/b" } }), table("b", append)],
  ],
  [
    "the quarantine lies in the output",
    [table("a", { format: "csv", assertions: positive, onFailure: { quarantine: "dataos://lake:zoo/a/bad" } })],
  ],
])("a job is refused when %s", async (_, outputs) => {
  const { status, problems } = await project({ "pets.csv": BAD, "job.yaml": job(outputs) }).attempt();
  expect(status).toBe("invalid");
  expect(problems).toMatchObject([{ code: "overlapping-outputs" }]);
});
