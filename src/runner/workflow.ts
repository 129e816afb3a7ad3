import { availableParallelism } from "node:os";
import { throwIfCancelled, toFirnError } from "../diagnostics/errors.js";
import { createLog } from "../diagnostics/log.js";
import { Problems, problemOf } from "../diagnostics/problems.js";
import { redact } from "../diagnostics/secrets.js";
import { localResources, machineMemory } from "../engines/resources.js";
import type { Target } from "../outputs/writer.js";
import type { Store } from "../state/store.js";
import { Capacity } from "./capacity.js";
import { type Inspector, type JobChoices, runJob } from "./job.js";
import { isLoad, targetsOf } from "./loads/state.js";
import type { PreparedJob } from "./prepare.js";
import type { Attempt } from "./procedures/frames.js";
import { elapsedSince, emptyRecord, type JobResult, type OutputResult, statusOf } from "./result.js";
import { pause, retryDelay } from "./retry.js";
import type { Setup } from "./setup.js";
import type { Task } from "./tasks.js";

export interface WorkflowRequest extends JobChoices {
  readonly runId: string;
  readonly tasks: readonly Task[];
  readonly prepared: ReadonlyMap<Task, PreparedJob>;
  readonly setup: Setup;
  readonly store: Store;
  readonly problems: Problems;
  /** How many jobs may run at once. The default is the number of cores. */
  readonly parallel?: number;
  /** For all jobs together. */
  readonly memoryBytes?: number;
  /** The jobs of the run that this one resumes. */
  readonly earlier?: readonly JobResult[];
  readonly inspect?: Inspector;
  /** Hears of each job as it ends. */
  onJobEnd(result: JobResult): Promise<void>;
}

export const DONE_EARLIER = "it succeeded in the run that was resumed";

function skipped({ name }: Task, reason: string): JobResult {
  return { name, status: "skipped", reason, attempts: 0, durationMs: 0, ...emptyRecord() };
}

const isStamped = ({ format }: Target): boolean => format === "iceberg";

interface Runnable {
  /** Returns the message with which it paused, if it did. */
  attempt(attempt: Attempt): Promise<string | undefined>;
  /** Its stamps tell a later attempt whether a commit of unknown outcome has landed. */
  readonly isStamped: boolean;
}

function runnableJob(name: string, prepared: PreparedJob, request: WorkflowRequest, memoryBytes?: number): Runnable {
  // Only loads have windows, and the other jobs of their workflow run as always.
  const window = prepared.job.inputs.some((input) => input.incremental ?? input.increment) ? request.window : undefined;
  return {
    attempt: (attempt) => runJob({ ...request, ...attempt, name, prepared, memoryBytes, window }).then(() => undefined),
    isStamped: isLoad(prepared) && !window && targetsOf(prepared).every(isStamped),
  };
}

async function runWithRetries(task: Task, work: Runnable, request: WorkflowRequest): Promise<JobResult> {
  const { name, retry, entry } = task;
  const { setup, problems, earlier } = request;
  const start = performance.now();
  const log = createLog(setup.onLog);
  let published: readonly OutputResult[] = earlier?.find((job) => job.name === name)?.outputs ?? [];
  for (let attempts = 1; ; attempts++) {
    const record = emptyRecord();
    // An attempt's errors are the run's only if it is the last.
    const found = new Problems((problem) => problem.severity === "warning" && problems.add(problem));
    const ended = (status: JobResult["status"]): JobResult => {
      const outputs = record.outputs.map((output) => {
        const isRepeat = output.operation === "already-published" && attempts > 1;
        return (
          (isRepeat && published.find(({ address, name }) => address === output.address && name === output.name)) ||
          output
        );
      });
      const forgotten = record.outputs.length === 0 ? published : [];
      return {
        name,
        status,
        attempts,
        durationMs: elapsedSince(start),
        ...record,
        outputs: [...forgotten, ...outputs],
      };
    };
    try {
      throwIfCancelled(setup.signal);
      const reason = await work.attempt({ record, published, problems: found });
      return reason === undefined ? ended("succeeded") : { ...ended("paused"), reason };
    } catch (thrown) {
      const error = toFirnError(thrown, entry.at);
      if (setup.debug) log.error(redact(String(error.cause instanceof Error ? error.cause.stack : error.stack)));
      // Without a stamp nothing tells whether that commit landed, so another attempt could repeat its rows.
      const isSafe = error.code !== "commit-unknown" || work.isStamped;
      const delay = isSafe ? retryDelay(retry, error, attempts, elapsedSince(start)) : undefined;
      const result = ended(statusOf(error));
      if (delay === undefined) {
        for (const problem of [...found.list(), problemOf(error)]) problems.add(problem);
        return result;
      }
      problems.warn("retried", `attempt ${attempts} at "${name}" failed: ${error.message}`, { at: error.at });
      published = result.outputs;
      await pause(delay, setup.signal);
    }
  }
}

