import { expect, test } from "vitest";
import { application, call, pipeline, query, script, see, seenBy, single, step } from "./support.js";

const store = (id, text) => call(id, "QuerySteps.queryToTempView", { query: text, viewName: "V" });
const show = (id) => [query(`${id}?`, "SELECT * FROM v"), see(id, `@${id}?`)];
const own = (id, steps, parents = []) => ({ id, parents, pipelines: [pipeline(id, ...steps)] });

/** `Meet.all` returns once `count` lines have come to it. */
const meeting = {
  more: { stepPackages: ["com.acxiom.pipeline.steps", "my"] },
  files: {
    "my/Meet.js": `const waiting = [];
      export const all = ({ count }) => new Promise((go) => { if (waiting.push(go) === count) for (const one of waiting) one(); });`,
  },
};

test("the items of a parallel fork each read the view that they stored", async () => {
  const steps = [
    step("each", "fork", { forkByValues: [1, 2, 3], forkMethod: "parallel" }),
    store("s", "SELECT @{each} AS n"),
    call("meet", "Meet.all", { count: 3 }),
    query("q", "SELECT * FROM v"),
    script("n", "pipelineContext.rows(userValue).then(([{ n }]) => n)", "@q"),
    step("j", "join"),
    see("x", "@n"),
  ];
  expect((await seenBy(steps, meeting.more, meeting.files)).x).toEqual([1, 2, 3]);
});

test("an execution reads the view that it or its parents stored last, whatever runs beside it", async () => {
  const meet = call("meet", "Meet.all", { count: 2 });
  const executions = [
    own("a", [store("s", "SELECT 1 AS n"), meet, ...show("a")]),
    own("b", [store("s", "SELECT 2 AS n"), meet, ...show("b")]),
    own("replaces", [store("s", "SELECT 3 AS n")], ["a"]),
    own("keeps", show("keeps"), ["a"]),
    own("last", show("last"), ["replaces", "keeps"]),
  ];
  const { seen } = await application({ executions, ...meeting.more }, meeting.files).run();
  expect(seen).toEqual({ a: ["n int", "1"], b: ["n int", "2"], keeps: ["n int", "1"], last: ["n int", "3"] });
});

test.each([
  ["serial", [1, 2, 3], "16"],
  ["parallel", [5], "15"],
])("what a %s fork stores is seen after it", async (forkMethod, forkByValues, total) => {
  const steps = [
    store("first", "SELECT 10 AS n"),
    step("each", "fork", { forkByValues, forkMethod }),
    store("add", "SELECT n + @{each} AS n FROM v"),
    step("j", "join"),
    ...show("x"),
    call("drop", "HiveSteps.drop", { name: "v", objectType: "VIEW" }),
    query("gone", "SELECT * FROM v"),
  ];
  const outcome = await application(single(steps)).attempt();
  expect(outcome).toMatchObject({ seen: { x: ["n int", total] }, errors: [{ code: "unknown-view" }] });
});
