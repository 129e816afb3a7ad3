import { Checker } from "../assertions/checker.js";
import { located, throwIfCancelled, toFirnError } from "../diagnostics/errors.js";
import { createLog } from "../diagnostics/log.js";
import type { Problems } from "../diagnostics/problems.js";
import { sqlSettings } from "../dialect/settings.js";
import { operationOf } from "../outputs/operation.js";
import type { Target } from "../outputs/writer.js";
import type { Store } from "../state/store.js";
import { readBaseline, saveBaseline } from "./baselines.js";
import { Gate } from "./gate.js";
import type { JobContext } from "./job-context.js";
import { Load, valuesByInput } from "./loads/load.js";
import { replacing } from "./loads/refresh.js";
import { isLoad, lockLoad, targetsOf } from "./loads/state.js";
import type { PreparedJob } from "./prepare.js";
import { nothingWritten, publish } from "./publish.js";
import { elapsedSince, type InputResult, type JobRecord, type OutputResult } from "./result.js";
import type { Setup } from "./setup.js";
import { Shield } from "./shield.js";
import type { Batch } from "./streams/batch.js";
import { JobViews } from "./views.js";

/** What the caller of a run can choose about each of its jobs. */
export interface JobChoices {
  /** Forget the incremental state, read everything, and replace what the load has written. */
  readonly fullRefresh?: boolean;
  /** Backfill: load the window with these bounds, and leave the incremental state alone. */
  readonly window?: Readonly<Record<string, string>>;
  /** How many failing rows each failed check shows. The default is 5. */
  readonly failingRows?: number;
  /** Hears what long work is under way and, where that is known, how much of it is done, from 0 to 1. */
  readonly onProgress?: (activity: string, fraction: number | undefined) => void;
}

/** Looks at a job's views before anything is committed. It is called also when a view or a check has thrown. */
export type Inspector = (context: JobContext, views: JobViews) => Promise<void>;

export interface JobRequest extends JobChoices {
  readonly name: string;
  readonly runId: string;
  readonly prepared: PreparedJob;
  readonly setup: Setup;
  readonly store: Store;
  readonly problems: Problems;
  readonly record: JobRecord;
  /** What earlier attempts at this job have published. */
  readonly published: readonly OutputResult[];
  /** The memory for a job that declares none. */
  readonly memoryBytes?: number;
  readonly inspect?: Inspector;
}

const DEFAULT_FAILING_ROWS = 5;

/** Opens a session for the job, and closes it whatever `work` does. */
export async function withJobContext<T>(
  request: Omit<JobRequest, "store" | "published">,
  work: (context: JobContext) => Promise<T>,
): Promise<T> {
  const { name, runId, prepared, setup, problems, record, onProgress } = request;
  const { conf, logLevel, driver, executor } = prepared.job.settings;
  const log = createLog(setup.onLog, setup.debug ? "debug" : logLevel);
  const settings = sqlSettings(setup.conf(conf), setup.now());
  let current = "starting";
  const shield = new Shield(setup.signal);
  const ends = [...prepared.inputs.flatMap(({ dataset }) => dataset ?? []), ...targetsOf(prepared)];
  const session = await setup.engine.open({
    runId,
    settings,
    driver: { ...driver, memoryBytes: driver.memoryBytes ?? request.memoryBytes },
    executor,
    extensions: prepared.library,
    depots: setup.depots,
    places: [...ends.map(({ place }) => place), ...prepared.namedPlaces],
    log,
    print: setup.onPrint,
    problems,
    signal: shield.signal,
    onProgress: onProgress && ((fraction) => onProgress(current, fraction)),
  });
  const activity = (label: string): void => {
    current = label;
    log.debug(label);
  };
  try {
    return await work({ name, runId, prepared, setup, session, shield, settings, log, problems, record, activity });
  } finally {
    shield.close();
    await session.close();
  }
}

/** The targets that must not be written again. Outside a load, only an overwrite is safe to repeat. */
function alreadyPublished({ prepared, published }: JobRequest, load: Load | undefined): Set<Target> {
  const targets = targetsOf(prepared);
  if (load) return new Set(targets.filter((target) => load.isPublished(target)));
  const unmatched = published.filter(({ operation }) => operation !== "held");
  const done = targets.filter((target) => {
    const { place, output } = target;
    const index = unmatched.findIndex(({ address, name }) => address === place.label && name === output.view.name);
    return index >= 0 && unmatched.splice(index, 1).length > 0 && !operationOf(target).endsWith("overwrite");
  });
  return new Set(done);
}

