import { invalid } from "../../diagnostics/errors.js";
import { ancestorsOf, headOf, MAIN, type Snapshot, type TableMetadata } from "../spec/metadata.js";
import { numberProperty } from "../spec/properties.js";

export interface ExpiryRules {
  readonly nowMs: number;
  /** These two stand in for the table's properties. A branch's own settings win over them. */
  readonly olderThanMs?: number;
  readonly retainLast?: number;
  /** Without `olderThanMs`, only these expire. */
  readonly snapshotIds: readonly bigint[];
}

export interface Expiry {
  readonly refs: readonly string[];
  readonly snapshots: readonly Snapshot[];
}

function agedRefs(metadata: TableMetadata, nowMs: number): string[] {
  const usual = numberProperty(metadata.properties, "history.expire.max-ref-age-ms");
  return Object.entries(metadata.refs)
    .filter(([name, ref]) => {
      const age = nowMs - (headOf(metadata, name)?.["timestamp-ms"] ?? nowMs);
      return name !== MAIN && age > Number(ref["max-ref-age-ms"] ?? usual);
    })
    .map(([name]) => name);
}

function retained(metadata: TableMetadata, refs: readonly string[], rules: ExpiryRules): Set<Snapshot> {
  const { properties } = metadata;
  const usualCutoff =
    rules.olderThanMs ?? rules.nowMs - numberProperty(properties, "history.expire.max-snapshot-age-ms");
  const usualCount = rules.retainLast ?? numberProperty(properties, "history.expire.min-snapshots-to-keep");
  const kept = new Set<Snapshot>();
  const unreached = new Set(metadata.snapshots);
  for (const name of refs) {
    const { type, "max-snapshot-age-ms": age, "min-snapshots-to-keep": count } = metadata.refs[name] ?? {};
    const cutoff = age === undefined || age === null ? usualCutoff : rules.nowMs - Number(age);
    const line = ancestorsOf(metadata, headOf(metadata, name)).slice(0, type === "tag" ? 1 : undefined);
    const end = line.findIndex((it, at) => at >= Math.max(1, count ?? usualCount) && it["timestamp-ms"] < cutoff);
    for (const snapshot of line) unreached.delete(snapshot);
    for (const snapshot of line.slice(0, end < 0 ? undefined : end)) kept.add(snapshot);
  }
  // A young snapshot on no branch may be staged for publication, or the way back from a rollback.
  for (const snapshot of unreached) if (snapshot["timestamp-ms"] >= usualCutoff) kept.add(snapshot);
  return kept;
}

/** The refs and snapshots that `rules` let go. */
export function expiryOf(metadata: TableMetadata, rules: ExpiryRules): Expiry {
  const named = new Set(rules.snapshotIds);
  const byAge = rules.olderThanMs !== undefined || named.size === 0;
  const aged = byAge ? agedRefs(metadata, rules.nowMs) : [];
  const staying = Object.entries(metadata.refs).filter(([name]) => !aged.includes(name));
  for (const [name, { type, "snapshot-id": id }] of staying) {
    if (!named.has(id)) continue;
    throw invalid("snapshot-in-use", `snapshot ${id} cannot expire: the ${type} "${name}" points at it`, {
      hint: name === MAIN ? "roll the table back first" : `drop the ${type} first`,
    });
  }
  const names = staying.map(([name]) => name);
  const kept = byAge ? retained(metadata, names, rules) : new Set(metadata.snapshots);
  return { refs: aged, snapshots: metadata.snapshots.filter((it) => named.has(it["snapshot-id"]) || !kept.has(it)) };
}
