import { randomBytes } from "node:crypto";
import { hasCode, invalid } from "../../diagnostics/errors.js";
import { readManifests } from "../manifest-reader.js";
import { type DataFile, liveFileCount, type ManifestFile } from "../spec/manifests.js";
import {
  MAIN,
  type Operation,
  type Properties,
  parentFor,
  refOf,
  type Snapshot,
  snapshotOf,
  type TableMetadata,
} from "../spec/metadata.js";
import { assertWritable, type Table } from "../table.js";
import { commitTo, conflict } from "./commit-loop.js";
import { assertNoConflict, type ReadState } from "./conflicts.js";
import { descriptionOf } from "./description.js";
import { mergeManifests } from "./manifest-merge.js";
import { type Mark, markSummary, markUpdates } from "./marks.js";
import { type Removal, spentDeletes, withoutEntries } from "./removal.js";
import { SnapshotFiles } from "./snapshot-files.js";
import { summaryOf } from "./summary.js";
import { applyUpdates, assertRefUnmoved, type Commit, combined } from "./updates.js";

export const RUN_ID_KEY = "firn.run-id";

export interface SnapshotChange {
  /** `overwrite` is recorded as `delete` when it only removes. */
  readonly operation: Operation;
  /** Main by default. One that is missing starts from main. */
  readonly branch?: string;
  /** The snapshot builds on this branch instead, and waits on `branch` until a fast-forward publishes it. */
  readonly waitsFor?: string;
  readonly runId: string;
  readonly mark?: Mark;
  /** Files that are already at their paths. */
  readonly added?: readonly DataFile[];
  readonly removal?: Removal;
  /** Makes it a conflict if, since then, a removed file gained deletes or the rows that were read changed. */
  readonly read?: ReadState;
  /** For a compaction: the new files keep the sequence number that it read, so later equality deletes still apply. */
  readonly dataSequenceNumber?: bigint;
  /** Further entries for the snapshot's summary. */
  readonly summary?: Properties;
  /** What the rows mean from now on, in place of what the parent snapshot says: see `descriptionOf`. */
  readonly description?: Properties;
  /** Table properties to set in the same commit. */
  readonly properties?: Properties;
  /** Further updates, applied before the snapshot: a new schema, say. It may throw to refuse the table as it is. */
  readonly prepare?: (table: Table) => Commit;
  /** Regroups the snapshot's manifests, in place of the usual merging of small ones. */
  readonly arrange?: (
    table: Table,
    manifests: readonly ManifestFile[],
    files: SnapshotFiles,
  ) => Promise<readonly ManifestFile[]>;
  /** Makes no snapshot if no file is added or removed and the branch exists. Other updates are still committed. */
  readonly skipIfEmpty?: boolean;
}

export interface SnapshotResult {
  readonly table: Table;
  /** Undefined when it was skipped. */
  readonly snapshot?: Snapshot;
}

const NOTHING: Commit = { requirements: [], updates: [] };

function newSnapshotId(metadata: TableMetadata): bigint {
  const id = randomBytes(8).readBigUInt64LE() >> 1n;
  return id === 0n || snapshotOf(metadata, id) ? newSnapshotId(metadata) : id;
}

export function assertBranch({ metadata, label }: Table, name: string): void {
  if (refOf(metadata, name)?.type !== "tag") return;
  throw invalid("not-a-branch", `"${name}" is a tag of ${label}, and a tag takes no writes`, { hint: "name a branch" });
}

export function setProperties({ properties }: TableMetadata, wanted: Properties = {}): Commit {
  const changed = Object.entries(wanted).filter(([key, value]) => properties[key] !== value);
  return {
    requirements: [],
    updates: changed.length > 0 ? [{ action: "set-properties", updates: Object.fromEntries(changed) }] : [],
  };
}

