import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import avsc from "avsc";
import { expect, onTestFinished, test } from "vitest";
import { Database } from "../../src/database/database.js";
import { fileSession, printed } from "../support/files.js";

const FIXTURES = join(import.meta.dirname, "fixtures");
const fixture = (name) => readFileSync(join(FIXTURES, name));
const record = (fields) => ({
  type: "record",
  name: "r",
  fields: Object.entries(fields).map(([name, type]) => ({
    name,
    ...(type.default === undefined && !type.aliases ? { type } : type),
  })),
});

/** An Avro file from avsc, which shares no code with firn's reader. */
async function avroFile(schema, records) {
  const encoder = new avsc.streams.BlockEncoder(avsc.Type.forSchema(schema));
  for (const item of records) encoder.write(item);
  return Buffer.concat(await encoder.end().toArray());
}

test("reads the files of pyarrow, fastavro and openpyxl", async () => {
  const { read } = await fileSession();
  for (const { files, options, schema, rows } of JSON.parse(fixture("expected.json").toString())) {
    for (const name of files) {
      const found = await read(join(FIXTURES, name), options);
      expect({ name, schema: found.schema, rows: printed(found.rows) }).toEqual({ name, schema, rows });
    }
  }
});

test("the session's mergeSchema counts unless the input has its own", async () => {
  const { read, write } = await fileSession({}, { conf: { "spark.sql.parquet.mergeSchema": "true" } });
  await write("SELECT 1 AS a", "d/1.parquet");
  await write("SELECT 2 AS b", "d/2.parquet");
  expect((await read("d", { format: "parquet" })).schema).toBe("a int, b int");
  expect((await read("d", { format: "parquet", mergeSchema: "false" })).schema).toBe("a int");
});

test("takes the first file's schema, says what that leaves out, and merges on request", async () => {
  const { read, write, warnings } = await fileSession();
  for (const format of ["parquet", "avro", "arrow"]) {
    await write("SELECT 1 AS a, {x: 1} AS s", `${format}/1.${format}`);
    await write("SELECT {y: 'y', X: 2} AS S, 'new' AS b, 2::SMALLINT AS A", `${format}/2.${format}`);
    expect((await read(format, { format })).rows).toEqual([
      [1, [1]],
      [2, [2]],
    ]);
    expect(await read(format, { format, mergeSchema: "true" })).toEqual({
      schema: "a int, s struct<x:int,y:string>, b string",
      rows: [
        [1, [1, null], null],
        [2, [2, "y"], "new"],
      ],
    });
    expect((await read(format, { format, schema: "b string, a decimal(12,2)" })).rows).toEqual([
      [null, 100n],
      ["new", 200n],
    ]);
    await expect(read(format, { format, schema: "a tinyint" })).rejects.toMatchObject({ code: "schema-mismatch" });
  }
  expect(warnings()).toHaveLength(3);
});

test("a filter on folder columns keeps other files from being read", async () => {
  const { open, rows, spark, session, write } = await fileSession({
    "parquet/n=9/broken.parquet": "",
    "avro/n=9/broken.avro": "",
  });
  for (const format of ["parquet", "avro"]) {
    await write("SELECT i AS file_index, i AS n FROM range(4) t(i)", format, {
      format,
      partitionBy: ["n"],
      mode: "append",
    });
    const t = await open(format, { format });
    expect(await rows(spark("SELECT * FROM t WHERE n IN (1, 3) OR n < 0.5 OR n IS NULL", { t }))).toEqual([
      [0n, 0],
      [1n, 1],
      [3n, 3],
    ]);
    expect(await rows(spark("SELECT * FROM t WHERE n = 3", { t }))).toEqual([[3n, 3]]);
    expect(session.statistics(t)).toEqual({ filesRead: 3, filesSkipped: 2 });
    await expect(rows(t)).rejects.toMatchObject({
      code: "corrupt-file",
      message: expect.stringContaining(`broken.${format}`),
    });
  }
});

test("an Avro union is a struct of members, and avroSchema brings aliases and defaults", async () => {
  const bytes = await avroFile(record({ old: "int", either: ["null", "string", "int"] }), [
    { old: 1, either: "x" },
    { old: 2, either: 5 },
    { old: 3, either: null },
  ]);
  const { read } = await fileSession({ "in.avro": bytes });
  expect(await read("in.avro")).toEqual({
    schema: "old int, either struct<member0:string,member1:int>",
    rows: [
      [1, ["x", null]],
      [2, [null, 5]],
      [3, null],
    ],
  });
  const avroSchema = JSON.stringify(
    record({ renamed: { type: "long", aliases: ["old"] }, added: { type: "string", default: "none" } }),
  );
  expect((await read("in.avro", { avroSchema })).rows[0]).toEqual([1n, "none"]);
});

