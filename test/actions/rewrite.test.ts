import { describe, expect, test } from "vitest";
import { commitSnapshot } from "../../src/tables/commit/snapshots.js";
import { readManifests } from "../../src/tables/manifest-reader.js";
import { headOf } from "../../src/tables/spec/metadata.js";
import { field } from "../tables/foreign.js";
import { before, ID, numbers, otherLake, ownLake } from "./support.js";

const ALL = { properties: { "rewrite-all": "true" } };
const rewrite = (lake, action = {}) => lake.act("rewrite_dataset", action);
const contents = async (lake) => (await lake.listed()).map(({ content }) => content).sort();

describe("rewrite_dataset", () => {
  test("packs small files from five up, and keeps rows, history and properties", async () => {
    const lake = await ownLake();
    await lake.append([1, 2, 3, 4], { labels: { title: "Kept" } });
    expect((await rewrite(lake)).snapshotId).toBeUndefined();
    await lake.append([5]);
    const [onDisk, earlier] = [lake.onDisk(), await lake.snapshotIds()];
    expect((await rewrite(lake, { dryRun: true })).counts.filesRewritten).toBe(5);
    expect(lake.onDisk()).toEqual(onDisk);

    expect((await rewrite(lake)).counts).toMatchObject({ filesRewritten: 5, filesAdded: 1 });
    expect(await lake.ids()).toEqual([1, 2, 3, 4, 5]);
    expect(await lake.ids({ "snapshot-id": earlier[1] })).toEqual([1, 2]);
    expect((await lake.snapshots()).at(-1)).toMatchObject({
      operation: "replace",
      summary: { "total-records": "5", "total-data-files": "1" },
    });
    expect((await lake.table("t")).metadata.properties["firn.title"]).toBe("Kept");
    expect((await rewrite(lake)).snapshotId).toBeUndefined();
  });

  test("takes as many statements for hundreds of files as for a few", async () => {
    const statements = async (partitions) => {
      const lake = await ownLake();
      const rows = `SELECT range::INT AS id FROM range(${partitions})`;
      for (let round = 0; round < 2; round++) await lake.write("t", rows, { partition: ["id"] });
      let count = 0;
      Object.assign(lake.options, { debug: true, onLog: (_, line) => line.startsWith("duckdb:") && count++ });
      const { counts } = await rewrite(lake, { properties: { "min-input-files": "2" } });
      expect(counts).toMatchObject({ filesRewritten: 2 * partitions, filesAdded: partitions });
      return count;
    };
    expect(await statements(100)).toBe(await statements(2));
  });

  test("with where, touches only the files that may match, and keeps all their rows", async () => {
    const lake = await ownLake();
    await lake.write("t", "SELECT range::INT AS id, ['a', 'b'][range % 2 + 1] AS p FROM range(4)", {
      partition: ["p"],
    });
    const [a, b] = await lake.listed();
    await rewrite(lake, { ...ALL, where: 'p = "a" AND id = 0' });
    const paths = (await lake.listed()).map(({ path }) => path);
    expect([paths.includes(a.path), paths.includes(b.path)]).toEqual([false, true]);
    expect(await lake.ids()).toEqual([0, 1, 2, 3]);
    await expect(rewrite(lake, { ...ALL, where: "nope = 1" })).rejects.toThrow(/nope/);
  });

  test("moves files of an older spec into the present one", async () => {
    const lake = await ownLake();
    await lake.write("t", numbers(1, 2, 11));
    await lake.write("t", numbers(12), { partition: ["truncate(10, id)"] });
    await rewrite(lake, ALL);
    expect((await lake.listed()).map(({ partition, rows }) => [partition, rows])).toEqual([
      ["id_trunc=0", 2],
      ["id_trunc=10", 2],
    ]);
  });

  test.each([
    ["kg DESC, `my tag`", [4, 3, 1, 2]],
    ["kg desc nulls first, `MY TAG` DESC", [2, 4, 1, 3]],
    ["kg, id", [2, 1, 3, 4]],
    ["truncate(10, kg) NULLS LAST, id DESC", [4, 3, 1, 2]],
  ])("sorts by %s", async (sortOrder, expected) => {
    const lake = await ownLake();
    await lake.write("t", `FROM (VALUES (1, 5, 'b'), (2, NULL, 'a'), (3, 5, 'a'), (4, 9, 'c')) v(id, kg, "my tag")`);
    await rewrite(lake, { ...ALL, sortOrder });
    expect((await lake.read("t", "SELECT id FROM t")).flat()).toEqual(expected);
  });

  test("z-orders columns of any type and scale alike", async () => {
    const lake = await ownLake();
    await lake.write(
      "t",
      "SELECT (x.range * 1e9)::BIGINT AS x, chr(97 + y.range::INT) AS y FROM range(4) x, range(4) y",
    );
    await rewrite(lake, { ...ALL, sortOrder: "zorder(x, y)" });
    const cells = await lake.read("t", "SELECT (x // 1000000000) || y FROM t");
    expect(cells.join(" ")).toBe("0a 0b 1a 1b 0c 0d 1c 1d 2a 2b 3a 3b 2c 2d 3c 3d");
  });

  test("writes files near the target size", async () => {
    const lake = await ownLake();
    await lake.write("t", "SELECT range::INT AS id, md5(range::VARCHAR) AS h FROM range(20000)");
    await rewrite(lake, { sortOrder: "id", properties: { "target-file-size-bytes": "100000" } });
    const sizes = (await lake.listed()).map(({ bytes }) => bytes);
    expect(sizes.length).toBeGreaterThan(2);
    expect(Math.max(...sizes)).toBeLessThan(130_000);
    expect(await lake.read("t", "SELECT count(DISTINCT id), count(*) FROM t")).toEqual([[20000n, 20000n]]);
  });

  test("refuses what it cannot do", async () => {
    const lake = await ownLake();
    await lake.append([1]);
    await lake.call("tag", "v1");
    for (const [action, message] of [
      [{ strategy: "sort" }, /needs a sort order/],
      [{ strategy: "binpack", sortOrder: "id" }, /takes no sort order/],
      [{ sortOrder: "di" }, /no column "di"/],
      [{ sortOrder: "id, zorder(id)" }, /not a sort order/],
      [{ sortOrder: "id; DROP TABLE t" }, /not a sort order/],
      [{ sortOrder: "days(id)" }, /cannot sort by day of "id"/],
      [{ properties: { "target-file-size-bytes": "0" } }, /at least 1/],
      [{ properties: { "min-file-size-bytes": "999999999999" } }, /less than the target/],
      [{ properties: { "output-spec-id": "0" } }, /not supported/],
      [{ branch: "v1" }, /is a tag/],
      [{ branch: "nope" }, /no branch "nope"/],
    ]) {
      await expect(rewrite(lake, action)).rejects.toThrow(message);
    }
  });

  test("applies deletes, and drops the delete files that are then dead", async () => {
    const schemas = [[field(1, "id", "int"), field(2, "p", "int")]];
    const lake = await otherLake({ schemas, specs: [[[2, "p", "identity", "int"]]] });
    const data = (p, ...ids) => lake.parquet(`${numbers(...ids)}, ${p} AS p`, "{id: 1, p: 2}", { partition: [p] });
    const [first, second] = [await data(1, 1, 2, 3), await data(2, 4, 5)];
    await lake.commit([first, second]);
    await lake.commit([
      await lake.positionDeletes(first, [0]),
      await lake.positionDeletes(second, [0]),
      await lake.parquet(numbers(2), ID, { content: 2, equality_ids: [1], partition: [1] }),
    ]);
    const { counts } = await rewrite(lake, { where: "p = 1", properties: { "delete-file-threshold": "1" } });
    expect(counts).toMatchObject({ filesRewritten: 1, deleteFilesRemoved: 2 });
    expect(await contents(lake)).toEqual(["data", "data", "position-deletes"]);
    expect(await lake.ids()).toEqual([3, 5]);
  });

  test("picks a file of which 30% is deleted", async () => {
    const lake = await otherLake();
    const [hollow, full] = [await lake.parquet(numbers(1, 2, 3), ID), await lake.parquet(numbers(4, 5, 6, 7), ID)];
    const deleting = (file) => lake.positionDeletes(file, [0], { referenced_data_file: file.file_path });
    await lake.commit([hollow, full, await deleting(hollow), await deleting(full)]);
    expect((await rewrite(lake, { properties: { "min-file-size-bytes": "0" } })).counts.filesRewritten).toBe(1);
    expect((await lake.listed()).map(({ path }) => path)).toContain(full.file_path);
    expect(await lake.ids()).toEqual([2, 3, 5, 6, 7]);
  });

  test("works on a branch alone", async () => {
    const lake = await ownLake();
    await lake.append([1, 2]);
    await lake.append([3], { branch: "dev" });
    await rewrite(lake, { ...ALL, branch: "dev" });
    expect([(await lake.listed()).length, (await lake.listed("dev")).length]).toEqual([2, 1]);
  });
});