async function produce(table: Table, change: SnapshotChange, files: SnapshotFiles): Promise<Commit> {
  const { metadata } = table;
  const { branch = MAIN, added = [], dataSequenceNumber } = change;
  const { snapshotId, sequenceNumber } = files;
  const parent = parentFor(metadata, change.waitsFor ?? branch);
  let manifests = (await readManifests(table, parent)).filter((manifest) => liveFileCount(manifest) !== 0);
  const removed = (await change.removal?.(table, manifests)) ?? [];
  if (change.read) {
    await assertNoConflict(table, parent, change.read, { removed, keepsSequence: dataSequenceNumber !== undefined });
  }
  if (change.skipIfEmpty && added.length + removed.length === 0 && refOf(metadata, branch)) return NOTHING;

  manifests = await withoutEntries(table, manifests, removed, files);
  const spent = removed.length > 0 ? await spentDeletes(table, manifests, dataSequenceNumber ?? sequenceNumber) : [];
  const dropped = [...removed, ...spent].map((entry) => entry.file);
  if (spent.length > 0) {
    // Delete manifests are rewritten from the parent's, so that they record both kinds of removal.
    const deletes = (await readManifests(table, parent)).filter(({ content }) => content === "deletes");
    const rewritten = await withoutEntries(table, deletes, [...removed, ...spent], files);
    manifests = [...manifests.filter(({ content }) => content === "data"), ...rewritten];
  }
  const fresh = await files.writeManifests(
    added.map((file) => ({ status: "added", snapshotId, sequenceNumber: dataSequenceNumber, file })),
  );
  const onlyRemoves = change.operation === "overwrite" && added.length === 0 && dropped.length > 0;
  const outline: Snapshot = {
    "sequence-number": sequenceNumber,
    "snapshot-id": snapshotId,
    "parent-snapshot-id": parent?.["snapshot-id"],
    // Later than all before it, so that travel to a snapshot's own time finds that snapshot.
    "timestamp-ms": Math.max(Date.now(), metadata["last-updated-ms"] + 1),
    summary: {
      operation: onlyRemoves ? "delete" : change.operation,
      ...summaryOf(parent, added, dropped),
      "engine-name": "firn",
      [RUN_ID_KEY]: change.runId,
      ...markSummary(change.mark),
      ...(change.description ?? descriptionOf(metadata, parent)),
      ...change.summary,
    },
    "schema-id": metadata["current-schema-id"],
  };
  const arranged = await (change.arrange ?? mergeManifests)(table, [...fresh, ...manifests], files);
  const snapshot = await files.writeList(outline, arranged);
  return {
    // A new branch takes over main's files, which an expiry may delete once main has moved.
    requirements: [...new Set([branch, refOf(metadata, branch) ? branch : MAIN])].map((ref) =>
      assertRefUnmoved(metadata, ref),
    ),
    updates: [
      { action: "add-snapshot", snapshot },
      {
        action: "set-snapshot-ref",
        "ref-name": branch,
        ...refOf(metadata, branch),
        type: "branch",
        "snapshot-id": snapshotId,
      },
      ...markUpdates(change.mark, sequenceNumber, change.waitsFor !== undefined),
    ],
  };
}

/** Commits one snapshot. Data files are the caller's to delete on failure, unless the error is `commit-unknown`. */
export async function commitSnapshot(start: Table, change: SnapshotChange): Promise<SnapshotResult> {
  const snapshotId = newSnapshotId(start.metadata);
  let files: SnapshotFiles | undefined;
  try {
    const table = await commitTo(start, async (current) => {
      await files?.delete();
      if (snapshotOf(current.metadata, snapshotId)) throw conflict(current, `the snapshot id ${snapshotId} is taken`);
      const before = combined(change.prepare?.(current) ?? NOTHING, setProperties(current.metadata, change.properties));
      const prepared = { ...current, metadata: applyUpdates(current.metadata, before.updates, 0) };
      assertWritable(prepared);
      assertBranch(prepared, change.branch ?? MAIN);
      files = new SnapshotFiles(prepared.metadata, snapshotId, prepared.metadata["last-sequence-number"] + 1n);
      const commit = combined(before, await produce(prepared, change, files));
      return commit.updates.length > 0 ? commit : undefined;
    });
    return { table, snapshot: snapshotOf(table.metadata, snapshotId) };
  } catch (error) {
    if (!hasCode(error, "commit-unknown")) await files?.delete();
    throw error;
  }
}
