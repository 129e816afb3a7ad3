import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { validate } from "../../src/index.js";
import { project } from "../support/project.js";

const MODULE = `
import type { ClassStep, ScalarFunction } from "firn";
const same = (type: string): ScalarFunction => ({ args: [type], returns: type, apply: (value: unknown) => value });
export const functions = {
  initials: { args: ["string"], returns: "string", apply: (name: string) => name.split(" ").map((word) => word[0]).join("") },
  plus: { args: ["bigint", "bigint"], returns: "bigint", batch: (a: bigint[], b: bigint[]) => a.map((x, at) => x + b[at]) },
  or_none: { args: ["string"], returns: "string", takesNulls: true, apply: (text: string | null) => text ?? "none" },
  roll: { args: [], returns: "double", volatile: true, apply: () => Math.random() },
  same_time: same("timestamp"), same_money: same("decimal(38,2)"), same_nest: same("struct<d: date, m: map<int, array<string>>>"),
  too_big: { args: [], returns: "int", apply: () => 2 ** 31 },
  explodes: { args: ["int"], returns: "int", apply() { throw new Error("boom"); } },
};
export const stepFunctions = {
  top: ({ by, count }, { from, ident }) => \`select * from \${from} order by \${ident(by)} desc limit \${Number(count)}\`,
};
export const steps: Record<string, ClassStep> = {
  "com.example.Only": ({ params, literal }) => \`select * from people where name = \${literal(params.name)}\`,
  "com.example.Lengths": async ({ query, arrow }) => {
    const names = [...(await query("select name from people where name is not null")).getChild("name")];
    return arrow.tableFromArrays({ length: Int32Array.from(names, (name) => name.length) });
  },
  "com.example.Broken": () => { throw new RangeError("no way"); },
};
`;

function withSteps(sequence, more = {}, files = {}) {
  const inputs = [{ name: "people", dataset: "people.csv", schemaString: "id int, name string" }];
  const outputs = [{ name: "result", dataset: "dataos://lake:x/result" }];
  const job = {
    modules: ["code.ts"],
    inputs,
    steps: [{ sequence: sequence.map((step) => ({ name: "result", ...step })) }],
    outputs,
    ...more,
  };
  const lake = project({
    "code.ts": MODULE,
    "people.csv": "id,name\n1,Red Fox\n2,O'Hare\n3,\n",
    "job.yaml": { job },
    ...files,
  });
  const result = async () => (await lake.run()) && lake.lines("select * from lake.x.result");
  return { ...lake, result };
}

test("scalar functions are typed, null-safe and exact", async () => {
  const sql = "select initials(name), plus(id, 9007199254740992) as big, or_none(name) as named from people";
  expect(await withSteps([{ sql }]).result()).toEqual([
    "NULL,9007199254740995,none",
    "O,9007199254740994,O'Hare",
    "RF,9007199254740993,Red Fox",
  ]);
});

test("values reach a function and come back whole, also from firn.yaml", async () => {
  const lake = project({ "code.ts": MODULE, "firn.yaml": { modules: ["code.ts"] } });
  const query = `select same_time(timestamp '1969-12-31 23:59:59.999999'), same_money(-123456789012345678901234.05),
    same_nest(named_struct('d', date '0001-01-01', 'm', map(1, array('a', null)))), (select count(distinct roll()) from range(3))`;
  expect(await lake.lines(query)).toEqual([
    '1969-12-31 23:59:59.999999,-123456789012345678901234.05,{"d":"0001-01-01","m":{"1":["a",null]}},3',
  ]);
});

test("a module supplies step functions and class steps", async () => {
  const top = { sql: "select id from people", functions: [{ name: "top", by: "id", count: 2 }] };
  expect(await withSteps([top]).result()).toEqual(["2", "3"]);
  expect(await withSteps([{ classpath: "com.example.Only", params: { name: "O'Hare" } }]).result()).toEqual([
    "2,O'Hare",
  ]);
  expect(await withSteps([{ classpath: "com.example.Lengths" }]).result()).toEqual(["6", "7"]);
});

test.each([
  [{ sql: "select explodes(id) as x from people" }, /step "result", explodes in code\.ts:11 failed: boom/],
  [{ sql: "select too_big() as x" }, /too_big in code\.ts.*2147483648, which is not int/],
  [{ classpath: "com.example.Broken" }, /step "result", com\.example\.Broken in code\.ts:22 failed: no way/],
])("an exception names the module, the function and the step: %j", async (step, message) => {
  const lake = withSteps([step]);
  expect(await lake.attempt()).toMatchObject({
    status: "failed",
    problems: [{ code: "user-code", message: expect.stringMatching(message) }],
  });
  expect(lake.tree()).toEqual([]);
});

const NAMESAKES = `
const text = (apply) => ({ args: ["string"], returns: "string", apply });
export const functions = { median: text((x) => "m" + x), stack: text((x) => "s" + x), h3_cell: text((x) => "h" + x) };
export const stepFunctions = {
  distance: ({ unit, method }, { from, literal }) => \`select *, \${literal(unit + method)} as d from \${from}\`,
  makePoint: (args, { from }) => \`select *, '\${JSON.stringify(args)}' as p from \${from}\`,
};`;

