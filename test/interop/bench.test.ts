import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../support/cli.js";
import { temporaryFolder } from "../support/folders.js";

test("the benchmark runs at a tiny size, goes on from saved results, and notices a wrong answer", () => {
  const data = temporaryFolder();
  const options = ["--scale", "0.001", "--repeats", "1", "--data", data];
  const bench = (...args) =>
    spawnSync(process.execPath, [join(ROOT, "bench/run.mjs"), ...options, ...args], { encoding: "utf8" });

  const first = bench("--with", "firn,duckdb,psql");
  expect(first.status, first.stderr).toBe(0);
  expect(first.stdout.match(/^\| [^|]+ \| [\d.]+ s, \d+ MiB \|/gm)).toHaveLength(15);

  const second = bench("--continue", "--with", "firn,spark,pyiceberg", "merge-recent");
  expect(second.status, second.stderr).toBe(0);
  expect(second.stderr).not.toContain("merge-recent: firn");
  expect(second.stdout).toMatch(/recent keys .* as fast as warm Spark .* as fast as PyIceberg/);

  const saved = join(data, "scale-0.001/results/merge-recent.spark.json");
  const result = JSON.parse(readFileSync(saved, "utf8"));
  expect(result.answer[0][0]).toBe("10020");
  result.answer[0][0] = "10021";
  writeFileSync(saved, JSON.stringify(result));
  expect(bench("--report", "--with", "firn")).toMatchObject({
    status: 1,
    stderr: 'merge-recent: expected and spark disagree: "10020" against "10021" at [0][0]\n',
  });
});
