import { describe, expect, test } from "vitest";
import { copyOfCase, jobCases, runCase } from "../../support/job-cases.js";

const NOT_FOR_SPARK = ["a-sink-writes-the-view-of-its-own-group", "steps-of-every-kind-follow-each-other"];
const LOADS = ["incremental-loads-take-each-row-once", "a-stream-keeps-its-totals"];
/** Spark gives no sign of the rows that firn's own reader warns of, and leaves out all the same. */
const UNSEEN = ["empty-rows"];

/** All of a run's result that does not depend on how rows were split into files. */
function gist({ status, jobs, problems }) {
  return {
    status,
    problems: problems.map(({ code }) => code).filter((code) => !UNSEEN.includes(code)),
    jobs: jobs.map(({ inputs, checks, outputs, actions }) => ({
      inputs: inputs.map(({ name, rows }) => ({ name, rows })),
      checks: checks.map(({ failingRows, ...check }) => ({ ...check, rows: failingRows?.rows.toSorted() })),
      outputs: outputs.map(
        ({ address, operation, rows, branch, counts: { rowsInserted, rowsUpdated, rowsDeleted } = {} }) => [
          `${operation} ${rows} ${address} ${branch}`,
          [rowsInserted, rowsUpdated, rowsDeleted],
        ],
      ),
      actions: actions.map(({ name, counts }) => [
        name,
        counts.rowsDeleted,
        counts.snapshotsExpired,
        counts.filesDeleted,
      ]),
    })),
  };
}

const leftovers = (lake) => lake.tree("").filter((name) => /staging|\.crc$|_temporary/.test(name));

export function cases(world) {
  describe("job cases", () => {
    test.each(jobCases.filter((name) => !NOT_FOR_SPARK.includes(name)))("%s, as on DuckDB", async (name) => {
      const [here, there] = [await runCase(name), await runCase(name, () => world.options)];
      expect(there.results.map(gist)).toEqual(here.results.map(gist));
      expect(leftovers(there.lake)).toEqual([]);
    });

    test.each(LOADS)("%s, when the engines take turns", async (name) => {
      await runCase(name, (run) => (run % 2 === 1 ? world.options : {}));
    });

    test.each(NOT_FOR_SPARK)("%s is refused before it starts", async (name) => {
      const { status, problems, jobs } = await copyOfCase(name).attempt(world.options);
      expect([status, jobs, problems.map(({ code }) => code)]).toEqual(["invalid", [], ["unsupported"]]);
    });
  });
}
