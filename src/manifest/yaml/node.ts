import type { Position } from "../../diagnostics/position.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import type { UnsetVariable } from "../variables.js";

/** A YAML value with aliases, merge keys and variables resolved. Scalars stay text until a schema asks for more. */
export type Node = Scalar | List | Mapping;

export interface Scalar {
  readonly kind: "scalar";
  readonly source: SourceText;
  /** Written without quotes or a block indicator. */
  readonly plain: boolean;
  /** Written as nothing, `~` or `null`. */
  readonly isNull: boolean;
  readonly unset: readonly UnsetVariable[];
  readonly at: Position;
}

export interface List {
  readonly kind: "list";
  readonly items: readonly Node[];
  readonly at: Position;
}

export interface Mapping {
  readonly kind: "mapping";
  /** In the order written. A key may repeat. */
  readonly pairs: readonly Pair[];
  readonly at: Position;
}

export interface Pair {
  readonly key: string;
  readonly value: Node;
  /** Variables in the key. */
  readonly unset: readonly UnsetVariable[];
  readonly at: Position;
}

export function isNull(node: Node): boolean {
  return node.kind === "scalar" && node.isNull;
}

export function pairsOf(node: Node | undefined): readonly Pair[] {
  return node?.kind === "mapping" ? node.pairs : [];
}

/** The value under `key`, in any letter case. */
export function child(node: Node | undefined, key: string): Node | undefined {
  return pairsOf(node).findLast((pair) => pair.key.toLowerCase() === key.toLowerCase())?.value;
}

export function textOf(node: Node | undefined): string | undefined {
  return node?.kind === "scalar" && !node.isNull ? node.source.text : undefined;
}

/** The pairs at every depth. */
export function pairsWithin(node: Node): Pair[] {
  if (node.kind === "list") return node.items.flatMap(pairsWithin);
  return pairsOf(node).flatMap((pair) => [pair, ...pairsWithin(pair.value)]);
}

export function unsetWithin(node: Node): readonly UnsetVariable[] {
  if (node.kind === "scalar") return node.unset;
  if (node.kind === "list") return node.items.flatMap(unsetWithin);
  return node.pairs.flatMap((pair) => [...pair.unset, ...unsetWithin(pair.value)]);
}

/** As JSON data. A scalar becomes a number or a boolean only if that prints as it was written. */
export function toData(node: Node): unknown {
  if (node.kind === "list") return node.items.map(toData);
  if (node.kind === "mapping") return Object.fromEntries(node.pairs.map(({ key, value }) => [key, toData(value)]));
  const { text } = node.source;
  if (node.isNull) return null;
  if (node.plain && (text === "true" || text === "false")) return text === "true";
  return node.plain && Number.isFinite(Number(text)) && String(Number(text)) === text ? Number(text) : text;
}