describe("rewrite_dataset, when another writer commits first", () => {
  test("keeps an append", async () => {
    const lake = await ownLake();
    await lake.append([1, 2]);
    before("create", () => lake.append([3]));
    await rewrite(lake, ALL);
    expect(await lake.ids()).toEqual([1, 2, 3]);
  });

  test("brings back no row that was deleted, and leaves no file behind", async () => {
    const lake = await ownLake();
    await lake.append([1, 2]);
    before("create", () => lake.act("delete_from_dataset", { where: "id = 1" }));
    await expect(rewrite(lake, ALL)).rejects.toMatchObject({ code: "commit-conflict" });
    expect(await lake.ids()).toEqual([2]);
    expect(lake.onDisk().filter((path) => path.endsWith(".parquet"))).toHaveLength(2);
  });

  test.each([
    ["an equality delete still applies", {}, "equality", "done"],
    [
      "an equality delete conflicts without the starting number",
      { "use-starting-sequence-number": "false" },
      "equality",
    ],
    ["a position delete conflicts", {}, "position"],
  ])("%s", async (_, properties, kind, outcome = "commit-conflict") => {
    const lake = await otherLake();
    const file = await lake.parquet(numbers(1, 2), ID);
    await lake.commit([file]);
    const deletes = await (kind === "position"
      ? lake.positionDeletes(file, [0])
      : lake.parquet(numbers(1), ID, { content: 2, equality_ids: [1] }));
    before("create", () => lake.commit([deletes]));
    const result = rewrite(lake, { properties: { ...ALL.properties, ...properties } });
    expect(await result.then(() => "done").catch((error) => error.code)).toBe(outcome);
    expect(await lake.ids()).toEqual([2]);
  });

  test("an equality delete of an older spec conflicts", async () => {
    const lake = await otherLake({ specs: [[[1, "id", "identity", "int"]], []] });
    const old = { spec: 0, partition: [1] };
    await lake.commit([await lake.parquet(numbers(1), ID, old)]);
    before("create", async () =>
      lake.commit([await lake.parquet(numbers(1), ID, { ...old, content: 2, equality_ids: [1] })]),
    );
    await expect(rewrite(lake, ALL)).rejects.toMatchObject({ code: "commit-conflict" });
    expect(await lake.ids()).toEqual([]);
  });

  test("partial progress commits the other groups", async () => {
    const lake = await ownLake();
    await lake.append([1, 2, 3], { partition: ["id"] });
    before("create", () => lake.act("delete_from_dataset", { where: "id = 1" }));
    const { counts } = await rewrite(lake, { properties: { ...ALL.properties, "partial-progress.enabled": "true" } });
    expect(counts.filesRewritten).toBe(2);
    expect(lake.warnings).toEqual([expect.stringContaining("1 file not rewritten")]);
    expect((await lake.snapshots()).slice(3).map((it) => it.operation)).toEqual(["delete", "replace", "replace"]);
    expect(await lake.ids()).toEqual([2, 3]);
  });
});

