import { expect, test } from "vitest";
import { application, call, END, failureOf, pipeline, result, script, see, seenBy, single, step } from "./support.js";

const branch = (id, spark, values, more = {}) => step(id, "Branch", values, { engineMeta: { spark }, ...more });
const fork = (id, forkByValues, forkMethod = "parallel", more = {}) =>
  step(id, "fork", { forkByValues, forkMethod }, more);
const fail = (id, message, more = {}) => call(id, "ExceptionSteps.throwPipelineException", { message }, more);
const setting = (id, name, value, more = {}) =>
  script(id, `({primaryReturn: userValue, namedReturns: {"$globals.${name}": userValue}})`, value, more);
const group = (id, ...steps) => ({ ...pipeline(id, ...steps), category: "step-group" });
const withGroups = (steps, ...groups) => ({
  pipelines: [pipeline("p", ...steps), ...groups],
  executions: [{ id: "e", pipelineIds: ["p"] }],
});

test("a branch goes where its answer says, and ends the pipeline if no case matches", async () => {
  const app = application(
    single([
      branch("b", "StringSteps.toLowerCase", { value: "!way", left: result("l"), right: result("r") }),
      see("l", "left", END),
      see("r", "right"),
    ]),
  );
  expect((await app.run({ way: "RIGHT" })).seen).toEqual({ r: "right" });
  expect((await app.run({ way: "Left" })).seen).toEqual({ l: "left" });
  expect((await app.run({ way: "value" })).seen).toEqual({});
});

test("a loop runs until its branch stops it", async () => {
  const seen = await seenBy(
    [
      setting("add", "text", "!{text}x"),
      branch("b", "FlowUtilsSteps.simpleRetry", {
        counterName: "n",
        maxRetries: 2,
        retry: result("add"),
        stop: result("x"),
      }),
      see("x", ["!text", "!n"]),
    ],
    { globals: { text: "" } },
  );
  expect(seen.x).toEqual(["xxx", 2]);
});

test("an endless loop can be cancelled", async () => {
  const app = application(single([call("again", "StringSteps.toString", { value: 1 }, { nextStepId: "again" })]));
  expect((await app.attempt({}, { signal: AbortSignal.timeout(100) })).status).toBe("cancelled");
});

test.each(["serial", "parallel"])(
  "a %s fork gives lists in item order, with gaps, and loses its globals",
  async (method) => {
    const seen = await seenBy([
      fork("each", ["a", "skip", "c"], method),
      branch("b", "StringSteps.stringEquals", {
        string: "@each",
        anotherString: "skip",
        true: result("j"),
        false: result("s"),
      }),
      setting("s", "inner", "@{each}!{groupId}"),
      step("j", "join"),
      see("x", { values: "@s", named: "#s", tests: "@b", inner: "!inner || lost", group: "!groupId || none" }),
    ]);
    const values = ["a0", null, "c2"];
    expect(seen.x).toEqual({
      values,
      named: { "$globals.inner": values },
      tests: [false, true, false],
      inner: "lost",
      group: "none",
    });
  },
);

test("forks nest, may be empty, and need no join", async () => {
  const seen = await seenBy([
    fork("outer", [[1, 2], [], [3]]),
    fork("inner", "@outer"),
    script("twice", "userValue * 2", "@inner"),
    step("j1", "join"),
    step("j2", "join"),
    see("x", "@twice"),
    fork("last", ["only"]),
    see("y", "@last"),
  ]);
  expect(seen).toEqual({ x: [[2, 4], [], [6]], y: "only" });
});

test("all items of a fork run, and their errors come together", async () => {
  const check = script("s", "if (userValue % 2) throw new Error('odd ' + userValue); logger.info('even')", "@each");
  const { errors, log } = await application(single([fork("each", [1, 2, 3], "serial"), check])).attempt();
  expect(log).toContain("even");
  expect(errors[0].message).toBe(
    '2 of 3 paths failed:\n  in the step "p/each[0]/s", odd 1\n  in the step "p/each[2]/s", odd 3',
  );
});

const MEETING = `const waiting = [];
export const meet = ({ count }) => new Promise((arrive) => {
  if (waiting.push(arrive) === count) for (const go of waiting.splice(0)) go("met");
});`;
const meet = (id, count, more = {}) => call(id, "Meeting.meet", { count }, more);
const OWN = { stepPackages: ["com.acxiom.pipeline.steps", "my"] };

test("the paths of a parallel fork, of a split and of parentless executions are under way at once", async () => {
  const steps = [
    fork("each", [1, 2, 3]),
    meet("m", 3),
    step("j", "join"),
    step("split", "split", { a: result("a"), b: result("b") }),
    meet("a", 2, { nextStepId: "merge" }),
    meet("b", 2),
    step("merge", "merge"),
    see("x", ["@m", "@a", "@b"]),
  ];
  const files = { "my/Meeting.js": MEETING };
  expect((await seenBy(steps, OWN, files)).x).toEqual([["met", "met", "met"], "met", "met"]);
  const executions = ["a", "b", "c", "d", "e"].map((id) => ({ id }));
  await application(single([meet("m", 5)], { ...OWN, executions }), files).run();
});

