import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { fileSession, printed } from "../../support/files.js";
import { PYTHON } from "../peers/install.js";

const ROWS = "2500";
const peer = (...args) =>
  execFileSync(PYTHON, [join(import.meta.dirname, "peer.py"), ...args], { encoding: "utf8", maxBuffer: 2 ** 28 });
/** A diff of thousands of rows would bury the first wrong one. */
const expectRows = (name, rows, expected) => {
  const index = Math.max(
    0,
    expected.findIndex((row, index) => JSON.stringify(row) !== JSON.stringify(rows[index])),
  );
  expect({ name, index, count: rows.length, row: rows[index] }).toEqual({
    name,
    index,
    count: expected.length,
    row: expected[index],
  });
};

test("reads what pyarrow, fastavro and openpyxl write, and they read what firn writes", async () => {
  const { read, open, write, folder } = await fileSession();
  peer("write", folder, ROWS);
  const groups = JSON.parse(readFileSync(join(folder, "expected.json"), "utf8"));
  for (const { files, options, schema, rows } of groups) {
    for (const name of files) {
      const found = await read(name, options);
      expect({ name, schema: found.schema }).toEqual({ name, schema });
      expectRows(name, printed(found.rows), rows);
    }
  }
  const source = await open("null.avro");
  const outputs = {
    "out.parquet": undefined,
    "out.arrow": undefined,
    "out.avro": undefined,
    "deflated.avro": "deflate",
    "plain.avro": "none",
  };
  for (const [name, compression] of Object.entries(outputs)) await write(source, name, { compression });
  const names = Object.keys(outputs);
  const { rows } = groups.find(({ files }) => files.includes("null.avro"));
  for (const [index, found] of JSON.parse(peer("read", ...names.map((name) => join(folder, name)))).entries())
    expectRows(names[index], found, rows);
});
