import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ownerName } from "../../src/storage/owner.js";
import { project } from "../support/project.js";

const TABLE = "dataos://lake:x/t";
const merge = (set) => ({
  iceberg: {
    merge: { onClause: "old.id = new.id", whenClause: `matched then update set ${set} when not matched then insert *` },
  },
});
const ADD = merge("old.n = old.n + new.n");

function twoOutputs(first, second) {
  const inputs = [
    { name: "a", query: "select * from (values (1, 1), (2, 2)) as t(id, n)" },
    { name: "b", query: "select * from (values (2, 10), (3, 30)) as t(id, n)" },
  ];
  const outputs = [
    { name: "a", dataset: TABLE, ...first },
    { name: "b", dataset: TABLE, ...second },
  ];
  return project({ "job.yaml": { job: { inputs, outputs } } });
}

test.each([
  ["a merge", ADD, ["1,2", "2,24", "3,60"]],
  ["an append", { saveMode: "append" }, ["1,1", "1,1", "2,12", "2,22", "3,60"]],
  ["an overwrite", {}, ["1,1", "2,12", "3,30"]],
])("a merge sees what %s of the same job wrote", async (_, options, afterTwoRuns) => {
  const lake = twoOutputs({ options }, { options: ADD, assertions: [{ column: "n", tests: ["sum = 40"] }] });
  await lake.run();
  expect(await lake.lines("select * from lake.x.t")).toEqual(["1,1", "2,12", "3,30"]);
  await lake.run();
  expect(await lake.lines("select * from lake.x.t")).toEqual(afterTwoRuns);
  expect(lake.tree("").filter((name) => name.includes("firn-staging"))).toEqual([]);
});

test("a job that is stopped between two commits makes the second too", async () => {
  const lake = twoOutputs({ options: ADD }, { options: ADD });
  const stop = new AbortController();
  const onLog = (...entry) => JSON.stringify(entry).includes("committing") && stop.abort();
  await lake.attempt({ signal: stop.signal, debug: true, onLog });
  expect(stop.signal.aborted).toBe(true);
  expect(await lake.lines("select * from lake.x.t")).toEqual(["1,1", "2,12", "3,30"]);
});

test.each([
  ["one in the other", { dataset: "out/inner", format: "csv" }, { dataset: "out", format: "csv" }],
  ["two formats in one folder", { dataset: "out", format: "csv" }, { dataset: "./out/", format: "json" }],
  ["errorifexists after a write", {}, { options: { saveMode: "errorifexists" } }],
])("outputs that clash are refused before either is written: %s", async (_, first, second) => {
  const lake = twoOutputs(first, second);
  const { status, problems } = await lake.attempt();
  expect(status).toBe("invalid");
  expect(problems.map(({ code }) => code)).toContain("overlapping-outputs");
  expect([...lake.tree("lake"), ...lake.tree("out")]).toEqual([]);
});

test("an output that replaces an earlier one's rows is warned of", async () => {
  const { problems } = await twoOutputs({}, {}).run();
  expect(problems.map(({ code }) => code)).toEqual(["overwritten-output"]);
});

test("a write removes what killed runs left above it and in the temporary folder, and no more", async () => {
  const lake = twoOutputs({}, { dataset: "dataos://lake:x/u" });
  const dead = ownerName().replace(`@${process.pid}@`, `@${spawnSync(process.execPath, ["-v"]).pid}@`);
  const left = [join(lake.cwd, `.firn-staging-${dead}`), join(tmpdir(), `firn-${dead}`)];
  const inUse = join(lake.cwd, `.firn-staging-${ownerName()}`);
  for (const folder of [...left, inUse, join(lake.cwd, "lake")]) mkdirSync(join(folder, "lake"), { recursive: true });
  await lake.run();
  expect([...left, inUse].map(existsSync)).toEqual([false, false, true]);
});

function narrowAndWide(...outputs) {
  const inputs = [
    { name: "narrow", query: "select 1 as id" },
    { name: "wide", query: "select 'x' as tag, 2 as id" },
  ];
  const appends = outputs.map(([name, more]) => ({ name, dataset: TABLE, options: { saveMode: "append", ...more } }));
  return project({ "job.yaml": { job: { inputs, outputs: appends } } });
}

test.each([
  ["fewer columns", [["wide", { partitionBy: ["id"] }], ["narrow"]]],
  ["more columns and mergeSchema", [["narrow"], ["wide", { mergeSchema: true, partitionBy: ["tag"] }]]],
])("the second output to a new table may have %s", async (_, outputs) => {
  const lake = narrowAndWide(...outputs);
  await lake.run();
  expect(await lake.lines("select id, tag from lake.x.t")).toEqual(["1,NULL", "2,x"]);
});

test("if the second output does not fit a new table, the first is not published", async () => {
  const lake = narrowAndWide(["narrow"], ["wide"]);
  const { problems } = await lake.attempt();
  expect(problems.map(({ message }) => message)).toEqual([expect.stringContaining("tag")]);
  expect(lake.tree()).toEqual([]);
});

test("a file in the way of an output is reported with a hint", async () => {
  const { problems } = await twoOutputs({ dataset: "job.yaml/t" }, {}).attempt();
  expect(problems).toMatchObject([{ code: "io", hint: expect.stringContaining("file") }]);
});