async function maintain({ prepared, session, setup, record, activity }: JobContext, views: JobViews): Promise<void> {
  for (const { action, table } of prepared.actions) {
    throwIfCancelled(setup.signal);
    const start = performance.now();
    const { kind: name } = action.operation;
    activity(`${name} on ${table.place.label}`);
    const result = await located(action.at, () => session.maintain(action.operation, table, views.scope));
    record.actions.push({
      name,
      address: table.place.label,
      ...result,
      snapshotId: result.snapshotId?.toString(),
      deletedFiles: result.dryRun ? result.deletedFiles : undefined,
      durationMs: elapsedSince(start),
    });
  }
}

async function profile({ prepared, session, settings, record, activity }: JobContext, views: JobViews): Promise<void> {
  const [first] = prepared.inputs;
  if (!prepared.job.profile || !first) return;
  const { filters, at } = prepared.job.profile;
  const { name } = first.node;
  activity(`profiling ${name}`);
  const { profileView } = await import("../assertions/profile/profile.js");
  const request = { name, view: views.view(first.node), scope: views.scopes[0] ?? views.scope, filters };
  record.profile = await located(at, () => profileView(session, { ...request, timeZone: settings.timeZone }));
}

/** Inputs, steps, checks, outputs, actions, state. Returns whether there may be more to load. */
async function runWindow(
  context: JobContext,
  request: JobRequest,
  remembers: boolean,
  batch?: Batch,
): Promise<boolean> {
  const { name, prepared, session, settings, setup, problems, record } = context;
  const { store, window, failingRows: sampleRows = DEFAULT_FAILING_ROWS } = request;
  const load = remembers ? await Load.begin(context, store, request.fullRefresh === true) : undefined;
  const views = new JobViews(context, {
    load,
    stream: batch,
    given: window && valuesByInput(prepared, window, "bounds"),
  });
  const hasChecks = prepared.checks.length > 0 || prepared.outputs.some(({ checks }) => checks.length > 0);
  const baseline = hasChecks ? await readBaseline(store, name) : new Map();
  const done = alreadyPublished(request, load);
  const gate = new Gate(context, views, {
    checker: new Checker(session, {
      settings,
      conf: setup.conf(prepared.job.settings.conf),
      baseline,
      sampleRows,
      problems,
    }),
    skipsEmptyWindows: !load?.fullRefresh,
    writeTo: (target) =>
      done.has(target)
        ? undefined
        : { ...(load?.fullRefresh ? replacing(target, prepared) : target), stamp: load?.stampFor(target) },
  });
  const firstCheck = record.checks.length;
  let inputs: InputResult[] | undefined;
  try {
    record.outputs.push(...[...done].map((target) => nothingWritten(target, "already-published")));
    if (load?.lacksOnlyItsEnd()) {
      await load.finish();
      return true;
    }
    if (batch && load && !(await batch.begin(context, views, load))) return false;
    try {
      await views.define();
      await batch?.finish();
      await profile(context, views);
      // Whoever published a held write has overruled the job's checks. Otherwise, rows computed anew are checked anew.
      const isSettled = load?.resumed?.held || prepared.outputs.every(({ target }) => done.has(target));
      await gate.run(done.size === 0 || !isSettled);
    } finally {
      // What an inspector reads is no part of what the job read.
      inputs = request.inspect && views.inputResults();
      await request.inspect?.(context, views);
    }
    await publish(context, gate, views, load);
    if (batch?.hasRows ?? true) await maintain(context, views);
    await load?.finish();
  } finally {
    record.inputs.push(...(inputs ?? views.inputResults()));
    for (const { staged } of gate.waiting) {
      await staged.discard().catch((error: unknown) => problems.warn("cleanup-failed", toFirnError(error).message));
    }
  }
  const windows = [...views.windows.values()];
  const isTypical = !window && (windows.length === 0 || windows.some(({ rows }) => rows > 0));
  if (hasChecks && isTypical) {
    await saveBaseline(store, name, baseline, record.checks.slice(firstCheck)).catch((error: unknown) =>
      problems.warn("history-failed", `the metrics were not saved: ${toFirnError(error).message}`),
    );
  }
  return load?.resumed !== undefined && windows.every(({ windowing }) => windowing.catchesUp);
}

/** One attempt at a job. What it did is in `request.record`, also when it throws. */
export async function runJob(request: JobRequest): Promise<void> {
  const { prepared, store, name } = request;
  if (prepared.stream) {
    const { runStream } = await import("./streams/loop.js");
    return runStream(request, (own, batch) => withJobContext(own, (context) => runWindow(context, own, true, batch)));
  }
  const remembers = isLoad(prepared) && !request.window;
  const lock = remembers ? await lockLoad(store, name) : undefined;
  try {
    const once = (): Promise<boolean> => withJobContext(request, (context) => runWindow(context, request, remembers));
    if (await once()) await once();
  } finally {
    await lock?.release();
  }
}
