import { type DataFile, sumOf } from "../spec/manifests.js";
import type { Properties, Snapshot } from "../spec/metadata.js";
import { partitionKey } from "../spec/partitions.js";

const rowsOf = (content: DataFile["content"]) => (file: DataFile) => (file.content === content ? file.recordCount : 0);

/** Each figure, with the word that the specification uses for its decrease. */
const FIGURES: readonly [string, "deleted" | "removed", (file: DataFile) => number][] = [
  ["data-files", "deleted", (file) => Number(file.content === "data")],
  ["records", "deleted", rowsOf("data")],
  ["files-size", "removed", (file) => file.sizeBytes],
  ["delete-files", "removed", (file) => Number(file.content !== "data")],
  ["position-deletes", "removed", rowsOf("position-deletes")],
  ["equality-deletes", "removed", rowsOf("equality-deletes")],
];

/** A snapshot's figures. A total that the parent lacks is left out rather than guessed. */
export function summaryOf(
  parent: Snapshot | undefined,
  added: readonly DataFile[],
  removed: readonly DataFile[],
): Properties {
  const summary: Record<string, string> = {};
  for (const [figure, decrease, amount] of FIGURES) {
    const [more, less] = [sumOf(added, amount), sumOf(removed, amount)];
    if (more > 0) summary[`added-${figure}`] = String(more);
    if (less > 0) summary[`${decrease}-${figure}`] = String(less);
    const total = Number(parent ? parent.summary?.[`total-${figure}`] : 0) + more - less;
    if (total >= 0) summary[`total-${figure}`] = String(total);
  }
  summary["changed-partition-count"] = String(new Set([...added, ...removed].map(partitionKey)).size);
  return summary;
}
