import type { JobRecord } from "../result.js";

/** Replaces the entry for the same thing by `join` of both, or adds it. The nth of several alike goes with the nth. */
function fold<T extends { name: string; address?: string }>(
  all: T[],
  batch: readonly T[],
  join: (before: T, latest: T) => T,
): void {
  const taken = new Set<number>();
  for (const entry of batch) {
    const index = all.findIndex(
      ({ name, address }, at) => !taken.has(at) && name === entry.name && address === entry.address,
    );
    const before = all[index];
    if (before) all[index] = join(before, entry);
    taken.add(before ? index : all.push(entry) - 1);
  }
}

type Counts = Readonly<Record<string, number>>;

function sums(a: Counts = {}, b: Counts = {}): Counts {
  return { ...a, ...Object.fromEntries(Object.entries(b).map(([key, count]) => [key, count + (a[key] ?? 0)])) };
}

/** Adds a batch to a stream's record, which stays the same size: figures add up, and checks are the last batch's. */
export function addBatch(record: JobRecord, batch: JobRecord): void {
  fold(record.inputs, batch.inputs, (before, latest) => ({
    ...latest,
    rows: latest.rows === undefined ? undefined : latest.rows + (before.rows ?? 0),
    filesRead:
      latest.rows === undefined ? latest.filesRead : (latest.filesRead ?? 0) + (before.filesRead ?? 0) || undefined,
  }));
  fold(record.outputs, batch.outputs, (before, latest) => ({
    ...(latest.operation === "unchanged" || latest.operation === "already-published" ? before : latest),
    rows: before.rows + latest.rows,
    files: before.files + latest.files,
    bytes: before.bytes + latest.bytes,
    durationMs: before.durationMs + latest.durationMs,
    counts: (before.counts ?? latest.counts) && sums(before.counts, latest.counts),
  }));
  fold(record.actions, batch.actions, (before, latest) => ({
    ...latest,
    counts: sums(before.counts, latest.counts),
    durationMs: before.durationMs + latest.durationMs,
  }));
  if (batch.checks.length > 0) record.checks.splice(0, Infinity, ...batch.checks);
  if (batch.profile) record.profile = batch.profile;
}
