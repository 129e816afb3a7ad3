import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { plan } from "../../src/index.js";
import { application, call, pipeline, query, see, single, step, verbatim } from "./support.js";

const stepPackages = ["com.acxiom.pipeline.steps", "first", "my.steps"];
const named = (className, parameters?) => ({ className, parameters });

test("a module's step gets its arguments by name and a context, and may stand in for a JVM step", async () => {
  const files = {
    "my/steps/MongoSteps.ts": `export async function writeDataFrameToMongo({ dataFrame, limit }: any, context: any) {
      const few = await context.step("DataSteps.applyFilter", { dataFrame, expression: "n < " + limit });
      const rows = await context.rows(await context.sql("SELECT n * 10 AS m FROM t", { t: few }));
      return { primaryReturn: rows, namedReturns: { mapped: await context.map("!{executionId}:@{q.absent}") } };
    }
    export function broken() {
      throw new Error("no luck");
    }`,
    "other/Twin.cjs": "module.exports = { which: () => 'by pkg' };",
  };
  const steps = [
    query("q", "SELECT * FROM VALUES (1), (5) AS t(n)"),
    call("s", "MongoSteps.writeDataFrameToMongo", { dataFrame: "@q", limit: 2.5 }),
    call("t", "", {}, { engineMeta: { spark: "Twin.which", pkg: "other" } }),
    see("x", ["@s", "#s.mapped", "@t"]),
    call("b", "MongoSteps.broken"),
  ];
  const { seen, errors } = await application(single(steps, { stepPackages }), files).attempt();
  expect(seen.x).toEqual([[{ m: 10 }], "e:None", "by pkg"]);
  expect(errors[0].message).toBe('in the step "p/b", broken in my/steps/MongoSteps.ts:7 failed: no luck');
});

test("a missing export is found before any step runs, and validating runs no module", async () => {
  const module = `import { writeFileSync } from "node:fs"; writeFileSync(import.meta.filename + ".ran", ""); export const greet = () => 1;`;
  const app = application(single([see("x", 1), call("s", "Mine.great")], { stepPackages }), {
    "first/Mine.js": module,
  });
  expect(await app.problems()).toEqual([]);
  expect(existsSync(join(app.cwd, "first/Mine.js.ran"))).toBe(false);
  expect(await app.attempt()).toMatchObject({
    seen: {},
    errors: [{ code: "bad-module", hint: 'did you mean "greet"?' }],
  });
  expect(existsSync(join(app.cwd, "first/Mine.js.ran"))).toBe(true);
});

test("no module is taken from outside the module root", async () => {
  const app = application({}, { "Outside.js": "export const f = () => 1;" });
  const codes = async (pkg, parameters = {}) => {
    app.write({ "app.json": JSON.stringify(single([call("s", "Outside.f")], { stepPackages: [pkg] })) });
    return (await app.problems({ moduleRoot: "root", ...parameters })).map(({ code }) => code);
  };
  mkdirSync(join(app.cwd, "root"));
  symlinkSync("..", join(app.cwd, "root/up"));
  expect(await codes("../")).toEqual(["bad-value"]);
  expect(await codes("up")).toEqual(["bad-module"]);
  expect(await codes("root.up", { moduleRoot: "." })).toEqual([]);
});

test("a listener hears each event in order, and may replace the globals", async () => {
  const listener = `export default class {
    constructor({ tag }) {
      for (const hook of ["executionStarted", "executionFinished", "executionStopped", "pipelineFinished",
        "pipelineStepStarted", "pipelineStepFinished", "registerStepException"])
        this[hook] = (...args) => {
          const context = args.pop();
          context.logger.info([tag.name, hook, ...args.flat().map((one) => one.id ?? one.code)].join(" "));
        };
    }
    pipelineStarted(pipeline, context) {
      return { ...context, globals: { ...context.globals, added: pipeline.id } };
    }
  }`;
  const steps = [call("a", "StringSteps.substring", { string: "!added", begin: "!begin" })];
  const pipelineListener = named("my.Listener", { tag: { className: "my.Tag", object: { name: "L" } } });
  const app = application(single(steps, { pipelineListener }), { "my/Listener.js": listener });
  const start = ["L executionStarted p", "L pipelineStepStarted p a"];
  expect((await app.run({ begin: 0 })).log).toEqual([
    ...start,
    "L pipelineStepFinished p a",
    "L pipelineFinished p",
    "L executionFinished p",
  ]);
  expect((await app.attempt({ begin: 2 })).log).toEqual([
    ...start,
    "L registerStepException bad-argument",
    "L executionStopped p",
  ]);
});

test("a security manager filters arguments and a mapper maps them, unless an execution has its own", async () => {
  const files = {
    "Guard.js": "export default ({ word }) => ({ secureParameter: (value) => (value === word ? 'hidden' : value) });",
    "Mapper.js": `export default { mapParameter: ({ value }, context, standard) =>
      String(value).startsWith("~") ? context.globals[value.slice(1)] : standard() };`,
  };
  const own = (id, more) => ({ id, pipelines: [pipeline("p", see(id, "~g"))], ...more });
  const executions = [
    own("both", {}),
    own("unguarded", { securityManager: named("Guard", { word: "other" }) }),
    own("unmapped", { stepMapper: named("com.acxiom.pipeline.DefaultPipelineStepMapper") }),
  ];
  const document = {
    globals: { g: "plain" },
    securityManager: named("Guard", { word: "plain" }),
    stepMapper: named("Mapper"),
    executions,
  };
  expect((await application(document, files).run()).seen).toEqual({
    both: "hidden",
    unguarded: "plain",
    unmapped: "~g",
  });
});

