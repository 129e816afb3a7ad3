import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { fileSession, tree } from "../../support/files.js";
import { type Spark, startSpark } from "../peers/spark.js";

let spark: Spark;
beforeAll(async () => {
  spark = await startSpark();
});
afterAll(() => spark.stop());

const FLAT = `id, nullif(id % 7, 3) AS small, CAST(id * 1234567 AS decimal(20,0)) / 1000 AS price, pow(-10, id % 23 - 9) AS ratio, id % 3 = 0 AS flag,
  element_at(array('plain', 'a,b', 'say "hi"', 'Zoë 雪', NULL), CAST(id % 5 AS int) + 1) AS word,
  date_add(DATE '1969-12-01', CAST(id AS int)) AS day, timestamp_millis(id * 999999937 - 50000000000) AS at`;
const NESTED = "array(id, NULL) AS list, named_struct('x', id / 4, 'y', array(named_struct('z', 'é'))) AS nest";
const ANCIENT = `date_add(DATE '0001-01-01', CAST(id * 531 AS int)) AS old_day, timestamp_micros(id * 50000000000001 - 60000000000000000) AS old_at,
  timestamp_micros(id * 499999 - 2000000) AS near_epoch, TIMESTAMP_NTZ '2024-01-01 10:00:00.123456' AS local, map('k', id) AS tags, X'00ff' AS raw`;

const optionsSql = (options) =>
  Object.entries(options)
    .map(([key, value]) => `${key} '${value}'`)
    .join(", ");
let names = 0;

async function sparkWrites(path, format, query, options = {}, clause = "") {
  await spark.sql(
    `CREATE TABLE t${++names} USING ${format} OPTIONS (${optionsSql({ path, ...options })}) ${clause} AS ${query}`,
  );
}

async function sparkReads(path, format, options = {}, schema = "") {
  await spark.sql(
    `CREATE TEMPORARY VIEW v${++names} ${schema && `(${schema})`} USING ${format} OPTIONS (${optionsSql({ path, ...options })})`,
  );
  return spark.sql(`SELECT * FROM v${names} ORDER BY id`);
}

test.each([
  ["orc", `${FLAT}, ${NESTED}, ${ANCIENT}`, { compression: "zstd" }, ""],
  ["parquet", `${FLAT}, ${NESTED}, id % 2 AS half, 'a/b: %' AS odd`, {}, "PARTITIONED BY (half, odd)"],
  ["csv", FLAT.replace("/ 1000", "* 1.0D"), { header: "true", inferSchema: "true", compression: "gzip" }, ""],
  ["json", `${FLAT}, ${NESTED}`, {}, ""],
  ["xml", `${FLAT}, ${NESTED}, id AS _number`, { rowTag: "item" }, ""],
])("reads Spark's %s files as Spark does", async (format, columns, options, clause) => {
  const { open, write, folder } = await fileSession();
  await sparkWrites(join(folder, "in"), format, `SELECT ${columns} FROM range(0, 1200, 1, 2)`, options, clause);
  await write(await open("in", { format, ...options }), "copy.parquet");
  expect(await sparkReads(join(folder, "copy.parquet"), "parquet")).toEqual(
    await sparkReads(join(folder, "in"), format, options),
  );
});

test.each([
  ["csv", FLAT, { header: "true", escape: '"' }],
  ["json", `${FLAT}, ${NESTED}, map('k', NULL, 'l', 1) AS tags, X'00ff' AS raw, double('NaN') AS nan`, {}],
])("writes the same %s text as Spark, in the same folders", async (format, columns, options) => {
  const { open, write, folder } = await fileSession();
  const settings = { ...options, timeZone: "Asia/Kolkata" };
  await sparkWrites(join(folder, "source"), "parquet", `SELECT ${columns} FROM range(0, 200, 1, 1)`);
  const query = `SELECT * FROM parquet.\`${join(folder, "source")}\` ORDER BY id`;
  await sparkWrites(join(folder, "theirs"), format, query, settings, "PARTITIONED BY (flag)");
  await write(await open("source", { format: "parquet" }), "ours", {
    format,
    options: settings,
    partitionBy: ["flag"],
    sort: ["id"],
  });
  const lines = (name) =>
    tree(join(folder, name))
      .filter((file) => file.endsWith(`.${format}`))
      .flatMap((file) =>
        readFileSync(join(folder, name, file), "utf8")
          .split("\n")
          .map((line) => `${file.split("/")[0]} ${line}`),
      );
  expect([...new Set(lines("ours"))].sort()).toEqual([...new Set(lines("theirs"))].sort());
});

test("types and nulls the cells of a schema as Spark does", async () => {
  const cells = [
    "1",
    "-7",
    "1.6",
    "1e3",
    "3000000000",
    "true",
    "TRUE",
    "yes",
    "NaN",
    "Inf",
    "",
    "2024-02-29",
    "2023-02-29",
    "2024-1-5 3:04:05",
    "2024-01-05T03:04:05.678+02:00",
    "0.005",
    "x",
  ];
  const types = ["int", "bigint", "double", "decimal(9,2)", "boolean", "date", "timestamp", "string"];
  const schema = ["id int", ...types.map((type, index) => `c${index} ${type}`)].join(", ");
  const record = (value, id) => `{"id":${id},${types.map((_, index) => `"c${index}":${value}`)}}`;
  // Spark alone takes the JSON string "1" for 2 January 1970, as its version 1.5 wrote dates.
  const values = [
    ...cells.filter((cell) => !/Inf|^-?\d?$/.test(cell)).map((cell) => `"${cell}"`),
    "1",
    "1.6",
    "true",
    "null",
    "[1]",
    '{"a":1}',
  ];
  const { open, write, folder } = await fileSession({
    "in.csv": cells.map((cell, id) => [id, ...types.map(() => cell)].join()).join("\n"),
    "in.json": values.map(record).join("\n"),
  });
  for (const format of ["csv", "json"]) {
    await write(await open(`in.${format}`, { schema, header: "false" }), `${format}.parquet`);
    expect
      .soft(await sparkReads(join(folder, `${format}.parquet`), "parquet"))
      .toEqual(await sparkReads(join(folder, `in.${format}`), format, {}, schema));
  }
});
