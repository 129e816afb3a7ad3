import { type FirnError, invalid, throwIfCancelled, toFirnError } from "../../diagnostics/errors.js";
import { createLog, plural } from "../../diagnostics/log.js";
import { formatProblem, Problems } from "../../diagnostics/problems.js";
import { findOption } from "../../plan/options.js";
import type { JobRequest } from "../job.js";
import { lockLoad, readLoadState } from "../loads/state.js";
import { elapsedSince, emptyRecord } from "../result.js";
import { pause } from "../retry.js";
import { Batch } from "./batch.js";
import { withLoadStore } from "./checkpoint.js";
import { isStream } from "./inputs.js";
import { Lasting } from "./lasting.js";
import type { PreparedStream } from "./prepare-stream.js";
import { addBatch } from "./tally.js";

/** The unfinished window is taken up again after each of these, so none can repeat a stamped write. */
const PASSING = new Set(["connection", "commit-conflict", "commit-unknown"]);
const BACK_OFF_MS = { first: 250, longest: 15_000 };
const IDLE_MS = { first: 50, longest: 1000 };
/** How long a stream that is meant to end waits out an outage. */
const PATIENCE_MS = 30_000;
/** Later warnings are only logged. */
const KEPT_WARNINGS = 100;

type RunWindow = (request: JobRequest, batch: Batch) => Promise<unknown>;

const doubling = ({ first, longest }: typeof IDLE_MS, times: number): number => Math.min(longest, first * 2 ** times);

function checkChoices({ prepared, window, fullRefresh }: JobRequest): void {
  if (window) throw invalid("bad-usage", "a stream cannot be backfilled", { hint: 'use a job with "isStream: false"' });
  for (const { input, dataset } of fullRefresh ? prepared.inputs : []) {
    const start = findOption(dataset?.options ?? [], "startingOffsets", "startingTimestamp", "start");
    if (!isStream(input) || start?.value.toLowerCase() !== "latest") continue;
    throw invalid(
      "bad-usage",
      `a full refresh would empty the outputs, since "${input.name}" starts at the latest offsets`,
      {
        hint: `set "${start.key}: earliest"`,
      },
    );
  }
}

async function loop(request: JobRequest, runWindow: RunWindow, lasting: Lasting): Promise<void> {
  const { name, prepared, setup, problems, record, store } = request;
  const { trigger, intervalMs = 0 } = (prepared.stream as PreparedStream).streaming;
  const { signal } = setup;
  const log = createLog(setup.onLog, setup.debug ? "debug" : prepared.job.settings.logLevel);
  const ends = trigger === "once" || trigger === "available-now";
  let horizons: Batch["ends"] | undefined;
  let { fullRefresh } = request;
  const windowBefore = fullRefresh && (await readLoadState(store, name).catch(() => undefined))?.window;
  let [batches, idle, failures, failingSince] = [0, 0, 0, 0];

  async function attempt(batch: Batch): Promise<FirnError | undefined> {
    const start = performance.now();
    const own = emptyRecord();
    const found = new Problems((problem) => {
      if (problem.severity !== "warning") return;
      if (problems.list().length < KEPT_WARNINGS) problems.add(problem);
      else log.warn(formatProblem(problem));
    });
    // The batch does not hear the signal, so that it is finished.
    const shielded = { ...setup, signal: undefined };
    const error = await runWindow(
      { ...request, setup: shielded, fullRefresh, problems: found, record: own },
      batch,
    ).then(
      () => undefined,
      (thrown: unknown) => toFirnError(thrown),
    );
    const passes = error && PASSING.has(error.code);
    if (!batch.isIdle) addBatch(record, passes ? { ...own, inputs: [] } : own);
    if (error && !passes) for (const problem of found.list()) if (problem.severity === "error") problems.add(problem);
    if (error || batch.isIdle || batch.ends.size === 0) return error;
    const rows = own.inputs.reduce((sum, input) => sum + (input.rows ?? 0), 0);
    log.info(
      `batch ${++batches}: ${plural(rows, "row")} in ${elapsedSince(start)} ms, ${batch.lag.join(" and ")} behind`,
    );
    return undefined;
  }

  while (!signal?.aborted) {
    const start = performance.now();
    const batch = new Batch(horizons, ends ? undefined : lasting);
    const error = await attempt(batch);
    if (error) {
      if (failures === 0) failingSince = start;
      if (!PASSING.has(error.code) || (ends && performance.now() - failingSince > PATIENCE_MS)) throw error;
      // It throws if it is the store that is gone, and with it the lock.
      const state = await readLoadState(store, name);
      // A full refresh that has recorded its window goes on as that window.
      if (state?.pending?.fullRefresh && state.window !== windowBefore) fullRefresh = false;
      const delay = doubling(BACK_OFF_MS, failures++);
      log.warn(`${error.message}; trying again in ${delay} ms`);
      await pause(delay, signal);
      continue;
    }
    [fullRefresh, failures, idle] = [false, 0, batch.isIdle ? idle + 1 : 0];
    if (ends && !batch.isPartial) return;
    if (ends && batch.ends.size > 0) horizons ??= batch.ends;
    const due = ends || trigger === "continuous" ? 0 : intervalMs - elapsedSince(start);
    await pause(Math.max(due, batch.isIdle ? doubling(IDLE_MS, idle - 1) : 0), signal);
  }
  // An endless stream has no other way to end.
  if (ends) throwIfCancelled(signal);
}

/** Runs a job's windows one after another, as its trigger says, under one lock. */
export function runStream(request: JobRequest, runWindow: RunWindow): Promise<void> {
  checkChoices(request);
  return withLoadStore(request, async (store) => {
    const lock = await lockLoad(store, request.name);
    const lasting = new Lasting();
    try {
      await loop({ ...request, store }, runWindow, lasting);
    } finally {
      await lasting.close().finally(() => lock.release());
    }
  });
}
