import { failure, invalid, located } from "../diagnostics/errors.js";
import { Problems, throwFirstError } from "../diagnostics/problems.js";
import { didYouMean } from "../diagnostics/suggest.js";
import { clearJournals } from "../runner/loads/journal.js";
import { valuesByInput } from "../runner/loads/load.js";
import {
  isLoad,
  type LoadState,
  lockLoad,
  newLoadState,
  readLoadState,
  windowingOf,
  writeLoadState,
} from "../runner/loads/state.js";
import type { PreparedJob } from "../runner/prepare.js";
import { withLoadStore } from "../runner/streams/checkpoint.js";
import type { Store } from "../state/store.js";
import { type JobFileOptions, openJobFile } from "./job-file.js";

type Values = Readonly<Record<string, string | null>>;

/** Where an incremental job stands. */
export interface JobState {
  readonly job: string;
  readonly store: string;
  /** How many windows it has taken. */
  readonly window: number;
  readonly updatedAt?: string;
  /** By input. One that is absent starts from the beginning. */
  readonly inputs: Readonly<Record<string, Values>>;
  /** What the steps that keep state hold, such as detectors. Absent when there are none. */
  readonly steps?: Readonly<Record<string, string>>;
  /** The window that the next run will finish, or with `held` one that waits on a branch. */
  readonly unfinished?: {
    readonly runId: string;
    readonly held: boolean;
    readonly inputs: Readonly<Record<string, Values>>;
  };
}

type Change = (
  state: LoadState | undefined,
  job: { name: string; prepared: PreparedJob; store: Store },
) => Promise<LoadState>;

export function described(job: string, prepared: PreparedJob, store: Store, state: LoadState | undefined): JobState {
  const inputs = prepared.job.inputs.flatMap((input) => {
    const stored = state?.inputs[input.name.toLowerCase()];
    const windowing = windowingOf(input);
    return stored && windowing?.kind === stored.kind ? [[input.name, windowing.show(stored.state)]] : [];
  });
  const { window = 0, updatedAt, pending } = state ?? {};
  const unfinished = pending && { runId: pending.runId, held: pending.held, inputs: pending.shown };
  const kept = Object.entries(state?.steps ?? {}).flatMap(([key, { summary }]) => (summary ? [[key, summary]] : []));
  const steps = kept.length > 0 ? Object.fromEntries(kept) : undefined;
  return { job, store: store.label, window, updatedAt, inputs: Object.fromEntries(inputs), steps, unfinished };
}

function withStates(file: string, options: JobFileOptions, change?: Change, onlyOne = false): Promise<JobState[]> {
  return located(undefined, async () => {
    const problems = new Problems();
    const opened = await openJobFile(file, options, problems, false);
    throwFirstError(problems);
    const loads = [...opened.prepared].filter(([, prepared]) => isLoad(prepared));
    if (loads.length === 0) throw invalid("not-incremental", `${file} has no input that keeps state`);
    if (onlyOne && loads.length > 1) {
      const hint = `pick one with --select: ${loads.map(([task]) => task.entry.name).join(", ")}`;
      throw invalid("bad-usage", `${file} has several incremental jobs`, { hint });
    }
    const { setup } = opened;
    const usual = await setup.openStore();
    try {
      const states: JobState[] = [];
      for (const [{ name }, prepared] of loads) {
        await withLoadStore({ prepared, setup, store: usual, problems }, async (store) => {
          const lock = change && (await lockLoad(store, name));
          try {
            if (change)
              await writeLoadState(
                store,
                name,
                await change(await readLoadState(store, name), { name, prepared, store }),
              );
            states.push(described(name, prepared, store, await readLoadState(store, name)));
          } finally {
            await lock?.release();
          }
        });
      }
      return states;
    } finally {
      await usual.close();
    }
  });
}

/**
 * The state of each incremental job in a file.
 * @throws FirnError
 */
export function showState(file: string, options: JobFileOptions = {}): Promise<JobState[]> {
  return withStates(file, options);
}

/**
 * Makes the next run a first run. The outputs keep their rows.
 * @throws FirnError
 */
export function resetState(file: string, options: JobFileOptions = {}): Promise<JobState[]> {
  return withStates(file, options, async (state = newLoadState(), { name, store }) => {
    await clearJournals(store, name, "received");
    return { id: state.id, window: state.window, inputs: {}, published: {} };
  });
}

export interface StateChange {
  /** By `NAME` or `INPUT.NAME`: a remembered key, `cursor` or `snapshot`. */
  readonly values?: Readonly<Record<string, string>>;
  /** Take over the state of the job with this name, which then has none. */
  readonly from?: string;
}

async function stateOf(store: Store, name: string): Promise<LoadState> {
  const lock = await lockLoad(store, name);
  const state = await readLoadState(store, name).finally(() => lock.release());
  if (state) return state;
  throw invalid("unknown-job", `${store.label} has no state for "${name}"`, {
    hint: didYouMean(name, await store.keys("loads")),
  });
}

export function withValues(
  state: LoadState,
  prepared: PreparedJob,
  values: Readonly<Record<string, string>>,
): LoadState {
  if (state.pending && !state.pending.held) {
    throw failure("window-unfinished", `window ${state.window} is only partly published`, {
      hint: "run the job to finish it, or give it up with firn state reset",
    });
  }
  const given = valuesByInput(prepared, values, "settable");
  const inputs = prepared.job.inputs.flatMap((input) => {
    const name = input.name.toLowerCase();
    const [windowing, own, stored] = [windowingOf(input), given.get(name), state.inputs[name]];
    if (!windowing || !own) return stored ? [[name, stored]] : [];
    const { kind } = windowing;
    return [[name, { kind, state: windowing.set(stored?.kind === kind ? stored.state : undefined, own) }]];
  });
  return { id: state.id, window: state.window, inputs: Object.fromEntries(inputs), published: {} };
}

/**
 * Says where the next run of a file's incremental job starts.
 * @throws FirnError
 */
export async function setState(
  file: string,
  { values = {}, from }: StateChange,
  options: JobFileOptions = {},
): Promise<JobState[]> {
  const setsValues = Object.keys(values).length > 0;
  if (!setsValues && from === undefined) throw invalid("bad-usage", "give NAME=VALUE pairs, or --from JOB");
  const change: Change = async (current, { name, prepared, store }) => {
    const base = from === undefined || from === name ? (current ?? newLoadState()) : await stateOf(store, from);
    const state = setsValues ? withValues(base, prepared, values) : base;
    if (from !== undefined && from !== name) {
      // In this order, a crash leaves the state under both names rather than under neither.
      await writeLoadState(store, name, state);
      await store.remove("loads", from);
    }
    return state;
  };
  return withStates(file, options, change, true);
}
