import { randomUUID } from "node:crypto";
import { FirnError, invalid, toFirnError } from "../diagnostics/errors.js";
import { createLog } from "../diagnostics/log.js";
import { formatProblem, Problems, problemOf } from "../diagnostics/problems.js";
import { redactAll } from "../diagnostics/secrets.js";
import { type PastRun, pastRuns, saveRun } from "../runner/history.js";
import type { JobChoices } from "../runner/job.js";
import { isLoad } from "../runner/loads/state.js";
import {
  elapsedSince,
  type JobResult,
  overallStatus,
  type RunResult,
  type RunStatus,
  statusOf,
} from "../runner/result.js";
import { runTasks } from "../runner/workflow.js";
import type { Store } from "../state/store.js";
import { type JobFile, type JobFileOptions, openJobFile } from "./job-file.js";
import { type RunFileOptions, RunFiles } from "./run-files.js";

export interface RunOptions extends JobFileOptions, JobChoices, RunFileOptions {
  /** Go on with the file's last run, which failed, leaving out the entries that succeeded in it. */
  readonly resume?: boolean;
  /** How many independent entries may run at once. The default is the number of cores. */
  readonly parallel?: number;
  /** The memory that entries running side by side share. The default is 80% of the machine's. */
  readonly memoryBytes?: number;
}

function checkChoices({ tasks, prepared }: JobFile, { window, fullRefresh }: RunOptions): void {
  if (window && fullRefresh) throw invalid("bad-usage", "a run cannot be both a backfill and a full refresh");
  const inputs = tasks.flatMap((task) => prepared.get(task)?.job.inputs ?? []);
  if (window && !inputs.some((input) => input.incremental ?? input.increment)) {
    throw invalid("bad-usage", "a window was given, but no input is incremental");
  }
  if (fullRefresh && ![...prepared.values()].some(isLoad)) {
    throw invalid("bad-usage", "a full refresh was asked for, but no input keeps state");
  }
}

function choicesOf({ select, window, fullRefresh }: RunOptions, resumed?: PastRun): NonNullable<PastRun["choices"]> {
  const before = resumed?.choices;
  const load = window || fullRefresh ? { window, fullRefresh } : before;
  return { ...load, select: select?.length ? select : (before?.select ?? select) };
}

async function runToResume(store: Store, workflows: readonly string[]): Promise<PastRun> {
  for await (const past of pastRuns(store)) {
    if (past.workflows.join() !== workflows.join()) continue;
    if (past.status !== "succeeded" && past.status !== "running") return past;
    throw invalid(
      "nothing-to-resume",
      `the last run ${past.status === "running" ? "is still under way" : "succeeded"}`,
    );
  }
  throw invalid("nothing-to-resume", `${store.label} has no run of ${workflows.join(", ")}`);
}

async function carryOut(file: string, options: RunOptions, files: RunFiles): Promise<RunResult> {
  const start = performance.now();
  const identity = { runId: randomUUID(), file, startedAt: new Date().toISOString() };
  const log = createLog(options.onLog);
  const problems = new Problems((problem) => problem.severity === "warning" && log.warn(formatProblem(problem)));
  const resultOf = <S>(status: S, jobs: readonly JobResult[]): Omit<RunResult, "status"> & { status: S } =>
    redactAll({ ...identity, status, durationMs: elapsedSince(start), jobs, problems: problems.list() });
  let store: Store | undefined;
  try {
    await files.claim();
    let opened = await openJobFile(file, options, problems);
    identity.file = opened.plan.file;
    if (problems.hasErrors) return resultOf("invalid", []);
    const history = await opened.setup.openStore();
    store = history;
    const workflows = opened.plan.workflows.map(({ name }) => name);
    const resumed = options.resume ? await runToResume(history, workflows) : undefined;
    const earlier = resumed?.jobs;
    const choices = choicesOf(options, resumed);
    if (choices.select !== options.select) opened = await openJobFile(file, { ...options, ...choices }, problems);
    if (problems.hasErrors) return resultOf("invalid", []);
    checkChoices(opened, choices);
    const names = opened.tasks.map(({ name }) => name);
    await files
      .recall(history, names)
      .catch((error: unknown) =>
        problems.warn("history-failed", `the report has no trends: ${toFirnError(error).message}`),
      );

    let saved = Promise.resolve();
    const save = (status: RunStatus | "running", jobs: readonly JobResult[]): Promise<void> => {
      const past = { ...resultOf(status, jobs), workflows, choices: redactAll(choices) };
      saved = saved
        .then(() => saveRun(history, past))
        .catch((error: unknown) =>
          problems.warn("history-failed", `the run was not recorded in ${history.label} (${toFirnError(error).code})`),
        );
      return saved;
    };
    const ended = new Map(earlier?.map((job) => [job.name, job]));
    await save("running", [...ended.values()]);
    const onJobEnd = async (job: JobResult): Promise<void> => {
      ended.set(job.name, job);
      if (opened.tasks.length > 1) await save("running", [...ended.values()]);
    };
    const jobs = await runTasks({
      inspect: files.inspect,
      ...options,
      ...choices,
      ...opened,
      runId: identity.runId,
      store,
      problems,
      earlier,
      onJobEnd,
    });
    // What a narrower selection left out must still be known to the next run that resumes.
    const left = [...ended.values()].filter(({ name }) => !jobs.some((job) => job.name === name));
    await save(overallStatus([...jobs, ...left]), [...jobs, ...left]);
    return resultOf(overallStatus(jobs), jobs);
  } catch (thrown) {
    const error = toFirnError(thrown);
    if (options.debug && !(thrown instanceof FirnError)) log.error(String((thrown as Error).stack));
    problems.report(error);
    return resultOf(statusOf(error), []);
  } finally {
    await store?.close();
  }
}

/** Runs a job file. Whatever goes wrong is told in the result; it does not throw. */
export async function run(file: string, options: RunOptions = {}): Promise<RunResult> {
  const files = new RunFiles(options);
  const result = await carryOut(file, options, files);
  try {
    await files.write(result);
    return result;
  } catch (thrown) {
    const problem = problemOf(toFirnError(thrown));
    if (result.problems.some(({ message }) => message === problem.message)) return result;
    // What is published stays published, so a caller must not take this for a run to try again.
    const warning = { ...problem, severity: "warning", code: "report-failed" } as const;
    createLog(options.onLog).warn(formatProblem(warning));
    return { ...result, problems: [...result.problems, warning] };
  }
}
