import { plural } from "../diagnostics/log.js";
import { expireSnapshots, planExpiry } from "../tables/maintenance/expire.js";
import { snapshotOf } from "../tables/spec/metadata.js";
import { cutoffMillis } from "./cutoff.js";
import type { Maintainer, Operation } from "./maintainer.js";
import { tableAt } from "./open-table.js";

export const expireSnapshotsAction: Maintainer<Operation<"expire_snapshots">> = {
  check({ olderThan }) {
    if (olderThan) cutoffMillis(olderThan);
  },

  async run({ olderThan, retainLast, snapshotIds, dryRun }, { place }, { problems }, sweeper) {
    const table = await tableAt(place);
    for (const id of snapshotIds.filter((named) => !snapshotOf(table.metadata, named))) {
      problems.warn("missing-snapshot", `${table.label} has no snapshot ${id}`, {
        hint: "it may have expired already",
      });
    }
    // Snapshots carry the real time, whatever the run's clock was pinned to.
    const rules = { nowMs: Date.now(), olderThanMs: olderThan && cutoffMillis(olderThan), retainLast, snapshotIds };
    const { snapshots, refs, deleted, outside } = await (dryRun
      ? planExpiry(table, rules)
      : expireSnapshots(table, rules, sweeper?.expired));
    if (outside.length > 0) {
      problems.warn(
        "files-kept",
        `expiry leaves ${plural(outside.length, "unneeded file")} outside the folders of ${table.label}, such as ${outside[0]}`,
      );
    }
    return {
      dryRun,
      counts: { snapshotsExpired: snapshots, refsExpired: refs, filesDeleted: deleted.length },
      deletedFiles: deleted,
    };
  },
};
