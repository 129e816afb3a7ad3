import { failure } from "../../diagnostics/errors.js";
import type { Stamp, Target } from "../../outputs/writer.js";
import type { Store } from "../../state/store.js";
import type { JobContext } from "../job-context.js";
import { destinationOf, inputsDigest, type LoadState, readLoadState, targetsOf } from "./state.js";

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
export function assertStateFits(context: JobContext, state: LoadState, stamps: StampsByTarget): void {
  const { name, prepared, settings } = context;
  const { job } = state;
  if (!job) return;
  const refuse = (code: string, message: string, hint: string): never => {
    throw failure(code, message, { at: prepared.job.at, hint });
  };
  const outputs = targetsOf(prepared);
  const sameOutputs = outputs.some(
    (target) =>
      job.outputs.includes(destinationOf(target)) || stamps.get(target)?.some(({ key }) => key.startsWith(state.id)),
  );
  // One file may write to a folder whose name holds the date.
  const datedFolders = job.file === prepared.job.at.file && [...stamps.values()].every((found) => !found);
  if (!sameOutputs && !datedFolders && outputs.length + job.outputs.length > 0) {
    refuse(
      "state-mismatch",
      `the state of "${name}" belongs to a load into ${job.outputs.join(", ")}`,
      "give this job a name of its own, or start it afresh with --full-refresh",
    );
  }
  if (job.timeZone !== settings.timeZone) {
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
