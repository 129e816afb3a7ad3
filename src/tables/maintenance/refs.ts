import { failure, invalid } from "../../diagnostics/errors.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import { publishedMarks, withdrawnMarks } from "../commit/marks.js";
import { assertRefUnmoved, type Commit } from "../commit/updates.js";
import { resolveVersion, type Version } from "../scan/time-travel.js";
import { ancestorsOf, headOf, MAIN, refOf, type Snapshot, type SnapshotRef } from "../spec/metadata.js";
import type { Table } from "../table.js";

// Each commit here is a pure function of the table, so a retry checks everything again.

export type RefType = SnapshotRef["type"];
export type Retention = Omit<SnapshotRef, "snapshot-id" | "type">;

function pointAt({ metadata }: Table, name: string, ref: SnapshotRef): Commit {
  return {
    requirements: [assertRefUnmoved(metadata, name)],
    updates: [{ action: "set-snapshot-ref", "ref-name": name, ...refOf(metadata, name), ...ref }],
  };
}

function moveBranch(table: Table, name: string, { "snapshot-id": id }: Snapshot): Commit | undefined {
  if (refOf(table.metadata, name)?.["snapshot-id"] === id) return undefined;
  return pointAt(table, name, { type: "branch", "snapshot-id": id });
}

function snapshotAt(table: Table, version: Version | undefined): Snapshot {
  const { snapshot } = resolveVersion(table, version);
  if (snapshot) return snapshot;
  throw failure("missing-snapshot", `the main branch of ${table.label} has no snapshot yet`);
}

/** Throws unless `name` is free or a ref of this type. */
function assertType({ metadata, label }: Table, name: string, type: RefType): void {
  const actual = name === MAIN ? "branch" : (refOf(metadata, name)?.type ?? type);
  if (actual !== type) throw invalid(`not-a-${type}`, `"${name}" is a ${actual} of ${label}, not a ${type}`);
  if (name.trim() === "" || name === "__proto__") throw invalid("bad-option", `a ${type} cannot be called "${name}"`);
}

/** Throws unless the table has this ref. It always has main, if only an empty one. */
export function assertRef(table: Table, name: string, type: RefType): void {
  assertType(table, name, type);
  if (name === MAIN || refOf(table.metadata, name)) return;
  throw failure("missing-snapshot", `${table.label} has no ${type} "${name}"`, {
    hint: didYouMean(name, Object.keys(table.metadata.refs)),
  });
}

export interface RefRequest {
  readonly type: RefType;
  readonly name: string;
  /** By default the head of main; but a ref that is given a new retention stays where it is. */
  readonly at?: Version;
  /** It may exist already. It keeps the retention settings that are not given. */
  readonly replace: boolean;
  readonly retention: Retention;
}

export function setRef(table: Table, { type, name, at, replace, retention }: RefRequest): Commit {
  assertType(table, name, type);
  const exists = refOf(table.metadata, name) !== undefined;
  if (exists && !replace) {
    throw failure("already-exists", `${table.label} already has the ${type} "${name}"`, {
      hint: "to move it or change its retention, ask to replace it",
    });
  }
  const given = Object.entries(retention).filter(([, value]) => value !== undefined);
  for (const [key, value] of given) {
    if (!Number.isSafeInteger(value) || value < 1 || (key === "min-snapshots-to-keep" && value >= 2 ** 31)) {
      throw invalid("bad-option", `${key} must be a whole number above 0, not ${value}`);
    }
    if (type === "tag" && key !== "max-ref-age-ms") throw invalid("bad-option", `only a branch can have ${key}`);
  }
  const snapshot = snapshotAt(table, at ?? (exists && given.length > 0 ? { kind: "ref", name } : undefined));
  return pointAt(table, name, { ...Object.fromEntries(given), type, "snapshot-id": snapshot["snapshot-id"] });
}

export function dropRef(table: Table, name: string, type: RefType): Commit {
  assertRef(table, name, type);
  if (name === MAIN) throw invalid("bad-option", "the main branch cannot be dropped");
  return {
    requirements: [assertRefUnmoved(table.metadata, name)],
    updates: [{ action: "remove-snapshot-ref", "ref-name": name }],
  };
}

/** Takes a branch back to one of its own earlier snapshots. */
export function rollBack(table: Table, branch: string, to: Version): Commit | undefined {
  assertRef(table, branch, "branch");
  const line = ancestorsOf(table.metadata, headOf(table.metadata, branch));
  // Only main keeps a log of when each snapshot became its head.
  const isUnlogged = to.kind === "time" && branch !== MAIN;
  const target = isUnlogged ? line.find((snapshot) => snapshot["timestamp-ms"] <= to.millis) : snapshotAt(table, to);
  if (!target) throw failure("missing-snapshot", `the branch "${branch}" of ${table.label} has no snapshot that old`);
  if (line.includes(target)) {
    const moved = moveBranch(table, branch, target);
    const marks = withdrawnMarks(table.metadata, line.slice(0, line.indexOf(target)), line.slice(line.indexOf(target)));
    return moved && { ...moved, updates: [...moved.updates, ...marks] };
  }
  const id = target["snapshot-id"];
  throw failure("not-an-ancestor", `snapshot ${id} is not in the history of the branch "${branch}" of ${table.label}`, {
    hint: `to go there anyway: firn table branch TABLE ${branch} --replace --at ${id}`,
  });
}

/** Moves `branch` up to `source`, which must hold all that the branch has. A branch that is missing is made. */
export function fastForward(table: Table, branch: string, source: string): Commit | undefined {
  assertType(table, branch, "branch");
  const [head, target] = [headOf(table.metadata, branch), snapshotAt(table, { kind: "ref", name: source })];
  const line = ancestorsOf(table.metadata, target);
  if (!head || line.includes(head)) {
    const moved = moveBranch(table, branch, target);
    const marks = publishedMarks(head ? line.slice(0, line.indexOf(head)) : line);
    return moved && { ...moved, updates: [...moved.updates, ...marks] };
  }
  throw failure(
    "not-an-ancestor",
    `"${branch}" of ${table.label} has commits that are not in the history of "${source}"`,
    {
      hint: `fast-forwarding would lose them; write the changes again on a new branch from "${branch}"`,
    },
  );
}