test("a split's paths do not see each other until the merge, and one may end without it", async () => {
  const seen = await seenBy([
    step("split", "split", { a: result("a"), b: result("b"), c: result("c") }),
    setting("a", "fromA", 1, { nextStepId: "merge" }),
    script("b", "2"),
    see("inB", "@a || !fromA || unseen", { nextStepId: "merge" }),
    script("c", "3", undefined, END),
    step("merge", "merge"),
    see("x", ["@a", "@b", "@c", "!fromA"]),
  ]);
  expect(seen).toEqual({ inB: "unseen", x: [1, 2, 3, 1] });
});

test("a step group sees only its mappings, and gives its result and its globals to the caller", async () => {
  const inner = group("g", setting("set", "fromGroup", ["!given", "!outer", "@before", "!pipelineId"]));
  const run = (id, values) => step(id, "step-group", { pipelineMappings: { given: "!outer" }, ...values });
  const steps = [
    script("before", "1"),
    run("plain", { pipelineId: "g" }),
    run("wide", { pipeline: "&g", useParentGlobals: true, output: result("@set") }),
    run("inline", { pipeline: { ...inner, id: "own", stepGroupResult: "@set._2" } }),
    see("x", ["@plain.set.primaryReturn", "@wide", "#wide.set.primaryReturn", "@inline", "!fromGroup", "!pipelineId"]),
  ];
  const { seen } = await application({ ...withGroups(steps, inner), globals: { outer: "o" } }).run();
  expect(seen.x).toEqual([["o", "g"], ["o", "o", "g"], ["o", "o", "g"], "own", ["o", "own"], "p"]);
});

test("a group may be chosen at run time, be bundled, or be an inline pipeline that the caller maps", async () => {
  const bundled = JSON.stringify([group("b", see("bundled", "!pipelineId"))]);
  const mapped = pipeline("m", call("log", "LoggingSteps.logMessage", { message: "!which" }));
  const steps = [step("g", "step-group", { pipelineId: "!which" }), step("h", "step-group", { pipeline: mapped })];
  const app = application(withGroups(steps), { "metadata/pipelines/b.json": bundled });
  expect(await app.run({ which: "b" })).toMatchObject({ seen: { bundled: "b" }, log: expect.arrayContaining(["b"]) });
  for (const which of ["none", "../../app"])
    expect((await app.attempt({ which })).errors).toMatchObject([{ code: "unknown-pipeline" }]);
});

test("a group that runs itself without end is stopped", async () => {
  expect((await failureOf([step("g", "step-group", { pipelineId: "p" })])).code).toBe("limit-exceeded");
});

test("executeIfEmpty takes the place of the call when it has a value", async () => {
  const app = application(single([script("s", "'computed'", undefined, { executeIfEmpty: "!given" }), see("x", "@s")]));
  expect((await app.run()).seen.x).toBe("computed");
  expect((await app.run({ given: false })).seen.x).toBe(false);
});

test("nextStepOnError goes on with the error as the step's value, also around a fork", async () => {
  const { seen, warnings } = await application(
    single([
      fail("f", "broken", { nextStepOnError: "x", ...END }),
      see("x", "@f.message"),
      fork("each", [1], "serial", { nextStepOnError: "y" }),
      fail("inner", "item", END),
      see("y", "@each.message"),
    ]),
  ).run();
  expect(seen).toEqual({ x: "broken", y: 'in the step "p/each[0]/inner", item' });
  expect(warnings.map(({ code }) => code)).toEqual(["step-failed", "step-failed"]);
});

test("an error edge does not hide what firn cannot do", async () => {
  const read = call("r", "HDFSSteps.readFromPath", { path: "!path" }, { nextStepOnError: "x" });
  const error = await failureOf([read, see("x", 1)], { globals: { path: "hdfs://cluster/data" } });
  expect(error.code).toBe("unsupported");
});

test("retryLimit tries a step again", async () => {
  const { warnings, status } = await application(single([fail("f", "no", { retryLimit: 2 })])).attempt();
  expect([status, warnings.map(({ code }) => code)]).toEqual(["failed", ["retried", "retried"]]);
});

test("messages act when the pipeline ends, and metrics are recorded", async () => {
  const post = script(
    "post",
    "pipelineContext.addStepMessage('why', userValue); ({namedReturns: {'$metrics.n': 4}})",
    "!kind",
  );
  const pipelines = [pipeline("one", post, see("rest", 1)), pipeline("two", see("later", 1))];
  const executions = [{ id: "a" }, { id: "b", parents: ["a"], pipelines: [pipeline("c", see("child", 1))] }];
  const app = application({ pipelines, executions });
  const outcome = async (kind) => {
    const { status, jobs, seen, problems } = await app.attempt({ kind });
    return [status, jobs.map((job) => job.status), Object.keys(seen), problems.map(({ message }) => message)];
  };
  expect(await outcome("warn")).toEqual(["succeeded", ["succeeded", "succeeded"], ["rest", "later", "child"], ["why"]]);
  expect(await outcome("pause")).toEqual(["succeeded", ["paused", "skipped"], ["rest"], []]);
  expect(await outcome("error")).toEqual(["failed", ["failed", "skipped"], ["rest"], ["why"]]);
  expect((await app.run({ kind: "pause" })).jobs[0]).toMatchObject({ reason: "why", metrics: { n: 4 } });
});
