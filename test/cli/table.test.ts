import { expect, test } from "vitest";
import { numbers, ownLake, T } from "../actions/support.js";
import { firn } from "../support/cli.js";

async function cli() {
  const lake = await ownLake();
  await lake.write("t", numbers(1, 2), { partition: ["bucket(1, id)"], sort: ["-id"] });
  await lake.append([3]);
  const attempt = (...words) => firn(lake.folder, ["table", ...words]);
  const text = async (...words) => {
    const { code, stdout, stderr } = await attempt(...words);
    expect(code, stderr).toBe(0);
    return stdout;
  };
  const json = async (...words) =>
    (await text(...words, "--json"))
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
  const ids = (await lake.table("t")).metadata.snapshots.map((snapshot) => String(snapshot["snapshot-id"]));
  return { lake, attempt, text, json, ids };
}

test("a table is looked into by its address, its SQL name or its folder", async () => {
  const { text, json, ids } = await cli();
  const [list, description, snapshots, files] = await Promise.all([
    text("list"),
    text("describe", "dataos://lake:db/t"),
    json("snapshots", T),
    json("files", "lake/lake/db/t", "--at", ids[0]),
  ]);
  expect(list).toBe("dataos://lake:db/t\n");
  expect(description).toMatch(/3 rows, 2 data files.*bucket\(1, id\).*id DESC NULLS LAST.*id +int/s);
  expect(snapshots).toMatchObject([{ snapshotId: ids[0] }, { snapshotId: ids[1], parentId: ids[0], refs: ["main"] }]);
  expect(files).toMatchObject([{ content: "data", partition: "id_bucket=0", rows: 2 }]);
});

test("a change is tried on a branch, published and rolled back", async () => {
  const { lake, text, json, ids } = await cli();
  await text("branch", T, "dev", "--retain", "7d");
  expect(await text("delete_from_dataset", T, "--where", "id = 2", "--branch", "dev")).toContain("rows deleted 1");
  await text("fast-forward", T, "dev");
  expect(await lake.ids()).toEqual([1, 3]);
  expect(await text("rollback", T, ids[1])).toContain(`to ${ids[1]}`);
  expect(await lake.ids()).toEqual([1, 2, 3]);
  expect(await json("branch", T)).toMatchObject([{ name: "main" }, { name: "dev", maxRefAgeMs: 604_800_000 }]);
});

test("a dry run names the files that would go, and keeps them", async () => {
  const { lake, text, json } = await cli();
  const [rewritten] = await json("rewrite-dataset", T, "--property", "min-input-files=2");
  expect(rewritten.counts).toMatchObject({ filesRewritten: 2, filesAdded: 1 });
  const onDisk = lake.onDisk();
  const report = await text("expire-snapshots", T, "--older-than", "0s", "--dry-run");
  expect(report.match(/would delete .*\.parquet/g)).toHaveLength(2);
  expect(lake.onDisk()).toEqual(onDisk);
});

test("bad usage exits with 2, and a missing table with 1", async () => {
  const { attempt } = await cli();
  const cases = [
    [2, /24 hours/, "remove-orphans", T, "--older-than", "1h"],
    [2, /such as 7d/, "expire-snapshots", T, "--older-than", "7"],
    [2, /name the tag/, "tag", T, "--drop"],
    [1, /firn table list/, "describe", "lake.db.nope"],
  ];
  const results = await Promise.all(cases.map(([, , ...words]) => attempt(...words)));
  expect(results).toMatchObject(
    cases.map(([code, said]) => ({ code, stdout: "", stderr: expect.stringMatching(said) })),
  );
});
