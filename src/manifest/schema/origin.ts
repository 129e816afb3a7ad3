import type { Position } from "../../diagnostics/position.js";
import type { Problem } from "../../diagnostics/problems.js";
import type { Pair } from "../yaml/node.js";

/** Where a mapping that was read came from. */
export interface Origin {
  readonly at: Position;
  /** The known keys that have a value, sound or not, by their declared spelling. */
  readonly written: ReadonlyMap<string, Pair>;
  readonly rest: readonly Pair[];
  /** Something in it was wrong, and has been reported. */
  readonly faulty: boolean;
  /** In an open union: what the member of its name makes of it. These problems have not been reported. */
  readonly asMember?: { readonly value?: Record<string, unknown>; readonly problems: readonly Problem[] };
}

const origins = new WeakMap<object, Origin>();

export function setOrigin(value: object, origin: Origin): void {
  origins.set(value, origin);
}

function originOf(value: object): Origin {
  const origin = origins.get(value);
  if (!origin) throw new Error("this value was not read from a file");
  return origin;
}

/** The place of a key, or else of the mapping. */
export function placeOf<T extends object>(value: T, key?: keyof T & string): Position {
  const { at, written } = originOf(value);
  return (key === undefined ? undefined : written.get(key)?.at) ?? at;
}

/** Those of `keys` that were given a value, even one that was refused. */
export function writtenKeys<T extends object, K extends keyof T & string>(value: T, ...keys: K[]): K[] {
  return keys.filter((key) => originOf(value).written.has(key));
}

/** The pairs under keys that the definition does not name. */
export function restOf(value: object | undefined): readonly Pair[] {
  return value ? originOf(value).rest : [];
}

export function asMember(value: object): Origin["asMember"] {
  return originOf(value).asMember;
}

export function isFaulty(value: object): boolean {
  return originOf(value).faulty;
}

const shortened = new WeakSet<readonly unknown[]>();

export function markShortened(items: readonly unknown[]): void {
  shortened.add(items);
}

/** Whether some of a list's items could not be read at all. */
export function isShortened(items: readonly unknown[]): boolean {
  return shortened.has(items);
}
