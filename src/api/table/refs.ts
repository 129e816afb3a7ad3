import { invalid } from "../../diagnostics/errors.js";
import { commitTo, conflict } from "../../tables/commit/commit-loop.js";
import { applyUpdates, type Commit } from "../../tables/commit/updates.js";
import * as commits from "../../tables/maintenance/refs.js";
import { MAIN, refOf, type TableMetadata } from "../../tables/spec/metadata.js";
import { assertWritable, type Table } from "../../tables/table.js";
import type { CommonOptions } from "../project.js";
import { type Version, versionIn, withTable } from "./open.js";

export interface ChangeOptions extends CommonOptions {
  /** Checks and reports the change, but does not commit it. */
  readonly dryRun?: boolean;
}

export interface RefOptions extends ChangeOptions {
  /** By default the head of main; but a ref that is given a new retention stays where it is. */
  readonly at?: Version;
  /** It may exist already. */
  readonly replace?: boolean;
  readonly drop?: boolean;
  /** Expiry drops the ref once its snapshot is older than this. */
  readonly maxRefAgeMs?: number;
  /** These two are for branches only, and win over the settings of an expiry. */
  readonly minSnapshotsToKeep?: number;
  readonly maxSnapshotAgeMs?: number;
}

export interface RefChange {
  readonly address: string;
  readonly ref: string;
  /** Absent for a new ref. */
  readonly previousSnapshotId?: string;
  /** Absent for a dropped ref. */
  readonly snapshotId?: string;
  readonly dryRun: boolean;
}

function change(
  address: string,
  ref: string,
  options: ChangeOptions,
  commitFor: (table: Table) => Commit | undefined,
): Promise<RefChange> {
  const idIn = (metadata: TableMetadata): string | undefined => refOf(metadata, ref)?.["snapshot-id"].toString();
  return withTable(address, options, async (start) => {
    assertWritable(start);
    const { dryRun = false } = options;
    const previousSnapshotId = idIn(start.metadata);
    const attempt = (table: Table): Commit | undefined => {
      // Going on would throw away a commit that whoever asked for this has never seen.
      if (idIn(table.metadata) !== previousSnapshotId) throw conflict(table, `another writer has moved "${ref}"`);
      return commitFor(table);
    };
    const after = dryRun
      ? applyUpdates(start.metadata, attempt(start)?.updates ?? [], 0)
      : (await commitTo(start, attempt)).metadata;
    return { address: start.label, ref, previousSnapshotId, snapshotId: idIn(after), dryRun };
  });
}

function changeRef(type: commits.RefType, address: string, name: string, options: RefOptions): Promise<RefChange> {
  const { at, drop, replace = false } = options;
  const retention = {
    "max-ref-age-ms": options.maxRefAgeMs,
    "min-snapshots-to-keep": options.minSnapshotsToKeep,
    "max-snapshot-age-ms": options.maxSnapshotAgeMs,
  };
  return change(address, name, options, (table) => {
    if (!drop) {
      return commits.setRef(table, {
        type,
        name,
        replace,
        retention,
        at: at === undefined ? at : versionIn(table, at),
      });
    }
    if (replace || [at, ...Object.values(retention)].some((value) => value !== undefined)) {
      throw invalid("bad-option", `a ${type} cannot be both dropped and changed`);
    }
    return commits.dropRef(table, name, type);
  });
}

/** Creates, replaces or drops a branch. */
export function branch(address: string, name: string, options: RefOptions = {}): Promise<RefChange> {
  return changeRef("branch", address, name, options);
}

/** Creates, replaces or drops a tag. */
export function tag(address: string, name: string, options: RefOptions = {}): Promise<RefChange> {
  return changeRef("tag", address, name, options);
}

/** Takes main, or `branch`, back to an earlier snapshot of its own. The later ones stay until they expire. */
export function rollback(
  address: string,
  to: Version,
  options: ChangeOptions & { readonly branch?: string } = {},
): Promise<RefChange> {
  const { branch: name = MAIN } = options;
  return change(address, name, options, (table) => commits.rollBack(table, name, versionIn(table, to)));
}

/** Publishes the branch `source`: moves main, or the branch `to`, up to it. */
export function fastForward(
  address: string,
  source: string,
  options: ChangeOptions & { readonly to?: string } = {},
): Promise<RefChange> {
  const { to = MAIN } = options;
  return change(address, to, options, (table) => commits.fastForward(table, to, source));
}