describe("rewrite_manifest", () => {
  test("does what its dry run says, beside a manifest that only records a removal", async () => {
    const lake = await ownLake();
    await lake.append([1, 2, 3]);
    await lake.act("delete_from_dataset", { where: "id = 1" });
    for (const dryRun of [true, false]) {
      expect((await lake.act("rewrite_manifest", { dryRun })).counts).toMatchObject({ manifestsRewritten: 2 });
    }
  });

  const manifests = async (lake) => {
    const table = await lake.table("t");
    return readManifests(table, headOf(table.metadata));
  };

  test("keeps sequence numbers, so that deletes reach the same rows", async () => {
    const lake = await otherLake();
    const deleting = (id) => lake.parquet(numbers(id), ID, { content: 2, equality_ids: [1] });
    await lake.commit([await lake.parquet(numbers(1, 2, 3), ID)]);
    await lake.commit([await lake.parquet(numbers(1), ID), await deleting(1), await deleting(2)]);
    expect((await lake.act("rewrite_manifest", { dryRun: true })).counts).toEqual({ manifestsRewritten: 4 });
    expect((await lake.act("rewrite_manifest")).counts).toEqual({ manifestsRewritten: 4, manifestsAdded: 2 });
    expect(await lake.ids()).toEqual([1, 3]);
    expect((await lake.snapshots()).at(-1).operation).toBe("replace");
    expect((await lake.act("rewrite_manifest")).snapshotId).toBeUndefined();
  });

  test("keeps the split offsets that other writers give", async () => {
    const lake = await ownLake();
    await lake.append([1]);
    const [file] = await lake.files("t");
    const added = [{ ...file, path: `${file.path}.copy`, splitOffsets: [4, 900] }];
    await commitSnapshot(await lake.table("t"), { operation: "append", runId: "test", added });
    await lake.act("rewrite_manifest");
    expect((await lake.files("t")).map(({ splitOffsets }) => splitOffsets)).toEqual([undefined, [4, 900]]);
  });

  test("clusters by partition, and keeps a rival's changes", async () => {
    const lake = await ownLake();
    const output = { partition: ["id"], properties: { "commit.manifest.target-size-bytes": "200" } };
    for (const ids of ["1, 9", "2, 8", "3, 7"]) await lake.write("t", numbers(ids), output);
    before("create", () => lake.act("delete_from_dataset", { where: "id = 8" }));
    await lake.act("rewrite_manifest");
    const bounds = (await manifests(lake)).flatMap(({ partitions: [it] }) => [it.lowerBound[0], it.upperBound[0]]);
    expect(bounds.length).toBeGreaterThan(2);
    expect(bounds).toEqual(bounds.toSorted());
    expect(await lake.ids()).toEqual([1, 2, 3, 7, 9]);
  });
});
