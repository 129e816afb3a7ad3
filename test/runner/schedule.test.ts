import { expect, onTestFinished, test, vi } from "vitest";
import { createLog } from "../../src/diagnostics/log.js";
import { listRuns, validate } from "../../src/index.js";
import { ticksOf } from "../../src/runner/schedule/ticks.js";
import { Timetable } from "../../src/runner/schedule/timetable.js";
import { firn, startFirn } from "../support/cli.js";
import { project } from "../support/project.js";

const at = { file: "job.yaml", line: 1, column: 1 };
const schedule = (cron, more = {}) => ({ cron, timeZone: "UTC", concurrency: "allow", at, ...more });

function ticks(cron, timeZone, from, count) {
  const next = ticksOf(schedule(cron, { timeZone }));
  let now = Date.parse(from);
  return Array.from({ length: count }, () => {
    now = next(now);
    return new Date(now).toISOString().slice(5, 16);
  });
}

// In 2026 New York goes from UTC-5 to UTC-4 at 02:00 on 8 March, and back at 02:00 on 1 November.
test("a daily tick comes once on the days when the clocks change", () => {
  expect(ticks("30 2 * * *", "America/New_York", "2026-03-07T00:00Z", 3)).toEqual([
    "03-07T07:30",
    "03-08T07:00",
    "03-09T06:30",
  ]);
  expect(ticks("30 1 * * *", "America/New_York", "2026-10-31T00:00Z", 3)).toEqual([
    "10-31T05:30",
    "11-01T05:30",
    "11-02T06:30",
  ]);
  expect(ticks("30 1 * * *", "America/New_York", "2026-11-01T06:10Z", 1)).toEqual(["11-02T06:30"]);
});

test("a tick within every hour keeps its pace when the clocks change", () => {
  expect(ticks("30 * * * *", "America/New_York", "2026-11-01T04:00Z", 4)).toEqual([
    "11-01T04:30",
    "11-01T05:30",
    "11-01T06:30",
    "11-01T07:30",
  ]);
  expect(ticks("30 * * * *", "America/New_York", "2026-03-08T06:00Z", 3)).toEqual([
    "03-08T06:30",
    "03-08T07:30",
    "03-08T08:30",
  ]);
});

/** A timetable for a workflow that ticks every minute from time 0. The runs are stand-ins that end when told to. */
function minutely(more) {
  const runs = [];
  const start = () => {
    const run = { cancelled: false, cancel: () => Object.assign(run, { cancelled: true }) };
    run.ended = new Promise((end) => Object.assign(run, { end }));
    runs.push(run);
    return run;
  };
  const timetable = new Timetable(start, createLog(undefined));
  timetable.replace([{ file: "job.yaml", workflow: "w", schedule: schedule("* * * * *", more) }], () => 0);
  return { runs, minute: (count) => timetable.advance(count * 60_000) };
}

test.each([
  ["allow", 3, 3, false],
  ["forbid", 1, 1, false],
  ["replace", 1, 2, true],
])("ticks during a run, under %s", async (concurrency, during, after, cancelled) => {
  const { runs, minute } = minutely({ concurrency });
  for (const count of [0.5, 1, 2, 3]) minute(count);
  expect(runs).toHaveLength(during);
  expect(runs[0].cancelled).toBe(cancelled);
  runs[0].end();
  await runs[0].ended;
  expect(runs).toHaveLength(after);
});

test("missed ticks make one run, and endOn stops it", () => {
  const { runs, minute } = minutely({ endOn: "1970-01-01T00:10:30Z" });
  expect(minute(10)).toBe(630_000);
  expect(runs).toMatchObject([{ cancelled: false }]);
  expect(minute(11)).toBe(Infinity);
  expect(runs).toMatchObject([{ cancelled: true }]);
});

const workflow = (name, cron, sql, more = {}) => {
  const job = {
    steps: [{ sequence: [{ name: "rows", sql }] }],
    outputs: [{ name: "rows", dataset: `dataos://lake:x/${name}` }],
    ...more,
  };
  const dag = [{ name, spec: { stack: "flare:7.0", stackSpec: { job } } }];
  return { version: "v1", name, type: "workflow", workflow: { schedule: { cron, concurrencyPolicy: "Forbid" }, dag } };
};

test("a schedule that can never tick is refused", async () => {
  const { cwd } = project({
    "a.yaml": workflow("a", "61 * * * *", "select 1 a"),
    "b.yaml": workflow("b", "0 0 30 2 *", "select 1 a"),
  });
  for (const file of ["a.yaml", "b.yaml"])
    expect((await validate(file, { cwd })).problems).toMatchObject([{ code: "bad-cron" }]);
});

test("the scheduler outlives a crash, follows edits, keeps a second one out and stops on SIGTERM", async () => {
  const lake = project({
    "jobs/steady.yaml": workflow("steady", "0 0 1 1 *", "select 1 as a"),
    "jobs/deep/crash.yaml": workflow("crash", "* * * * * *", "select 1 as a", { modules: ["die.js"] }),
    "jobs/deep/die.js": 'process.kill(process.pid, "SIGKILL");',
    "jobs/notes.yaml": "not: a job",
  });
  const { child, seen, ended } = startFirn(lake.cwd, ["schedule", "jobs", "--grace", "100"]);
  onTestFinished(() => child.kill("SIGKILL"));
  const logs = (text) => vi.waitFor(() => expect(seen.stderr).toContain(text), { timeout: 90_000, interval: 50 });
  await logs("crash: its process ended before the run did (SIGKILL)");
  lake.write({ "jobs/deep/crash.yaml": "gone: true" });
  await logs("crash: no longer scheduled");
  expect(await firn(lake.cwd, ["schedule", "jobs"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("error[locked]"),
  });

  lake.write({ "jobs/steady.yaml": workflow("steady", "* * * * * *", "select 2 as a") });
  await logs("steady: started");
  child.kill("SIGTERM");
  expect((await ended).code).toBe(0);
  expect(await lake.lines("select * from lake.x.steady")).toEqual(["2"]);
  expect(await listRuns({ cwd: lake.cwd })).toMatchObject([{ status: "succeeded" }]);
}, 300_000);
