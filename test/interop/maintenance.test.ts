import { mkdtempSync, readdirSync, realpathSync, rmSync, utimesSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { table } from "../../src/index.js";
import { parseAnswer } from "../support/answers.js";
import { firn } from "../support/cli.js";
import { writeFiles } from "../support/folders.js";
import { project } from "../support/project.js";
import { jars } from "./peers/install.js";
import { type Postgres, startPostgres } from "./peers/postgres.js";
import { startRestCatalog } from "./peers/rest-catalog.js";
import { type Spark, startSpark } from "./peers/spark.js";

const cwd = realpathSync(mkdtempSync(join(tmpdir(), "firn-test-")));
const T = "lake.db.t";
let spark: Spark;
let postgres: Postgres;

beforeAll(async () => {
  postgres = await startPostgres();
  spark = await startSpark({
    jars: jars("iceberg-spark-runtime-4.1_2.13"),
    conf: {
      "spark.sql.extensions": "org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions",
      "spark.sql.catalog.lake": "org.apache.iceberg.spark.SparkCatalog",
      "spark.sql.catalog.lake.type": "hadoop",
      "spark.sql.catalog.lake.cache-enabled": "false",
      "spark.sql.catalog.lake.warehouse": `file:${join(cwd, "lake/lake")}`,
    },
  });
  for (const statement of [
    `CREATE TABLE ${T} (id int, ts timestamp, s struct<x: decimal(5,2)>, tags array<string>) USING iceberg
       PARTITIONED BY (month(ts)) TBLPROPERTIES ('write.delete.mode' = 'merge-on-read')`,
    `INSERT INTO ${T} SELECT id, timestamp_seconds(id * 500000 - 1), struct(-id / 4), array('a') FROM range(0, 12, 1, 1)`,
    `ALTER TABLE ${T} CREATE TAG v1 RETAIN 9 DAYS`,
    `ALTER TABLE ${T} ADD PARTITION FIELD truncate(100, id)`,
    `INSERT INTO ${T} VALUES (20, NULL, NULL, NULL), (21, NULL, NULL, NULL), (122, now(), NULL, NULL)`,
    `DELETE FROM ${T} WHERE id IN (2, 20)`,
  ]) {
    await spark.sql(statement);
  }
});

afterAll(async () => {
  await spark?.stop();
  await postgres?.stop();
  rmSync(cwd, { recursive: true, force: true });
});

function age(folder: string) {
  for (const name of readdirSync(folder, { recursive: true })) utimesSync(join(folder, String(name)), 1, 1);
}

async function expectSparksMetadataTables() {
  const orders = { snapshots: 1, history: 1, refs: 1, files: 2, partitions: 1, manifests: 2 };
  const queries = Object.entries(orders).map(([name, key]) => `SELECT * FROM ${T}.${name} ORDER BY ${key}`);
  const { stdout } = await firn(cwd, ["sql", "-", "--format", "json"], { input: queries.join(";") });
  const answers = stdout.trim().split("\n").map(parseAnswer);
  for (const [index, query] of queries.entries()) expect.soft(answers[index], query).toEqual(await spark.sql(query));
}

test("the metadata tables of Spark's table are Spark's", expectSparksMetadataTables);

test("Spark reads the same rows after each action, and finds nothing left to clean", async () => {
  const ids = async (version = "main") =>
    (await spark.rows(`SELECT id FROM ${T} VERSION AS OF '${version}' WHERE id >= 0 ORDER BY id`)).flat();
  const act = (action) => table.maintain(T, action, { cwd });
  const left = [0, 1, 3, 4, 5, 6, 7, 8, 9, 10, 11, 21, 122];

  await act({ name: "rewrite_manifest" });
  expect(await ids()).toEqual(left);
  await table.branch(T, "dev", { cwd, minSnapshotsToKeep: 1 });
  await act({ name: "delete_from_dataset", where: "id = 3 OR id > 100", branch: "dev" });
  await act({
    name: "rewrite_dataset",
    sortOrder: "zorder(ts, s.x)",
    properties: { "rewrite-all": "true" },
    branch: "dev",
  });
  await table.fastForward(T, "dev", { cwd });
  const fewer = left.filter((id) => id !== 3 && id <= 100);
  expect(await ids()).toEqual(fewer);
  expect(await spark.rows(`SELECT count(*) FROM ${T}.delete_files`)).toEqual([[0]]);
  await expectSparksMetadataTables();

  await act({ name: "expire_snapshots", olderThan: new Date() });
  age(join(cwd, "lake/lake/db/t"));
  expect((await act({ name: "remove_orphans" })).deletedFiles).toEqual([]);
  expect(await spark.rows("CALL lake.system.remove_orphan_files(table => 'db.t', dry_run => true)")).toEqual([]);
  expect([await ids(), (await ids("v1")).length]).toEqual([fewer, 12]);
  await spark.sql(`DELETE FROM ${T} WHERE id = 4`);
  await table.rollback(T, "dev", { cwd });
  expect(await ids()).toEqual(fewer);
});

test.each(["sql", "rest"])("refs, expiry and orphan removal work in the %s catalog", async (type) => {
  const uri = type === "sql" ? postgres.url : await startRestCatalog(spark, postgres, join(cwd, "rest"));
  const output = { name: "rows", dataset: "dataos://lake:db/t", format: "iceberg", options: { saveMode: "overwrite" } };
  const lake = project({
    "firn.yaml": { depots: { lake: { path: "lake", catalog: { type, uri } } } },
    "job.yaml": { name: "load", job: { inputs: [{ name: "rows", dataset: "rows.csv" }], outputs: [output] } },
  });
  const options = { cwd: lake.cwd };
  for (const id of [1, 2, 3, 4]) {
    lake.write({ "rows.csv": `id\n${id}\n` });
    await lake.run();
  }
  const ids = (await table.snapshots(T, options)).map(({ snapshotId }) => snapshotId);
  await table.tag(T, "v1", { ...options, at: ids[0] });
  await table.branch(T, "brief", { ...options, at: ids[1], maxRefAgeMs: 1 });
  const { counts } = await table.maintain(T, { name: "expire_snapshots", olderThan: new Date() }, options);
  expect(counts).toMatchObject({ snapshotsExpired: 2, refsExpired: 1 });

  const folder = (await table.describe(T, options)).location.replace(/^file:/, "");
  writeFiles(folder, { "data/orphan.parquet": "" });
  age(folder);
  const { deletedFiles } = await table.maintain(T, { name: "remove_orphans" }, options);
  expect(deletedFiles).toEqual([join(folder, "data/orphan.parquet")]);
  expect(await lake.lines(`SELECT * FROM ${T} UNION ALL SELECT * FROM ${T} VERSION AS OF 'v1'`)).toEqual(["1", "4"]);
  expect(await table.list(undefined, options)).toEqual([output.dataset]);
});
