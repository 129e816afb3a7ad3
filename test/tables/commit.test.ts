import { readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { openCatalog } from "../../src/tables/catalogs/registry.js";
import { commitTo } from "../../src/tables/commit/commit-loop.js";
import { commitSnapshot } from "../../src/tables/commit/snapshots.js";
import { applyUpdates } from "../../src/tables/commit/updates.js";
import { liveEntries, readManifests } from "../../src/tables/manifest-reader.js";
import { planScan } from "../../src/tables/scan/scan-plan.js";
import { parseJson, printJson } from "../../src/tables/spec/json.js";
import { headOf, operationOf, schemaOf } from "../../src/tables/spec/metadata.js";
import { metadataFrom } from "../../src/tables/spec/metadata-json.js";
import { normalLocation } from "../../src/tables/table.js";
import { rewriteFiles } from "../../src/tables/write/rewrite.js";
import { Staging } from "../../src/tables/write/staging.js";
import { field, foreignTable } from "./foreign.js";
import { testLake } from "./lake.js";

const one = (id) => `SELECT ${id} AS id`;
const idsIn = async (lake) => (await lake.read("t", "SELECT id FROM t ORDER BY id")).flat();
const filesOf = (lake, ending) => lake.tree("t").filter((name) => name.endsWith(ending));

describe("metadata", () => {
  const minimal = {
    "format-version": 2,
    location: "/t",
    "last-updated-ms": 5,
    "last-column-id": 0,
    schemas: [{ type: "struct", "schema-id": 0, fields: [] }],
    "current-schema-id": 0,
    "partition-specs": [{ "spec-id": 0, fields: [] }],
  };
  const snapshot = (id) => ({ "snapshot-id": id, "timestamp-ms": 1, "manifest-list": "/list" });

  test("64-bit numbers survive JSON", () => {
    const text = '{"id":3051729675574597004,"least":-9223372036854775808,"text":"3051729675574597004","small":1.5}';
    expect(parseJson(text).id).toBe(3051729675574597004n);
    expect(printJson(parseJson(text))).toBe(text);
  });

  test.each([-1, null, undefined])("a current snapshot of %s is none", (id) => {
    expect(headOf(metadataFrom({ ...minimal, "current-snapshot-id": id }, "file"))).toBeUndefined();
  });

  test.each([
    [{ schemas: undefined }, /"schemas" is missing/],
    [{ "current-schema-id": 3 }, /no schema 3/],
    [{ "current-snapshot-id": 1 }, /"main" points at a snapshot/],
    [
      { snapshots: [snapshot(1), snapshot(2)], "current-snapshot-id": 1, refs: { main: { "snapshot-id": 2 } } },
      /disagree/,
    ],
  ])("%j is refused", (defect, message) => {
    expect(() => metadataFrom({ ...minimal, ...defect }, "file")).toThrow(message);
  });

  test("removing a snapshot cuts the log up to it and drops its statistics, and time never runs backwards", () => {
    const each = (more) => [1, 2, 3].map((id) => ({ "snapshot-id": id, ...more }));
    const stored = {
      ...minimal,
      snapshots: [1, 2, 3].map(snapshot),
      "current-snapshot-id": 3,
      "snapshot-log": each({ "timestamp-ms": 1 }),
      statistics: each({}),
      "partition-statistics": each({}),
    };
    const next = applyUpdates(metadataFrom(stored, "file"), [{ action: "remove-snapshots", "snapshot-ids": [2n] }], 4);
    const ids = (list) => list.map((item) => item["snapshot-id"]);
    expect([ids(next["snapshot-log"]), ids(next.statistics), next["last-updated-ms"]]).toEqual([[3n], [1n, 3n], 5]);
    expect(ids(next["partition-statistics"])).toEqual([1n, 3n]);
  });

  test("a snapshot without a summary counts as an overwrite, and its child guesses no total", async () => {
    const lake = await foreignTable({ schemas: [[field(1, "id", "int")]] });
    await lake.commit([await lake.parquet(one(1), "{id: 1}")]);
    await lake.write("t", one(2));
    const [theirs, { summary }] = (await lake.table("t")).metadata.snapshots;
    expect(operationOf(theirs)).toBe("overwrite");
    expect(Object.keys(summary).filter((key) => key.endsWith("-records"))).toEqual(["added-records"]);
  });

  test.each([
    ["s3a://b/t//data/", "s3://b/t/data"],
    ["s3n://b/t", "s3://b/t"],
    ["file:///t/a%2Fb", "/t/a%2Fb"],
  ])("the location %s is %s", (spelt, normal) => {
    expect(normalLocation(spelt)).toBe(normal);
  });
});

describe("the file-system catalog", () => {
  test("finds the newest version whatever the hint says, and however the file is spelt", async () => {
    const lake = await testLake();
    for (let id = 1; id <= 11; id++) await lake.write("t", one(id));
    const at = (name) => join(lake.place("t").location, "metadata", name);
    expect(readFileSync(at("version-hint.text"), "utf8")).toBe("11");
    writeFileSync(at("v11.metadata.json.gz"), gzipSync(readFileSync(at("v11.metadata.json"))));
    rmSync(at("v11.metadata.json"));
    for (const hint of ["2\n", "99", "garbage", "", undefined]) {
      if (hint === undefined) rmSync(at("version-hint.text"));
      else writeFileSync(at("version-hint.text"), hint);
      expect((await lake.table("t")).metadataLocation).toBe(at("v11.metadata.json.gz"));
    }
    writeFileSync(at("v12.metadata.json"), "{");
    await expect(lake.table("t")).rejects.toMatchObject({ code: "bad-table", message: expect.stringContaining("v12") });
  });

  test("neither reads nor overwrites a folder whose table another catalog keeps", async () => {
    const lake = await testLake();
    await lake.write("t", one(1));
    const at = (name) => join(lake.place("t").location, "metadata", name);
    renameSync(at("v1.metadata.json"), at("00000-abc.metadata.json"));
    await expect(lake.read("t")).rejects.toMatchObject({ code: "foreign-table" });
    await expect(lake.write("t", one(2))).rejects.toMatchObject({ code: "foreign-table" });
    expect(await lake.read(at("00000-abc.metadata.json"))).toEqual([[1]]);
  });

  test("lists tables at any depth", async () => {
    const lake = await testLake();
    for (const name of ["b", "a", "dataos://lake:db/deep/c", "dataos://lake:other/d"]) await lake.write(name, one(1));
    const catalog = await openCatalog(lake.place("a").table.catalog);
    const names = async (namespace) =>
      (await catalog.list(namespace)).map((table) => [...table.namespace, table.name].join("."));
    expect(await names(["db"])).toEqual(["db.a", "db.b", "db.deep.c"]);
    expect(await names([])).toHaveLength(4);
  });
});

describe("racing writers", () => {
  test("appends all land, even when each means to create the table, and leave nothing behind", async () => {
    const lake = await testLake();
    const staged = await Promise.all(
      [1, 2, 3, 4].map((id) => lake.stage("t", one(id), { partition: ["id"], sort: ["id"] })),
    );
    await Promise.all(staged.map((write) => write.commit()));
    expect(await idsIn(lake)).toEqual([1, 2, 3, 4]);
    expect([".parquet", ".avro", ".json"].map((ending) => filesOf(lake, ending).length)).toEqual([4, 8, 4]);
  });

  test("a writer that slept through deleted versions does not take a freed name", async () => {
    const lake = await testLake();
    const properties = {
      "write.metadata.previous-versions-max": "1",
      "write.metadata.delete-after-commit.enabled": "true",
    };
    const creator = await lake.stage("t", one(0), { properties });
    await lake.write("t", one(1), { properties });
    const slow = await lake.stage("t", one(2));
    for (const id of [3, 4, 5]) await lake.write("t", one(id));
    await slow.commit();
    await creator.commit();
    expect(await idsIn(lake)).toEqual([0, 1, 2, 3, 4, 5]);
  });

  test("the last overwrite wins", async () => {
    const lake = await testLake();
    await lake.write("t", one(1));
    const slow = await lake.stage("t", one(2), { mode: "overwrite" });
    await lake.write("t", one(3));
    await slow.commit();
    expect(await idsIn(lake)).toEqual([2]);
  });

  test("an append survives another writer's new column and layout", async () => {
    const lake = await testLake();
    await lake.write("t", one(1));
    const slow = await lake.stage("t", one(2));
    await lake.write("t", "SELECT 3 id, 'x' added", { mergeSchema: true, partition: ["added"], sort: ["id"] });
    await slow.commit();
    expect(await lake.read("t")).toEqual([
      [1, null],
      [2, null],
      [3, "x"],
    ]);
    expect((await lake.table("t")).metadata).toMatchObject({
      "current-schema-id": 1,
      "default-spec-id": 1,
      "default-sort-order-id": 1,
    });
  });

  test("an append survives another writer's widening of its partition column", async () => {
    const lake = await testLake();
    await lake.write("t", one(1), { partition: ["id"] });
    const slow = await lake.stage("t", one(2));
    await lake.write("t", one(5000000000), { mergeSchema: true });
    await slow.commit();
    expect((await lake.files("t")).map((file) => file.partition)).toEqual([[1n], [5000000000n], [2n]]);
  });

  test.each([
    ["creates it with other columns", false, ["SELECT 'x' id"], ["SELECT 2 id"]],
    [
      "adds another column under the same id",
      true,
      ["SELECT 1 a", { mergeSchema: true }],
      ["SELECT 2 b", { mergeSchema: true }],
    ],
    ["partitions it otherwise", true, [one(1), { partition: ["id"] }], [one(2), { partition: ["bucket(2, id)"] }]],
  ])("a write is refused when another writer %s", async (_, exists, mine, theirs) => {
    const lake = await testLake();
    if (exists) await lake.write("t", one(0));
    const slow = await lake.stage("t", ...mine);
    await lake.write(lake.rival("t"), ...theirs);
    const before = [
      ...filesOf(lake, ".avro"),
      ...(await lake.files("t")).map(({ path }) => path.split("/t/")[1]),
    ].sort();
    await expect(slow.commit()).rejects.toMatchObject({ code: "commit-conflict" });
    expect([...filesOf(lake, ".avro"), ...filesOf(lake, ".parquet")].sort()).toEqual(before);
  });

  test("a write is refused when the table was replaced", async () => {
    const lake = await testLake();
    await lake.write("t", one(1));
    const stale = await lake.table("t");
    rmSync(stale.metadata.location, { recursive: true });
    await lake.write(lake.rival("t"), one(2));
    await expect(commitSnapshot(stale, { operation: "append", runId: "r" })).rejects.toThrow(
      /replaced by another table/,
    );
    expect(await idsIn(lake)).toEqual([2]);
  });
});

describe("a catalog's answer", () => {
  /** Stages a row, and commits it through a catalog whose answers `answer` makes from the real commit. */
  async function commitThrough(answer) {
    const lake = await testLake();
    const properties = {
      "commit.status-check.min-wait-ms": "1",
      "commit.retry.num-retries": "2",
      "commit.retry.min-wait-ms": "1",
    };
    await lake.write("t", one(1), { properties });
    const table = await lake.table("t");
    const catalog = { ...table.catalog, commit: (...request) => answer(() => table.catalog.commit(...request)) };
    const staging = new Staging(table, lake.session.database);
    const change = {
      operation: "append",
      runId: "r",
      added: await staging.write(one(2)),
      summary: { mark: "a" },
      properties: { mark: "b" },
    };
    const outcome = await staging.commit({ ...table, catalog }, change).catch((error) => error);
    await staging.discard();
    return { lake, outcome };
  }

  test.each(["unknown", "conflict"])("of %s after it applied the commit is found to be success", async (kind) => {
    const { lake, outcome } = await commitThrough(async (commit) => (await commit()) && { kind });
    expect(outcome).toMatchObject({
      snapshot: { summary: { mark: "a" } },
      table: { metadata: { properties: { mark: "b" } } },
    });
    expect(await idsIn(lake)).toEqual([1, 2]);
  });

  test("that stays unknown keeps every file, so the commit can still land", async () => {
    const delayed = [];
    const { lake, outcome } = await commitThrough(
      async (commit) => delayed.push(commit) && { kind: "unknown", cause: "timeout" },
    );
    expect([outcome.code, delayed.length]).toEqual(["commit-unknown", 1]);
    await delayed[0]();
    expect(await idsIn(lake)).toEqual([1, 2]);
  });

  test("of conflict, again and again, ends in an error and leaves no file", async () => {
    const { lake, outcome } = await commitThrough(async () => ({ kind: "conflict" }));
    expect(outcome).toMatchObject({ code: "commit-conflict", message: expect.stringContaining("3 times") });
    expect([filesOf(lake, ".parquet").length, filesOf(lake, ".avro").length]).toEqual([1, 2]);
  });
});

describe("a rewrite of files", () => {
  /** Rewrites a file of 1, 2 and 3, of which the first is deleted, while another writer does `meanwhile`. */
  async function rewriteDuring(meanwhile, change = {}) {
    const lake = await foreignTable({ schemas: [[field(1, "id", "int")]] });
    const data = await lake.parquet("SELECT unnest([1, 2, 3]) id", "{id: 1}");
    await lake.commit([data, await lake.positionDeletes(data, [0])]);
    const table = await lake.table("t");
    const { tasks } = await planScan(table, headOf(table.metadata), schemaOf(table.metadata), { kind: "true" });
    const staging = new Staging(table, lake.session.database);
    const { added, removal } = await rewriteFiles(staging, tasks);
    await meanwhile(lake, data);
    await staging.commit(table, {
      operation: "replace",
      runId: "r",
      added,
      removal,
      read: { snapshotId: 1n },
      ...change,
    });
    return lake;
  }
  const deleteTwo = async (lake) =>
    lake.commit([await lake.parquet(one(2), "{id: 1}", { content: 2, equality_ids: [1] })]);

  test("reads through deletes, drops those that are spent, and lets appends pass", async () => {
    const lake = await rewriteDuring((other) => other.write("t", one(4)));
    expect(await idsIn(lake)).toEqual([2, 3, 4]);
    const table = await lake.table("t");
    const entries = await liveEntries(table, await readManifests(table, headOf(table.metadata)));
    expect(entries.map(({ file, sequenceNumber }) => [file.content, sequenceNumber])).toEqual([
      ["data", 3n],
      ["data", 2n],
    ]);
  });

  test("lets new equality deletes apply to its files if they keep the old sequence number", async () => {
    expect(await idsIn(await rewriteDuring(deleteTwo, { dataSequenceNumber: 1n }))).toEqual([3]);
  });

  test.each([
    [/deleted rows from/, deleteTwo],
    [/deleted rows from/, async (lake, data) => lake.commit([await lake.positionDeletes(data, [1])])],
    [/removed or rewritten/, (lake) => lake.write("t", one(9), { mode: "overwrite" })],
    [
      /rolled back or expired/,
      async (lake) => {
        const { snapshotId } = await lake.write("t", one(8));
        await lake.write("t", one(9));
        await commitTo(await lake.table("t"), () => ({
          requirements: [],
          updates: [{ action: "remove-snapshots", "snapshot-ids": [snapshotId] }],
        }));
      },
    ],
  ])("is refused: %s", async (message, meanwhile) => {
    await expect(rewriteDuring(meanwhile)).rejects.toMatchObject({
      code: "commit-conflict",
      message: expect.stringMatching(message),
    });
  });
});

test("manifests are merged as history grows, and their files keep their numbers", async () => {
  const lake = await testLake();
  const snapshots = [];
  for (let id = 1; id <= 20; id++) {
    snapshots.push(
      (await lake.write("t", one(id), { properties: { "commit.manifest.min-count-to-merge": "6" } })).snapshotId,
    );
  }
  const table = await lake.table("t");
  const manifests = await readManifests(table, headOf(table.metadata));
  expect(manifests.length).toBeLessThan(6);
  const entries = (await liveEntries(table, manifests)).sort((a, b) => Number(a.sequenceNumber - b.sequenceNumber));
  expect(entries.map((entry) => [entry.snapshotId, entry.sequenceNumber, entry.fileSequenceNumber])).toEqual(
    snapshots.map((id, index) => [id, BigInt(index + 1), BigInt(index + 1)]),
  );
});

test("merged manifests cover few partitions each, and full ones are not rewritten again", async () => {
  const lake = await testLake();
  await lake.write("t", one(0), { partition: ["id"], properties: { "commit.manifest.min-count-to-merge": "5" } });
  const [model] = await lake.files("t");
  let table = await lake.table("t");
  const lists = [];
  for (let round = 0; round < 9; round++) {
    const added = Array.from({ length: 400 }, (_, id) => ({ ...model, path: `/${round}-${id}`, partition: [id] }));
    ({ table } = await commitSnapshot(table, { operation: "append", runId: "r", added }));
    lists.push(await readManifests(table, headOf(table.metadata)));
  }
  // The model and three rounds make 1,201 files, of which the first 1,000 reach to id 332.
  const full = lists[3].find((manifest) => manifest.existingFiles === 1000);
  expect(full.partitions[0].upperBound.readInt32LE()).toBe(332);
  expect(lists.at(-1)).toContainEqual(full);
});
