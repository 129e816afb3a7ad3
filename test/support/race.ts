import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { mergeOnId, writeJob } from "./lakehouse.js";

const WRITERS = [1, 2, 3, 4, 5, 6, 7, 8];
const COUNT = mergeOnId("MATCHED THEN UPDATE SET n = old.n + new.n WHEN NOT MATCHED THEN INSERT *");

/**
 * Eight processes at once create `table`, append rows of their own and count in one shared row, which each is
 * ready to insert. Gives the rows that the table must then hold.
 */
export async function race(lake, table: string) {
  const append = (id) => writeJob(table, `SELECT ${id} AS id, 0 AS n`);
  const count = writeJob(table, "SELECT 0 AS id, 1 AS n", COUNT);
  const ends = await Promise.allSettled(
    WRITERS.map((writer) => {
      const files = [append(writer), count, append(-writer), count].map(lake.jobFile);
      const script = join(import.meta.dirname, "run-in-turn.mjs");
      return promisify(execFile)(process.execPath, [script, ...files], { cwd: lake.cwd });
    }),
  );
  for (const { reason } of ends) if (reason) throw reason;
  return [[0, 2 * WRITERS.length], ...WRITERS.flatMap((writer) => [writer, -writer].map((id) => [id, 0]))];
}