test("a pipeline manager supplies pipelines at run time, which are checked like any other", async () => {
  const pipelines = {
    top: pipeline("top", step("g", "step-group", { pipeline: "&inner" })),
    inner: pipeline("inner", see("x", "!pipelineId")),
    scala: pipeline("scala", call("s", "ScalaSteps.processScript")),
  };
  const files = {
    "Manager.js":
      "export default class { constructor(p) { this.all = p.all } async getPipeline(id) { return this.all[id] } }",
  };
  const attempt = (id) =>
    application(
      { pipelineManager: named("Manager", { all: pipelines }), executions: [{ id: "e", pipelineIds: [id] }] },
      files,
    ).attempt();
  expect((await attempt("top")).seen).toEqual({ x: "inner" });
  expect((await attempt("scala")).errors).toMatchObject([{ code: "unsupported", file: "<pipeline scala>" }]);
  expect((await attempt("none")).errors).toMatchObject([{ code: "unknown-pipeline", file: "app.json" }]);
});

test("sparkUdfs register functions and macros, and are handed the globals", async () => {
  const udfs = `export default class {
    constructor({ name }) { this.name = name }
    register(sql, globals) {
      sql.function(this.name, { args: ["int"], returns: "int", apply: (n) => n * globals.factor });
      sql.macro("plus_one", ["x"], "x + 1");
    }
  }`;
  const more = { globals: { factor: 3 }, sparkUdfs: [named("Udfs", { name: "Scale" })] };
  const app = application(single([query("q", "SELECT plus_one(scale(2)) AS n"), see("x", "@q")], more), {
    "Udfs.js": udfs,
  });
  expect((await app.run()).seen.x).toEqual(["n int", "7"]);
});

test("credentials come from the library's classes, the user's, or a provider, and show nowhere", async () => {
  const files = {
    "Own.js":
      "export default class { name = 'own'; #key; constructor(p) { this.#key = p.seed } value() { return this.#key + '-hunter3' } }",
    "Vault.js": "export default { getNamedCredential: (name) => ({ name, value: 'hunter4-' + name }) };",
  };
  const message = "%{ann.password} %{api.value} %{own.value} %{DefaultAuthorization.authorization.password}";
  const steps = [
    call("length", "JavascriptSteps.processScriptWithValue", {
      script: "logger.info('length ' + userValue.length)",
      value: "%api.value",
    }),
    call("log", "LoggingSteps.logMessage", { message }),
    call("fail", "ExceptionSteps.throwPipelineException", { message }),
  ];
  const classes = "com.acxiom.pipeline.UserNameCredential,com.acxiom.pipeline.DefaultCredential,Own";
  const globals = {
    "credential-classes": classes,
    credentialName: "api",
    credentialValue: "hunter2-api",
    username: "ann",
  };
  const app = application(single(steps, { globals }), files);
  const given = { password: "hunter1", seed: "s", "authorization.class": "Any", "authorization.password": "hunter5" };
  const direct = await app.attempt(given);
  expect(direct.log).toEqual(["length 11", "*** *** *** ***"]);
  const provided = await app.attempt({ ...given, "credential-provider": "Vault" });
  expect(provided.log).toContain("None *** *** None");
  const history = readdirSync(join(app.cwd, ".firn"), { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => readFileSync(join(entry.parentPath, entry.name), "utf8"));
  expect(history.join()).toContain("step-failed");
  expect(JSON.stringify([direct, provided, history])).not.toContain("hunter");
});

test("secrets that the document holds do not show in its plan", async () => {
  const read = call("r", "JDBCSteps.readWithProperties", {
    url: "jdbc:postgresql://localhost/db?password=swordfish1",
    table: "t",
    connectionProperties: { user: "ann", password: "swordfish2" },
  });
  const keyed = call("m", "S3Steps.createFileManager", {
    bucket: "b",
    accessKeyId: "swordfish3",
    secretAccessKey: "swordfish4",
  });
  const app = application(single([read, keyed], { stepPackages: [...stepPackages, "com.acxiom.aws.steps"] }));
  const shown = JSON.stringify(await plan("app.json", { cwd: app.cwd }));
  expect(shown).toContain("ann");
  expect(shown).not.toContain("swordfish");
});

test("a secret that a step sets as a global is masked, as is one that only looks like a reference", async () => {
  const steps = [
    call("login", "JavascriptSteps.processScript", {
      script: verbatim("({ namedReturns: { '$globals.apiToken': 'marlin' + 1 } })"),
    }),
    call("json", "JSONSteps.objectToJsonString", { obj: ["!passphrase"] }),
    call("log", "LoggingSteps.logMessage", { message: "Bearer !{apiToken} @{json}" }),
  ];
  expect((await application(single(steps)).run({ passphrase: 'a"b\\c' })).log).toEqual(['Bearer *** ["***"]']);
  const keyed = call("m", "S3Steps.createFileManager", { bucket: "b", secretAccessKey: verbatim("#marlin2") });
  const app = application(single([keyed], { stepPackages: ["com.acxiom.aws.steps"] }));
  expect(JSON.stringify(await plan("app.json", { cwd: app.cwd }))).toContain('"***"');
});
