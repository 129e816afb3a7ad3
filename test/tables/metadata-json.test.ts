import { readFileSync, writeFileSync } from "node:fs";
import fc from "fast-check";
import { stringify } from "lossless-json";
import { expect, test } from "vitest";
import { parseJson, printJson } from "../../src/tables/spec/json.js";
import { metadataFrom } from "../../src/tables/spec/metadata-json.js";
import { testLake } from "./lake.js";

test("JSON is printed as an exact printer does, and comes back as it was", () => {
  const long = fc.bigInt({ min: 2n ** 53n, max: 2n ** 64n }).chain((n) => fc.constantFrom(n, -n));
  const pieces = fc.constantFrom('"', "\\", ":", ",", " ", "\n", "-", "12345678901234567890", "😀");
  const text = fc.string({ unit: pieces });
  const fraction = fc.constantFrom(1 / 3, -1e-7 / 3, 1e300 / 3);
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.oneof(long, text, fraction, fc.maxSafeInteger(), fc.constant(null)),
      fc.array(tie("value")),
      fc.dictionary(text, tie("value")),
    ),
  }));
  const roundTrip = (given) => {
    expect(printJson(given)).toBe(stringify(given));
    for (const indent of [0, 2]) expect(parseJson(stringify(given, null, indent))).toEqual(given);
  };
  fc.assert(fc.property(value, roundTrip), { seed: 1, numRuns: 300 });
});

test.each([
  ["9007199254740991", 9007199254740991],
  ["9007199254740993", 9007199254740993n],
  ["12345678901234567890.5", 12345678901234567000],
  ["12345678901234567890e-19", 1.2345678901234567],
])("the JSON number %s", (text, value) => expect(parseJson(text)).toBe(value));

test.each(["{12345678901234567890: 1}", "[012345678901234567890]", '["12345678901234567890]', "[1, 2"])(
  "%s is no JSON",
  (text) => expect(() => parseJson(text)).toThrow(SyntaxError),
);

test("metadata that was just written is what its file says, until the file changes", async () => {
  const lake = await testLake();
  for (const id of [1, 2]) await lake.write("t", `SELECT ${id} id, {a: [1]} nested`, { partition: ["id"] });
  const { metadata, metadataLocation } = await lake.table("t");
  const text = readFileSync(metadataLocation, "utf8");
  expect(metadata).toEqual(metadataFrom(parseJson(text), metadataLocation));
  expect((await lake.table("t")).metadata).toBe(metadata);
  writeFileSync(metadataLocation, text.replace('"nested"', '"NESTED"'));
  expect((await lake.table("t")).metadata.schemas[0].fields[1].name).toBe("NESTED");
});
