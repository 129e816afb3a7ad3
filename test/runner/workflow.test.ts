import { expect, test } from "vitest";
import { listRuns } from "../../src/index.js";
import { Capacity } from "../../src/runner/capacity.js";
import { project } from "../support/project.js";

const table = (name) => `dataos://lake:zoo/${name}`;
const copyJob = (from, to) => ({
  inputs: [{ name: "rows", dataset: from }],
  outputs: [{ name: "rows", dataset: table(to), options: { saveMode: "append" } }],
});
const entry = (name, from, more = {}) => ({
  name,
  spec: { stack: "flare:7.0", stackSpec: { job: copyJob(from, name) } },
  ...more,
});
const workflow = (name, ...dag) => ({ version: "v1", name, type: "workflow", workflow: { dag } });
const statuses = ({ jobs }) => Object.fromEntries(jobs.map(({ name, status }) => [name.split("/").at(-1), status]));

const CHAIN = workflow(
  "nightly",
  entry("d", table("c"), { dependencies: ["c"] }),
  entry("c", table("b"), { dependencies: ["a", "b"] }),
  entry("a", "a.csv"),
  entry("b", "b.csv"),
);

test("dependants of a failure are skipped, and a resumed run does only what is left", async () => {
  const lake = project({ "job.yaml": CHAIN, "a.csv": "x\n1\n" });
  const failed = await lake.attempt();
  expect(failed.status).toBe("failed");
  expect(statuses(failed)).toEqual({ a: "succeeded", b: "failed", c: "skipped", d: "skipped" });
  expect((await lake.attempt({ resume: true })).status).toBe("failed");

  lake.write({ "b.csv": "x\n2\n" });
  expect(statuses(await lake.attempt({ resume: true }))).toEqual({
    a: "skipped",
    b: "succeeded",
    c: "succeeded",
    d: "succeeded",
  });
  expect(await lake.lines("select * from lake.zoo.a union all select * from lake.zoo.d")).toEqual(["1", "2"]);
  expect((await lake.attempt({ resume: true })).problems).toMatchObject([{ code: "nothing-to-resume" }]);
  expect((await listRuns({ cwd: lake.cwd, name: "nightly" })).map(({ status }) => status)).toEqual([
    "succeeded",
    "failed",
    "failed",
  ]);
});

test("a resumed run keeps to the selection, and a narrower one forgets no success", async () => {
  const lake = project({ "job.yaml": CHAIN, "a.csv": "x\n1\n" });
  await lake.attempt({ select: ["b"] });
  expect(statuses(await lake.attempt({ resume: true }))).toEqual({ b: "failed" });
  await lake.attempt();
  await lake.attempt({ resume: true, select: ["b"] });
  await lake.attempt({ resume: true, select: ["+d"] });
  expect(await lake.lines("select * from lake.zoo.a")).toEqual(["1"]);
  expect((await lake.attempt({ fullRefresh: true })).problems).toMatchObject([{ code: "bad-usage" }]);
});

test("entries can be selected, with what they need or what needs them", async () => {
  const lake = project({ "job.yaml": CHAIN, "a.csv": "x\n1\n", "b.csv": "x\n2\n" });
  const ran = async (...select) => Object.keys(statuses(await lake.attempt({ select }))).join("");
  expect(await ran("+c")).toBe("abc");
  expect(await ran("b+")).toBe("bcd");
  expect(await ran("d", "a")).toBe("ad");
  expect((await lake.attempt({ select: ["e"] })).status).toBe("invalid");
});

test("a mistake in the last entry stops the run before the first one writes", async () => {
  const lake = project({
    "job.yaml": workflow("w", entry("a", "a.csv"), { name: "z", spec: { stack: "soda+python" } }),
    "a.csv": "x\n1\n",
  });
  expect(await lake.attempt()).toMatchObject({ status: "invalid", problems: [{ code: "unsupported" }] });
  expect(lake.tree()).toEqual([]);
  await lake.run({ select: ["a"] });
});

test("an included file runs as one entry", async () => {
  const lake = project({
    "job.yaml": workflow("outer", entry("last", table("b"), { dependencies: ["inner"] }), {
      name: "inner",
      file: "sub/inner.yaml",
    }),
    "sub/inner.yaml": workflow("inner", entry("a", "a.csv"), entry("b", table("a"), { dependencies: ["a"] })),
    "sub/a.csv": "x\n1\n",
  });
  expect((await lake.attempt()).jobs.map(({ name }) => name)).toEqual(["inner/a", "inner/b", "outer/last"]);
  expect(await lake.lines("select * from lake.zoo.last")).toEqual(["1"]);
});

test("a retry runs the job again, as far as its strategy allows", async () => {
  const retried = (strategy) => workflow("w", entry("a", "a.csv", { retry: { count: 2, strategy, duration: "1ms" } }));
  const lake = project({ "job.yaml": retried("OnFailure"), "infra.yaml": retried("OnError") });
  expect((await lake.attempt()).jobs).toMatchObject([{ status: "failed", attempts: 3 }]);
  expect((await lake.attempt({ file: "infra.yaml" })).jobs).toMatchObject([{ status: "failed", attempts: 1 }]);
  const mend = (_, line) => line.includes("attempt 1") && lake.write({ "a.csv": "x\n1\n" });
  expect(await lake.run({ onLog: mend })).toMatchObject({ attempts: 2 });
});

test("neither a retry nor a resumed run repeats an append that was published", async () => {
  const failing = { name: "delete_from_dataset", input: "old", deleteWhere: "raise_error(concat('no', x)) is null" };
  const job = copyJob("a.csv", "a");
  const spec = {
    stack: "flare:7.0",
    stackSpec: { job: { ...job, inputs: [...job.inputs, { name: "old", dataset: table("old") }], actions: [failing] } },
  };
  const lake = project({
    "a.csv": "x\n1\n",
    "old.yaml": { job: copyJob("a.csv", "old") },
    "job.yaml": workflow("w", { name: "a", spec, retry: { count: 2, duration: "1ms" } }),
  });
  await lake.run({ file: "old.yaml" });
  expect((await lake.attempt()).jobs).toMatchObject([
    { status: "failed", attempts: 3, outputs: [{ operation: "append", rows: 1 }] },
  ]);
  await lake.attempt({ resume: true });
  await lake.attempt({ resume: true });
  expect(await lake.lines("select * from lake.zoo.a")).toEqual(["1"]);
});

test("jobs run side by side only as far as their memory fits", async () => {
  const capacity = new Capacity(3, 10);
  const running = new Set();
  const together = [];
  const use = (name, bytes) =>
    capacity.use(bytes, async () => {
      together.push([...running.add(name)].join(""));
      await new Promise(setImmediate);
      running.delete(name);
    });
  await Promise.all([use("a", 6), use("b", 4), use("c", 99), use("d", 1)]);
  expect(together).toEqual(["a", "ab", "c", "d"]);
});
