import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { days, fileSession, readOne } from "../support/files.js";

const json = (content, options = {}) => readOne("in.json", content, options);
const avro = (fields) =>
  JSON.stringify({ type: "record", name: "r", fields: Object.entries(fields).map(([name, type]) => ({ name, type })) });

test("infers as Spark does: sorted, nested, and with dates left as text", async () => {
  const text = `{"z":1,"B":{"y":[1,2.5],"x":"2024-01-01"},"mixed":1,"none":null,"empty":{},"list":[]}
{"z":2,"B":{},"mixed":{"k":true},"__proto__":false}\n`;
  expect(await json(text)).toEqual({
    schema:
      "B struct<x:string,y:array<double>>, __proto__ boolean, list array<string>, mixed string, none string, z bigint",
    rows: [
      [["2024-01-01", [1, 2.5]], null, [], "1", null, 1n],
      [[null, null], false, null, '{"k":true}', null, 2n],
    ],
    warnings: [],
  });
});

test("inference changes no value", async () => {
  const text = `${'{"a":1,"b":1,"c":0.5,"d":1000000000000000000}\n'.repeat(30_000)}{"a":1.6,"b":123456789012345678901,"c":9007199254740993,"d":1}\n{"a":1,"b":1,"c":0.5,"d":9300000000000000000}\n`;
  const { schema, rows } = await json(text);
  expect(schema).toBe("a double, b decimal(21,0), c decimal(17,1), d decimal(20,0)");
  expect(rows.at(-2)).toEqual([1.6, 123456789012345678901n, 90071992547409930n, 1n]);
});

test("reads lines, arrays and documents alike", async () => {
  const records = [
    { a: 1, b: 'x]}\\"é' },
    { a: 2, b: null },
  ];
  const lines = records.map((record) => JSON.stringify(record)).join("\n");
  const variants = {
    lines,
    gzip: gzipSync(lines),
    bom: `\ufeff${lines}`,
    crlf: `${lines.replace("\n", "\r\n\r\n")}\r\n`,
    cr: lines.replace("\n", "\r"),
    utf16: Buffer.from(`\ufeff${lines}`, "utf16le"),
    array: JSON.stringify(records),
    bomArray: `\ufeff${JSON.stringify(records)}`,
    prettyArray: JSON.stringify(records, null, 2),
    pretty: records.map((record) => JSON.stringify(record, null, 2)).join("\n"),
    arraysOnLines: records.map((record) => JSON.stringify([record])).join("\n"),
    joined: lines.replace("\n", ""),
    singleQuotes: lines.replaceAll('"a"', "'a'"),
  };
  const { read, warnings } = await fileSession(variants);
  for (const name of Object.keys(variants)) {
    expect({ name, ...(await read(name, { format: "json" })) }).toEqual({
      name,
      schema: "a bigint, b string",
      rows: [
        [1n, records[0].b],
        [2n, null],
      ],
    });
  }
  expect(warnings()).toEqual([]);
});

test("honours the options that loosen the syntax", async () => {
  const options = {
    multiLine: "true",
    allowComments: "true",
    allowUnquotedFieldNames: "true",
    allowNumericLeadingZeros: "true",
  };
  expect((await json('// it\'s {\n[{a: 007, /* ] */\n "b": "//x", c: NaN}]', options)).rows).toEqual([
    [7n, "//x", NaN],
  ]);
  expect((await json('{"a":0.12345678901234567891,"b":true}', { primitivesAsString: "true" })).rows).toEqual([
    ["0.12345678901234567891", "true"],
  ]);
});

