// A case is a folder: `job.yaml`, whatever it reads, and `expected/<table>.csv` for each table that it must leave.
// The first line of an expected file is the table's schema, and the rows are in any order.
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, test } from "vitest";
import { project, queryLines } from "../support/project.js";

const cases = readdirSync(import.meta.dirname, { withFileTypes: true }).filter((entry) => entry.isDirectory());

test.each(cases.map(({ name }) => name))("%s", async (name) => {
  const lake = project();
  cpSync(join(import.meta.dirname, name), lake.cwd, { recursive: true });
  await lake.run();
  const files = readdirSync(join(lake.cwd, "expected"));
  expect(files).not.toEqual([]);
  for (const file of files) {
    const [schema, ...rows] = readFileSync(join(lake.cwd, "expected", file), "utf8")
      .trimEnd()
      .split("\n");
    const found = await queryLines(lake.cwd, `select * from ${basename(file, ".csv")}`);
    expect([found.schema, ...found.lines.sort()]).toEqual([schema, ...rows.sort()]);
  }
});
