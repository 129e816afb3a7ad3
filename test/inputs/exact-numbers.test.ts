import fc from "fast-check";
import { expect, test } from "vitest";
import { readOne } from "../support/files.js";

const FILES = {
  csv: (rows) => [Object.keys(rows[0]), ...rows.map(Object.values)].join("\n"),
  json: (rows) => rows.map((row) => `{${Object.entries(row).map(([key, cell]) => `"${key}": ${cell}`)}}`).join("\n"),
  xml: (rows) => {
    const elements = (row) => Object.entries(row).map(([key, cell]) => `<${key}>${cell}</${key}>`);
    return `<all>${rows.map((row) => `<ROW>${elements(row).join("")}</ROW>`).join("")}</all>`;
  },
};

const read = (format, rows) => readOne(`in.${format}`, FILES[format](rows), { inferSchema: "true" });

test.each(Object.keys(FILES))("%s: a fraction is a double only where that loses nothing", async (format) => {
  const { schema, rows } = await read(format, [
    { a: "1.5", b: "0.5", c: "0.5", d: "0.5", e: "1.0E-5", f: "1.0E-5" },
    {
      a: "99999999999999.99",
      b: "0.12345678901234567",
      c: "123456789012345.59",
      d: "0.30000000000000004",
      e: "0.10000000000000001",
      f: "1.2345678901234567e-1",
    },
  ]);
  expect(schema).toBe("a decimal(16,2), b decimal(18,17), c decimal(17,2), d double, e double, f string");
  const [a, b, c] = [9999999999999999n, 12345678901234567n, 12345678901234559n];
  expect(rows[1]).toEqual([a, b, c, 0.1 + 0.2, 0.1, "1.2345678901234567e-1"]);
});

test.each(Object.keys(FILES))("%s: any fraction comes back with its own digits", async (format) => {
  const digits = (most) => fc.stringMatching(new RegExp(`^[0-9]{${most}}$`));
  const fraction = fc
    .tuple(fc.integer({ min: 0, max: 16 }), fc.integer({ min: 13, max: 19 }))
    .chain(([whole, all]) => fc.tuple(digits(whole), digits(Math.max(1, all - whole))))
    .map(([whole, scale]) => `${BigInt(whole)}.${scale}`);
  const written = fc.sample(fraction, { seed: 7, numRuns: 80 });
  const name = (index) => `c${String(index).padStart(2, "0")}`;
  const { rows } = await read(format, [Object.fromEntries(written.map((cell, index) => [name(index), cell]))]);
  const significant = (value) =>
    String(value)
      .replace(/e.*|\./g, "")
      .replace(/^0+|0+$/g, "");
  expect(rows[0].map(significant)).toEqual(written.map(significant));
  expect(new Set(rows[0].map((value) => typeof value))).toEqual(new Set(["number", "bigint"]));
});

test("a key that a record repeats, and a header that a file repeats, are warned of", async () => {
  for (const options of [{}, { schema: "a int" }]) {
    const { warnings } = await readOne("in.json", '{"a":1}\n{"a":2,"a":3}\n', options);
    expect(warnings).toEqual([expect.stringContaining("has a key twice")]);
  }
  const { warnings } = await readOne("in.csv", "id,name\n1,a\nid,name\n2,b\n");
  expect(warnings).toEqual([expect.stringContaining("has its header again")]);
});