test("keeps a bad line in _corrupt_record, or drops it, or fails", async () => {
  const text = '{"a":1}\n\n{"a":\n7\n{"a":2}\n';
  expect(await json(text)).toEqual({
    schema: "_corrupt_record string, a bigint",
    rows: [
      [null, 1n],
      ['{"a":', null],
      ["7", null],
      [null, 2n],
    ],
    warnings: [expect.stringMatching(/2 malformed rows.*line 3 of in.json/)],
  });
  expect((await json(text, { mode: "DROPMALFORMED" })).rows).toEqual([[1n], [2n]]);
  await expect(json(text, { mode: "FAILFAST" })).rejects.toMatchObject({ code: "malformed-record" });
  await expect(json('[\n{"a":1},\n{"a":2')).rejects.toMatchObject({
    code: "corrupt-file",
    message: expect.stringContaining("line 3"),
  });
  await expect(json('[\n{"a":1},\n{"a":2}')).rejects.toMatchObject({ code: "corrupt-file" });
});

test("a schema types nested values, and every misfit is counted", async () => {
  const schema = avro({
    n: "int",
    day: { type: "int", logicalType: "date" },
    price: { type: "bytes", logicalType: "decimal", precision: 30, scale: 20 },
    tags: { type: "map", values: { type: "array", items: "long" } },
    raw: "bytes",
  });
  const text = `{"n":1,"day":"2024-02-29","price":0.12345678901234567891,"tags":{"k":[1,null]},"raw":"AQI=","N":5}
{"n":"1","day":"soon","price":"2","tags":{"k":[1.5],"l":{}}}
{"n":1.5,"tags":[]}\n`;
  const { rows, warnings } = await json(text, { schema });
  expect(rows.map((row) => row.slice(0, 4))).toEqual([
    [1, days("2024-02-29"), 12345678901234567891n, [["k", [1n, null]]]],
    [
      null,
      null,
      2n * 10n ** 20n,
      [
        ["k", [null]],
        ["l", null],
      ],
    ],
    [null, null, null, null],
  ]);
  expect([...rows[0][4]]).toEqual([1, 2]);
  expect(warnings).toEqual([
    expect.stringMatching(/2 malformed rows, with 6 bad cells.*line 2 of in.json: "n" is not of type int/),
  ]);
});

test("a number that no double holds keeps its digits, however late it comes", async () => {
  const long = "0.12345678901234567890123";
  const usual = '{"a":1.5,"b":0.00012345678901234567,"c":{"x":[2.5]},"d":"x","e":1.5}\n'.repeat(3000);
  const odd = `{"a":${long},"b":NaN,"c":{"x":[1e400]},"d":{"y":${long}},"e":1.5}\n`;
  const other = `{"a":1.5,"b":1.5,"c":{"x":[2.5]},"d":"x","e":12345678901234567.5}\n`;
  const schema = "a string, b double, c struct<x:array<string>>, d string, e string";
  const others = [Number.NaN, [["1e400"]], `{"y":${long}}`];
  const asText = await readOne("a.json", usual + odd + other, { schema });
  expect(asText.rows.slice(-2)).toEqual([
    [long, ...others, "1.5"],
    ["1.5", 1.5, [["2.5"]], "x", "12345678901234567.5"],
  ]);
  const inferred = await readOne("a.json", usual + odd + other);
  expect(inferred.schema).toBe("a decimal(24,23), b double, c struct<x:array<string>>, d string, e decimal(18,1)");
  expect(inferred.rows.slice(-2)).toEqual([
    [12345678901234567890123n, ...others, 15n],
    [15n * 10n ** 22n, 1.5, [["2.5"]], "x", 123456789012345675n],
  ]);
});

test("says so when a key differs from the schema's column in case alone", async () => {
  const { rows, warnings } = await readOne("a.json", '{"Id":1,"n":2}', { schema: "id int, n int, m int" });
  expect(rows).toEqual([[null, 2, null]]);
  expect(warnings).toEqual([expect.stringContaining('the key "Id", which is not read as the column "id"')]);
});

test.each(['[{"a":1},{"a":2},', '[{"a":1},{"a":2}', '[\n{"a":[1]},\n', "["])(
  "the array %j is cut short",
  async (text) => {
    await expect(readOne("a.json", text, { schema: "a string" })).rejects.toMatchObject({ code: "corrupt-file" });
  },
);
