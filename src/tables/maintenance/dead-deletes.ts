import type { Removal } from "../commit/removal.js";
import { liveEntries } from "../manifest-reader.js";
import { deletesFinder } from "../scan/delete-index.js";

/**
 * All that `removals` remove, and the delete files that then apply to no data file. Those that came after
 * `readSequence` stay, since they may apply to files that the same commit adds.
 */
export function withDeadDeletes(removals: readonly Removal[], readSequence: bigint): Removal {
  return async (table, manifests) => {
    const removed = (await Promise.all(removals.map((removal) => removal(table, manifests)))).flat();
    if (manifests.every(({ content }) => content === "data")) return removed;
    const gone = new Set(removed.map(({ file }) => file.path));
    const staying = (await liveEntries(table, manifests)).filter(({ file }) => !gone.has(file.path));
    const deletes = staying.filter(({ file }) => file.content !== "data");
    const deletesFor = deletesFinder(table.metadata, deletes);
    const dead = new Set(deletes.filter(({ sequenceNumber = 0n }) => sequenceNumber <= readSequence));
    for (const entry of staying) {
      if (entry.file.content === "data") for (const applying of deletesFor(entry)) dead.delete(applying);
    }
    return [...removed, ...dead];
  };
}
