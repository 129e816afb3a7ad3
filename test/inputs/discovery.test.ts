import { utimesSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { days, fileSession } from "../support/files.js";

const row = (value) => `v\n${value}\n`;
const csv = { format: "csv" };

test("a folder means its visible files, and a glob what it matches", async () => {
  const { read, warnings } = await fileSession({
    "d/a.csv": row("a"),
    "d/b.txt": row("b"),
    "d/_SUCCESS": "x",
    "d/.a.csv.crc": "x",
    "d/_temporary/c.csv": row("hidden"),
    "d/old/c.csv": row("c"),
  });
  const values = async (address, options = {}) => (await read(address, { ...csv, ...options })).rows.flat();
  expect(await values("d/")).toEqual(["a", "b"]);
  expect(warnings()).toEqual([expect.stringContaining("left out 1 file in subfolders")]);
  expect(await values("d", { recursiveFileLookup: "true", pathGlobFilter: "*.csv" })).toEqual(["a", "c"]);
  expect(await values("d/*.csv")).toEqual(["a"]);
  expect(await values("d/{a,[b-c]}.?[sx]?")).toEqual(["a", "b"]);
  expect(await values("d/**/*.csv")).toEqual(["a", "c"]);
  expect(await values("d/o*")).toEqual(["c"]);
});

test("odd characters in a path mean themselves", async () => {
  const names = ["it's [1] *?/a b.csv", "x=1/%2F é{a,b}.csv", "back\\slash.csv"];
  const { read } = await fileSession({
    ...Object.fromEntries(names.map((name) => [name, row(1)])),
    "it's 1 ab/a b.csv": row(2),
  });
  for (const name of [...names, "it's [1] *?"])
    expect(await read(name, csv)).toEqual({ schema: "v string", rows: [["1"]] });
});

test("says what is missing", async () => {
  const { read } = await fileSession({
    "orders.csv": row(1),
    "none/_SUCCESS": "",
    "table/metadata/v1.metadata.json": "{}",
  });
  await expect(read("ordrs.csv")).rejects.toMatchObject({ code: "missing-file", hint: 'did you mean "orders.csv"?' });
  for (const address of ["*.json", "none", "no/such"])
    await expect(read(address, csv)).rejects.toMatchObject({ code: "missing-file" });
  await expect(read("table", { format: "parquet" })).rejects.toMatchObject({ code: "wrong-format" });
  const schema = '{"type":"struct","fields":[{"name":"v","type":"long"}]}';
  expect(await read("none", { ...csv, schema })).toEqual({ schema: "v bigint", rows: [] });
});

test("column=value folders become typed columns", async () => {
  const { read, folder } = await fileSession({
    "t/day=2024-01-01/m=01/zip=00501/k=a%2Fb%C3%A9/1.csv": row(1),
    "t/day=2024-01-02/m=12/zip=10001/k=__HIVE_DEFAULT_PARTITION__/1.csv": row(2),
    "bad/a=1/1.csv": row(1),
    "bad/b=1/1.csv": row(1),
  });
  expect(await read("t", csv)).toEqual({
    schema: "v string, day date, m int, zip string, k string",
    rows: [
      ["1", days("2024-01-01"), 1, "00501", "a/bé"],
      ["2", days("2024-01-02"), 12, "10001", null],
    ],
  });
  expect((await read("t/day=2024-01-02", csv)).schema).toBe("v string, m int, zip int, k string");
  expect((await read("t/day=*", { ...csv, basePath: join(folder, "t") })).schema).toContain("day date");
  await expect(read("bad", csv)).rejects.toMatchObject({ code: "bad-partitions" });
});

test("picks files by when they were changed", async () => {
  const { read, folder } = await fileSession({ "d/old.csv": row("old"), "d/new.csv": row("new") });
  utimesSync(join(folder, "d/old.csv"), new Date("2020-01-01"), new Date("2020-01-01"));
  expect((await read("d", { ...csv, modifiedAfter: "2020-01-01T00:00:01" })).rows).toEqual([["new"]]);
  expect((await read("d", { ...csv, modifiedBefore: "2020-01-01T00:00:01" })).rows).toEqual([["old"]]);
});
