import { referencedFile } from "../scan/delete-index.js";
import type { ScanTask } from "../scan/scan-plan.js";
import { groupBy, sumOf } from "../spec/manifests.js";
import { partitionKey } from "../spec/partitions.js";

/** Which files are worth rewriting. Sizes are in bytes. */
export interface CompactionRules {
  readonly targetBytes: number;
  readonly minBytes: number;
  readonly maxBytes: number;
  readonly maxGroupBytes: number;
  readonly minInputFiles: number;
  readonly deleteFileThreshold: number;
  readonly deleteRatioThreshold: number;
  readonly rewriteAll: boolean;
}

export type FileGroup = readonly ScanTask[];

export function bytesOf(tasks: FileGroup): number {
  return sumOf(tasks, ({ file }) => file.sizeBytes);
}

/** Cuts `items` into runs that weigh at most `limit`, unless one item alone weighs more. */
export function packed<T>(items: readonly T[], weightOf: (item: T) => number, limit: number): T[][] {
  let [run, weight] = [0, 0];
  const runs = groupBy(items, (item) => {
    weight += weightOf(item);
    if (weight > limit) [run, weight] = [run + 1, weightOf(item)];
    return run;
  });
  return [...runs.values()];
}

/** The groups to rewrite, each within one partition, as Spark chooses them. Files of older specs count as one. */
export function chooseGroups(tasks: FileGroup, specId: number, rules: CompactionRules): FileGroup[] {
  const isHollow = ({ file, deletes }: ScanTask): boolean => {
    const known = sumOf(deletes, (entry) => (referencedFile(entry.file) ? entry.file.recordCount : 0));
    return deletes.length >= rules.deleteFileThreshold || known / file.recordCount >= rules.deleteRatioThreshold;
  };
  const isOff = ({ file }: ScanTask): boolean => file.sizeBytes < rules.minBytes || file.sizeBytes > rules.maxBytes;
  const isWorthwhile = (group: FileGroup): boolean =>
    (group.length > 1 && (group.length >= rules.minInputFiles || bytesOf(group) > rules.targetBytes)) ||
    bytesOf(group) > rules.maxBytes ||
    group.some(isHollow);
  const candidates = tasks.filter((task) => rules.rewriteAll || isOff(task) || isHollow(task));
  return [...groupBy(candidates, ({ file }) => (file.specId === specId ? partitionKey(file) : "")).values()]
    .flatMap((partition) => packed(partition, ({ file }) => file.sizeBytes, rules.maxGroupBytes))
    .filter((group) => rules.rewriteAll || isWorthwhile(group));
}