/** Whether two of the tasks could ever run at the same time. They are in an order in which they can run. */
function canOverlap(tasks: readonly Task[]): boolean {
  return tasks.some((task, index) => index > 0 && !task.after.includes(tasks[index - 1] as Task));
}

/** Runs each task once all that it depends on have succeeded. It does not throw: the results tell. */
export async function runTasks(request: WorkflowRequest): Promise<JobResult[]> {
  const { tasks, earlier, setup } = request;
  const budget = request.memoryBytes ?? machineMemory();
  const all = tasks.flatMap(({ entry: { work } }) => (work.kind === "procedure" ? [work.procedure] : []));
  const procedures =
    all.length > 0
      ? new (await import("./procedures/run.js")).Procedures(all, { ...request, memoryBytes: budget })
      : undefined;
  // Procedures share one session, and with it the cores and the memory.
  const most = request.parallel ?? (all.length === tasks.length ? tasks.length : availableParallelism());
  const slots = canOverlap(tasks) ? Math.min(most, tasks.length) : 1;
  const capacity = new Capacity(slots, budget);
  const blocking = new Set<Task>();

  const start = async (task: Task, bytes: number, work: Runnable): Promise<JobResult> => {
    const result = await capacity.use(bytes, () => {
      if (tasks.length > 1) createLog(setup.onLog).info(`running ${task.name}`);
      return runWithRetries(task, work, request);
    });
    if (result.status !== "succeeded") blocking.add(task);
    return result;
  };

  const carryOut = async (task: Task): Promise<JobResult> => {
    const blocker = task.after.find((other) => blocking.has(other));
    if (blocker) {
      blocking.add(task);
      return skipped(task, `"${blocker.name}" did not succeed`);
    }
    const before = earlier?.find(({ name }) => name === task.name);
    if (before?.status === "succeeded" || before?.reason === DONE_EARLIER) return skipped(task, DONE_EARLIER);
    const { work } = task.entry;
    if (work.kind === "procedure" && procedures)
      return start(task, 0, { attempt: (attempt) => procedures.attempt(work.procedure, attempt), isStamped: false });
    const prepared = request.prepared.get(task);
    if (!prepared) return skipped(task, work.kind === "nothing" ? work.reason : "there is nothing to run");
    const { dryRun, driver, executor } = prepared.job.settings;
    if (dryRun) return skipped(task, "dryRun is set");
    const declared = localResources(driver, executor).memoryBytes;
    const bytes = declared ?? Math.floor(budget / slots);
    return start(task, bytes, runnableJob(task.name, prepared, request, declared ? undefined : bytes));
  };

  const results = new Map<Task, Promise<JobResult>>();
  for (const task of tasks) {
    const ready = Promise.all(task.after.map((other) => results.get(other)));
    results.set(
      task,
      ready.then(async () => {
        const result = await carryOut(task);
        await request.onJobEnd(result);
        return result;
      }),
    );
  }
  return Promise.all(results.values()).finally(() => procedures?.close());
}
