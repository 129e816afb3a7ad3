import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { openSession } from "../../src/api/session.js";
import { profileView } from "../../src/assertions/profile/profile.js";
import { generatedText } from "../../src/diagnostics/source-text.js";
import { profile } from "../../src/index.js";
import { sparkSql } from "../../src/plan/sql.js";
import { firn } from "../support/cli.js";
import { project } from "../support/project.js";

const ANIMALS = `id,kind,legs,weight,born
1,cat,4,0.1,2020-01-01
2,cat,4,0.3,2020-01-02
3,dog,4,2.0,2020-01-02
4,hen,2,,2020-01-05
5, ,4,0.6,
6,cat,4,0.3,2020-01-05
`;
const SCHEMA = "id int, kind string, legs int, weight double, born date";
const OPTIONS = { header: "true", inferSchema: "true" };

const byName = ({ columns }) => Object.fromEntries(columns.map((column) => [column.name, column]));
const filled = ({ histogram }) =>
  histogram.bins.filter(({ count }) => count > 0).map(({ from, count }) => `${from}:${count}`);

async function profileOf(query) {
  const { session } = await openSession({ cwd: project().cwd });
  onTestFinished(() => session.close());
  const view = await session.define(sparkSql(generatedText(query)), new Map());
  return profileView(session, { name: "t", view, scope: new Map(), filters: [], timeZone: "UTC" });
}

test("a job profiles the filtered rows of its first input, and history keeps none of the values", async () => {
  const inputs = [{ name: "animals", dataset: "animals.csv", schemaString: SCHEMA, options: { header: true } }];
  const filters = ["legs = 4", "id < 100 -- all"].map((expression) => ({ type: "expression", expression }));
  const p = project({
    "animals.csv": ANIMALS,
    "job.yaml": { name: "p", job: { inputs, profile: { level: "basic", filters } } },
  });
  const { profile: found } = await p.run();
  const { kind, weight, born, id } = byName(found);
  expect(found.rows).toBe(5);
  expect(kind).toMatchObject({
    nullCount: 0,
    missingCount: 1,
    distinctCount: 3,
    distinctPercentage: 60,
    uniqueCount: 2,
    uniquePercentage: 40,
    minLength: 1,
    maxLength: 3,
    avgLength: 2.6,
    max: "dog",
  });
  expect(kind.topValues).toEqual([
    { value: "cat", count: 3 },
    { value: " ", count: 1 },
    { value: "dog", count: 1 },
  ]);
  expect(id.mean).toBe(3.4);
  expect(id.stddev).toBeCloseTo(Math.sqrt(17.2 / 4), 12);
  expect(filled(weight)).toEqual(["0.1:1", "0.3:2", "0.6:1", "2:1"]);
  expect(born).toMatchObject({ nullPercentage: 20, min: "2020-01-01", max: "2020-01-05" });
  expect(filled(born)).toEqual(["2020-01-01:1", "2020-01-02:2", "2020-01-05:1"]);

  const runs = join(p.cwd, ".firn/runs");
  expect(readFileSync(join(runs, readdirSync(runs)[0]), "utf8")).not.toMatch(/\bcat\b|dog|2020-01-0/);
  const kept =
    "select value from firn.metrics where source = 'profile' and column_name = 'kind' and metric = 'distinct_count'";
  expect(await p.lines(kept)).toEqual(["3"]);
});

