import { expect, test } from "vitest";
import {
  application,
  call,
  failureOf,
  pipeline,
  query,
  script,
  see,
  seenBy,
  single,
  typed,
  verbatim,
} from "./support.js";

const globals = {
  day: "2031-05-08",
  zero: 0,
  no: false,
  blank: null,
  nested: { list: [10, 20], inner: { key: "deep" } },
  schema: { className: "my.Thing", object: { name: "typed" } },
  GlobalLinks: { alias: "!nested.inner || none", late: "@made.n", day: "!zero" },
};
const pipelineParameters = { parameters: [{ pipelineId: "p", parameters: { size: 3, pointer: "!nested.inner.key" } }] };

const CASES: [value: unknown, expected: unknown][] = [
  ["plain text ", "plain text"],
  ["a!b", "a!b"],
  ["!nested.inner.key", "deep"],
  ["!nested.list._2", 20],
  ["!nested.absent.key", null],
  ["!nested.constructor", null],
  ["!schema.name", "typed"],
  ["!alias.key", "deep"],
  ["!late", 7],
  ["!day", 0],
  ["$size", 3],
  ["$pointer", "!nested.inner.key"],
  ["?pointer", "deep"],
  ["$made.primaryReturn.n", 7],
  ["@made.n", 7],
  ["@p.made.n", 7],
  ["#made.extra", "named"],
  ["&absent", null],
  ["!executionId", "e"],
  ["!pipelineId", "p"],
  ["!absent || !blank || !zero || other", 0],
  ["!no || other", false],
  [" || fallback", "fallback"],
  ["out/!{nested.inner.key}/${size}/@{made.n}", "out/deep/3/7"],
  ["x!{absent}", "xNone"],
  ["x!{nested.inner}y", { key: "deep" }],
  ['{"a": [1, "!zero"]}', { a: [1, "!zero"] }],
  ["[a-z]+", "[a-z]+"],
  [verbatim("a || ${b} "), "a || ${b} "],
  [typed("Integer", "42"), 42],
  [typed("int", 7.9), 7],
  [typed("boolean", "TRUE"), true],
  [typed("boolean", "!zero"), false],
  [typed("string", "$size"), "3"],
  [typed("string", "!nested.inner"), { key: "deep" }],
  [typed("bigdecimal", "0.10000000000000000001"), "0.10000000000000000001"],
  [typed("text", "!absent", { defaultValue: "default" }), "default"],
  [typed("text", undefined, { defaultValue: "$size" }), 3],
  [
    ["$size", "!absent", " as || is "],
    [3, " as || is "],
  ],
  [
    { a: { b: "!zero" }, c: { className: "x.Y", object: { d: "$size" } } },
    { a: { b: 0 }, c: { d: 3 } },
  ],
];

test("every prefix, alternative, interpolation and type gives its value", async () => {
  const made = script("made", "({primaryReturn: {n: 7}, namedReturns: {extra: 'named'}})");
  const steps = CASES.map(([value], at) => see(`s${at}`, value));
  const seen = await seenBy([made, ...steps], { globals, pipelineParameters });
  expect(CASES.map(([value], at) => [value, seen[`s${at}`]])).toEqual(CASES);
});

test("the previous step is found in any letter case", async () => {
  const made = (id) => script(id, "({primaryReturn: 1, namedReturns: {k: 2}})");
  const seen = await seenBy([made("a"), see("x", "@LastStepId"), made("b"), see("y", "#laststepid.k")]);
  expect(seen).toEqual({ x: 1, y: 2 });
});

test("numbers keep their digits and their kind", async () => {
  const app = application({});
  const text = JSON.stringify(single([see("x", "!{version}/!{big}/!{tiny}")], { globals: "GLOBALS" }));
  app.write({ "app.json": text.replace('"GLOBALS"', '{"version": 1.0, "big": 9007199254740993, "tiny": 0.00001}') });
  expect((await app.run()).seen.x).toBe("1.0/9007199254740993/1.0E-5");
});

test("switches keep missing list items, and allow methods", async () => {
  const steps = [see("list", ["!absent", 1]), see("size", "!items.size")];
  const items = [1, 2];
  expect(await seenBy(steps, { globals: { items } })).toEqual({ list: [1], size: null });
  const switched = { items, dropNoneFromLists: false, extractMethodsEnabled: true };
  expect(await seenBy(steps, { globals: switched })).toEqual({ list: [null, 1], size: 2 });
});

