import { fork } from "node:child_process";
import { resolve } from "node:path";
import { failure, invalid, located, messageOf } from "../diagnostics/errors.js";
import { createLog, type Log, plural } from "../diagnostics/log.js";
import { formatProblem, Problems, throwFirstError } from "../diagnostics/problems.js";
import { pastRuns } from "../runner/history.js";
import { pause } from "../runner/retry.js";
import { type ActiveRun, type Scheduled, Timetable } from "../runner/schedule/timetable.js";
import type { Store } from "../state/store.js";
import { packagePath } from "../storage/package-files.js";
import { type CommonOptions, loadSetup } from "./project.js";
import { ScheduledFiles } from "./scheduled-files.js";
import type { Report, Request } from "./scheduled-run.js";

export interface ScheduleOptions extends Omit<CommonOptions, "now"> {
  /** At the start, run each workflow once that has missed a tick since its last run. */
  readonly catchUp?: boolean;
  /** After `signal` aborts, how long the runs under way may go on before they are cancelled. The default is 25 s. */
  readonly graceMs?: number;
}

const RELOAD_MS = 1000;
/** A cancelled run that is stuck, in a user's function for example, is killed after this. Its commits are atomic. */
const KILL_AFTER_MS = 30_000;

/** In a process of its own, so that no crash of a job can stop the scheduler. */
function startRun(
  { file, workflow }: Scheduled,
  { vars, conf, config, engine, remote, cwd, debug }: ScheduleOptions,
  log: Log,
): ActiveRun {
  const child = fork(packagePath("dist", "scheduled-run.js"), { execArgv: [], stdio: ["ignore", 2, 2, "ipc"] });
  const send = (request: Request): unknown => child.connected && child.send(request, () => {});
  let hasReported = false;
  let killer: NodeJS.Timeout | undefined;
  log.info(`${workflow}: started`);
  child.on("message", (report: Report) => {
    if (!("result" in report)) return log[report.level](`${workflow}: ${report.message}`);
    hasReported = true;
    const { status, runId, jobs, durationMs, problems } = report.result;
    for (const problem of problems)
      if (problem.severity === "error") log.error(`${workflow}: ${formatProblem(problem)}`);
    const rows = jobs.flatMap((job) => job.outputs).reduce((sum, output) => sum + output.rows, 0);
    const figures = `${plural(rows, "row")}, ${(durationMs / 1000).toFixed(1)} s, run ${runId.slice(0, 8)}`;
    log[status === "succeeded" ? "info" : "error"](`${workflow}: ${status} (${figures})`);
  });
  send({ file, options: { vars, conf, config, engine, remote, cwd, debug, select: [workflow] } });
  return {
    ended: new Promise((done) => {
      const finish = (cause: unknown): void => {
        clearTimeout(killer);
        if (!hasReported) log.error(`${workflow}: its process ended before the run did (${messageOf(cause)})`);
        done();
      };
      child.on("error", finish).on("close", (code, signal) => finish(signal ?? `exit code ${code}`));
    }),
    cancel() {
      send("cancel");
      killer ??= setTimeout(() => child.kill("SIGKILL"), KILL_AFTER_MS);
    },
  };
}

async function lastStarts(store: Store, items: readonly Scheduled[]): Promise<Map<string, number>> {
  const starts = new Map<string, number>();
  for await (const { workflows, choices, startedAt } of pastRuns(store)) {
    // Neither a backfill nor a run of some entries stands in for a tick.
    const whole = choices?.select?.length ? workflows.filter((name) => choices.select?.includes(name)) : workflows;
    for (const name of choices?.window ? [] : whole) if (!starts.has(name)) starts.set(name, Date.parse(startedAt));
    if (items.every(({ workflow }) => starts.has(workflow))) break;
  }
  return starts;
}

async function keepTime(files: ScheduledFiles, timetable: Timetable, log: Log, signal?: AbortSignal): Promise<void> {
  while (!signal?.aborted) {
    const wake = timetable.advance(Date.now());
    await pause(Math.max(0, Math.min(RELOAD_MS, wake - Date.now())), signal);
    const items = await files
      .reload()
      .catch((error: unknown) => log.error(`the job files cannot be read: ${messageOf(error)}`));
    if (items) timetable.replace(items, Date.now);
  }
}

/**
 * Runs the workflows of a file or a folder on their schedules, until `signal` aborts.
 * @throws FirnError when it cannot start.
 */
export function schedule(path: string, options: ScheduleOptions = {}): Promise<void> {
  return located(undefined, async () => {
    const log = createLog(options.onLog, options.debug ? "debug" : "info");
    const files = new ScheduledFiles(path, options, log);
    const items = (await files.reload()) ?? [];
    if (files.hasErrors) throw invalid("bad-job-file", "nothing was scheduled, because a job file has errors");
    const [first] = items;
    if (!first)
      throw invalid("no-schedule", `no workflow in ${path} has a schedule`, {
        hint: 'add schedule: {cron: "15 2 * * *"} to a Flare workflow; for any other job file, let cron call firn run',
      });
    const problems = new Problems();
    const setup = await loadSetup(options, problems, { file: first.file, depots: [] });
    throwFirstError(problems);
    const store = await setup.openStore();
    const timetable = new Timetable((item) => startRun(item, options, log), log);
    try {
      const lock = await store.tryLock(`schedule ${resolve(options.cwd ?? ".", path).slice(-60)}`);
      if (!lock) throw failure("locked", `another scheduler is running ${path}`);
      try {
        const starts = options.catchUp ? await lastStarts(store, items) : new Map<string, number>();
        timetable.replace(items, ({ workflow }) => starts.get(workflow) ?? Date.now());
        await keepTime(files, timetable, log, options.signal);
      } finally {
        const grace = setTimeout(() => timetable.cancelAll(), options.graceMs ?? 25_000);
        await timetable.drain();
        clearTimeout(grace);
        await lock.release();
      }
    } finally {
      await store.close();
    }
  });
}
