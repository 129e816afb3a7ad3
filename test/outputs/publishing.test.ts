import { readFileSync, renameSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { fileSession, tree } from "../support/files.js";
import { writeFiles } from "../support/folders.js";

const parquet = { format: "parquet" };
const one = (n) => `SELECT ${n} AS n, 'k${n % 2}' AS k`;
const shape = (folder) => tree(folder).map((name) => name.replace(/-[0-9a-f]{8}-[0-9a-f-]{27}/, ""));
const numbers = async (read, address) => (await read(address, parquet)).rows.map(([n]) => n).sort((a, b) => a - b);

test("writes a folder of parts, or one file when the address names one", async () => {
  const { write, folder } = await fileSession();
  expect(await write(one(1), "a/out", parquet)).toMatchObject({ operation: "overwrite", rows: 1, files: 1 });
  await write(one(1), "one.csv.gz");
  expect(shape(folder)).toEqual(["a", "a/out", "a/out/_SUCCESS", "a/out/part-00000.zstd.parquet", "one.csv.gz"]);
});

test("has four save modes", async () => {
  const { write, read } = await fileSession();
  await write(one(1), "out", { ...parquet, mode: "error-if-exists" });
  await write(one(2), "out", { ...parquet, mode: "append" });
  expect(await write(one(3), "out", { ...parquet, mode: "ignore" })).toMatchObject({ operation: "ignored" });
  await expect(write(one(4), "out", { ...parquet, mode: "error-if-exists" })).rejects.toMatchObject({
    code: "output-exists",
  });
  expect(await numbers(read, "out")).toEqual([1, 2]);
  await write(one(5), "out", parquet);
  expect(await numbers(read, "out")).toEqual([5]);
});

test("partitions and sorts, with Spark's folder names", async () => {
  const { write, read, folder } = await fileSession();
  const rows = "FROM (VALUES (1, 'a/b:é %'), (3, NULL), (2, 'a/b:é %'), (NULL, 'a/b:é %'), (4, '')) AS t(n, k)";
  await write(rows, "out", { format: "csv", partitionBy: ["K"], sort: ["-n"] });
  const parts = tree(join(folder, "out")).filter((name) => name.endsWith(".csv"));
  expect(parts.map((name) => [name.split("/")[0], readFileSync(join(folder, "out", name), "utf8")])).toEqual([
    ["k=__HIVE_DEFAULT_PARTITION__", "n\n4\n3\n"],
    ["k=a%2Fb%3Aé %25", 'n\n2\n1\n""\n'],
  ]);
  expect((await read("out", { format: "csv" })).rows.slice(2)).toEqual([
    ["2", "a/b:é %"],
    ["1", "a/b:é %"],
    [null, "a/b:é %"],
  ]);
});

test("splits files at maxRecordsPerFile, also across row groups", async () => {
  const { write, read } = await fileSession();
  const output = { ...parquet, partitionBy: ["k"], sort: ["n"], options: { maxRecordsPerFile: "100000" } };
  expect(
    await write("SELECT i::INT AS n, i % 2 AS k FROM range(300000) t(i) ORDER BY hash(i)", "out", output),
  ).toMatchObject({ files: 4, rows: 300_000 });
  const { rows } = await read("out", parquet);
  expect(rows.findIndex(([n, k], index) => n !== (index % 150_000) * 2 + k)).toBe(-1);
});

test("a dynamic overwrite replaces only the partitions that get rows", async () => {
  const { write, read } = await fileSession();
  const output = { ...parquet, partitionBy: ["k"], options: { partitionOverwriteMode: "dynamic" } };
  await write(`${one(1)} UNION ALL ${one(2)}`, "out", output);
  await write(one(3), "out", output);
  expect(await numbers(read, "out")).toEqual([2, 3]);
});

test("a discarded or failed write leaves nothing", async () => {
  const { stage, rows, folder } = await fileSession();
  const staged = await stage(one(1), "a/b/out", { ...parquet, audited: true });
  expect(await rows(staged.rows)).toEqual([[1, "k1"]]);
  await staged.discard();
  await expect(stage("SELECT error('no')::INT AS n", "a/b/out", parquet)).rejects.toThrow("no");
  expect(tree(folder)).toEqual([]);
});

test("may overwrite the folder that it reads, also through a link", async () => {
  const { write, read, open, duckdb, folder } = await fileSession();
  await write(one(1), "out", parquet);
  symlinkSync("out", join(folder, "link"));
  await write(duckdb("SELECT n + 1 AS n FROM t", { t: await open("out", parquet) }), "link", parquet);
  expect(await numbers(read, "out")).toEqual([2]);
});

test("never overwrites what is not an earlier output", async () => {
  const files = {
    "table/metadata/v1.metadata.json": "{}",
    "project/a.parquet": "",
    "project/job.yaml": "",
    "repo/.git/HEAD": "",
    "depot/c/d/part-0.parquet": "",
    notes: "",
  };
  const { write, folder } = await fileSession(files);
  const before = tree(folder);
  for (const address of ["table", "project", "repo", "depot", "notes"]) {
    await expect(write(one(1), address, parquet)).rejects.toMatchObject({ code: "unsafe-write" });
  }
  await expect(write(one(1), "dataos://lake:none", parquet)).rejects.toMatchObject({ code: "bad-address" });
  await expect(write(one(1), "out", { ...parquet, table: { branch: "b" } })).rejects.toMatchObject({
    code: "bad-option",
  });
  expect(tree(folder)).toEqual(before);
});

test("an overwrite removes the parts of any engine, and no file that a person named", async () => {
  const id = "0c1f6a52-7d3e-4b89-9a10-5e2f4c6d8b7a";
  const own = ["mine.csv", "part-1.csv", "part-00000 copy.csv", "part-00000.csv.bak", "part-10442-prices.csv"];
  const parts = [`part-00000-${id}-c000.csv`, `part-00001-${id}.c000.snappy.parquet`, "part-r-00000", "part-00002.gz"];
  const { write, folder } = await fileSession(
    Object.fromEntries([
      ...own.map((name, index) => [`own${index}/${name}`, "n\n7\n"]),
      ...parts.map((name) => [`spark/${name}`, ""]),
      ["split/k=1/mine.csv", "n\n7\n"],
    ]),
  );
  const before = tree(folder);
  const dynamic = { format: "csv", partitionBy: ["k"], table: { dynamicOverwrite: true } };
  for (const index of own.keys())
    await expect(write(one(1), `own${index}`, { format: "csv" })).rejects.toMatchObject({ code: "unsafe-write" });
  await expect(write("SELECT 1 AS n, 1 AS k", "split", dynamic)).rejects.toThrow('would delete "k=1/mine.csv"');
  expect(tree(folder)).toEqual(before);
  await write("SELECT 1 AS n, 2 AS k", "split", dynamic);
  await write(one(1), "own0", { format: "csv", mode: "append" });
  expect(tree(folder)).toEqual(expect.arrayContaining(before));
  await write(one(1), "spark", { format: "csv" });
  expect(tree(join(folder, "spark"))).toHaveLength(2);
});

test("refuses an append that would make the folder unreadable", async () => {
  const { write } = await fileSession();
  await write(one(1), "out", parquet);
  for (const output of [{ format: "csv" }, { ...parquet, partitionBy: ["k"] }]) {
    await expect(write(one(2), "out", { ...output, mode: "append" })).rejects.toMatchObject({ code: "unsafe-write" });
  }
});

test("writers that commit at once lose no append", async () => {
  const { stage, read } = await fileSession();
  const output = { ...parquet, mode: "append", partitionBy: ["k"] };
  const staged = await Promise.all(
    [0, 2, 4, 6].map((n) => stage(n === 6 ? one(n) : `${one(n)} UNION ALL ${one(n + 1)}`, "out", output)),
  );
  await Promise.all(staged.map((write) => write.commit()));
  expect(await numbers(read, "out")).toEqual([0, 1, 2, 3, 4, 5, 6]);
});

test("the next reader or writer undoes a swap that was cut short", async () => {
  const { write, read, folder } = await fileSession();
  await write(one(1), "d/k=1", parquet);
  const cutShort = () => renameSync(join(folder, "d/k=1"), join(folder, "d/.k=1.firn-old"));
  for (const address of ["d/k=1", "d", "d/*/*.parquet"]) {
    cutShort();
    expect(await numbers(read, address)).toEqual([1]);
  }
  cutShort();
  await write(one(2), "d/k=1", { ...parquet, mode: "append" });
  writeFiles(folder, { "d/.k=1.firn-old/part-0.parquet": "replaced already" });
  expect(await numbers(read, "d/k=1")).toEqual([1, 2]);
  expect(tree(folder).filter((name) => name.includes("firn"))).toEqual([]);
});
