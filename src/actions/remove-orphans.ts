import { invalid, throwIfCancelled } from "../diagnostics/errors.js";
import type { Cutoff } from "../plan/action.js";
import { deleteOrphans, findOrphans } from "../tables/maintenance/orphans.js";
import { sumOf } from "../tables/spec/manifests.js";
import { cutoffMillis } from "./cutoff.js";
import type { Maintainer, Operation } from "./maintainer.js";
import { tableAt } from "./open-table.js";

const DAY_MS = 24 * 3600_000;

/** Only its age tells an orphan from a file that some engine is about to commit. Files carry the real time. */
function safeCutoff(olderThan: Cutoff | undefined): number {
  const millis = olderThan ? cutoffMillis(olderThan) : Date.now() - 3 * DAY_MS;
  if (millis <= Date.now() - DAY_MS) return millis;
  throw invalid(
    "unsafe-cutoff",
    `remove_orphans needs a cut-off at least 24 hours ago, not ${new Date(millis).toISOString()}`,
    {
      at: olderThan?.at,
      hint: "the files of a write in progress look like orphans; without a cut-off, it is 3 days ago",
    },
  );
}

export const removeOrphans: Maintainer<Operation<"remove_orphans">> = {
  check({ olderThan }) {
    safeCutoff(olderThan);
  },

  async run({ olderThan, location, dryRun }, { place }, { signal }, sweeper) {
    const cutoff = safeCutoff(olderThan);
    const table = await tableAt(place);
    const orphans = await findOrphans(table, cutoff, location);
    throwIfCancelled(signal);
    if (!dryRun) await deleteOrphans(table, orphans, sweeper?.orphans);
    const { files } = orphans;
    return {
      dryRun,
      counts: { filesDeleted: files.length, bytesDeleted: sumOf(files, (file) => file.size) },
      deletedFiles: files.map((file) => file.location),
    };
  },
};
