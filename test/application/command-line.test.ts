import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { plan, test as runTests } from "../../src/index.js";
import { firn, ROOT, startFirn } from "../support/cli.js";
import { application, call, result, script, single, step } from "./support.js";

function example() {
  const app = application({});
  cpSync(join(ROOT, "examples/application"), app.cwd, { recursive: true });
  return app;
}

test("the example totals and exports the large orders, and pauses when there are too few", async () => {
  const app = example();
  const { code, stdout } = await firn(app.cwd, ["run", "app.json", "--floor", "50", "--report", "all.html"]);
  expect([code, stdout]).toEqual([0, expect.stringContaining("metric orders: 4")]);
  expect(await app.lines("SELECT * FROM lake.shop.totals")).toEqual(["north,180.5", "south,380.0"]);
  expect(await app.lines("SELECT ORDER_NO FROM t", { inputs: { t: "lake/lake/exports/north" } })).toEqual(["1", "6"]);
  const report = readFileSync(join(app.cwd, "all.html"), "utf8");
  for (const cells of ["read/file</td><td>orders.csv", "shop/totals</td><td>overwrite</td><td>2", "orders</td><td>4"])
    expect(report).toContain(cells);
  const paused = await app.run({ floor: 200 }, { junit: "run.xml", report: "run.html" });
  expect(paused.jobs.map(({ status }) => status)).toEqual(["paused", "skipped", "skipped"]);
});

test("an application needs no file, and its failure exits with 1", async () => {
  const json = JSON.stringify(single([call("s", "ExceptionSteps.throwPipelineException", { message: "!why" })]));
  const { code, stdout } = await firn(application({}).cwd, ["run", "--applicationJson", json, "--why", "no", "--json"]);
  expect(code).toBe(1);
  expect(JSON.parse(stdout)).toMatchObject({ status: "failed", problems: [{ message: 'in the step "p/s", no' }] });
});

test("the plan shows each step and where it leads, and writes nothing", async () => {
  const app = example();
  const { stdout } = await firn(app.cwd, [
    "plan",
    "--applicationConfigPath",
    "app.json",
    "--floor",
    "1",
    "--select",
    "exports",
  ]);
  expect(stdout).toContain(`  pipeline export
    fork region
      forkByValues = !regions
      forkMethod = parallel
      each item -> own
    call own: TransformationSteps.applyFilter
`);
  expect(app.tree()).toEqual([]);
  const params = { value: "!x", true: result("g"), false: result("") };
  const branch = step("b", "branch", params, { engineMeta: { spark: "FlowUtilsSteps.isEmpty" }, nextStepOnError: "g" });
  const { jobs } = await plan("app.json", {
    cwd: application(single([branch, step("g", "step-group", { pipelineId: "p" })])).cwd,
  });
  expect(jobs[0].pipelines.map(({ id, role }) => `${id} ${role}`)).toEqual(["p run", "p group"]);
  const leadsTo = [{ when: "if true", step: "g" }, { when: "if false" }, { when: "on error", step: "g" }];
  expect(jobs[0].pipelines[0].steps[0].leadsTo).toEqual(leadsTo);
});

test("a job test of an application is refused, since no sandbox could hold it", async () => {
  const app = application(single([call("s", "StringSteps.toString", { value: 1 })]), {
    "app.test.yaml": { job: "app.json", tests: [{ name: "runs", expect: { status: "succeeded" } }] },
  });
  expect(JSON.stringify(await runTests(["app.test.yaml"], { cwd: app.cwd }))).toContain("a job test of an application");
});

test.each([
  ["a script that never ends", "while (userValue === 1);", {}],
  ["a loop of scripts", "1", { nextStepId: "spin" }],
])("Ctrl-C in %s stops the whole run", async (_, source, more) => {
  const fork = step("each", "fork", { forkByValues: [1, 2], forkMethod: "serial" });
  const say = call("say", "LoggingSteps.logMessage", { message: "item @{each}" });
  const { cwd } = application(single([fork, say, script("spin", source, "@each", more)]));
  const { child, ended } = startFirn(cwd, ["run", "app.json"]);
  onTestFinished(() => void child.kill("SIGKILL"));
  child.stderr.once("data", () => setTimeout(() => child.kill("SIGINT"), 300));
  const { code, stderr } = await ended;
  expect([code, stderr.match(/item \d|error\[\w+\]/g)]).toEqual([1, ["item 1", "error[cancelled]"]]);
});
