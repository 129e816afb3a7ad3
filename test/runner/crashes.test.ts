import { join } from "node:path";
import { expect, test } from "vitest";
import { firn, ROOT } from "../support/cli.js";
import { project } from "../support/project.js";

const TABLES = ["first", "second"];
const dataset = (name) => `dataos://lake:log/${name}`;
const upsert = {
  onClause: "old.id = new.id",
  whenClause: "matched then update set n = old.n + new.n when not matched then insert *",
};

const JOB = {
  job: {
    inputs: [
      { name: "events", dataset: "events.csv", schemaString: "id int, day int, n int", incremental: { cursor: "day" } },
    ],
    outputs: [
      { name: "events", dataset: dataset("first"), options: { saveMode: "append" } },
      // Merging a row twice would show as n = 2.
      { name: "events", dataset: dataset("second"), options: { merge: upsert } },
    ],
  },
};

/** Buries the load's snapshots under another writer's, and then expires them. */
const EXPIRY = {
  job: {
    inputs: TABLES.map((name) => ({ name, dataset: dataset(name) })),
    actions: TABLES.flatMap((input) => [
      { name: "rewrite_dataset", input, options: { properties: { "rewrite-all": true } } },
      { name: "expire_snapshots", input, options: { olderThanTimestamp: "2999-01-01 00:00:00" } },
    ]),
  },
};

test.each([
  ["a first run", false],
  ["a later run, with snapshots expired before the next", true],
])(
  "killed at each durable step of %s, a load ends with every row once",
  async (_, isLater) => {
    const lake = project({ "job.yaml": JOB, "expire.yaml": EXPIRY });
    let steps = 0;
    for (let survived = false; !survived; ) {
      const round = isLater ? lake : project({ "job.yaml": JOB });
      round.rows ??= [];
      // Each new row shares its cursor with an old one or with the next.
      const grow = () => {
        round.rows.push(
          ...[0, 1].map((more) => `${round.rows.length + more},${Math.floor((round.rows.length + more + 1) / 3)},1`),
        );
        round.write({ "events.csv": ["id,day,n", ...round.rows, ""].join("\n") });
      };
      grow();
      if (isLater && steps === 0) {
        await round.run();
        grow();
      }
      const options = { env: { DIE_AT: ++steps }, nodeArgs: ["--import", join(ROOT, "test/support/die-at-step.mjs")] };
      const { code, signal } = await firn(round.cwd, ["run", "job.yaml"], options);
      survived = signal === null;
      expect(code).toBe(survived ? 0 : null);
      if (isLater) await round.run({ file: "expire.yaml" });
      grow();
      await round.run();
      for (const table of TABLES) {
        expect(await round.lines(`select * from lake.log.${table}`), `${table}, step ${steps}`).toEqual(
          [...round.rows].sort(),
        );
      }
    }
    // For each table a data file, a manifest, a list, metadata and a hint; and state before and after.
    expect(steps).toBeGreaterThan(12);
  },
  600_000,
);
