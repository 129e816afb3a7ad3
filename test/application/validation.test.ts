import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { validate } from "../../src/index.js";
import { application, call, END, pipeline, query, result, see, single, step, typed } from "./support.js";

const ok = (id = "s", more = {}) => call(id, "StringSteps.toString", { value: 1 }, more);
const fork = (forkMethod) => step("f", "fork", { forkByValues: [1], forkMethod });
const executions = (...list) => single([ok()], { executions: list });
const write = (options) => call("w", "HDFSSteps.writeToPath", { dataFrame: "!df", path: "out", options });

/** A document, the one problem that it has, and what the line of that problem holds. */
const CASES: [object, string, string][] = [
  [{ executions: [] }, "error bad-value", "executions"],
  [{ executions: [{ id: "e" }] }, "error missing-key", '"e"'],
  [executions({ id: "a" }, { id: "a" }), "error duplicate-name", '"a"'],
  [executions({ id: "a", parents: ["b"] }), "error unknown-dependency", '"b"'],
  [executions({ id: "a", parents: ["b"] }, { id: "b", parents: ["a"] }), "error dependency-cycle", '"a"'],
  [executions({ id: "a", pipelineIds: ["q"] }), "error unknown-pipeline", '"q"'],
  [executions({ id: "a", initialPipelineId: "q" }), "error unknown-pipeline", "initialPipelineId"],
  [executions({ id: "a", forkByValue: "!x" }), "error unsupported", "forkByValue"],
  [executions({ id: "a", parent: ["b"] }), "warning unknown-key", "parent"],
  [single([ok()], { requiredParameters: ["src", "day"], globals: { src: 1 } }), "error missing-parameter", "src"],
  [single([ok()], { pipelineListener: { className: "com.shop.Listener" } }), "error unsupported", "com.shop"],
  [single([ok()], { sparkConf: { kryoClasses: ["a.B"] } }), "warning ignored-setting", "kryoClasses"],
  [
    single([ok()], { sparkConf: { setOptions: [{ name: "spark.sql.caseSensitive", value: "true" }] } }),
    "error unsupported",
    "caseSensitive",
  ],
  [
    single([ok()], { globals: { s: { className: "com.acxiom.pipeline.steps.Schema", object: { attributes: [{}] } } } }),
    "error bad-argument",
    '"s"',
  ],
  [single([ok()], { stepPackages: ["com.other"] }), "error unknown-step", "toString"],
  [single([ok("s", { nextStepId: "t" })]), "error unknown-step", '"s"'],
  [single([ok("s", END), ok("t")]), "warning unreached-step", '"t"'],
  [single([ok("s", END), ok("s")]), "error duplicate-name", '"s"'],
  [single([ok("LastStepID")]), "error bad-value", "LastStepID"],
  [single([step("s", "loop")]), "error bad-value", "loop"],
  [single([step("s", "pipeline")]), "error missing-key", '"s"'],
  [single([call("s", "StringSteps.toStrng")]), "error unknown-step", "toStrng"],
  [single([call("s", "ScalaSteps.processScript")]), "error unsupported", "ScalaSteps"],
  [single([call("s", "MongoSteps.writeDataFrameToMongo")]), "error unsupported", "MongoSteps"],
  [single([see("s", typed("scalascript", "(a:!a) a + 1"))]), "error unsupported", "a + 1"],
  [single([see("s", typed("int", "x"))]), "error bad-argument", '"x"'],
  [single([call("s", "StringSteps.toUpperCase")]), "error bad-argument", '"s"'],
  [single([call("s", "StringSteps.stringSplit", { string: "a", regex: "b", limt: 1 })]), "warning unknown-key", "1"],
  [
    single([call("s", "JavascriptSteps.processScript", { script: "Java.type('a.B')" })]),
    "error unsupported",
    "Java.type",
  ],
  [single([call("s", "JavascriptSteps.processScript", { script: "1 +" })]), "error bad-script", "1 +"],
  [single([call("s", "HDFSSteps.readFromPath", { path: "hdfs://a/b" })]), "error unsupported", "hdfs"],
  [
    single([call("s", "DataSteps.applyFilter", { dataFrame: "!df", expression: "uper(a) = 1" })]),
    "error unsupported",
    "uper",
  ],
  [single([query("s", "SELECT 1 FROM")]), "error bad-sql", "SELECT"],
  [single([write({ savemode: "append" })]), "error bad-argument", '"value"'],
  [single([write({ saveMode: "apend" })]), "error bad-argument", '"value"'],
  [single([fork("Serial"), ok()]), "error bad-value", "Serial"],
  [single([fork("serial"), ok("s", { nextStepId: "f" })]), "error bad-flow", '"f"'],
  [
    single([fork("serial"), ok("s", { nextStepOnError: "k" }), step("j", "join", {}, END), step("k", "join")]),
    "error bad-flow",
    '"f"',
  ],
  [single([step("s", "split", { a: result("t") }), ok("t")]), "error missing-key", '"s"'],
  [single([step("s", "step-group", { pipeline: "&q" })]), "error unknown-pipeline", "&q"],
  [
    {
      ...executions({ id: "e", pipelineIds: ["p"] }),
      pipelines: [pipeline("p", ok()), pipeline("q", call("s", "ScalaSteps.a"))],
    },
    "warning unsupported",
    "ScalaSteps",
  ],
];

test("each fault gives one problem, at its line", async () => {
  const found = [];
  for (const [document, , part] of CASES) {
    const app = application(document);
    const lines = readFileSync(join(app.cwd, "app.json"), "utf8").split("\n");
    const problems = await app.problems();
    const line = lines[problems[0]?.line - 1];
    found.push([
      problems.map(({ severity, code }) => `${severity} ${code}`).join(),
      line?.includes(part) ? part : line,
    ]);
  }
  expect(found).toEqual(CASES.map(([, problem, part]) => [problem, part]));
});

test("all problems come at once, and nothing runs", async () => {
  const steps = [see("x", 1), call("a", "Nothing.here"), query("b", "SELEC 1")];
  const { status, seen, errors } = await application(single(steps, { requiredParameters: ["a", "b", "c"] })).attempt({
    b: 1,
  });
  expect([status, seen]).toEqual(["invalid", {}]);
  expect(errors.map(({ code }) => code)).toEqual(["unknown-step", "bad-sql", "missing-parameter"]);
  expect(errors[2].message).toBe("the command line lacks --a, --c");
});

test("the command line holds only pairs, and a stray word is not shown", async () => {
  const { cwd } = application(single([ok()]));
  const { problems } = await validate("app.json", {
    cwd,
    args: ["--bare", "--", "--a=--b", "--word", "two", "halves"],
  });
  expect(problems.map(({ message }) => message)).toEqual([
    "--bare has no value",
    "a word after --word belongs to no flag",
  ]);
});
