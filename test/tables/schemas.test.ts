import { statSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { typeName } from "../../src/data/types.js";
import { sqlSettings } from "../../src/dialect/settings.js";
import { readManifests } from "../../src/tables/manifest-reader.js";
import { field, foreignTable, listOf, struct } from "./foreign.js";
import { testLake } from "./lake.js";

/** An empty table with these fields, such as only another engine can declare. */
async function tableOf(fields) {
  const table = await foreignTable({ schemas: [fields] });
  await table.commit([]);
  return table;
}

describe("a value goes into a column of another type only if it stays the same", () => {
  const TYPES = [
    "int",
    "long",
    "float",
    "double",
    "decimal(9, 2)",
    "date",
    "timestamp",
    "timestamptz",
    "string",
    "uuid",
    "fixed[2]",
  ];
  const columnFor = (type) => `c${TYPES.indexOf(type)}`;
  const fields = TYPES.map((type, index) => field(index + 1, columnFor(type), type));

  test.each(["Asia/Tokyo", "+09:00"])("these do, in the zone %s", async (zone) => {
    const table = await tableOf(fields);
    const uuid = "f79c3e09-677c-4bbd-a479-3f349cb785e7";
    const cases = [
      ["int", "7::BIGINT", 7],
      ["long", "9007199254740993::HUGEINT", 9007199254740993n],
      ["float", "0.1::DOUBLE", Math.fround(0.1)],
      ["double", "0.1234567890123456::DECIMAL(38,18)", 0.1234567890123456],
      ["decimal(9, 2)", "1.15::DOUBLE", 115n],
      ["date", "TIMESTAMPTZ '1970-01-01 15:00:00+00'", 1],
      ["timestamp", "TIMESTAMPTZ '1970-01-01 00:00:00+00'", 9n * 3_600_000_000n],
      ["timestamptz", "DATE '1970-01-01'", -9n * 3_600_000_000n],
      ["string", "12", "12"],
      ["uuid", `'${uuid.toUpperCase()}'`, uuid],
      ["fixed[2]", "unhex('0102')", Buffer.of(1, 2)],
    ];
    const view = await table.duckdb(`SELECT ${cases.map(([type, value]) => `${value} AS ${columnFor(type)}`)}`);
    await table.session.configure(sqlSettings([{ key: "spark.sql.session.timeZone", value: zone }], new Date()));
    await table.write("t", view, { partition: ["c9", "c10"] });
    await table.session.configure(sqlSettings([], new Date()));
    const [row] = await table.read("t");
    expect([...row.slice(0, -1), Buffer.from(row.at(-1))]).toEqual(cases.map(([, , expected]) => expected));
    expect((await table.files("t"))[0].partition).toEqual([uuid, Buffer.of(1, 2)]);
  });

  test("these do not, and the error names the column", async () => {
    const table = await tableOf(fields);
    const before = table.tree();
    for (const [type, value, code] of [
      ["int", "3000000000", "lossy-write"],
      ["int", "1.6", "lossy-write"],
      ["long", "'nan'::DOUBLE", "lossy-write"],
      ["float", "16777217", "lossy-write"],
      ["float", "0.123456789::DOUBLE", "lossy-write"],
      ["float", "1e300", "lossy-write"],
      ["double", "9007199254740993", "lossy-write"],
      ["decimal(9, 2)", "1.239", "lossy-write"],
      ["decimal(9, 2)", "10000000", "lossy-write"],
      ["date", "TIMESTAMP '2020-01-01 00:00:01'", "lossy-write"],
      ["uuid", "'not one'", "lossy-write"],
      ["fixed[2]", "unhex('01')", "lossy-write"],
      ["timestamp", "'2020-01-01'", "schema-mismatch"],
      ["int", "'1'", "schema-mismatch"],
      ["string", "[1]", "schema-mismatch"],
    ]) {
      const message = expect.stringContaining(`column "${columnFor(type)}"`);
      await expect(table.write("t", `SELECT ${value} AS ${columnFor(type)}`), value).rejects.toMatchObject({
        code,
        message,
      });
    }
    expect(table.tree()).toEqual(before);
  });
});

test("fixed columns are stored with a fixed length, at any depth and in any encoding", async () => {
  const fields = [
    field(1, "few", "fixed[2]"),
    field(2, "many", "fixed[16]"),
    field(3, "l", listOf(6, "fixed[2]")),
    field(4, "none", "fixed[300]"),
    field(5, "id", "long"),
  ];
  const table = await tableOf(fields);
  const query = `SELECT unhex('0' || range % 3 || 'ff') few, if(range % 5 > 0, unhex(md5(range::VARCHAR)), NULL) many,
    [unhex(left(md5(range::VARCHAR), 4)), NULL] l, NULL::BLOB AS none, range id FROM range(125000)`;
  await table.write("t", query, { sort: ["id"] });
  expect(await table.read("t", `SELECT count(*), (SELECT count(*) FROM (FROM t EXCEPT ALL ${query})) FROM t`)).toEqual([
    [125000n, 0n],
  ]);
  const [{ path, sizeBytes }] = await table.files("t");
  const stored = await table.rows(
    table.duckdb(`SELECT type_length::INT FROM parquet_schema('${path}') WHERE type = 'FIXED_LEN_BYTE_ARRAY'`),
  );
  expect([stored.flat(), sizeBytes]).toEqual([[2, 16, 2, 300], statSync(path).size]);
});

test("columns and members match by name in any case and order, and absent ones are null", async () => {
  const point = struct(field(5, "x", "long"), field(6, "y", "long"), field(7, "z", "string"));
  const table = await tableOf([
    field(1, "__metadata", "string"),
    field(2, "id", "int"),
    field(3, "points", listOf(4, point)),
  ]);
  await table.write("t", "SELECT [{Y: 2, X: 1}, NULL] POINTS, 7 Id");
  expect(await table.read("t")).toEqual([[null, 7, [[1n, 2n, null], null]]]);
});

test("required is enforced at every depth", async () => {
  const required = { required: true };
  const list = { ...listOf(4, "int"), "element-required": true };
  const table = await tableOf([
    field(1, "id", "int", required),
    field(2, "s", struct(field(5, "x", "int", required))),
    field(3, "l", list),
  ]);
  await expect(table.write("t", "SELECT NULL::INT id")).rejects.toThrow(/column "id" .* is required/);
  await expect(table.write("t", "SELECT 1 id, {x: NULL::INT} s")).rejects.toThrow(/column "s.x" .* is required/);
  await expect(table.write("t", "SELECT 1 id, [1, NULL] l")).rejects.toThrow(/column "l.element" .* is required/);
  await expect(table.write("t", "SELECT [1] l")).rejects.toThrow(/requires the column "id"/);
  await table.write("t", "SELECT 1 id, NULL::STRUCT(x INT) s, NULL::INT[] l");
  expect(await table.read("t")).toEqual([[1, null, null]]);
});

test("what a table cannot hold is refused", async () => {
  const lake = await testLake();
  const twice = {
    ...(await lake.duckdb("SELECT 1 a, 2 b")),
    columns: ["a", "A"].map((name) => ({ name, type: { kind: "int" } })),
  };
  await expect(lake.write("t", twice)).rejects.toMatchObject({ code: "duplicate-column" });
  await expect(lake.write("t", "SELECT INTERVAL 1 DAY wait")).rejects.toThrow(/column "wait" has the type interval/);
  await lake.write("t", "SELECT 1 amount, {x: 1} s");
  await expect(lake.write("t", "SELECT 1 amuont")).rejects.toMatchObject({
    code: "schema-mismatch",
    hint: 'did you mean "amount"?',
  });
  await expect(lake.write("t", "SELECT {x: 1, y: 2} s")).rejects.toThrow(/has no column "s.y"/);
});

test("mergeSchema adds and widens in the commit of the rows, and old snapshots keep their schema", async () => {
  const lake = await testLake();
  const { snapshotId } = await lake.write("t", "SELECT 1 i, 0.5::FLOAT f, 1.5::DECIMAL(4,1) d, [{x: 1}] l", {
    partition: ["i"],
  });
  const wider =
    "SELECT 'n' extra, 5000000000 I, 0.1::DOUBLE f, 123456::INT::DECIMAL(6,0) d, [{y: 'y', x: 5000000000}] l";
  await (await lake.stage("t", wider, { mergeSchema: true })).discard();
  expect((await lake.open("t")).columns).toHaveLength(4);
  await lake.write("t", wider, { mergeSchema: true });
  const types = (await lake.open("t")).columns.map(({ name, type }) => `${name} ${typeName(type)}`);
  expect(types).toEqual([
    "i bigint",
    "f double",
    "d decimal(7,1)",
    "l array<struct<x:bigint,y:string>>",
    "extra string",
  ]);
  expect(await lake.read("t")).toEqual([
    [1n, 0.5, 15n, [[1n, null]], null],
    [5000000000n, 0.1, 1234560n, [[5000000000n, "y"]], "n"],
  ]);
  expect(await lake.read("t", "FROM t", { versionAsOf: String(snapshotId) })).toEqual([[1, 0.5, 15n, [[1]]]]);
  await lake.write("t", "SELECT 1 i", { mode: "overwrite", dynamicOverwrite: true, mergeSchema: true });
  expect(await lake.read("t", "SELECT i, f FROM t ORDER BY i")).toEqual([
    [1n, null],
    [5000000000n, 0.1],
  ]);
  expect((await lake.table("t")).metadata).toMatchObject({ "last-column-id": 8, "current-schema-id": 1 });
});

test("uuid partitions get no summary, since engines disagree on their order", async () => {
  const lake = await tableOf([field(1, "key", "uuid")]);
  const keys = ["00000000-0000-0000-0000-000000000001", "f79c3e09-677c-4bbd-a479-3f349cb785e7"];
  await lake.write("t", `SELECT unnest(['${keys.join("', '")}']) AS key`, { partition: ["key"] });
  const table = await lake.table("t");
  const manifests = await readManifests(table, table.metadata.snapshots.at(-1));
  expect(manifests.map((manifest) => manifest.partitions)).toEqual([undefined]);
  expect(await lake.read("t")).toEqual(keys.map((key) => [key]));
});