test("a workbook says which sheet was read, and which there are", async () => {
  const { read, warnings } = await fileSession({
    "in.xlsx": fixture("orders.xlsx"),
    "old.xlsx": Buffer.from("d0cf11e0a1b11ae1", "hex"),
  });
  expect((await read("in.xlsx")).schema).toBe("nothing here string");
  expect(warnings()).toEqual([expect.stringContaining("Notes, Orders")]);
  await expect(read("in.xlsx", { sheetName: "Ordres" })).rejects.toMatchObject({ hint: 'did you mean "Orders"?' });
  await expect(read("old.xlsx")).rejects.toMatchObject({ code: "unsupported" });
  const strict = {
    sheetName: "Orders",
    mode: "FAILFAST",
    schema: "id int, name string, kg int, day date, at timestamp, paid boolean, zip string",
  };
  await expect(read("in.xlsx", strict)).rejects.toThrow(/line 4 of .*"kg" is not of type int: 0.1/);
});

test.each(["zstd", "gzip"])("damage inside a %s Parquet page names its file", async (codec) => {
  const { folder, read } = await fileSession();
  const database = await Database.open();
  for (const name of ["a", "b[1]", "c"])
    await database.run(`COPY (FROM range(3000)) TO '${folder}/${name}.parquet' (COMPRESSION ${codec})`);
  database.close();
  const path = join(folder, "b[1].parquet");
  writeFileSync(path, readFileSync(path).fill(255, 4, 60));
  await expect(read("*.parquet")).rejects.toMatchObject({
    code: "corrupt-file",
    message: expect.stringContaining(`${path} is damaged`),
  });
});

/** A session whose `parquet` has DuckDB write a file with these marks of Spark's in its footer. */
async function parquetSession() {
  const [context, database] = [await fileSession(), await Database.open()];
  onTestFinished(() => database.close());
  const parquet = async (name, query, marks = {}) => {
    const pairs = Object.entries(marks).map(([key, value]) => `'org.apache.spark.${key}': '${value}'`);
    const footer = pairs.length > 0 ? `(KV_METADATA {${pairs}})` : "";
    await database.run(`COPY (${query}) TO '${join(context.folder, name)}' ${footer}`);
    return name;
  };
  return { ...context, parquet };
}

test("refuses Parquet in Spark's old calendar only if it holds a date that the calendar changes", async () => {
  const { parquet, read, warnings } = await parquetSession();
  const [early, late] = [
    "SELECT [{d: DATE '1582-10-04'}] AS d, 1 AS n",
    "SELECT [{d: DATE '1582-10-15'}] AS d, 1 AS n",
  ];
  const time = "SELECT TIMESTAMPTZ '1899-12-31 00:00:00Z' AS t";
  const legacy = { version: "3.5.0", legacyDateTime: "" };
  const cases = [
    [early, { version: "2.4.8" }, {}, false],
    [early, legacy, { datetimeRebaseMode: "CORRECTED" }, false],
    [early, { "sql.parquet.row.metadata": "{}" }, {}, false],
    [early, {}, { datetimeRebaseMode: "EXCEPTION" }, false],
    [time, { ...legacy, timeZone: "Europe/Paris" }, {}, false],
    [time, { ...legacy, timeZone: "UTC" }, {}, true],
    [early, { "sql.parquet.row.metadata": "{}" }, { datetimeRebaseMode: "CORRECTED" }, true],
    [early, { version: "3.5.0", legacyINT96: "" }, {}, true],
    [early, legacy, { schema: "n int" }, true],
    [early, {}, {}, true],
    [late, legacy, {}, true],
  ];
  for (const [index, [query, marks, options, isRead]] of cases.entries()) {
    const outcome = await read(await parquet(`${index}.parquet`, query, marks), options).catch(({ code }) => code);
    expect(outcome, `case ${index}`).toEqual(
      isRead ? expect.objectContaining({ rows: [expect.anything()] }) : "unsupported",
    );
  }
  await parquet("later-1.parquet", early);
  await parquet("later-2.parquet", early, legacy);
  await expect(read("later-*.parquet", { format: "parquet" })).rejects.toThrow(/"d" in .*later-2.parquet/);
  expect(warnings()).toEqual([]);
});

test("warns of nanoseconds only where a digit is lost", async () => {
  const { parquet, read, warnings, folder } = await parquetSession();
  for (const [name, nanos] of [
    ["whole", 2000],
    ["cut", 2001],
  ]) {
    const text = `1970-01-01 00:00:00.00000${nanos}`;
    await parquet(`${name}.parquet`, `SELECT MAP {'k': ['${text}'::TIMESTAMP_NS]} AS t`);
    const type = { type: "long", logicalType: "timestamp-nanos" };
    const schema = JSON.stringify(record({ t: type }));
    const encoder = new avsc.streams.BlockEncoder(JSON.parse(schema));
    writeFileSync(join(folder, `${name}.avro`), Buffer.concat(await encoder.end({ t: nanos }).toArray()));
    writeFileSync(join(folder, `${name}.csv`), `t\n${text}\n`);
    writeFileSync(join(folder, `${name}.json`), JSON.stringify({ t: text }));
    expect((await read(`${name}.parquet`)).rows).toEqual([[[["k", [2n]]]]]);
    for (const format of ["avro", "csv", "json"])
      expect((await read(`${name}.${format}`, { schema: "t timestamp" })).rows).toEqual([[2n]]);
  }
  expect(warnings().map((text) => /(\S+) has times with nanoseconds/.exec(text)?.[1])).toEqual(
    ["parquet", "avro", "csv", "json"].map((format) => `cut.${format}`),
  );
});