test("every type is profiled, at the ends of its range too", async () => {
  const columns = {
    big: "if(n = 1, 9223372036854775807L, 9223372036854775806L)",
    dec: "cast(if(n = 1, '99999999999999999999999999999999999999', '-1') as decimal(38,0))",
    huge: "if(n = 1, 1.7e308, -1.7e308)",
    tiny: "if(n = 1, 4.9e-324, 0d)",
    flt: "cast(least(n, 2) as float)",
    flag: "n = 1",
    bytes: "if(n = 1, x'ff00', x'fe')",
    ts: "timestamp_micros(if(n = 1, 1, 2))",
    ntz: "cast(if(n = 1, '0001-01-01', '9999-12-31') as timestamp_ntz)",
    span: "if(n = 1, interval 1 day, interval 2 days)",
    months: "if(n = 1, interval 1 month, interval 2 months)",
    calendar: "make_interval(0, least(n, 2))",
    list: "if(n = 1, array(1, 2), array(null))",
    pairs: "map('k', least(n, 2))",
    record: "named_struct('a', least(n, 2), 'm', map(1, 2))",
    plain: "named_struct('a', if(n = 1, 1, null))",
    "odd `name": "if(n = 1, '', '😀')",
  };
  const list = Object.entries(columns).map(([name, value]) => `${value} as \`${name.replace("`", "``")}\``);
  const found = await profileOf(
    `select ${list}, null as nothing, double(array('NaN', '-Infinity', '7')[n - 1]) as odd from values (1), (2), (3) as v(n)`,
  );
  const all = byName(found);
  for (const name of Object.keys(columns)) {
    const { distinctCount, uniqueCount, topValues, histogram } = all[name];
    expect([name, distinctCount, uniqueCount, topValues.map(({ count }) => count)]).toEqual([name, 2, 1, [2, 1]]);
    if (histogram) expect([name, histogram.bins.reduce((sum, { count }) => sum + count, 0)]).toEqual([name, 3]);
  }
  expect(all.big).toMatchObject({ min: "9223372036854775806", max: "9223372036854775807" });
  expect(all.huge).toMatchObject({ max: "1.7e+308", mean: undefined });
  expect(all.list).toMatchObject({ minLength: 1, maxLength: 2 });
  expect(all.nothing).toMatchObject({ nullPercentage: 100, distinctCount: 0, topValues: [] });
  expect(all.odd).toMatchObject({ nonFiniteCount: 2, min: "7.0", mean: 7, distinctCount: 3 });
});

test("no rows, a key column and repeated names", async () => {
  expect((await profileOf("select 1 as a where false")).columns).toMatchObject([
    { nullPercentage: 0, distinctCount: 0 },
  ]);
  const { columns } = await profileOf("select id as a, id % 2 as a from range(1000)");
  expect(columns).toMatchObject([{ uniquePercentage: 100, topValues: [] }, { distinctCount: 2 }]);
  expect(columns[0].histogram.bins.map(({ count }) => count)).toEqual(Array(20).fill(50));
});

test("drafted assertions pass on their data, and fail on worse", async () => {
  const rows = Array.from(
    { length: 12 },
    (_, n) => `${n + 1},${["null", "a: b", "007"][n % 3]},${n % 4 ? n : ""},$PATH`,
  );
  const p = project({ "d.csv": `id,order,net price,home\n${rows.join("\n")}\n` });
  const { draft } = await profile("d.csv", { cwd: p.cwd, options: OPTIONS, filters: ["id > 0"] });
  expect(parse(draft).assertions).toContainEqual(
    expect.objectContaining({ column: "order", validValues: ["007", "a: b", "null"] }),
  );
  const head = `name: d\njob:\n  inputs: [{ name: d, dataset: d.csv, options: ${JSON.stringify(OPTIONS)} }]\n`;
  p.write({ "job.yaml": head + draft.replace(/^(?=.)/gm, "  ") });
  expect(new Set((await p.run()).checks.map(({ status }) => status))).toEqual(new Set(["passed"]));

  p.write({ "d.csv": `id,order,net price,home\n${rows.join("\n")}\n1,new,-1,x\n` });
  const failed = (await p.attempt()).jobs[0].checks.filter(({ status }) => status === "failed");
  expect(failed.map(({ column, test }) => `${column} ${test}`)).toEqual([
    "id duplicate_count = 0",
    "order invalid_count = 0",
    "net price min > 0",
  ]);
});

test("firn profile prints a table, and places a bad filter", async () => {
  const { cwd } = project({ "a.csv": ANIMALS });
  const { code, stdout } = await firn(cwd, [
    "profile",
    "a.csv",
    "--option",
    "inferSchema=true",
    "--filter",
    "legs = 4",
  ]);
  expect([code, stdout.split("\n")[0]]).toEqual([0, "Profile of a.csv: 5 rows where legs = 4, 5 columns"]);
  expect(stdout).toMatch(/^kind +string +0% +3 +40% .* cat \(3\)/m);
  await expect(profile("a.csv", { cwd, filters: ["leg = 4"] })).rejects.toMatchObject({
    code: "unknown-column",
    at: { column: 1 },
  });
  await expect(profile("a.csv", { cwd, filters: ["true) or (true"] })).rejects.toMatchObject({ code: "bad-sql" });
});
