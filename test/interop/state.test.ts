import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { listRuns } from "../../src/index.js";
import { openStore } from "../../src/state/open.js";
import { firn, ROOT } from "../support/cli.js";
import { project } from "../support/project.js";
import { startPostgres } from "./peers/postgres.js";

let postgres: Awaited<ReturnType<typeof startPostgres>>;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres?.stop());

async function load(database) {
  const { url } = await postgres.createDatabase(database);
  const outputs = ["a", "b"].map((name) => ({
    name: "rows",
    dataset: `dataos://lake:x/${name}`,
    options: { saveMode: "append" },
  }));
  const inputs = [{ name: "rows", dataset: "rows.csv", schemaString: "id bigint", incremental: { cursor: "id" } }];
  return {
    url,
    ...project({
      "firn.yaml": { depots: { lake: "lake" }, state: url },
      "job.yaml": { job: { inputs, outputs } },
      "rows.csv": "id\n1\n",
    }),
  };
}

test("state and history live in PostgreSQL, and a run killed between its commits is finished", async () => {
  const lake = await load("killed");
  await lake.run();
  lake.write({ "rows.csv": "id\n1\n2\n" });
  // A commit takes five steps, so the seventh lies in the second output's.
  const dying = { env: { DIE_AT: 7 }, nodeArgs: ["--import", join(ROOT, "test/support/die-at-step.mjs")] };
  expect((await firn(lake.cwd, ["run", "job.yaml"], dying)).signal).toBe("SIGKILL");
  expect([await lake.lines("select * from lake.x.a"), await lake.lines("select * from lake.x.b")]).toEqual([
    ["1", "2"],
    ["1"],
  ]);
  await lake.run();
  expect(await lake.lines("select * from lake.x.a union all select * from lake.x.b")).toEqual(["1", "1", "2", "2"]);
  expect((await listRuns({ cwd: lake.cwd })).map(({ status }) => status)).toEqual([
    "succeeded",
    "interrupted",
    "succeeded",
  ]);
  expect(existsSync(join(lake.cwd, ".firn"))).toBe(false);
});

test("a held lock keeps a run out, and whoever has lost it can no longer write", async () => {
  const lake = await load("locked");
  const holder = await openStore(lake.url, lake.cwd);
  await holder.tryLock("job");
  expect((await lake.attempt()).problems).toMatchObject([{ code: "locked" }]);
  await postgres.query("SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE datname = 'locked'");
  await lake.run();
  await expect(holder.write("loads", "job", "{}")).rejects.toMatchObject({ code: "connection" });
  await holder.close();
});

test("a wrong password is an error that does not show it", async () => {
  const lake = await load("secret");
  lake.write({ "firn.yaml": { depots: { lake: "lake" }, state: lake.url.replace(/:[^:/]+@/, ":hunter2hunter2@") } });
  const { code, stdout, stderr } = await firn(lake.cwd, ["run", "job.yaml", "--json", "--debug"]);
  expect([code, JSON.parse(stdout).problems[0].code]).toEqual([1, "connection"]);
  expect(stdout + stderr).not.toContain("hunter2");
});

test("a stream keeps its checkpoint in PostgreSQL", async () => {
  const { url } = await postgres.createDatabase("checkpoint");
  const lake = project({
    "job.yaml": {
      job: {
        streaming: { triggerMode: "AvailableNow", checkpointLocation: url },
        inputs: [{ name: "rows", dataset: "in", format: "csv", schemaString: "id int", isStream: true }],
        outputs: [{ name: "rows", dataset: "dataos://lake:x/a" }],
      },
    },
    "in/1.csv": "id\n1\n",
  });
  await lake.run();
  rmSync(join(lake.cwd, ".firn"), { recursive: true });
  lake.write({ "in/2.csv": "id\n2\n" });
  await lake.run();
  expect(await lake.lines("select * from lake.x.a")).toEqual(["1", "2"]);
});
