// A case is a folder: `job.yaml`, whatever it reads, and `expected/<table>.csv` for each table that it must leave.
// The first line of an expected file is the table's schema, and the rows are in any order.
// The files of `run-2`, `run-3` and so on are copied over the case's own, and each time the job runs again.
// `expected/errors.txt` has a line such as `3 lossy-write` for each run that must fail.
import { cpSync, existsSync, readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { expect } from "vitest";
import { project, queryLines } from "./project.js";

const CASES = join(import.meta.dirname, "../jobs");

export const jobCases = readdirSync(CASES, { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map(({ name }) => name);

export function copyOfCase(name: string) {
  const lake = project();
  cpSync(join(CASES, name), lake.cwd, { recursive: true });
  return lake;
}

/** Runs a case and checks what it leaves. `optionsOf` gets the number of each run. */
export async function runCase(name: string, optionsOf = (_run: number) => ({})) {
  const lake = copyOfCase(name);
  const linesOf = (file) =>
    readFileSync(join(lake.cwd, "expected", file), "utf8")
      .trimEnd()
      .split("\n");
  const results = [];
  for (let run = 1; run === 1 || existsSync(join(lake.cwd, `run-${run}`)); run++) {
    if (run > 1) cpSync(join(lake.cwd, `run-${run}`), lake.cwd, { recursive: true });
    results.push(await lake.attempt(optionsOf(run)));
  }
  const files = readdirSync(join(lake.cwd, "expected"));
  const errors = results.flatMap(({ problems }, index) =>
    problems
      .filter(({ severity }) => severity === "error")
      .map(({ code, message }) => [`${index + 1} ${code}`, message]),
  );
  expect(
    errors.map(([error]) => error),
    errors.join("\n"),
  ).toEqual(files.includes("errors.txt") ? linesOf("errors.txt") : []);
  const tables = files.filter((file) => file.endsWith(".csv"));
  expect(tables).not.toEqual([]);
  for (const file of tables) {
    const [schema, ...rows] = linesOf(file);
    const found = await queryLines(lake.cwd, `select * from ${basename(file, ".csv")}`);
    expect([found.schema, ...found.lines.flatMap((line) => line.split("\n")).sort()]).toEqual([schema, ...rows.sort()]);
  }
  return { lake, results };
}
