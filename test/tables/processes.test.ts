import { join } from "node:path";
import { expect, test } from "vitest";
import { firn, ROOT } from "../support/cli.js";
import { temporaryFolder } from "../support/folders.js";
import { lakehouse, mergeOnId, sorted, writeJob } from "../support/lakehouse.js";
import { race } from "../support/race.js";

const TWO_PARTITIONS = { iceberg: { partitionSpec: [{ column: "id" }] } };
const rowsWith = (n) => `SELECT * FROM VALUES (1, ${n}), (2, ${n}) AS t (id, n)`;
const newLake = () => lakehouse(temporaryFolder(), { lake: "lake" });

function runWith(preload: string, lake, job: object, env = {}) {
  const nodeArgs = ["--import", join(ROOT, "test/support", preload)];
  return firn(lake.cwd, ["run", lake.jobFile(job)], { nodeArgs, env });
}

/** Kills the job before each of its steps in turn, until it gets through. Gives what `inspect` said after each kill. */
async function killAtEachStep(lake, jobAt, inspect) {
  const seen = [];
  for (let step = 1; ; step++) {
    const { code, signal, stderr } = await runWith("die-at-step.mjs", lake, jobAt(step), { DIE_AT: step });
    if (signal === null) {
      expect(code, stderr).toBe(0);
      return seen.join(" ");
    }
    seen.push(await inspect(step));
  }
}

test("eight processes append and merge at once: nothing is lost and nothing doubled", async () => {
  const lake = newLake();
  const expected = await race(lake, "lake.db.t");
  expect(await lake.rows("SELECT * FROM lake.db.t")).toEqual(sorted(expected));
});

test("a process killed at any step of a first write leaves no table or all of it, and the next write works", async () => {
  const lake = newLake();
  const states = { "3": "old", "1,2,3": "new" };
  const seen = await killAtEachStep(
    lake,
    (step) => writeJob(`lake.db.t${step}`, rowsWith(0), TWO_PARTITIONS),
    async (step) => {
      await lake.write(`lake.db.t${step}`, "SELECT 3 AS id, 0 AS n");
      const ids = await lake.rows(`SELECT id FROM lake.db.t${step}`);
      return states[ids] ?? ids;
    },
  );
  expect(seen).toMatch(/^(old ){5,}new( new)*$/);
});

test("a process killed at any step of a merge leaves the old rows or the new", async () => {
  const lake = newLake();
  await lake.write("lake.db.t", rowsWith(0), TWO_PARTITIONS);
  let before = "1,0,2,0";
  const seen = await killAtEachStep(
    lake,
    (step) => writeJob("lake.db.t", rowsWith(step), mergeOnId()),
    async (step) => {
      const states = { [before]: "old", [`1,${step},2,${step}`]: "new" };
      before = String(await lake.rows("SELECT * FROM lake.db.t"));
      return states[before] ?? before;
    },
  );
  expect(seen).toMatch(/^(old ){5,}new( new)*$/);
});

test("every file and folder is on disk before the commit that names it, and the commit before the run ends", async () => {
  const lake = newLake();
  const { stdout } = await runWith("report-unflushed.mjs", lake, writeJob("lake.db.t", rowsWith(0), TWO_PARTITIONS));
  const [atCommit, atExit] = stdout.match(/^\{.*/gm).map((line) => JSON.parse(line));
  expect(atCommit.paths.flatMap((path) => path.match(/parquet$|avro$/) ?? [])).toHaveLength(4);
  expect(atExit.paths).toContain("lake/db/t/metadata/v1.metadata.json");
  expect([atCommit.unflushed, atExit.unflushed]).toEqual([[], []]);
});
