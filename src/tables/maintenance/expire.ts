import { mapParallel } from "../../storage/parallel.js";
import { storageFor } from "../../storage/router.js";
import { commitTo } from "../commit/commit-loop.js";
import { applyUpdates, assertRefUnmoved, type Commit, type Update } from "../commit/updates.js";
import type { TableMetadata } from "../spec/metadata.js";
import { dataFolder, metadataFolder } from "../spec/properties.js";
import type { Table } from "../table.js";
import {
  assertCollectable,
  filesOf,
  isInside,
  manifestsOf,
  ownFilesOf,
  reachOf,
  realLocation,
  steadily,
} from "./reach.js";
import { type ExpiryRules, expiryOf } from "./retention.js";

export interface Expired {
  readonly snapshots: number;
  readonly refs: number;
  readonly deleted: readonly string[];
  /** No longer needed, but left where they are: they lie outside the table's folders, so they may be someone else's. */
  readonly outside: readonly string[];
  /** Whether any file stays that only the expired snapshots name. */
  readonly sparesAny: boolean;
}

function expiryCommit(metadata: TableMetadata, rules: ExpiryRules): Commit | undefined {
  const { refs, snapshots } = expiryOf(metadata, rules);
  const updates = refs.map((name): Update => ({ action: "remove-snapshot-ref", "ref-name": name }));
  const ids = snapshots.map((snapshot) => snapshot["snapshot-id"]);
  if (ids.length > 0) updates.push({ action: "remove-snapshots", "snapshot-ids": ids });
  if (updates.length === 0) return undefined;
  return { requirements: Object.keys(metadata.refs).map((name) => assertRefUnmoved(metadata, name)), updates };
}

/** What only the snapshots that `before` has and `after` lacks have needed. */
async function freed(table: Table, before: TableMetadata, after: TableMetadata): Promise<Expired> {
  const ids = new Set(after.snapshots.map((snapshot) => snapshot["snapshot-id"]));
  const gone = before.snapshots.filter((snapshot) => !ids.has(snapshot["snapshot-id"]));
  const needed = gone.length > 0 ? await reachOf(table, after, "fail") : { all: new Set<string>(), metadata: [] };
  const isUnneeded = (path: string): boolean => !needed.all.has(path);
  const manifests = [...(await manifestsOf(table, gone, "skip")).values()].filter(({ path }) => isUnneeded(path));
  const files = [...(await filesOf(table, manifests, "skip"))].filter(isUnneeded);
  const unneeded = [...files, ...manifests.map(({ path }) => path), ...ownFilesOf(before, gone).filter(isUnneeded)];

  // Two writers may spell one file in two ways. After appends only metadata is freed, and no data file can be that.
  const namesakes = files.length > 0 ? [...needed.all] : needed.metadata;
  const real = new Set(await mapParallel(namesakes, realLocation));
  const folders = await mapParallel([after.location, dataFolder(after), metadataFolder(after)], realLocation);
  const sorted = { deleted: [] as string[], outside: [] as string[] };
  await mapParallel(unneeded, async (path) => {
    const location = await realLocation(path);
    if (location === undefined || real.has(location)) return;
    sorted[folders.some((folder) => isInside(folder, location)) ? "deleted" : "outside"].push(path);
  });
  const refs = Object.keys(before.refs).filter((name) => !Object.hasOwn(after.refs, name));
  return {
    snapshots: gone.length,
    refs: refs.length,
    deleted: sorted.deleted.sort(),
    outside: sorted.outside,
    sparesAny: sorted.deleted.length < unneeded.length,
  };
}

/** What `expireSnapshots` would do. It fails if a snapshot that stays cannot be read. */
export function planExpiry(start: Table, rules: ExpiryRules): Promise<Expired & { readonly basis: Table }> {
  assertCollectable(start);
  return steadily(start, async (basis) => {
    const { metadata } = basis;
    const after = applyUpdates(metadata, expiryCommit(metadata, rules)?.updates ?? [], 0);
    return { ...(await freed(basis, metadata, after)), basis };
  });
}

/**
 * Commits first and deletes after, by what the committed metadata keeps. Every later commit builds on that
 * metadata, so none can come to need a deleted file.
 */
export async function expireSnapshots(
  start: Table,
  rules: ExpiryRules,
  sweep?: (before: TableMetadata, after: TableMetadata) => Promise<void>,
): Promise<Expired> {
  // Planned ahead, since a table with a damaged snapshot must keep the older ones to fall back on.
  const plan = await planExpiry(start, rules);
  if (plan.snapshots + plan.refs === 0) return plan;
  let base = plan.basis;
  const table = await commitTo(base, (current) => {
    assertCollectable(current);
    base = current;
    return expiryCommit(current.metadata, rules);
  });
  // A REST catalog may apply a commit to newer metadata than it was made from.
  const known = new Set(plan.basis.metadata.snapshots.map((snapshot) => snapshot["snapshot-id"]));
  const isAsPlanned =
    base === plan.basis &&
    table.metadata.snapshots.length === known.size - plan.snapshots &&
    table.metadata.snapshots.every((snapshot) => known.has(snapshot["snapshot-id"]));
  const expired = isAsPlanned ? plan : await steadily(table, (now) => freed(now, base.metadata, now.metadata));
  // Another engine would not spare what firn does.
  if (sweep && isAsPlanned && plan.snapshots > 0 && !plan.sparesAny)
    return sweep(base.metadata, table.metadata).then(() => plan);
  await mapParallel(expired.deleted, async (path) => {
    await (await storageFor(path)).delete([path]);
  });
  return expired;
}
