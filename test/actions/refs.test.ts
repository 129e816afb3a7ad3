import { expect, test } from "vitest";
import { table } from "../../src/index.js";
import { queryLines } from "../support/project.js";
import { before, DAY, ownLake, T } from "./support.js";

async function threeCommits() {
  const lake = await ownLake();
  await lake.append([1, 2, 3]);
  return { ...lake, history: await lake.snapshots() };
}

const code = (work) => work.then(() => "done").catch((error) => error.code);

test("branches and tags are created, replaced and dropped", async () => {
  const lake = await threeCommits();
  const [first, second, third] = lake.history.map((it) => it.snapshotId);
  const refs = async () => (await table.describe(T, lake.options)).refs.slice(1);
  await lake.call("tag", "v1", { at: BigInt(first), maxRefAgeMs: DAY });
  await lake.call("branch", "dev", { at: "v1", minSnapshotsToKeep: 2 });
  await lake.call("tag", "v1", { at: new Date(lake.history[1].committedAt), replace: true });
  await lake.call("branch", "dev", { replace: true, maxSnapshotAgeMs: 5 });
  expect(await lake.call("tag", "v2", { dryRun: true })).toMatchObject({ snapshotId: third });
  expect(await refs()).toEqual([
    { name: "v1", type: "tag", snapshotId: second, maxRefAgeMs: DAY },
    { name: "dev", type: "branch", snapshotId: first, minSnapshotsToKeep: 2, maxSnapshotAgeMs: 5 },
  ]);
  for (const [verb, name, options, expected] of [
    ["tag", "v1", {}, "already-exists"],
    ["tag", "main", { replace: true }, "not-a-tag"],
    ["tag", "dev", { drop: true }, "not-a-tag"],
    ["branch", "v1", { replace: true }, "not-a-branch"],
    ["branch", "main", { drop: true }, "bad-option"],
    ["branch", "dev", { drop: true, at: first }, "bad-option"],
    ["branch", "toString", { drop: true }, "missing-snapshot"],
    ["branch", "__proto__", {}, "bad-option"],
    ["branch", "x", { at: "7" }, "missing-snapshot"],
    ["branch", "x", { at: Number(first) }, "bad-value"],
    ["branch", "x", { minSnapshotsToKeep: 0 }, "bad-option"],
    ["tag", "x", { minSnapshotsToKeep: 1 }, "bad-option"],
  ]) {
    expect(await code(lake.call(verb, name, options)), `${verb} ${name}`).toBe(expected);
  }
  await lake.call("tag", "v1", { drop: true });
  await lake.call("branch", "dev", { drop: true });
  expect(await refs()).toEqual([]);
  expect((await lake.table("t")).metadata["snapshot-log"]).toHaveLength(3);
});

test("a rollback goes to an ancestor, by time or id, and shows in the history", async () => {
  const lake = await threeCommits();
  const [first, second, third] = lake.history;
  await lake.call("branch", "dev");
  await lake.call("rollback", second.committedAt);
  expect(await lake.ids()).toEqual([1, 2]);
  expect(await code(lake.call("rollback", third.snapshotId))).toBe("not-an-ancestor");
  expect(await code(lake.call("rollback", "2001-01-01"))).toBe("missing-snapshot");
  const { lines } = await queryLines(lake.folder, `SELECT snapshot_id, is_current_ancestor FROM ${T}.history`);
  expect(lines).toEqual([first, second, third, second].map((it) => `${it.snapshotId},${it !== third}`));

  await lake.call("rollback", first.committedAt, { branch: "dev" });
  await lake.call("branch", "main", { replace: true, at: third.snapshotId });
  expect([await lake.ids(), await lake.ids({ branch: "dev" })]).toEqual([[1, 2, 3], [1]]);
});

test("a rollback does not throw away a commit that lands meanwhile", async () => {
  const lake = await threeCommits();
  before("create", () => lake.append([4]));
  expect(await code(lake.call("rollback", lake.history[0].snapshotId))).toBe("commit-conflict");
  expect(await lake.ids()).toEqual([1, 2, 3, 4]);
});

test("a fast-forward needs main to be an ancestor of the branch", async () => {
  const lake = await ownLake();
  await lake.append([1], { branch: "audit" });
  await lake.call("fastForward", "audit");
  await lake.append([2], { branch: "audit" });
  expect(await lake.ids()).toEqual([1]);
  await lake.call("fastForward", "audit");
  await lake.call("fastForward", "audit");
  await lake.append([3], { branch: "audit" });
  await lake.append([4]);
  await lake.call("tag", "v1");
  expect(await code(lake.call("fastForward", "audit"))).toBe("not-an-ancestor");
  expect(await code(lake.call("fastForward", "main", { to: "v1" }))).toBe("not-a-branch");
  expect(await code(lake.call("fastForward", "nope"))).toBe("missing-snapshot");
  expect(await lake.ids()).toEqual([1, 2, 4]);
});
