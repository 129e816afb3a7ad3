import { unsupported } from "../diagnostics/errors.js";
import type { StagedWrite, Target } from "../outputs/writer.js";
import { uninterrupted } from "../storage/session.js";
import type { StagedOutput, View } from "./engine.js";

/** A writer's work as the runner sees it. `there` runs each part with the settings of the target's storage. */
export function stagedOutput<Rows>(
  target: Target,
  staged: StagedWrite<Rows>,
  there: <T>(work: () => T) => T,
  viewOf: (rows: Rows) => View,
  rows: View | undefined,
): StagedOutput {
  const toTheEnd = <T>(work: () => T): T => there(() => uninterrupted(work));
  const refuse = (feature: string): never => {
    throw unsupported(`${feature} for the format "${target.format}"`, { at: target.output.at });
  };
  return {
    rows,
    preview: async () => viewOf(await there(() => staged.preview?.() ?? refuse("a check of the whole table"))),
    transaction: staged.transaction,
    commit: () => toTheEnd(() => staged.commit()),
    hold: (branch) => toTheEnd(() => staged.hold?.(branch) ?? refuse("keeping a write on a branch")),
    discard: () => toTheEnd(() => staged.discard()),
  };
}
