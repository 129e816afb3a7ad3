import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { tableFromIPC } from "apache-arrow";
import avsc from "avsc";
import parquet from "parquetjs-lite";
import { expect, test } from "vitest";
import { fileSession } from "../support/files.js";

const PETS = "FROM (VALUES (1, 'Zoë', 1.5::DOUBLE, true), (2, NULL, NULL, false)) AS t(id, name, kg, fed)";
const RECORDS = [
  { id: 1, name: "Zoë", kg: 1.5, fed: true },
  { id: 2, name: null, kg: null, fed: false },
];
const ODD = `SELECT 1e10::DOUBLE AS big, 1.50 AS price, '' AS empty, NULL::VARCHAR AS nothing, ' a,"b"' AS "te,xt", DATE '2024-02-29' AS day,
  TIMESTAMPTZ '2024-01-01 10:00:00+00' AS at, TIMESTAMP '2024-01-01 10:00:00.123456' AS local`;

async function written(sql, name, output = {}, settings = {}) {
  const { write, folder } = await fileSession({}, settings);
  await write(sql, name, output);
  return readFileSync(join(folder, name));
}

test.each(["snappy", "gzip", "none"])("parquetjs-lite reads Parquet with compression %s", async (compression) => {
  const cursor = (
    await parquet.ParquetReader.openBuffer(await written(PETS, "out.parquet", { compression }))
  ).getCursor();
  expect([await cursor.next(), await cursor.next(), await cursor.next()]).toEqual([
    RECORDS[0],
    { id: 2, fed: false },
    null,
  ]);
});

test("avsc reads Avro, and apache-arrow reads Arrow", async () => {
  const decoder = new avsc.streams.BlockDecoder();
  decoder.end(await written(PETS, "out.avro", { compression: "deflate" }));
  expect((await decoder.toArray()).map((record) => ({ ...record }))).toEqual(RECORDS);
  expect(
    tableFromIPC(await written(PETS, "out.arrow"))
      .toArray()
      .map((row) => row.toJSON()),
  ).toEqual(RECORDS);
});

test("CSV has a header and Spark's text for values", async () => {
  expect(gunzipSync(await written(ODD, "out.csv.gz")).toString()).toBe(
    'big,price,empty,nothing,"te,xt",day,at,local\n1.0E10,1.50,"",," a,""b""",2024-02-29,2024-01-01T10:00:00.000Z,2024-01-01T10:00:00.123456\n',
  );
  const options = { header: "false", sep: ";", nullValue: "NA", lineSep: "\r\n" };
  expect(String(await written(PETS, "out.csv", { options }))).toBe("1;Zoë;1.5;true\r\n2;NA;NA;false\r\n");
  expect(String(await written(`${PETS} WHERE false`, "out.tsv"))).toBe("id\tname\tkg\tfed\n");
});

test("JSON leaves out nulls, keeps all digits, and shows times in the session's zone", async () => {
  const sql = `SELECT *, 0.12345678901234567890 AS exact, 'nan'::DOUBLE AS nan, [{x: NULL::INT}, NULL] AS list, []::INT[] AS bare, MAP {1: 'a\n'} AS tags FROM (${ODD})`;
  expect(
    String(await written(sql, "out.json", {}, { conf: { "spark.sql.session.timeZone": "America/St_Johns" } })),
  ).toBe(
    '{"big":1.0E10,"price":1.50,"empty":"","te,xt":" a,\\"b\\"","day":"2024-02-29","at":"2024-01-01T06:30:00.000-03:30","local":"2024-01-01T10:00:00.123456",' +
      '"exact":0.12345678901234567890,"nan":"NaN","list":[{},null],"bare":[],"tags":{"1":"a\\n"}}\n',
  );
});

test("refuses what a format cannot hold", async () => {
  const { write } = await fileSession();
  await expect(write("SELECT [1] AS a", "out.csv")).rejects.toMatchObject({ code: "unsupported" });
  await expect(write('SELECT 1 AS "a b"', "out.avro")).rejects.toMatchObject({ code: "bad-name" });
  await expect(write(PETS, "out", { format: "json", compression: "snappy" })).rejects.toMatchObject({
    code: "unsupported",
  });
  await expect(write(PETS, "out.csv", { compression: "gzip" })).rejects.toMatchObject({ code: "bad-option" });
  await expect(write(PETS, "out.csv", { sort: ["nme"] })).rejects.toMatchObject({ hint: 'did you mean "name"?' });
});

test("an output without rows keeps its columns", async () => {
  const { write, read } = await fileSession();
  for (const format of ["parquet", "avro", "arrow"]) {
    await write(`${PETS} WHERE false`, format, { format });
    expect(await read(format, { format })).toEqual({ schema: "id int, name string, kg double, fed boolean", rows: [] });
  }
});

test("writes dates and times by a pattern", async () => {
  const options = {
    dateFormat: "dd/MM/yyyy",
    timestampFormat: "HH:mm XXX",
    timestampNTZFormat: "h a",
    timeZone: "America/New_York",
  };
  expect(String(await written(`SELECT day, "at", local FROM (${ODD})`, "out.csv", { options }))).toBe(
    "day,at,local\n29/02/2024,05:00 -05:00,10 AM\n",
  );
});
