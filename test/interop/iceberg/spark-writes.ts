import { describe, expect, test } from "vitest";
import { mergeOnId, writeJob } from "../../support/lakehouse.js";
import { ICEBERG_JAVA } from "../peers/rest-catalog.js";
import { expectAsSpark, expectRows, firn, inSpark, spark, sparkRows } from "./world.js";

const MERGE_ON_READ = ["delete", "update", "merge"].map((verb) => `'write.${verb}.mode' = 'merge-on-read'`);
const REWRITE_ALL = { options: { properties: { "rewrite-all": "true" } } };
const numbers = (from, to) => `SELECT int(id) AS id, int(id % 3) AS part, 'n' || id AS name FROM range(${from}, ${to})`;

function create(table: string, properties: unknown = "'format-version' = '2'", rows = numbers(0, 30)) {
  return `CREATE TABLE ${table} USING iceberg PARTITIONED BY (part) TBLPROPERTIES (${properties}) AS ${rows}`;
}

const readsOf = (table, ...filters) => ["true", ...filters].map((filter) => `SELECT * FROM ${table} WHERE ${filter}`);
const deleteFiles = (table) => sparkRows(`SELECT DISTINCT content, file_format FROM ${table}.delete_files`);

/** firn merges into the table and compacts it. The rows must be those that Spark's MERGE gives on a copy. */
async function expectMergeAndCompaction(table: string, source: string, peers = {}) {
  await inSpark(
    `CREATE TABLE ${table}_copy USING iceberg AS SELECT * FROM ${table}`,
    `MERGE INTO ${table}_copy old USING (${source}) new ON old.id = new.id WHEN ${mergeOnId().iceberg.merge.whenClause}`,
  );
  const expected = await sparkRows(`SELECT * FROM ${table}_copy`);
  await firn.write(table, source, mergeOnId());
  await expectRows(table, expected, peers);
  await firn.act(table, "rewrite_dataset", REWRITE_ALL);
  await expectRows(table, expected, peers);
}

/** 3 was deleted before, so it comes back as an insert. */
const CHANGES = "SELECT * FROM VALUES (3, 0, 'back'), (4, 2, 'moved'), (100, NULL, 'new') AS t (id, part, name)";