test("a step function with a built-in one's name gets its own arguments, as they were written", async () => {
  const functions = [{ name: "distance", unit: "km", method: "Crow" }, { name: "makePoint" }];
  const lake = withSteps([{ sql: "select 1 as id", functions }], {}, { "code.ts": NAMESAKES });
  expect(await lake.result()).toEqual(["1,kmCrow,{}"]);
  expect((await validate("job.yaml", { cwd: lake.cwd })).problems).toEqual([]);
});

test("a function hides an aggregate or a generator, and nothing that a built-in step function calls", async () => {
  const sql =
    "select median(id), stack(id), h3_cell(id) as own, 35.6586 as lat, 139.7454 as lon from people where id < 3";
  const functions = [
    { name: "h3", resolution: 7 },
    { name: "distance", unit: "", method: "" },
    { name: "select", columns: ["median(id)", "stack(id)", "own", "h3"] },
  ];
  const macros = [{ name: "abs", params: ["x"], sql: "1000" }];
  const lake = withSteps([{ sql, functions }], { macros }, { "code.ts": NAMESAKES });
  expect(await lake.result()).toEqual(["m1,s1,h1,872f5aad8ffffff", "m2,s2,h2,872f5aad8ffffff"]);
});

test("JVM code runs through a replacement, and is refused without one", async () => {
  const udfs = { initials: "(s: String) => s.head" };
  expect(await withSteps([{ sql: "select initials('a b') as x" }], { udfs }).result()).toEqual(["ab"]);
  const { problems } = await withSteps([{ classpath: "com.example.Other" }], { udfs: { other: "() => 1" } }).attempt();
  const refusal = { code: "unsupported", hint: expect.stringContaining("user-code.md") };
  expect(problems).toMatchObject([refusal, refusal]);
});

test("validating runs no module, and still finds a name that none has", async () => {
  const code = `import { writeFileSync } from "node:fs"; writeFileSync(new URL("ran", import.meta.url), "");${MODULE}`;
  const lake = withSteps([{ sql: "select initials(name), initals(name) from people" }], {}, { "code.ts": code });
  expect((await validate("job.yaml", { cwd: lake.cwd })).problems).toMatchObject([
    { message: expect.stringContaining("initals") },
  ]);
  expect(existsSync(join(lake.cwd, "ran"))).toBe(false);
  await lake.attempt();
  expect(existsSync(join(lake.cwd, "ran"))).toBe(true);
});

const macros = [
  { name: "twice", params: ["x"], sql: "x + x -- doubled" },
  { name: "share", params: ["part", "date"], sql: "twice(part) * 100 / date" },
  { name: "shifted", params: ["items", "by"], sql: "transform(items, id -> id + by)" },
];

test("macros nest, and their arguments keep their meaning", async () => {
  const sql = "select twice(twice(id - 2)) * 3 as a, share(id, 4) as b, 'twice(1)' as c from people where id = 1";
  expect(await withSteps([{ sql }], { macros }).result()).toEqual(["-12,50.0,twice(1)"]);
});

test.each([
  ["select twice(1, 2)", [], "bad-arguments"],
  ["select shifted(array(1), id) from people", [], "bad-macro"],
  ["select 1", [{ name: "loop", params: ["x"], sql: "loop(x)" }], "bad-macro"],
  ["select 1", [{ name: "leak", params: ["x"], sql: "x + id" }], "unknown-column"],
])("a wrong macro or call is refused: %s", async (sql, more, code) => {
  expect((await withSteps([{ sql }], { macros: [...macros, ...more] }).attempt()).problems).toMatchObject([
    { code, file: "job.yaml" },
  ]);
});

const ODD = `
class Pet { get legs() { return 4; } }
const giving = (returns, apply) => ({ args: [], returns, apply });
export const functions = {
  promised: giving("map<string, int>", async () => ({ a: 1 })),
  rejected: giving("int", () => Promise.reject(new Error("late"))),
  set_as_map: giving("map<string, int>", () => new Set([1])),
  map_as_struct: giving("struct<legs: int>", () => new Map([["legs", 4]])),
  pet: giving("struct<legs: int, constructor: string>", () => new Pet()),
  not_two: { args: ["int"], returns: "int", apply(n) { if (n === 2) throw new Error("two"); return n; } },
};`;

test.each(["promised", "rejected", "set_as_map", "map_as_struct"])(
  "%s is an error, not an empty value",
  async (name) => {
    const lake = withSteps([{ sql: `select ${name}() as x` }], {}, { "code.ts": ODD });
    expect((await lake.attempt()).problems).toMatchObject([
      { code: "user-code", message: expect.stringContaining("it returned") },
    ]);
  },
);

test("a getter gives a member, and a function is not called on rows that its guard leaves out", async () => {
  const sql = `select to_json(pet()) as a, id <> 2 and not_two(id) > 1 as b,
    coalesce(if(id = 2, 0, null), not_two(id)) as c, nvl(if(id > 1, 9, null), not_two(id)) as d from people`;
  expect(await withSteps([{ sql }], {}, { "code.ts": ODD }).result()).toEqual([
    '{"legs":4},false,0,9',
    '{"legs":4},false,1,1',
    '{"legs":4},true,3,9',
  ]);
});
