import { expect, test } from "vitest";
import { application, call, pipeline, query, script, see, single } from "./support.js";

const own = (id, steps, more = {}) => ({ id, pipelines: [pipeline(`in-${id}`, ...steps)], ...more });
const fail = call("f", "ExceptionSteps.throwPipelineException", { message: "broken" });

test("an execution's globals replace the application's, unless they are merged", async () => {
  const values = { app: "!app", flag: "!flag", both: "!both", mine: "!mine" };
  const globals = { mine: "execution" };
  const executions = [
    own("a", [see("plain", values)]),
    own("b", [see("replaced", values)], { globals }),
    own("c", [see("merged", values)], { globals, mergeGlobals: true }),
  ];
  const { seen } = await application({ globals: { app: 1, both: "app" }, executions }).run({
    flag: "f",
    both: "flag",
    mine: "flag",
  });
  expect(seen).toEqual({
    plain: { app: 1, flag: "f", both: "app", mine: "flag" },
    replaced: { flag: "f", both: "flag", mine: "execution" },
    merged: { app: 1, flag: "f", both: "flag", mine: "execution" },
  });
});

test("a child inherits each parent under its id, the last parent's links, and all temporary views", async () => {
  const wanted = ["!b.globals.a.pipelineParameters.in-a.s.primaryReturn", "!k || flat", "!link || lost", "!shared"];
  const executions = [
    own("d", [see("x", wanted), query("q", "SELECT * FROM V"), see("view", "@q"), see("y", "!fromC")], {
      parents: ["b", "c"],
      globals: { GlobalLinks: { shared: "child" } },
    }),
    own("a", [
      script("s", "41 + 1"),
      call("v", "QuerySteps.queryToTempView", { query: "SELECT 1 AS n;", viewName: "v" }),
    ]),
    own("b", [script("s", "0")], { parents: ["a"], globals: { GlobalLinks: { link: "b's" }, k: "b" } }),
    own("c", [script("s", "0")], { globals: { GlobalLinks: { fromC: "!c.globals.k", shared: "parent" }, k: "c" } }),
  ];
  expect((await application({ executions }).run()).seen).toEqual({
    x: [42, "flat", "lost", "child"],
    view: ["n int", "1"],
    y: "c",
  });
});

test("pipelines run in the listed order, from the initial one, with the execution's own first", async () => {
  const saying = (id, message = id) => pipeline(id, call("s", "LoggingSteps.logMessage", { message }));
  const executions = [
    { id: "e", pipelineIds: ["a", "c", "bundled", "b"], initialPipelineId: "c", pipelines: [saying("b", "own b")] },
  ];
  const files = { "metadata/pipelines/bundled.json": JSON.stringify(saying("bundled")) };
  const app = application({ application: { pipelines: ["a", "b", "c"].map((id) => saying(id)), executions } }, files);
  expect((await app.run()).log).toEqual(["c", "bundled", "own b"]);
});

test("an execution's pipeline parameters replace the application's whole", async () => {
  const stores = (parameters) => ({ parameters: [{ pipelineId: "p", parameters }] });
  const executions = [{ id: "e", pipelineParameters: stores({ b: 3 }) }];
  const app = application(single([see("x", ["$a", "$b"])], { pipelineParameters: stores({ a: 1, b: 2 }), executions }));
  expect((await app.run()).seen.x).toEqual([3]);
});

test("a failure blocks only descendants, and fails the run whatever its cause", async () => {
  const executions = [
    own("a", [query("q", "SELECT nothing")]),
    own("b", [see("b", 1)], { parents: ["a"] }),
    own("c", [see("c", 1)]),
  ];
  const { status, jobs, seen } = await application({ executions }).attempt();
  expect([status, seen]).toEqual(["failed", { c: 1 }]);
  expect(jobs.map((job) => `${job.name} ${job.status}`)).toEqual(["app/a failed", "app/b skipped", "app/c succeeded"]);
});

test("another attempt does not write again what an earlier one published, even after one that failed sooner", async () => {
  const write = (id) =>
    call(id, "HDFSSteps.writeToPath", { dataFrame: "@q", path: "out", options: { saveMode: "append" } });
  const flaky = "let calls = 0; export function pass() { if (++calls === 2) throw new Error('second'); }";
  const steps = [query("q", "SELECT 1 AS n"), write("a"), call("s", "Flaky.pass"), write("b"), fail];
  const app = application(single(steps, { stepPackages: ["com.acxiom.pipeline.steps", "my"] }), {
    "my/Flaky.js": flaky,
  });
  const { jobs } = await app.attempt({ maxRetryAttempts: 3 });
  const outputs = ["p/a", "p/b"].map((name) => ({ name, operation: "append", rows: 1 }));
  expect(jobs).toMatchObject([{ status: "failed", attempts: 3, outputs }]);
  await app.attempt({}, { resume: true });
  expect(await app.lines("SELECT * FROM t", { inputs: { t: "out" } })).toEqual(["1", "1"]);
});

test("an execution is not run without the parent whose values it needs", async () => {
  const app = application({
    executions: [own("a", [see("a", 1)]), own("b", [see("b", "!a.globals.executionId")], { parents: ["a"] })],
  });
  expect(await app.attempt({}, { select: ["b"] })).toMatchObject({ seen: {}, errors: [{ code: "unsupported" }] });
  expect((await app.run({}, { select: ["+b"] })).seen.b).toBe("a");
});

test("setOptions are Spark properties", async () => {
  const sparkConf = { setOptions: [{ name: "spark.sql.session.timeZone", value: "Asia/Tokyo" }] };
  const app = application(
    single([query("q", "SELECT hour(timestamp_seconds(0)) AS h"), see("x", "@q")], { sparkConf }),
  );
  expect((await app.run()).seen.x).toEqual(["h int", "9"]);
});
