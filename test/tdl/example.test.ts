import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { test as testJobs } from "../../src/index.js";
import { ROOT } from "../support/cli.js";
import { project } from "../support/project.js";
import { savedIn } from "./support.js";

function example() {
  const made = project();
  for (const name of ["tasks.ini", "job.yaml", "signals.csv"])
    cpSync(join(ROOT, "examples/tracks", name), join(made.cwd, name));
  return made;
}

test("the task and the manifest beside it give the same rows", async () => {
  const { cwd, run } = example();
  for (const file of ["tasks.ini", "job.yaml"]) await run({ file, vars: { LEVEL: "8" } });
  // By Python's h3, of the two walkers' fixes without the two glitches.
  const walkers = ["8809993861fffff,2", "8809993863fffff,2"];
  expect(savedIn(join(cwd, "out"))).toEqual({ walkers });
  expect(readFileSync(join(cwd, "out/walkers.csv"), "utf8").trim().split("\n").slice(1).sort()).toEqual(walkers);
});

test("firn test runs a task on given lines, and saves nothing", async () => {
  const { cwd, write, tree } = example();
  const given = { signals: [{ value: "a,59.91127,10.74001,0" }, { value: "a,59.91128,10.74001,1" }] };
  const outputs = { walkers: [{ value: "8009fffffffffff,1" }] };
  write({
    "a.test.yaml": { job: "tasks.ini", vars: { LEVEL: 0 }, tests: [{ name: "a walk", given, expect: { outputs } }] },
  });
  expect(await testJobs(["a.test.yaml"], { cwd })).toMatchObject({ tests: [{ status: "passed" }] });
  expect(tree("out")).toEqual([]);
});
