import { cpSync, existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { firn } from "../support/cli.js";
import { fileSession, tree } from "../support/files.js";

const JOB = `job:
  inputs: [{name: rows, dataset: in.csv}]
  outputs: [{name: rows, dataset: out, format: csv, options: {saveMode: append, partitionBy: [k]}}]`;

test("a writer that is killed at any step leaves all its rows or none, and blocks nobody", async () => {
  const { write, read, folder } = await fileSession({ "job.yaml": JOB, "in.csv": "n,k\nnew,a\nnew,b\n" });
  const [out, start] = [join(folder, "out"), join(folder, "start")];
  const output = { format: "csv", partitionBy: ["k"], mode: "append" };
  await write("SELECT 'old' AS n, 'a' AS k", "start", output);
  const outcomes = new Set();
  for (let step = 1, killed = true; killed; step++) {
    rmSync(out, { recursive: true, force: true });
    cpSync(start, out, { recursive: true });
    const nodeArgs = ["--import", join(import.meta.dirname, "../support/die-at-step.mjs")];
    killed =
      (await firn(folder, ["run", "job.yaml"], { nodeArgs, env: { DIE_AT: String(step), TMPDIR: folder } })).signal ===
      "SIGKILL";
    const parts = existsSync(out) ? tree(out).filter((name) => name.endsWith(".csv")) : [];
    const seen = parts.map((name) => readFileSync(join(out, name), "utf8").split("\n")[1]).sort();
    await write("SELECT 'next' AS n, 'b' AS k", "out", output);
    const after = (await read("out", { format: "csv" })).rows.map(([n]) => n).sort();
    outcomes.add(`${seen} then ${after}`);
    expect(tree(folder).filter((name) => /firn-(staging|old)/.test(name))).toEqual([]);
  }
  expect([...outcomes]).toEqual(["old then next,old", " then next,old", "new,new,old then new,new,next,old"]);
});
