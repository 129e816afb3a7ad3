// Kills a two-output incremental job at random moments while its source grows, then compares both outputs with the
// source, row for row. Usage: npm run build && node bench/crashes.mjs [KILLS] [SEED]
import { deepStrictEqual } from "node:assert";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { run, showState, sql } from "../dist/index.js";

const [kills = 200, seed = 1] = process.argv.slice(2).map(Number);
const CLI = fileURLToPath(new URL("../dist/cli.js", import.meta.url));
const cwd = mkdtempSync(join(tmpdir(), "firn-crashes-"));
const TABLES = ["appended", "merged"];

let state = seed;
function random() {
  state = (state * 48271) % 2147483647;
  return state / 2147483647;
}

const addsUp = {
  onClause: "old.id = new.id",
  whenClause: "matched then update set n = old.n + new.n when not matched then insert *",
};
const dataset = (table) => `dataos://lake:log/${table}`;
const job = {
  inputs: [
    {
      name: "events",
      dataset: "events.csv",
      schemaString: "id int, step int, n int",
      incremental: { cursor: "step", lookBack: 2 },
    },
  ],
  outputs: [
    { name: "events", dataset: dataset("appended"), options: { saveMode: "append" } },
    { name: "events", dataset: dataset("merged"), options: { merge: addsUp } },
  ],
};
const tidy = {
  inputs: TABLES.map((name) => ({ name, dataset: dataset(name) })),
  actions: TABLES.flatMap((input) => [
    { name: "rewrite_dataset", input, options: { properties: { "rewrite-all": true } } },
    { name: "expire_snapshots", input, options: { olderThanTimestamp: "2999-01-01 00:00:00" } },
  ]),
};
writeFileSync(join(cwd, "job.yaml"), JSON.stringify({ job }));
writeFileSync(join(cwd, "tidy.yaml"), JSON.stringify({ job: tidy }));
mkdirSync(join(cwd, "tmp"));

const rows = [];
let greatest = 0;
/** Some of the new rows share the last cursor value, and some are late. */
function grow() {
  for (let count = 0; count < 20; count++) rows.push(`${rows.length},${greatest - Math.floor(random() * 3)},1`);
  greatest += Math.round(random());
  writeFileSync(join(cwd, "events.csv"), `id,step,n\n${rows.join("\n")}\n`);
}

/** Counts from when the job has found its window, since loading Node changes nothing on disk. */
async function attempt(killAfterMs) {
  const child = spawn(process.execPath, [CLI, "run", "job.yaml"], {
    cwd,
    env: { ...process.env, TMPDIR: join(cwd, "tmp") },
  });
  let log = "";
  let start = 0;
  let timer;
  child.stderr.on("data", (text) => {
    log += text;
    start ||= performance.now();
    timer ??= setTimeout(() => child.kill("SIGKILL"), killAfterMs);
  });
  const [code, signal] = await once(child, "close");
  clearTimeout(timer);
  if (code) throw new Error(log);
  return { killed: signal !== null, ms: performance.now() - start };
}

async function compare() {
  for (const table of TABLES) {
    const found = await sql(`select concat_ws(',', id, step, n) from lake.log.${table} order by id`, { cwd });
    deepStrictEqual([...found.getChildAt(0)], rows, `${table} differs from the source`);
  }
}

try {
  grow();
  let span = (await attempt(600_000)).ms;
  const tally = { killed: 0, inWindow: 0, finished: 0 };
  while (tally.killed < kills) {
    grow();
    const { killed, ms } = await attempt(random() * span * 1.3);
    tally[killed ? "killed" : "finished"]++;
    if (killed) {
      if ((await showState("job.yaml", { cwd }))[0].unfinished) tally.inWindow++;
      span *= 1.02;
    } else {
      await compare();
      span = ms;
    }
    if (random() < 0.1) deepStrictEqual((await run("tidy.yaml", { cwd })).status, "succeeded");
  }
  await attempt(600_000);
  await compare();
  const { killed, inWindow, finished } = tally;
  console.log(
    `${killed} kills (${inWindow} left a window unfinished), ${finished} whole runs: ${rows.length} rows, each once in both outputs`,
  );
} finally {
  rmSync(cwd, { recursive: true, force: true });
}
