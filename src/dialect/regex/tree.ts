import type { CharSet } from "./char-sets.js";

export type Anchor =
  | "start"
  | "end"
  /** The end, or just before a line end that is the last thing in the text. */
  | "last-line-end"
  | "line-start"
  | "line-end"
  | "word-edge"
  | "no-word-edge";

/** A Java regular expression with its flags worked in: what is left means the same under any flags. */
export type Pattern =
  | { readonly kind: "set"; readonly set: CharSet }
  | { readonly kind: "sequence" | "choice"; readonly parts: readonly Pattern[] }
  | { readonly kind: "group"; readonly index: number; readonly body: Pattern }
  | { readonly kind: "atomic"; readonly body: Pattern }
  | { readonly kind: "look"; readonly behind: boolean; readonly negated: boolean; readonly body: Pattern }
  | {
      readonly kind: "repeat";
      readonly min: number;
      readonly max: number;
      readonly lazy: boolean;
      readonly body: Pattern;
    }
  | { readonly kind: "anchor"; readonly anchor: Anchor; readonly unixLines: boolean; readonly unicode: boolean }
  | { readonly kind: "reference"; readonly index: number; readonly ignoreCase: boolean };

export interface Regex {
  readonly source: string;
  readonly pattern: Pattern;
  readonly groupCount: number;
  readonly groupNames: ReadonlyMap<string, number>;
}

/** The pattern and everything within it. */
export function nodesOf(pattern: Pattern): Pattern[] {
  const children = "parts" in pattern ? pattern.parts : "body" in pattern ? [pattern.body] : [];
  return [pattern, ...children.flatMap(nodesOf)];
}

export function groupsIn(pattern: Pattern): number[] {
  return nodesOf(pattern).flatMap((node) => (node.kind === "group" ? [node.index] : []));
}

export function canBeEmpty(pattern: Pattern): boolean {
  switch (pattern.kind) {
    case "set":
      return false;
    case "sequence":
      return pattern.parts.every(canBeEmpty);
    case "choice":
      return pattern.parts.some(canBeEmpty);
    case "repeat":
      return pattern.min === 0 || canBeEmpty(pattern.body);
    case "group":
    case "atomic":
      return canBeEmpty(pattern.body);
    default:
      return true;
  }
}

/** The groups that take part in every match of the pattern. */
export function certainGroups(pattern: Pattern): number[] {
  if (pattern.kind === "sequence") return pattern.parts.flatMap(certainGroups);
  if (pattern.kind === "group") return [pattern.index, ...certainGroups(pattern.body)];
  if ((pattern.kind === "repeat" && pattern.min === 0) || (pattern.kind === "look" && pattern.negated)) return [];
  return "body" in pattern ? certainGroups(pattern.body) : [];
}

/** The text that the pattern matches, if it is only one. */
export function literalOf(pattern: Pattern): string | undefined {
  if (pattern.kind === "set") {
    const [first, second] = pattern.set;
    return first && !second && first[0] === first[1] ? String.fromCodePoint(first[0]) : undefined;
  }
  if (pattern.kind !== "sequence") return undefined;
  const parts = pattern.parts.map(literalOf);
  return parts.includes(undefined) ? undefined : parts.join("");
}
