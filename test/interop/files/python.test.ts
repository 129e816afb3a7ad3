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

test("says what it cannot keep of pyarrow's widest decimals and finest times", async () => {
  const { read, warnings, folder } = await fileSession();
  const script = `
import decimal, pyarrow as pa, pyarrow.feather as feather, pyarrow.orc as orc, pyarrow.parquet as pq
pq.write_table(pa.table({"n": [1], "d": pa.array([decimal.Decimal("1.25")], pa.decimal256(50, 2))}), "wide.parquet")
pq.write_table(pa.table({"t": pa.array([2001], pa.time64("ns"))}), "clock.parquet")
pq.write_table(pa.table({"t": pa.array([2001], pa.timestamp("ns", "UTC"))}), "instant.parquet")
for name, nanos in [("whole", 2000), ("cut", 2001)]:
    table = pa.table({"t": pa.array([nanos], pa.timestamp("ns"))})
    orc.write_table(table, name + ".orc")
    feather.write_feather(table, name + ".arrow")`;
  execFileSync(PYTHON, ["-c", script], { cwd: folder });
  await expect(read("wide.parquet")).rejects.toThrow('the decimal "d" of more than 38 digits');
  expect((await read("wide.parquet", { schema: "n bigint" })).rows).toEqual([[1n]]);
  const cut = ["cut.orc", "cut.arrow", "clock.parquet", "instant.parquet"];
  for (const name of ["whole.orc", "whole.arrow", ...cut]) expect((await read(name)).rows).toEqual([[2n]]);
  expect(warnings()).toEqual(cut.map((name) => expect.stringMatching(`${name} .* nanoseconds`)));
});