test("the command line gives text and booleans, under the document's globals", async () => {
  const app = application(single([see("x", ["!n", "!on", "!both"])], { globals: { both: "document" } }));
  expect((await app.run({ n: 1, on: true, both: "flag" })).seen.x).toEqual(["1", true, "document"]);
});

test("the environment's variables are not substituted", async () => {
  const app = application(single([see("x", verbatim("$HOME ${HOME} $${x}"))]));
  expect((await app.run({}, { vars: { HOME: "/somewhere" } })).seen.x).toBe("$HOME ${HOME} $${x}");
});

test("the mapper's traps are warned of", async () => {
  const steps = [see("a", "SELECT a || b"), see("b", " "), see("c", "#"), see("d", "x = ${y}")];
  const { warnings, seen } = await application(single(steps)).run();
  expect(warnings.map(({ code }) => code)).toEqual(["cut-value", "cut-value", "cut-value", "missing-value"]);
  expect(seen).toEqual({ a: "SELECT a", b: null, c: null, d: "x = None" });
});

test("a value that cannot be cast, or that leads back to itself, fails its step", async () => {
  const big = await failureOf([see("x", typed("int", "!n"))], { globals: { n: 3e9 } });
  expect(big.message).toBe('in the step "p/x", "3000000000" is not of type int');
  const parameters = [{ pipelineId: "p", parameters: { loop: "?loop" } }];
  expect((await failureOf([see("x", "?loop")], { pipelineParameters: { parameters } })).message).toContain(
    "back to itself",
  );
});

test("a later pipeline reads an earlier one's steps, and its own store first", async () => {
  const upper = (value) => call("s", "StringSteps.toUpperCase", { value });
  const pipelines = [pipeline("one", upper("a")), pipeline("two", upper("b"), see("x", ["@one.s", "@s"]))];
  expect((await application({ pipelines, executions: [{ id: "e" }] }).run()).seen.x).toEqual(["A", "B"]);
});

/** Writes each text "=NUMBER" as that number, with all its digits. */
function withNumbers(document, files = {}) {
  const app = application({}, files);
  app.write({ "app.json": JSON.stringify(document).replace(/"=([\d.]+)"/g, "$1") });
  return app;
}

test("wide numbers become decimal columns, and a double that loses digits is warned of", async () => {
  const add = (id, dataFrame, columnValue) =>
    call(id, "DataSteps.addStaticColumnToDataFrame", { dataFrame, columnName: id, columnValue });
  const steps = [
    query("q", "SELECT 1 AS n"),
    add("long", "@q", "!long"),
    add("wide", "@long", "!wide"),
    add("exact", "@wide", typed("bigdecimal", "=0.10000000000000000001")),
    see("x", "@exact"),
  ];
  const globals = {
    long: "=9223372036854775807",
    wide: "=9223372036854775808",
    a: "=1.50",
    b: ["=9007199254740993.5"],
  };
  const { seen, warnings } = await withNumbers(single(steps, { globals })).run();
  expect(seen.x).toEqual([
    "n int, LONG bigint, WIDE decimal(19,0), EXACT decimal(20,20)",
    "1,9223372036854775807,9223372036854775808,0.10000000000000000001",
  ]);
  expect(warnings).toMatchObject([{ message: "9007199254740993.5 is a double, and becomes 9007199254740994" }]);
});

test("numbers that users' classes pass on keep their kind", async () => {
  const files = {
    "Same.js": `export default {
      loadApplication: (document) => document,
      pipelineStarted: (_, { globals }) => ({ globals: { ...globals, added: 2 } }),
      secureParameter: (value) => value,
      mapParameter: (_, context, standard) => standard(),
    };`,
  };
  const same = { className: "Same" };
  const classes = { pipelineListener: same, securityManager: same, stepMapper: same };
  const steps = [call("s", "StringSteps.toString", { value: ["!v", "!added"] }), see("x", "@s")];
  const app = withNumbers(single(steps, { globals: { v: { version: "=1.0" } }, ...classes }), files);
  expect((await app.run({ driverSetupClass: "Same" })).seen.x).toBe('[{"version":1.0},2]');
});
