import { failure } from "../diagnostics/errors.js";
import { conflict } from "../tables/commit/commit-loop.js";
import { type Mark, marksOn } from "../tables/commit/marks.js";
import type { SnapshotChange, SnapshotResult } from "../tables/commit/snapshots.js";
import { ancestorsOf, headOf, parentFor } from "../tables/spec/metadata.js";
import { addressOf, findTable, type Table } from "../tables/table.js";
import type { Destination } from "./iceberg-destination.js";
import type { Rows, TableWork } from "./iceberg-work.js";
import type { StagedWrite, Stamp, Target, WriteResult } from "./writer.js";

/** In the summary of a write that failed its checks. */
const HELD_KEY = "firn.held";

function markOf({ key, follows: _, ...stamp }: Stamp): Mark {
  return { key, value: JSON.stringify(stamp) };
}

export async function stampsOf(target: Target): Promise<Stamp[]> {
  const table = await findTable(addressOf(target));
  return table ? stampsOn(table, target.output.table.branch) : [];
}

function stampsOn({ metadata }: Table, branch: string | undefined): Stamp[] {
  const marks = marksOn(metadata, branch);
  return marks.map(({ key, value, uncertain }) => ({ ...(JSON.parse(value) as Stamp), key, uncertain }));
}

/** A rejected write replaces the last one, but never someone's unpublished work. */
function assertReplaceable({ metadata, label }: Table, branch: string, published: string | undefined): void {
  const head = headOf(metadata, branch);
  if (!head || head.summary?.[HELD_KEY] || ancestorsOf(metadata, parentFor(metadata, published)).includes(head)) return;
  throw failure(
    "branch-in-use",
    `the branch "${branch}" of ${label} holds other work, so the rejected rows were not kept`,
    {
      hint: "name another branch under onFailure",
    },
  );
}

/** The ways in which a staged change can reach its table. `describe` tells what a commit did. */
export function publishing<R extends Rows>(
  { stamp }: Target,
  destination: Destination,
  change: SnapshotChange,
  work: TableWork<R>,
  describe: (result: SnapshotResult) => WriteResult,
): Required<Pick<StagedWrite<R>, "commit" | "preview" | "hold">> {
  const { table, staging } = destination;
  const mark = stamp && markOf(stamp);
  const headId = ({ metadata }: Table): bigint | undefined => parentFor(metadata, change.branch)?.["snapshot-id"];
  let wasPreviewed = false;
  const commit = async (extra: Partial<SnapshotChange>, guard: (current: Table) => void): Promise<WriteResult> => {
    const prepare = (current: Table): ReturnType<Destination["change"]["prepare"]> => {
      guard(current);
      return (change.prepare ?? destination.change.prepare)(current);
    };
    return describe(await staging.commit(table, { ...change, mark, prepare, ...extra }));
  };
  return {
    preview() {
      wasPreviewed = true;
      return work.after(staging.preview, change);
    },
    commit: () =>
      commit({}, (current) => {
        if (wasPreviewed && headId(current) !== headId(table))
          throw conflict(current, "it has changed since it was checked");
        // The commit of a run that died can still arrive while the next run is at work, and so can a held window.
        const held = stampsOn(current, change.branch).find(({ key, uncertain }) => key === stamp?.key && !uncertain);
        if (held && held.window > (stamp?.follows ?? 0)) {
          throw conflict(current, `it has received window ${held.window} meanwhile`);
        }
      }),
    hold: (branch) =>
      commit(
        { branch, waitsFor: change.branch, skipIfEmpty: false, summary: { ...change.summary, [HELD_KEY]: "true" } },
        (current) => assertReplaceable(current, branch, change.branch),
      ),
  };
}
