import { writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { before, ID, numbers, otherLake, ownLake } from "./support.js";

const ROWS =
  "FROM (VALUES (1, 'a', 1::DOUBLE), (2, 'a', NULL), (3, 'b', 'NaN'), (4, 'b', 4), (5, NULL, 5)) v(id, p, x)";
const remove = (lake, where, more = {}) => lake.act("delete_from_dataset", { where, ...more });

test.each([
  ["p = 'a'", [3, 4, 5], 1, 0],
  ["p <> 'a'", [1, 2, 5], 1, 0],
  ["target.p IS NULL", [1, 2, 3, 4], 1, 0],
  ["id >= 2", [1], 2, 1],
  ["x < 4.5", [2, 3, 5], 0, 2],
  ["NOT (x < 4.5)", [1, 2, 4], 1, 1],
  ["p = 'a' AND id % 2 = 0", [1, 3, 4, 5], 0, 1],
  ["true -- everything", [], 3, 0],
])("deleting where %s", async (where, left, filesDropped, filesRewritten) => {
  const lake = await ownLake();
  await lake.write("t", ROWS, { partition: ["p"] });
  const counts = { rowsDeleted: 5 - left.length, filesDropped, filesRewritten };
  const onDisk = lake.onDisk();
  expect((await remove(lake, where, { dryRun: true })).counts).toEqual(counts);
  expect(lake.onDisk()).toEqual(onDisk);
  expect((await remove(lake, where)).counts).toEqual(counts);
  expect(await lake.ids()).toEqual(left);
  const [first, second] = await lake.snapshots();
  expect(second.operation).toBe(filesRewritten > 0 ? "overwrite" : "delete");
  expect(await lake.ids({ "snapshot-id": first.snapshotId })).toHaveLength(5);
});

test("a whole partition goes without being read", async () => {
  const lake = await ownLake();
  await lake.append([1, 2], { partition: ["id"] });
  for (const { path } of await lake.listed()) writeFileSync(path, "unreadable");
  await remove(lake, "id = 1");
  expect((await lake.listed()).map(({ partition }) => partition)).toEqual(["id=2"]);
});

test("a condition that no row meets makes no snapshot, and a wrong one is an error", async () => {
  const lake = await ownLake();
  await lake.write("t", numbers(1, 3));
  for (const where of ["id = 2", "id = NULL", "id NOT IN (5, NULL)"]) await remove(lake, where);
  for (const where of ["di = 1", "", "id = 1) OR (true", "hash(*) = 1", "id IN (SELECT max(id) FROM target)"]) {
    await expect(remove(lake, where), where).rejects.toMatchObject({ fault: "job" });
  }
  expect(await lake.snapshots()).toHaveLength(1);
});

test("rows that were deleted before are not counted, and do not return", async () => {
  const lake = await otherLake({ specs: [[[1, "tens", "truncate[10]", "int"]]] });
  const low = await lake.parquet(numbers(1, 2, 3), ID, { partition: [0] });
  const high = await lake.parquet(numbers(11, 12), ID, { partition: [10] });
  await lake.commit([low, high, await lake.positionDeletes(low, [0]), await lake.positionDeletes(high, [0])]);
  expect((await remove(lake, "id = 2 OR id >= 10")).counts).toEqual({
    rowsDeleted: 2,
    filesDropped: 1,
    filesRewritten: 1,
  });
  expect(await lake.ids()).toEqual([3]);
  expect(await lake.listed()).toHaveLength(1);
});

test.each([
  ["serializable", 9, [2, 9]],
  ["serializable", 1, [1, 1, 2]],
  ["snapshot", 1, [1, 2]],
])("under %s isolation, deleting 1 while %i arrives leaves %j", async (level, arriving, left) => {
  const lake = await ownLake();
  await lake.write("t", numbers(1, 2), { properties: { "write.delete.isolation-level": level } });
  before("create", () => lake.append([arriving]));
  const outcome = await remove(lake, "id = 1").catch((error) => error);
  expect(outcome.code).toBe(left.length === 3 ? "commit-conflict" : undefined);
  expect(await lake.ids()).toEqual(left);
});

test("a compaction that commits first is a conflict", async () => {
  const lake = await ownLake();
  await lake.append([1, 2]);
  before("create", () => lake.act("rewrite_dataset", { properties: { "rewrite-all": "true" } }));
  await expect(remove(lake, "id = 1")).rejects.toMatchObject({ code: "commit-conflict" });
  expect(await lake.ids()).toEqual([1, 2]);
});

test("metadata decides a condition with casts as the rows do, under every layout that the table has had", async () => {
  const lake = await ownLake();
  const rows = `SELECT i::INT i, (i / 10)::FLOAT f, (i / 2)::DECIMAL(9, 1) de, i::VARCHAR s, DATE '1970-01-01' + i::INT d,
    TIMESTAMPTZ '1970-01-01 00:00:00+00' + to_hours(i * 12) ts, CASE WHEN i <> 0 THEN {x: i} END p
    FROM (VALUES (-10), (-2), (-1), (0), (1), (10), (NULL)) v(i)`;
  for (const partition of [["day(ts)"], ["truncate(10, i)", "year(d)"], ["p.x"], ["bucket(4, de)", "truncate(1, s)"]]) {
    await lake.write("t", rows, { partition });
  }
  // How many of the seven rows meet each.
  const CONDITIONS = {
    "i < '-1'": 2,
    "i != 0.5": 6,
    "i > -1.5": 4,
    "i IN ('01', '10')": 1,
    "s < 2": 5,
    "s < '2'": 6,
    "s LIKE '-1%'": 2,
    "f = 0.1": 0,
    "f > 0.1": 2,
    "int(de) = 0": 3,
    "de <= -0.51": 2,
    "d < timestamp '1969-12-31 12:00:00'": 3,
    "ts < date '1970-01-01'": 3,
    "date(ts) = '1969-12-31'": 2,
    "year(d) != 1969": 3,
    "NOT (p.x <=> 1)": 6,
    "p.x IS NULL": 2,
    "p.x NOT BETWEEN -2 AND 1": 2,
  };
  for (const [where, count] of Object.entries(CONDITIONS)) {
    expect((await remove(lake, where, { dryRun: true })).counts.rowsDeleted, where).toBe(4 * count);
  }
});
