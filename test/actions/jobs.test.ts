import { expect, test } from "vitest";
import { table, validate } from "../../src/index.js";
import { project } from "../support/project.js";

const dataset = "dataos://lake:db/people";
const people = { name: "people", dataset, format: "iceberg" };
const job = (parts) => ({ name: "upkeep", job: parts });
const load = (options = {}, address = dataset) =>
  job({
    inputs: [{ name: "rows", dataset: "people.csv", schemaString: "id int, city string" }],
    outputs: [{ name: "rows", dataset: address, format: "iceberg", options: { saveMode: "append", ...options } }],
  });
const FILES = { "people.csv": "id,city\n1,Oslo\n2,Lima\n3,\n4,Pune\n", "load.yaml": load() };

test("a delete reads the job's views in a correlated subquery, on the input's branch", async () => {
  const deleteWhere = "EXISTS (SELECT 1 FROM closed c WHERE c.city = target.city) OR id = (SELECT max(id) FROM people)";
  const lake = project({
    ...FILES,
    "job.yaml": job({
      inputs: [{ ...people, options: { branch: "dev" } }],
      steps: [{ sequence: [{ name: "closed", sql: "SELECT * FROM VALUES ('Oslo'), ('Oslo'), (NULL) t(city)" }] }],
      actions: [{ name: "delete_from_dataset", input: "people", deleteWhere }],
    }),
  });
  await lake.run({ file: "load.yaml" });
  await table.branch(dataset, "dev", { cwd: lake.cwd });
  expect((await lake.run()).actions).toMatchObject([{ counts: { rowsDeleted: 2 } }]);
  expect(await lake.lines("SELECT id FROM lake.db.people VERSION AS OF 'dev'")).toEqual(["2", "3"]);
  expect(await lake.lines("SELECT count(*) FROM lake.db.people")).toEqual(["4"]);
});

test("actions run in order, each on what the one before it left", async () => {
  const actions = [
    { name: "rewrite_manifest" },
    {
      name: "rewrite_dataset",
      options: { sortOrder: "(city DESC NULLS LAST, id).", properties: { "rewrite-all": true } },
    },
    { name: "expire_snapshots", options: { olderThanTimestamp: "2999-01-01 00:00:00.000" } },
    { name: "remove_orphans", options: { olderThanMillis: "1700000000000" } },
  ];
  const lake = project({ ...FILES, "job.yaml": job({ inputs: [people], actions }) });
  for (const _ of [1, 2]) await lake.run({ file: "load.yaml" });
  expect((await lake.run()).actions.map(({ counts }) => counts)).toMatchObject([
    { manifestsRewritten: 2, manifestsAdded: 1 },
    { filesRewritten: 2, filesAdded: 1 },
    { snapshotsExpired: 3 },
    { filesDeleted: 0 },
  ]);
  expect(lake.tree().filter((name) => name.endsWith(".parquet"))).toHaveLength(1);
  expect(await lake.lines("SELECT count(*), sum(id) FROM lake.db.people")).toEqual(["8,20"]);
});

test("validation finds bad actions without opening the table, and says where", async () => {
  const lake = project({
    "job.yaml": `name: upkeep
job:
  inputs:
    - { name: t, dataset: "${dataset}", format: iceberg }
    - { name: old, dataset: "${dataset}", format: iceberg, options: { tag: v1 } }
  actions:
    - { name: remove_orphans, input: t, options: { olderThanTimestamp: "2999-01-01" } }
    - { name: expire_snapshots, input: t, options: { olderThanTimestamp: "2020-02-30" } }
    - { name: rewrite_dataset, input: t, options: { sortOrder: "id sideways" } }
    - { name: rewrite_dataset, input: t, options: { properties: { rewrite-all: maybe } } }
    - { name: delete_from_dataset, input: old, deleteWhere: id = 1 }
`,
  });
  const { problems } = await validate("job.yaml", { cwd: lake.cwd });
  expect(problems.map(({ line, code }) => `${line} ${code}`)).toEqual([
    "5 not-a-branch",
    "7 unsafe-cutoff",
    "8 bad-value",
    "9 bad-option",
    "10 bad-option",
  ]);
});

test("a table in a nested namespace has a dotted name, and metadata tables", async () => {
  const lake = project({ ...FILES, "job.yaml": load({}, "dataos://lake:db/eu/files") });
  await lake.run();
  expect(await lake.lines("SELECT sum(id) FROM lake.db.eu.files")).toEqual(["10"]);
  expect(await lake.lines("SELECT record_count FROM lake.db.eu.files.files")).toEqual(["4"]);
  expect(await table.snapshots("lake.db.eu.files", { cwd: lake.cwd })).toHaveLength(1);
  await expect(lake.lines("SELECT * FROM lake.db.us.files")).rejects.toMatchObject({ code: "missing-table" });
});

test("a subquery that names the table sees what the job has just written", async () => {
  const deleteWhere = "id NOT IN (SELECT max(id) FROM lake.db.people GROUP BY city)";
  const lake = project({
    ...FILES,
    "job.yaml": job({
      inputs: [people],
      steps: [{ sequence: [{ name: "newer", sql: "SELECT id + 10 id, city FROM lake.db.people WHERE id < 3" }] }],
      outputs: [{ name: "newer", dataset, options: { saveMode: "append" } }],
      actions: [{ name: "delete_from_dataset", input: "people", deleteWhere }],
    }),
  });
  await lake.run({ file: "load.yaml" });
  await lake.run();
  expect(await lake.lines("SELECT id FROM lake.db.people")).toEqual(["11", "12", "3", "4"]);
});

const FISCAL_YEAR = `export const functions = { year: { args: ["date"], returns: "int", apply: () => 2032 } };`;

test.each([
  ["macro", { macros: [{ name: "year", params: ["d"], sql: "2032" }] }],
  ["function", { modules: ["./own.mjs"] }],
])("files are not judged by the built-in function that a user's %s hides", async (_, own) => {
  const lake = project({
    "firn.yaml": { depots: { lake: "lake" }, ...own },
    "own.mjs": FISCAL_YEAR,
    "job.yaml": job({
      inputs: [people],
      actions: [{ name: "delete_from_dataset", input: "people", deleteWhere: "year(born) = 2031" }],
    }),
    "load.yaml": job({
      steps: [{ sequence: [{ name: "rows", sql: "SELECT DATE '2031-11-01' born" }] }],
      outputs: [{ name: "rows", dataset }],
    }),
  });
  await lake.run({ file: "load.yaml" });
  await lake.run();
  expect(await lake.lines("SELECT born FROM lake.db.people WHERE year(born) = 2032")).toEqual(["2031-11-01"]);
});
