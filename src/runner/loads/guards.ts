import { failure } from "../../diagnostics/errors.js";
import type { Stamp, Target } from "../../outputs/writer.js";
import type { Store } from "../../state/store.js";
import { localStorage } from "../../storage/local.js";
import type { JobContext } from "../job-context.js";
import {
  destinationOf,
  inputsDigest,
  type JobOutline,
  type LoadState,
  outlineOf,
  readLoadState,
  targetsOf,
} from "./state.js";

/** Each output's stamps; undefined for an output that cannot keep any. */
export type StampsByTarget = ReadonlyMap<Target, readonly Stamp[] | undefined>;

/** Without state, a job must really be new: not a load that was renamed, moved, or has lost its state. */
export async function assertNewLoad(context: JobContext, store: Store, stamps: StampsByTarget): Promise<void> {
  const { name, prepared } = context;
  const inputs = inputsDigest(prepared);
  const outputs = targetsOf(prepared).map(destinationOf);
  const refuse = (evidence: string, adopt: string): never => {
    throw failure("state-missing", `"${name}" has no state in ${store.label}, but ${evidence}`, {
      at: prepared.job.at,
      hint: `${adopt}; to load everything beside the old rows, firn state reset FILE; to replace them, --full-refresh`,
    });
  };
  for (const key of await store.keys("loads")) {
    const other = await readLoadState(store, key).catch(() => undefined);
    if (other?.job?.inputs === inputs && other.job.outputs.some((output) => outputs.includes(output))) {
      refuse(`"${key}" has loaded the same data`, `if the job was renamed, firn state set FILE --from ${key}`);
    }
  }
  for (const [target, found] of stamps) {
    const stamp = found?.find((candidate) => candidate.job === name || candidate.inputs === inputs);
    if (stamp) {
      refuse(
        `${target.place.label} holds its window ${stamp.window}`,
        "bring the old state here, or use firn state set",
      );
    }
  }
}

/** The state must be this job's, and as far on as its outputs. */
export async function assertStateFits(context: JobContext, state: LoadState, stamps: StampsByTarget): Promise<void> {
  const { name, prepared, settings } = context;
  const { job } = state;
  if (!job) return;
  const refuse = (code: string, message: string, hint: string): never => {
    throw failure(code, message, { at: prepared.job.at, hint });
  };
  const outputs = targetsOf(prepared);
  const now = outlineOf(prepared, settings.timeZone);
  if (job.file !== now.file && job.locations !== now.locations && (await localStorage.stat(job.file))) {
    refuse(
      "state-mismatch",
      `the state of "${name}" belongs to ${job.file}, which reads other data`,
      "give this job a name of its own; if it replaces that one, remove that file",
    );
  }
  const sameOutputs = outputs.some(
    (target) =>
      job.outputs.includes(destinationOf(target)) || stamps.get(target)?.some(({ key }) => key.startsWith(state.id)),
  );
  // One file may write to a folder whose name holds the date.
  const datedFolders = job.file === now.file && [...stamps.values()].every((found) => !found);
  if (!sameOutputs && !datedFolders && outputs.length + job.outputs.length > 0) {
    refuse(
      "state-mismatch",
      `the state of "${name}" belongs to a load into ${job.outputs.join(", ")}`,
      "give this job a name of its own, or start it afresh with --full-refresh",
    );
  }
  const holdsTimes = Object.values({ ...state.inputs, ...state.pending?.next }).some(({ kind }) =>
    ["cursor", "keys"].includes(kind),
  );
  if (holdsTimes && job.timeZone !== now.timeZone) {
    refuse(
      "state-mismatch",
      `the state of "${name}" was saved in the time zone ${job.timeZone}, not ${settings.timeZone}`,
      "check it with firn state show, and confirm it with firn state set",
    );
  }
  for (const [target, found] of stamps) {
    const ahead = found?.find((stamp) => stamp.key.startsWith(state.id) && stamp.window > state.window);
    if (ahead) {
      refuse(
        "state-behind",
        `${target.place.label} holds window ${ahead.window} of "${name}", whose state ends at window ${state.window}`,
        "the state is an old copy: restore the current one, or use firn state set or --full-refresh",
      );
    }
  }
}

/** Whether the window that the state records is to be finished. One that was held is, if someone has published it. */
export function isUnfinished({ pending, window }: LoadState, own: readonly Stamp[]): boolean {
  if (!pending) return false;
  const { held, runId, replacesFrom = window } = pending;
  const replaced = own.find((stamp) => !stamp.uncertain && stamp.window >= replacesFrom && stamp.window < window);
  if (replaced) {
    throw failure("state-behind", `the held window ${replaced.window} was published after a run had replaced it`, {
      hint: "undo that with firn table rollback, or use --full-refresh",
    });
  }
  const found = own.filter((stamp) => stamp.runId === runId && stamp.window === window);
  if (held && found.some(({ uncertain }) => uncertain)) {
    throw failure("state-uncertain", `window ${window} was held on a branch, and may have been published since`, {
      hint: "the snapshots that would tell have expired: look at the table, then use firn state set or --full-refresh",
    });
  }
  return !held || found.length > 0;
}

/** Stamps tell the outputs to one place apart by their order, so it must hold until the window is finished. */
export function assertSameOrder({ prepared, settings }: JobContext, { job, window }: LoadState): void {
  const now = outlineOf(prepared, settings.timeZone);
  const viewsAt = ({ outputs, views }: JobOutline, place: string): string[] =>
    views.filter((_, index) => outputs[index] === place);
  for (const place of job ? now.outputs : []) {
    const [before, after] = [viewsAt(job ?? now, place), viewsAt(now, place)];
    const isSame = before.every((view, index) => view === (after[index] ?? view));
    if (isSame || (before.length === 1 && after.length === 1)) continue;
    throw failure("state-mismatch", `the outputs to ${place} have changed while window ${window} is unfinished`, {
      at: prepared.job.at,
      hint: `run the job once with them as they were (${before.join(", ")}), or use --full-refresh`,
    });
  }
}
