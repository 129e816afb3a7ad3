import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Database } from "../../src/database/database.js";
import { encodeBound } from "../../src/tables/manifest-writer.js";
import { avroName, decimalSize } from "../../src/tables/spec/manifest-schemas.js";
import { partitionPath } from "../../src/tables/spec/partitions.js";
import { dataTypeOf } from "../../src/tables/spec/schema.js";
import { hashOf, transformNamed } from "../../src/tables/spec/transforms.js";
import { compareValues, decodeValue, encodeValue } from "../../src/tables/spec/values.js";
import { shortenedBound } from "../../src/tables/write/metrics.js";

const hex = (bytes) => Buffer.from(bytes).toString("hex");
const bytes = (text) => Buffer.from(text, "hex");
const NOVEMBER_16 = 1510871468000000n;

let database: Database;
beforeAll(async () => {
  database = await Database.open();
  await database.setTimeZone("America/Los_Angeles");
});
afterAll(() => database.close());

/** The transform's results in DuckDB, for the values and then for null. */
async function inSql(name, type, values) {
  const table = await database.load([dataTypeOf(type)], [[...values, null].map((value) => [value])]);
  return (await database.rows(`SELECT ${transformNamed(name).sql("c0", type)} FROM ${table}`)).flat();
}

describe("bounds", () => {
  test.each([
    ["date", -1, "ffffffff"],
    ["long", 3051729675574597004n, "8c55249ff8eb592a"],
    ["float", 1, "0000803f"],
    ["double", 1, "000000000000f03f"],
    ["boolean", true, "01"],
    ["string", "é", "c3a9"],
    ["uuid", "f79c3e09-677c-4bbd-a479-3f349cb785e7", "f79c3e09677c4bbda4793f349cb785e7"],
    ["decimal(9, 2)", 1420n, "058c"],
    ["decimal(9, 2)", 128n, "0080"],
    ["decimal(9, 2)", -128n, "80"],
    ["decimal(9, 2)", -129n, "ff7f"],
    ["decimal(9, 2)", 0n, "00"],
  ])("%s %s is %s", (type, value, expected) => {
    expect(hex(encodeValue(type, value))).toBe(expected);
    expect(decodeValue(type, bytes(expected))).toBe(value);
  });

  test("keep their width after a column is widened", () => {
    expect(decodeValue("long", bytes("feffffff"))).toBe(-2n);
    expect(decodeValue("double", bytes("0000803f"))).toBe(1);
  });

  test("cover both zeros", () => {
    expect(hex(encodeBound("float", 0, "lower"))).toBe("00000080");
    expect(hex(encodeBound("float", -0, "upper"))).toBe("00000000");
  });

  test.each([
    ["abcdefghijklmnopq", 16, "abcdefghijklmnop", "abcdefghijklmnoq"],
    ["😀😀😀", 2, "😀😀", "😀😁"],
    ["😀😀", 2, "😀😀", "😀😀"],
    ["a\ud7ffz", 2, "a\ud7ff", "a\ue000"],
    ["a\u{10ffff}z", 2, "a\u{10ffff}", "b"],
    ["\u{10ffff}z", 1, "\u{10ffff}", undefined],
    [Uint8Array.of(1, 255, 7), 2, Uint8Array.of(1, 255), Uint8Array.of(2)],
    [Uint8Array.of(255, 255, 1), 2, Uint8Array.of(255, 255), undefined],
  ])("%j is shortened to %i units", (value, width, lower, upper) => {
    expect([shortenedBound(value, width, "lower"), shortenedBound(value, width, "upper")]).toEqual([lower, upper]);
  });

  test("text is ordered by its UTF-8 bytes, and NaN above all", () => {
    expect(compareValues("\uff5e", "😀")).toBe(-1);
    expect(compareValues(Number.NaN, Infinity)).toBe(1);
    expect(compareValues(-0, 0)).toBe(0);
  });
});