describe("Spark writes, and firn reads, merges and compacts", () => {
  test.each(["file", "partition"])("position deletes for each %s", async (granularity) => {
    const table = `files.theirs.positions_${granularity}`;
    await inSpark(
      create(table, [...MERGE_ON_READ, `'write.delete.granularity' = '${granularity}'`]),
      `INSERT INTO ${table} ${numbers(30, 40)}`,
      `DELETE FROM ${table} WHERE id IN (0, 3, 7, 33, 39)`,
      `UPDATE ${table} SET name = 'changed' WHERE id % 10 = 6`,
    );
    expect(await deleteFiles(table)).toEqual([[1, "PARQUET"]]);
    await expectAsSpark(...readsOf(table, "part = 0", "name = 'n6'"), `SELECT count(*) FROM ${table}`);
    await expectMergeAndCompaction(table, CHANGES);
  });

  test("equality deletes: by partition, of nulls, only of older rows, and by a column since dropped", async () => {
    const table = "files.theirs.equalities";
    const deleteEqual = (...args) => spark.call(ICEBERG_JAVA, "delete_equal", table, ...args);
    await inSpark(create(table, undefined, `SELECT *, nullif(id, 9) AS extra FROM (${numbers(0, 12)})`));
    await deleteEqual(["id"], [[3], [4], [6]], { part: 0 });
    await inSpark(`INSERT INTO ${table} VALUES (6, 0, 'again', 0)`, `ALTER TABLE ${table} DROP PARTITION FIELD part`);
    await deleteEqual(
      ["name", "extra"],
      [
        ["n9", null],
        ["n1", 1],
        ["n2", 7],
      ],
    );
    const [ids] = await expectAsSpark(`SELECT id FROM ${table}`, ...readsOf(table, "id > 5"));
    expect(ids.flat().sort((a, b) => a - b)).toEqual([0, 2, 4, 5, 6, 7, 8, 10, 11]);
    await inSpark(`ALTER TABLE ${table} DROP COLUMN extra`);
    expect(await firn.rows(`SELECT id FROM ${table}`)).toEqual(ids);
    // PyIceberg reads no equality deletes.
    await expectMergeAndCompaction(table, CHANGES, { pyiceberg: false });
  });

  test("schemas and specs that have evolved", async () => {
    const table = "files.theirs.evolved";
    const alter = (...changes) => changes.map((change) => `ALTER TABLE ${table} ${change}`);
    const row = (id, at) =>
      `(${id}, 'a${id}', 'b${id}', 'old', 1.5, 1.25, TIMESTAMP'${at}', struct(${id}, 'y'), array(struct(${id}, 2)))`;
    await inSpark(
      `CREATE TABLE ${table} (id int, a string, b string, again string, f float, d decimal(5, 2), at timestamp,
        s struct<x: int, y: string>, l array<struct<p: int, q: int>>) USING iceberg PARTITIONED BY (days(at), bucket(4, id))`,
      `INSERT INTO ${table} VALUES ${row(-1, "1969-12-31 23:59:59")}, ${row(2, "2024-01-01 02:00:00")}`,
      ...alter("CREATE TAG early", "CREATE BRANCH side"),
      ...alter(
        "RENAME COLUMN a TO c",
        "RENAME COLUMN b TO a",
        "RENAME COLUMN c TO b",
        "DROP COLUMN again",
        "ADD COLUMN again int",
      ),
      ...alter("ALTER COLUMN id TYPE bigint", "ALTER COLUMN f TYPE double", "ALTER COLUMN d TYPE decimal(20, 2)"),
      ...alter(
        "RENAME COLUMN s.x TO z",
        "ADD COLUMN s.x string",
        "DROP COLUMN l.element.p",
        "ALTER COLUMN again FIRST",
      ),
      ...alter("REPLACE PARTITION FIELD at_day WITH months(at)", "ADD PARTITION FIELD truncate(1, a)"),
      `INSERT INTO ${table} VALUES (7, 5000000000, 'x', 'y', 0.1, 1e15, TIMESTAMP'2024-01-20 00:00:00', struct(1, 'y', 'x'), array(struct(3)))`,
    );
    const filters = [
      "id = -1",
      "id > 2",
      "a = 'b2'",
      "again IS NULL",
      "f = 1.5",
      "d < 2",
      "s.z = 2",
      "at < TIMESTAMP'1970-01-01 00:00:00'",
    ];
    await expectAsSpark(
      ...readsOf(table, ...filters),
      ...["early", "side"].map((ref) => `SELECT * FROM ${table} VERSION AS OF '${ref}'`),
    );
    await expectMergeAndCompaction(table, `SELECT 8 AS again, id, b, a, f, d, at, s, l FROM ${table} WHERE id = 2`);
  });

  test("version 1, which takes writes only after an upgrade", async () => {
    const table = "files.theirs.first";
    await inSpark(
      create(table, "'format-version' = '1', 'write.metadata.compression-codec' = 'gzip'"),
      `ALTER TABLE ${table} DROP PARTITION FIELD part`,
      `INSERT INTO ${table} ${numbers(30, 35)}`,
      `DELETE FROM ${table} WHERE id = 3`,
    );
    await expectAsSpark(...readsOf(table, "part = 1"));
    const one = "SELECT 50 AS id, 0 AS part, 'up' AS name";
    expect(await firn.errorOf(writeJob(table, one))).toMatchObject({ code: "unsupported" });
    await firn.write(table, one, { iceberg: { properties: { "format-version": "2" } } });
    await expectMergeAndCompaction(table, CHANGES);
  });

  test("version 3 with deletion vectors, which is read but not written", async () => {
    const table = "files.theirs.third";
    await inSpark(
      create(table, MERGE_ON_READ, numbers(0, 210_000)),
      `DELETE FROM ${table} WHERE id IN (1, 2)`,
      `ALTER TABLE ${table} SET TBLPROPERTIES ('format-version' = '3')`,
      // A bitmap, runs across a container's end, and an array.
      `DELETE FROM ${table} WHERE part = 0 AND id % 2 = 0 OR part = 1 AND id > 150000 OR id = 209999`,
    );
    expect(await deleteFiles(table)).toEqual([[1, "PUFFIN"]]);
    await expectAsSpark(
      `SELECT part, count(*), sum(id) FROM ${table} GROUP BY 1`,
      `SELECT * FROM ${table} WHERE id < 9`,
    );
    expect(await firn.errorOf(writeJob(table, CHANGES, mergeOnId()))).toMatchObject({ code: "unsupported" });
  });

  test("files that were imported without ids or their partition column", async () => {
    const [table, files] = ["files.theirs.imported", `${firn.cwd}/hive`];
    await inSpark(
      `CREATE TABLE hive USING parquet PARTITIONED BY (part) LOCATION '${files}' AS ${numbers(0, 9)}`,
      create(table, undefined, numbers(0, 0)),
      `CALL files.system.add_files('theirs.imported', '\`parquet\`.\`${files}\`')`,
      `DELETE FROM ${table} WHERE id = 3`,
    );
    expect((await expectAsSpark(...readsOf(table, "part = 2", "name = 'n4'")))[0]).toHaveLength(8);
    await expectMergeAndCompaction(table, CHANGES);
  });

  test("ORC data files are refused by name", async () => {
    await inSpark(create("files.theirs.orc", "'write.format.default' = 'orc'", numbers(0, 1)));
    await expect(firn.rows("SELECT * FROM files.theirs.orc")).rejects.toMatchObject({
      code: "unsupported",
      message: expect.stringMatching(/\borc /i),
    });
  });
});
