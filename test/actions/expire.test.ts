import { cpSync, existsSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { table } from "../../src/index.js";
import { removeFiles } from "../../src/tables/commit/removal.js";
import { commitSnapshot } from "../../src/tables/commit/snapshots.js";
import { expiryOf } from "../../src/tables/maintenance/retention.js";
import { readManifests } from "../../src/tables/manifest-reader.js";
import { before, DAY, ID, numbers, otherLake, ownLake, soon } from "./support.js";

const OVERWRITE = { mode: "overwrite" };
const expire = (lake, action = {}) => lake.act("expire_snapshots", { olderThan: soon(), ...action });
const count = (lake, ending) => lake.onDisk().filter((path) => path.endsWith(ending)).length;

describe("what expires", () => {
  // Snapshot N was made on day N. Main is 1-2-3-4; 5-6 branch off at 2; 7 is on no branch. Today is day 10.
  const snapshots = [[1], [2, 1], [3, 2], [4, 3], [5, 2], [6, 5], [7, 4]].map(([id, parent]) => ({
    "snapshot-id": BigInt(id),
    "parent-snapshot-id": parent && BigInt(parent),
    "timestamp-ms": id * DAY,
  }));
  const ref = (type, id, more = {}) => ({ type, "snapshot-id": BigInt(id), ...more });
  const late = { olderThanMs: 9 * DAY };
  const outcome = (rules, refs = {}, properties = {}) => {
    const metadata = { snapshots, properties, refs: { main: ref("branch", 4), ...refs } };
    const expiry = expiryOf(metadata, { nowMs: 10 * DAY, snapshotIds: [], ...rules });
    return [...expiry.refs, ...expiry.snapshots.map((it) => it["snapshot-id"])].join(" ");
  };

  test.each([
    ["by default, what is over five days old", {}, {}, "1 2 3"],
    ["not a snapshot made at the cut-off", { olderThanMs: 3 * DAY }, {}, "1 2"],
    ["never a head", late, { dev: ref("branch", 6), v: ref("tag", 2) }, "1 3 5 7"],
    ["retainLast counts on each branch, not on tags", { ...late, retainLast: 2 }, { v: ref("tag", 6) }, "1 2 5 7"],
    ["a branch's own count wins", late, { dev: ref("branch", 6, { "min-snapshots-to-keep": 3 }) }, "1 3 7"],
    ["a branch's own age wins", late, { dev: ref("branch", 6, { "max-snapshot-age-ms": 5 * DAY }) }, "1 2 3 7"],
    ["a ref goes by its snapshot's age", late, { v: ref("tag", 2, { "max-ref-age-ms": 7 * DAY }) }, "v 1 2 3 5 6 7"],
    ["a young ref stays", late, { v: ref("tag", 2, { "max-ref-age-ms": 8 * DAY }) }, "1 3 5 6 7"],
    ["main has no age", late, { main: ref("branch", 4, { "max-ref-age-ms": 1 }) }, "1 2 3 5 6 7"],
    ["ids alone expire only those", { snapshotIds: [2n] }, { v: ref("tag", 1, { "max-ref-age-ms": 1 }) }, "2"],
    ["ids add to a cut-off", { olderThanMs: 2 * DAY, snapshotIds: [7n] }, {}, "1 7"],
  ])("%s", (_, rules, refs, expected) => expect(outcome(rules, refs)).toBe(expected));

  test("the table's properties are the defaults", () => {
    const properties = { "history.expire.min-snapshots-to-keep": "3", "history.expire.max-snapshot-age-ms": "1" };
    expect(outcome({}, {}, properties)).toBe("1 5 6 7");
  });

  test("a snapshot that a ref points at cannot be named", () => {
    expect(() => outcome({ snapshotIds: [4n] })).toThrow(/branch "main" points at it/);
  });
});

describe("expire_snapshots", () => {
  test("deletes what the dry run listed, and leaves a tag readable", async () => {
    const lake = await ownLake();
    await lake.append([1], { labels: { title: "Kept" } });
    await lake.call("tag", "v1");
    await lake.append([2]);
    await lake.append([3, 4], OVERWRITE);
    const [onDisk, ids] = [lake.onDisk(), await lake.snapshotIds()];
    const dry = await expire(lake, { dryRun: true });
    expect(lake.onDisk()).toEqual(onDisk);

    const done = await expire(lake);
    expect([done.counts, done.counts.snapshotsExpired]).toEqual([dry.counts, 2]);
    expect(onDisk.filter((path) => !existsSync(path))).toEqual(dry.deletedFiles);
    expect([await lake.ids(), await lake.ids({ tag: "v1" }), count(lake, ".parquet")]).toEqual([[4], [1], 2]);
    const { metadata } = await lake.table("t");
    expect(metadata["snapshot-log"].map((it) => String(it["snapshot-id"]))).toEqual([ids[3]]);
    expect(metadata.properties["firn.title"]).toBe("Kept");
    lake.age();
    expect((await lake.act("remove_orphans")).deletedFiles).toEqual([]);
  });

  test("frees the files of a snapshot that was rolled back", async () => {
    const lake = await ownLake();
    await lake.append([1, 2]);
    const [first, second] = await lake.snapshotIds();
    await lake.call("rollback", first);
    await lake.act("expire_snapshots", { snapshotIds: [second, "42"] });
    expect([await lake.ids(), count(lake, ".parquet"), count(lake, ".avro")]).toEqual([[1], 1, 2]);
    expect(lake.warnings).toEqual([expect.stringContaining("has no snapshot 42")]);
  });

  test("drops statistics, and keeps a file that is outside the table or spelt in two ways", async () => {
    const lake = await otherLake();
    const [outside, twice] = [
      await lake.parquet(numbers(1), ID, { name: "../../x.parquet" }),
      await lake.parquet(numbers(2), ID),
    ];
    const statistics = [{ "snapshot-id": 1, "statistics-path": join(lake.root, "metadata/1.stats") }];
    writeFileSync(statistics[0]["statistics-path"], "");
    await lake.commit([outside, twice]);
    await lake.commit([{ ...twice, file_path: `file:${twice.file_path}` }], { metadata: { statistics } });
    const removal = removeFiles((await lake.files("t")).filter(({ path }) => !path.startsWith("file:")));
    await commitSnapshot(await lake.table("t"), { operation: "delete", runId: "test", removal });
    await expire(lake);
    expect([await lake.ids(), existsSync(outside.file_path), count(lake, ".stats")]).toEqual([[2], true, 0]);
    expect((await lake.table("t")).metadata.statistics).toEqual([]);
    expect(lake.warnings).toEqual([expect.stringContaining("x.parquet")]);
  });

  test("changes nothing if a kept snapshot is damaged, but gets past a lost old one", async () => {
    const lake = await ownLake();
    await lake.append([1, 2, 3], OVERWRITE);
    const { snapshots } = (await lake.table("t")).metadata;
    rmSync(snapshots[0]["manifest-list"]);
    expect((await expire(lake, { retainLast: 2 })).counts.snapshotsExpired).toBe(1);
    truncateSync(snapshots[2]["manifest-list"], 100);
    const onDisk = lake.onDisk();
    await expect(expire(lake)).rejects.toMatchObject({ code: "bad-table" });
    expect(lake.onDisk()).toEqual(onDisk);
  });

  test("notices damage to a manifest that an earlier expiry found whole", async () => {
    const lake = await ownLake();
    await lake.append([1, 2, 3]);
    expect((await expire(lake, { retainLast: 2 })).counts.snapshotsExpired).toBe(1);
    const table = await lake.table("t");
    const [manifest] = await readManifests(table, table.metadata.snapshots.at(-1));
    truncateSync(manifest.path, manifest.length - 1);
    await expect(expire(lake)).rejects.toMatchObject({ code: "bad-table" });
  });

  test.each(["expire_snapshots", "remove_orphans"])("%s refuses a copy, and a table without gc", async (name) => {
    const lake = await ownLake();
    await lake.append([1], { properties: { "gc.enabled": "false" } });
    await expect(lake.act(name)).rejects.toMatchObject({ code: "gc-disabled" });
    cpSync(lake.root, `${lake.root}2`, { recursive: true });
    await expect(table.maintain(`${lake.root}2`, { name }, lake.options)).rejects.toMatchObject({
      code: "read-only-table",
    });
  });
});

describe("expiry in a race", () => {
  test.each([
    ["a new tag", (lake, id) => lake.call("tag", "v1", { at: id }), { tag: "v1" }, [1]],
    ["a rollback", (lake, id) => lake.call("rollback", id), {}, [1]],
    ["an append", (lake) => lake.append([3]), {}, [2, 3]],
    ["another expiry", expire, {}, [2]],
  ])("spares %s that commits first", async (_, rival, given, expected) => {
    const lake = await ownLake();
    await lake.append([1, 2], OVERWRITE);
    const [first] = await lake.snapshotIds();
    before("create", () => rival(lake, first));
    await expire(lake);
    expect(await lake.ids(given)).toEqual(expected);
  });

  test.each([
    ["tag", (lake, id) => lake.call("tag", "v1", { at: id })],
    ["rollback", (lake, id) => lake.call("rollback", id)],
  ])("fails a %s that commits second", async (_, late) => {
    const lake = await ownLake();
    await lake.append([1, 2], OVERWRITE);
    const [first] = await lake.snapshotIds();
    before("create", () => expire(lake));
    await expect(late(lake, first)).rejects.toMatchObject({ code: "missing-snapshot" });
    expect(await lake.ids()).toEqual([2]);
  });

  test("lets an append commit whose starting snapshot has expired", async () => {
    const lake = await ownLake();
    await lake.append([1]);
    const staged = await lake.stage("t", numbers(3));
    await lake.append([2]);
    await expire(lake);
    await staged.commit();
    expect(await lake.ids()).toEqual([1, 2, 3]);
  });
});