describe("transforms", () => {
  test.each([
    ["int", 34, 2017239379, 3],
    ["long", 34n, 2017239379, 3],
    ["long", -1n, 1651860712, 8],
    ["long", 9007199254740993n, -1973637882, 6],
    ["decimal(9, 2)", 1420n, -500754589, 3],
    ["decimal(9, 2)", 128n, 1544076949, 5],
    ["decimal(9, 2)", -128n, 267099677, 13],
    ["date", 17486, -653330422, 10],
    ["timestamp", NOVEMBER_16, -2047944441, 7],
    ["timestamptz", NOVEMBER_16, -2047944441, 7],
    ["string", "iceberg", 1210000089, 9],
    ["string", "😀", -1095487750, 10],
    ["string", "é", 269551495, 7],
    ["string", "", 0, 0],
    ["uuid", "f79c3e09-677c-4bbd-a479-3f349cb785e7", 1488055340, 12],
    ["binary", bytes("00010203"), -188683207, 9],
  ])("the hash of %s %s is %i", async (type, value, hash, bucket) => {
    expect(hashOf(value, type)).toBe(hash);
    expect(await inSql("bucket[16]", type, [value])).toEqual([bucket, null]);
  });

  test.each([
    ["truncate[10]", "int", -1, -10],
    ["truncate[10]", "long", 19n, 10n],
    ["truncate[50]", "decimal(9, 2)", 1065n, 1050n],
    ["truncate[50]", "decimal(9, 2)", -5n, -50n],
    ["truncate[2]", "string", "😀e\u0301", "😀e"],
    ["year", "timestamp", -1n, -1],
    ["month", "timestamp", -1n, -1],
    ["day", "timestamp", -1n, -1],
    ["hour", "timestamp", -1n, -1],
    ["year", "timestamptz", NOVEMBER_16, 47],
    ["month", "timestamptz", NOVEMBER_16, 574],
    ["day", "timestamptz", NOVEMBER_16, 17486],
    ["hour", "timestamptz", NOVEMBER_16, 419686],
    // 2024-01-01T02:00Z, which in the session's zone is still 2023.
    ["day", "timestamptz", 1704074400000000n, 19723],
    ["void", "int", 1, null],
  ])("%s of %s %s is %s", async (name, type, value, expected) => {
    expect(transformNamed(name).apply(value, type)).toBe(expected);
    expect(await inSql(name, type, [value])).toEqual([expected, null]);
  });

  const micros = fc.bigInt(-(10n ** 17n), 10n ** 17n);
  test.each([
    ["int", fc.integer({ min: -2147483640 }), ["bucket[2147483647]", "truncate[7]"]],
    ["long", fc.bigInt(-(2n ** 63n) + 7n, 2n ** 63n - 1n), ["bucket[2147483647]", "truncate[7]"]],
    ["decimal(37, 5)", fc.bigInt(-(10n ** 36n), 10n ** 36n), ["bucket[2147483647]", "truncate[7]"]],
    ["decimal(4, 4)", fc.bigInt(-9000n, 9999n), ["bucket[2147483647]", "truncate[7]"]],
    ["date", fc.integer({ min: -2e6, max: 2e6 }), ["bucket[97]", "year", "month", "day"]],
    ["time", fc.bigInt(0n, 86_399_999_999n), ["bucket[97]"]],
    ["timestamptz", micros, ["bucket[97]", "year", "month", "day", "hour"]],
    ["string", fc.string({ unit: "binary" }), ["bucket[97]", "truncate[3]"]],
  ])("SQL and TypeScript agree on %s", async (type, arbitrary, names) => {
    const values = fc.sample(arbitrary, { seed: 7, numRuns: 300 });
    for (const name of names) {
      const expected = values.map((value) => transformNamed(name).apply(value, type));
      expect(await inSql(name, type, values), name).toEqual([...expected, null]);
    }
  });
});

test("partition folders are spelt as Java spells them", () => {
  const slot = (name, transform, type) => ({
    field: { name },
    type,
    derived: { transform: transformNamed(transform) },
  });
  const times = ["year", "month", "day", "hour"].map((unit) => slot(unit, unit, unit === "day" ? "date" : "int"));
  expect(partitionPath(times, [47, 574, 17486, 419686])).toBe(
    "year=2017/month=2017-11/day=2017-11-16/hour=2017-11-16-22",
  );
  expect(partitionPath(times, [-1, -1, -1, null])).toBe("year=1969/month=1969-12/day=1969-12-31/hour=null");
  expect(partitionPath([slot("a b", "identity", "string")], ["a b/c=é~*:+"])).toBe("a+b=a+b%2Fc%3D%C3%A9%7E*%3A%2B");
});

test("partition names become legal Avro names", () => {
  const names = ["1st", "a b", "a.b", "😎", "größe"];
  expect(names.map(avroName)).toEqual(["_1st", "a_x20b", "a_x2Eb", "_xD83D_xDE0E", "gr_xF6_xDFe"]);
});

test("a decimal in a partition tuple takes the fewest bytes that its precision needs", () => {
  expect([2, 3, 9, 10, 18, 19, 20, 38].map(decimalSize)).toEqual([1, 2, 4, 5, 8, 9, 9, 16]);
});
