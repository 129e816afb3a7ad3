import { ancestorsOf, headOf, type Properties, type Snapshot, type TableMetadata } from "../spec/metadata.js";
import type { Update } from "./updates.js";

// A mark is a named value that is committed with a snapshot, and that a branch holds for as long as it holds that
// snapshot's rows. Neither home is enough alone: a summary vanishes when its snapshot expires, and a table property
// survives a rollback. So a mark is kept in both, and the property counts only where the history has been cut off.

const PREFIX = "firn.mark.";
/** For a snapshot that waits on another branch, and may or may not be published by a fast-forward. */
const WAITING_PREFIX = "firn.waiting-mark.";

export interface Mark {
  readonly key: string;
  readonly value: string;
}

export interface FoundMark extends Mark {
  /** It waited on another branch, and the history that would say whether it was published has expired. */
  readonly uncertain: boolean;
}

export function markSummary(mark: Mark | undefined): Properties {
  return mark ? { [PREFIX + mark.key]: mark.value } : {};
}

export function markUpdates(mark: Mark | undefined, sequenceNumber: bigint, waiting = false): Update[] {
  if (!mark) return [];
  const key = (waiting ? WAITING_PREFIX : PREFIX) + mark.key;
  return [{ action: "set-properties", updates: { [key]: `${sequenceNumber} ${mark.value}` } }];
}

function withPrefix(properties: Properties = {}, prefix: string): Mark[] {
  const own = Object.keys(properties).filter((key) => key.startsWith(prefix));
  return own.map((key) => ({ key: key.slice(prefix.length), value: properties[key] ?? "" }));
}

/** What a fast-forward over `snapshots`, newest first, adds so that their marks outlive them. */
export function publishedMarks(snapshots: readonly Snapshot[]): Update[] {
  return snapshots
    .toReversed()
    .flatMap((it) => withPrefix(it.summary, PREFIX).flatMap((mark) => markUpdates(mark, it["sequence-number"] ?? 0n)));
}

/** What a rollback over `undone` changes, so that their marks do not come back once the history is cut off. */
export function withdrawnMarks(
  { properties }: TableMetadata,
  undone: readonly Snapshot[],
  kept: readonly Snapshot[],
): Update[] {
  const keys = new Set(undone.flatMap((it) => withPrefix(it.summary, PREFIX).map(({ key }) => key)));
  const removals = [...keys].flatMap((key) => [PREFIX + key, WAITING_PREFIX + key]).filter((key) => key in properties);
  const restored = [...keys].flatMap((key) => {
    const last = kept.find((it) => it.summary?.[PREFIX + key] !== undefined);
    const value = last?.summary?.[PREFIX + key];
    return value === undefined ? [] : markUpdates({ key, value }, last?.["sequence-number"] ?? 0n);
  });
  return removals.length > 0 ? [{ action: "remove-properties", removals }, ...restored] : [];
}

/** The latest mark under each key, and beside it any that is uncertain. */
export function marksOn(metadata: TableMetadata, branch?: string): FoundMark[] {
  const line = ancestorsOf(metadata, headOf(metadata, branch));
  const marks = new Map<string, string>();
  for (const { summary } of line.toReversed()) {
    for (const { key, value } of withPrefix(summary, PREFIX)) marks.set(key, value);
  }
  const oldest = line.at(-1);
  const cutAt = oldest?.["parent-snapshot-id"] === undefined ? 0n : (oldest["sequence-number"] ?? 0n);
  const beforeCut = (prefix: string): Mark[] =>
    withPrefix(metadata.properties, prefix).flatMap(({ key, value: stored }) => {
      const [, sequenceNumber, value = ""] = /^(\d+) (.*)$/s.exec(stored) ?? [];
      return sequenceNumber && BigInt(sequenceNumber) < cutAt && !marks.has(key) ? [{ key, value }] : [];
    });
  const waiting = beforeCut(WAITING_PREFIX);
  for (const { key, value } of beforeCut(PREFIX)) marks.set(key, value);
  return [
    ...[...marks].map(([key, value]) => ({ key, value, uncertain: false })),
    ...waiting.filter(({ key, value }) => marks.get(key) !== value).map((mark) => ({ ...mark, uncertain: true })),
  ];
}
