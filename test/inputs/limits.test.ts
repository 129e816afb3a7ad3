import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { MAX_RECORD } from "../../src/data/limits.js";
import { CsvParser } from "../../src/inputs/csv/parser.js";
import { bytesOf } from "../../src/inputs/files/bytes.js";
import { fileSession, readOne } from "../support/files.js";
import { temporaryFolder } from "../support/folders.js";

/** `FUZZ_RUNS=2000` looks harder. */
const RUNS = Number(process.env.FUZZ_RUNS ?? 12);
const RFC = { delimiter: ",", quote: '"', escape: '"', multiLine: true };
const fixture = (name) => readFileSync(join(import.meta.dirname, "fixtures", name));

test("refuses a file that unpacks beyond all reason", async () => {
  const bytes = Buffer.concat(Array(300).fill(gzipSync(Buffer.alloc(2 ** 20, "\n"))));
  const location = join(temporaryFolder({ "in.gz": bytes }), "in.gz");
  const drain = async () => {
    for await (const _ of bytesOf({ location, size: bytes.length, modifiedMs: 0 }));
  };
  await expect(drain()).rejects.toMatchObject({ code: "limit-exceeded" });
});

test("refuses endless records and bottomless nesting", async () => {
  expect(() => new CsvParser(RFC, "in.csv").push(`a\n"${"x".repeat(MAX_RECORD)}`)).toThrow(
    "the record at line 2 is larger",
  );
  const deep = {
    "in.json": `${"{}\n".repeat(30)}{"a":${"[".repeat(50_000)}${"]".repeat(50_000)}}\n{"a":1}`,
    "in.xml": `<r>${"<a>".repeat(50_000)}`,
  };
  const { read } = await fileSession(deep);
  for (const name of Object.keys(deep)) await expect(read(name)).rejects.toMatchObject({ code: "limit-exceeded" });
});

test("an XML entity reaches no file and does not expand", async () => {
  const { read, folder } = await fileSession({ "note.txt": "private" });
  for (const entity of [`SYSTEM "file://${folder}/note.txt"`, '"laugh"']) {
    writeFileSync(join(folder, "in.xml"), `<!DOCTYPE r [<!ENTITY e ${entity}>]>\n<r><ROW><a>&e;</a></ROW></r>`);
    await expect(read("in.xml")).rejects.toThrow(/in.xml.*line 2: it uses an entity/);
  }
});

test("a file that is cut short or has lost a marker is an error that names it", async () => {
  const whole = {
    ...Object.fromEntries(
      ["zlib.orc", "null.avro", "lz4.arrow", "stream.arrow", "int96.parquet", "orders.xlsx"].map((name) => [
        name,
        fixture(name),
      ]),
    ),
    "in.csv.gz": gzipSync("a,b\n1,2\n".repeat(9)),
    "in.xml": Buffer.from("<r><ROW><a>1</a></ROW><ROW><a>2</a></ROW><ROW><a>3</a></ROW></r>"),
  };
  const { read } = await fileSession(
    Object.fromEntries(Object.entries(whole).map(([name, bytes]) => [name, bytes.subarray(0, -21)])),
  );
  for (const name of Object.keys(whole))
    await expect(read(name)).rejects.toMatchObject({ code: "corrupt-file", message: expect.stringContaining(name) });
  const unmarked = Buffer.from(fixture("lz4.arrow"));
  unmarked[2545] = 5;
  await expect(readOne("in.arrow", unmarked)).rejects.toMatchObject({ code: "corrupt-file" });
  await expect(readOne("in.csv", fixture("int96.parquet"))).rejects.toMatchObject({ hint: "set format: parquet" });
});

test.each([
  ...[
    "uncompressed.orc",
    "v11.orc",
    "lz4.orc",
    "null.avro",
    "snappy.avro",
    "zstandard.avro",
    "lz4.arrow",
    "stream.arrow",
    "orders.xlsx",
  ].map((name) => [name, fixture(name)]),
  ["in.csv", Buffer.from('a,b,c\n1,"x,""y""\nz",2.5\r\n2,,2024-01-01\n')],
  ["in.json", Buffer.from('{"a":[1,{"b":"\\u00e9"}],"c":1.5}\n{"a":null,"d":{"e":true}}\n')],
  ["doc.json", Buffer.from('[\n{"a":[1,2],\n "c":"x"},\n{"d":{"e":true}}\n]')],
  ["in.xml", Buffer.from('<r><ROW k="1"><a>1</a><a>2</a></ROW><ROW><b><c>x&amp;</c></b></ROW></r>')],
])("damaged copies of %s give rows or an error that names the file", async (name, bytes) => {
  const { read, folder } = await fileSession();
  const byte = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('"\n,{}[]<>\\\0')));
  for (const edits of fc.sample(
    fc.array(fc.tuple(fc.noBias(fc.nat(bytes.length - 1)), byte), { minLength: 1, maxLength: 3 }),
    { seed: 1, numRuns: RUNS },
  )) {
    const damaged = Buffer.from(bytes);
    for (const [at, value] of edits) damaged[at] = value;
    writeFileSync(join(folder, name), damaged);
    const error = await read(name, /csv/.test(name) ? { inferSchema: "true" } : {}).then(
      () => undefined,
      (thrown) => thrown,
    );
    if (!error) continue;
    expect
      .soft(`${JSON.stringify(edits)} ${error.code}: ${error.message}`)
      .toMatch(
        / (unsupported|(corrupt-file|bad-encoding|bad-option|limit-exceeded|schema-mismatch|empty-file): .*firn-test)/s,
      );
  }
});

test("the CSV parser gives back any cells, however the text is cut into chunks", () => {
  const cell = fc.string({ unit: fc.constantFrom(...'a ,"\n\r\\é'), maxLength: 4 });
  const quoted = (text) => (/^[a\\é]+$/.test(text) ? text : `"${text.replaceAll('"', '""')}"`);
  const property = fc.property(
    fc.array(fc.array(cell, { minLength: 1, maxLength: 3 })),
    fc.integer({ min: 1, max: 9 }),
    (rows, size) => {
      const text = rows.map((row) => `${row.map(quoted).join()}\n`).join("");
      const parser = new CsvParser(RFC, "in.csv");
      const records = [...(text.match(new RegExp(`.{1,${size}}`, "gs")) ?? []), undefined].flatMap((chunk) =>
        parser.push(chunk),
      );
      expect(records.map(({ cells }) => cells)).toEqual(rows);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 50 * RUNS });
});
