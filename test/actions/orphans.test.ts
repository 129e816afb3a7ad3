import { cpSync, existsSync, mkdirSync, readdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { expect, test } from "vitest";
import { cutoffMillis } from "../../src/actions/cutoff.js";
import { writeFiles } from "../support/folders.js";
import { before, DAY, ID, numbers, otherLake, ownLake } from "./support.js";

const ago = (days) => new Date(Date.now() - days * DAY);
const removed = async (lake, action = {}) =>
  (await lake.act("remove_orphans", action)).deletedFiles.map((path) => relative(lake.root, path));
const litter = (lake, ...names) => writeFiles(lake.root, Object.fromEntries(names.map((name) => [name, "x"])));

test("only old files that nothing needs are removed", async () => {
  const lake = await ownLake();
  const output = { partition: ["_p"], mode: "overwrite" };
  for (const id of [1, 2]) await lake.write("t", `${numbers(id)}, 'a/b' AS _p`, output);
  await lake.write("t", `${numbers(3)}, 'c' AS _p`, { branch: "dev" });
  litter(lake, "data/_SUCCESS", "data/.x.crc", "_notes/keep.txt", "../t2/data/x.parquet");
  const kept = lake.onDisk();
  const orphans = ["data/_p=a%2Fb/x.parquet", "metadata/.3f2b8c1e-0000-4000-8000-000000000000.tmp", "metadata/x.avro"];
  litter(lake, ...orphans);
  lake.age(2);
  expect(await removed(lake)).toEqual([]);
  expect(await removed(lake, { olderThan: ago(1.5), dryRun: true })).toEqual(orphans);
  lake.age(4);
  expect(await removed(lake, { location: "metadata" })).toEqual(orphans.slice(1));
  expect(await removed(lake, { location: `file://${lake.root}/data/` })).toEqual(orphans.slice(0, 1));
  expect(lake.onDisk()).toEqual(kept);
  expect(existsSync(`${lake.root}2/data/x.parquet`)).toBe(true);
  for (const location of ["../t2", `${lake.root}2`, "/"]) {
    await expect(removed(lake, { location })).rejects.toThrow(/not inside/);
  }
});

test("a cut-off under 24 hours is refused", async () => {
  const lake = await ownLake();
  await lake.append([1]);
  await expect(removed(lake, { olderThan: ago(0.99) })).rejects.toMatchObject({ code: "unsafe-cutoff" });
});

test("a killed run's scratch folder goes, and a live one's stays", async () => {
  const lake = await ownLake();
  await lake.append([1]);
  litter(lake, "data/.firn-staging-dead/write-1/0.parquet", "data/.firn-staging-slow/0.parquet");
  mkdirSync(join(lake.root, "data/.firn-staging-empty"));
  lake.age();
  litter(lake, "data/.firn-staging-slow/1.parquet");
  const staged = await lake.stage("t", numbers(2));
  expect(await removed(lake)).toEqual(["data/.firn-staging-dead/write-1/0.parquet"]);
  await staged.commit();
  expect(readdirSync(join(lake.root, "data")).filter((name) => name.startsWith("."))).toEqual([".firn-staging-slow"]);
  expect(await lake.ids()).toEqual([1, 2]);
});

test("a file that was staged for days is safe between its move and its commit", async () => {
  const lake = await ownLake();
  await lake.append([1]);
  const staged = await lake.stage("t", numbers(2));
  lake.age();
  before("create", () => removed(lake));
  await staged.commit();
  expect(await lake.ids()).toEqual([1, 2]);
});

test("a write whose scratch folder was taken fails, and commits nothing", async () => {
  const lake = await ownLake();
  await lake.append([1]);
  const staged = await lake.stage("t", numbers(2));
  lake.age();
  await removed(lake);
  await expect(staged.commit()).rejects.toThrow();
  expect(await lake.ids()).toEqual([1]);
});

test("old files that are committed during the search stay", async () => {
  const lake = await otherLake();
  await lake.commit([await lake.parquet(numbers(1), ID)]);
  const imported = await lake.parquet(numbers(2), ID);
  lake.age();
  before("list", () => lake.commit([imported]));
  await removed(lake);
  expect(await lake.ids()).toEqual([1, 2]);
});

test.each([
  ["file:", (path) => `file:${path}`],
  ["file://", (path) => `file://${path}`],
  ["doubled slashes", (path) => path.replace("/db/", "//db//")],
  ["a link", (path) => path.replace("/db/", "/link/")],
])("paths spelt with %s are recognised", async (_, spell) => {
  const lake = await otherLake({ spell });
  symlinkSync(join(lake.root, ".."), join(lake.root, "../../link"));
  const file = await lake.parquet(numbers(1, 2), ID, { name: "a%2Fb.parquet" });
  litter(lake, "metadata/1.stats", "data/orphan.parquet");
  const statistics = [{ "snapshot-id": 1, "statistics-path": spell(join(lake.root, "metadata/1.stats")) }];
  await lake.commit([file, await lake.positionDeletes(file, [0])], { metadata: { statistics } });
  const kept = lake.onDisk().filter((path) => !path.includes("orphan"));
  lake.age();
  await removed(lake);
  expect(lake.onDisk()).toEqual(kept);
});

test("links are not followed out of the table, and a linked file's target stays", async () => {
  const lake = await ownLake();
  await lake.append([1]);
  const [{ path }] = await lake.listed();
  renameSync(path, join(lake.root, "data/target.parquet"));
  symlinkSync(join(lake.root, "data/target.parquet"), path);
  litter(lake, "../elsewhere/x.parquet");
  symlinkSync(join(lake.root, "../elsewhere"), join(lake.root, "data/away"));
  lake.age();
  expect(await removed(lake)).toEqual([]);
});

test("a file that the table names under another scheme or host stops the removal", async () => {
  const lake = await otherLake();
  const file = await lake.parquet(numbers(1), ID);
  await lake.commit([{ ...file, file_path: `hdfs://name-node.invalid${file.file_path}` }]);
  lake.age();
  await expect(removed(lake)).rejects.toMatchObject({ code: "path-mismatch" });
  expect(existsSync(file.file_path)).toBe(true);
});

test.each(["metadata/00001-other.metadata.json", "inner/metadata/v1.metadata.json"])(
  "another table's %s stops the removal",
  async (name) => {
    const lake = await ownLake();
    await lake.append([1]);
    await lake.write("other", numbers(1));
    cpSync((await lake.table("other")).metadataLocation, join(lake.root, name));
    await expect(removed(lake, { location: "data" })).rejects.toMatchObject({ code: "shared-location" });
  },
);

test("what another catalog has committed to the table stays", async () => {
  const lake = await ownLake();
  await lake.append([1, 2]);
  renameSync(join(lake.root, "metadata/v2.metadata.json"), join(lake.root, "metadata/00002-x.metadata.json"));
  lake.age();
  expect(await removed(lake)).toEqual([]);
});

test("metadata files that have left the log go", async () => {
  const lake = await ownLake();
  await lake.append([1, 2, 3], { properties: { "write.metadata.previous-versions-max": "1" } });
  lake.age();
  expect(await removed(lake)).toEqual(["metadata/v1.metadata.json"]);
  expect(await lake.ids()).toEqual([1, 2, 3]);
});

test.each([
  ["missing", rmSync],
  ["damaged", (path) => writeFileSync(path, "junk")],
])("nothing is deleted while a manifest is %s", async (_, spoil) => {
  const lake = await ownLake();
  await lake.append([1]);
  spoil(lake.onDisk().find((path) => path.endsWith("-m0.avro")));
  litter(lake, "data/orphan.parquet");
  lake.age();
  const onDisk = lake.onDisk();
  await expect(removed(lake)).rejects.toThrow(/-m0.avro/);
  expect(lake.onDisk()).toEqual(onDisk);
});

test("a cut-off is in UTC unless it has an offset", () => {
  const read = (text) => new Date(cutoffMillis({ kind: "text", text })).toISOString();
  expect(
    ["2031-01-02", "2031-01-02 03:04:05.678901", "2031-01-02T03:04+05:30", "2031-01-02 03:04:05 UTC"].map(read),
  ).toEqual([
    "2031-01-02T00:00:00.000Z",
    "2031-01-02T03:04:05.678Z",
    "2031-01-01T21:34:00.000Z",
    "2031-01-02T03:04:05.000Z",
  ]);
  for (const text of ["2031-02-30", "2031-13-01", "02/01/2031", "2031-01-02 25:00", "yesterday", ""]) {
    expect(() => read(text)).toThrow(/not a timestamp/);
  }
});
