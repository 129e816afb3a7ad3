import { located, throwIfCancelled } from "../diagnostics/errors.js";
import type { Target, WriteResult } from "../outputs/writer.js";
import type { Gate, Waiting } from "./gate.js";
import type { JobContext } from "./job-context.js";
import type { Load } from "./loads/load.js";
import { elapsedSince, type OutputResult } from "./result.js";
import type { JobViews } from "./views.js";

export function outputResult(target: Target, result: WriteResult, durationMs = 0): OutputResult {
  const { output, place, format } = target;
  const { snapshotId, ...figures } = result;
  const names = { name: output.view.name, address: place.label, format, branch: output.table.branch };
  return { ...names, ...figures, snapshotId: snapshotId?.toString(), durationMs };
}

export function nothingWritten(target: Target, operation: string): OutputResult {
  return outputResult(target, { operation, rows: 0, files: 0, bytes: 0 });
}

function holdingBranch({ target }: Waiting): string | undefined {
  return target.output.onFailure?.kind === "branch" ? target.output.onFailure.branch : undefined;
}

async function recordWindow(load: Load | undefined, views: JobViews, { setAside }: Gate, held: boolean): Promise<void> {
  const read = views
    .inputResults()
    .flatMap(({ name, snapshotId }) => (snapshotId ? [[name.toLowerCase(), snapshotId]] : []));
  await load?.record(views.windows, Object.fromEntries(read), views.scope, { held, setAside });
}

/** Keeps the rejected writes that ask for it on their branches. */
async function holdRejected(context: JobContext, gate: Gate, views: JobViews, load?: Load): Promise<void> {
  const held = gate.waiting.filter(holdingBranch);
  if (held.length > 0) await recordWindow(load, views, gate, true);
  for (const waiting of held) {
    const { target, staged, stagingMs } = waiting;
    const branch = holdingBranch(waiting) as string;
    const result = await located(target.output.at, () => staged.hold(branch));
    const kept = result.operation === "ignored" ? {} : { operation: "held", branch };
    context.record.outputs.push({ ...outputResult(target, result, stagingMs), ...kept });
  }
}

/** The writes of one transaction go together, so that no other's failure leaves one published but not noted. */
function inCommitOrder(waiting: readonly Waiting[]): Waiting[] {
  const groupOf = ({ staged }: Waiting): object => staged.transaction ?? staged;
  return [...new Set(waiting.map(groupOf))].flatMap((group) => waiting.filter((one) => groupOf(one) === group));
}

/** Commits every staged write if every check passed. Otherwise it throws `check-failed`. */
export async function publish(context: JobContext, gate: Gate, views: JobViews, load?: Load): Promise<void> {
  const { record, setup, activity } = context;
  const rejection = gate.rejection();
  if (rejection) {
    await holdRejected(context, gate, views, load);
    throw rejection;
  }
  // The last moment at which the run can be cancelled and leave nothing behind.
  throwIfCancelled(setup.signal);
  await context.shield.during(async () => {
    await recordWindow(load, views, gate, false);
    for (const { target, staged, stagingMs } of inCommitOrder(gate.waiting)) {
      const start = performance.now();
      activity(`committing ${target.place.label}`);
      const result = await located(target.output.at, () => staged.commit());
      record.outputs.push(outputResult(target, result, stagingMs + elapsedSince(start)));
      if (result.operation !== "unchanged" && result.operation !== "ignored") await load?.notePublished(target);
    }
  });
  record.outputs.push(...gate.unchanged.map((target) => nothingWritten(target, "unchanged")));
}
