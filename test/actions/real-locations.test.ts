import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { realLocations } from "../../src/tables/maintenance/reach.js";
import { temporaryFolder } from "../support/folders.js";

test("the many files of one folder are still found through links to it and in it", async () => {
  const names = Array.from({ length: 40 }, (_, index) => `data/${index}.parquet`);
  const root = temporaryFolder(Object.fromEntries([...names, "target.parquet"].map((name) => [name, ""])));
  symlinkSync(join(root, "data"), join(root, "linked-data"));
  symlinkSync(join(root, "target.parquet"), join(root, "data/alias.parquet"));
  const spelt = [...names, "data/alias.parquet", "data/gone.parquet"].map((name) => `file:${root}/linked-${name}`);
  expect(await realLocations([...spelt, "s3a://bucket//key"])).toEqual(
    new Set([...[...names, "target.parquet"].map((name) => join(root, name)), "s3://bucket/key"]),
  );
});
