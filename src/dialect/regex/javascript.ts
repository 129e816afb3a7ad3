import { unsupported } from "../../diagnostics/errors.js";
import { UNICODE_WORD } from "./char-sets.js";
import { countSource, setSource } from "./re2.js";
import { canBeEmpty, certainGroups, groupsIn, nodesOf, type Pattern, type Regex } from "./tree.js";

export interface JavaScriptPattern {
  /** For the flag `u`. */
  readonly source: string;
  /** For each of Java's groups, its number in `source`, which has groups of its own. */
  readonly groups: readonly number[];
}

type Node<Kind> = Extract<Pattern, { kind: Kind }>;

function anchorSource({ anchor, unixLines, unicode }: Node<"anchor">): string {
  const lineEnd = unixLines ? "\\n" : "[\\n\\r\\u0085\\u2028\\u2029]";
  const notInPair = unixLines ? "" : "(?!(?<=\\r)\\n)";
  // Java 17 takes any letter or digit, with the marks that follow it, as part of a word.
  const wordBefore = unicode ? `[${UNICODE_WORD}]` : "_|[\\p{L}\\p{Nd}]\\p{Mn}*";
  const wordAfter = unicode ? wordBefore : "[_\\p{L}\\p{Nd}]|(?<=[\\p{L}\\p{Nd}]\\p{Mn}*)\\p{Mn}";
  const edge = `(?:(?<=${wordBefore})(?!${wordAfter})|(?<!${wordBefore})(?=${wordAfter}))`;
  return {
    start: "^",
    end: "$",
    "last-line-end": `${notInPair}(?=(?:${unixLines ? "" : "\\r\\n|"}${lineEnd})?$)`,
    "line-start": `${notInPair}(?<=^|${lineEnd})(?!$)`,
    "line-end": `${notInPair}(?=${lineEnd}|$)`,
    "word-edge": edge,
    "no-word-edge": `(?!${edge})`,
  }[anchor];
}

/** It may try to match nothing before it tries to match something. */
function prefersEmpty(pattern: Pattern): boolean {
  return nodesOf(pattern).some(
    (node) =>
      (node.kind === "repeat" && node.lazy && canBeEmpty(node)) ||
      (node.kind === "choice" && node.parts.slice(0, -1).some(canBeEmpty)),
  );
}

/**
 * The groups that JavaScript may fill otherwise than Java: it clears groups at each round of a repetition, drops a
 * round that matched nothing, and matches a look-behind backwards.
 */
function doubtfulGroups(node: Pattern, all: readonly number[]): readonly number[] {
  if (node.kind === "look") return node.behind || node.negated ? groupsIn(node) : [];
  if (node.kind !== "repeat" || node.max <= 1) return [];
  if (canBeEmpty(node.body)) return prefersEmpty(node.body) ? all : groupsIn(node);
  const certain = certainGroups(node.body);
  return groupsIn(node).filter((index) => !certain.includes(index));
}

/** Refuses a pattern for which JavaScript could differ from Java in whether it matches, or in a group that is `read`. */
export function toJavaScript(regex: Regex, read: readonly number[]): JavaScriptPattern {
  const refuse = (construct: string): never => {
    throw unsupported(`${construct} in the regular expression "${regex.source}"`);
  };
  const nodes = nodesOf(regex.pattern);
  const doubtful = new Set(nodes.flatMap((node) => doubtfulGroups(node, [0, ...groupsIn(regex.pattern)])));
  const referenced = nodes.flatMap((node) => (node.kind === "reference" ? [node.index] : []));
  const committed = nodes.some((node) => node.kind === "atomic") ? [0] : [];
  if ([...read, ...referenced, ...committed].some((index) => doubtful.has(index))) {
    refuse("reading a group that is in a look-behind, or that a repetition may skip or leave empty,");
  }

  const groups = [0];
  let opened = 0;
  const emit = (node: Pattern, filled: readonly number[], behind: boolean): string => {
    const body = (): string => ("body" in node ? emit(node.body, filled, behind) : "");
    switch (node.kind) {
      case "set":
        return setSource(node.set, "u");
      case "anchor":
        return anchorSource(node);
      case "choice":
        return `(?:${node.parts.map((part) => emit(part, filled, behind)).join("|")})`;
      case "sequence": {
        const before = [...filled];
        const next = (part: Pattern): string => {
          const source = emit(part, before, behind);
          before.push(...certainGroups(part));
          return source;
        };
        return node.parts.map(next).join("");
      }
      case "group":
        groups[node.index] = ++opened;
        return `(${body()})`;
      case "repeat":
        if (node.min > 0 || node.max !== 1) return `(?:${body()})${countSource(node)}`;
        return node.lazy ? `(?:|${body()})` : `(?:${body()}|)`;
      case "look":
        return `(?${node.behind ? "<" : ""}${node.negated ? "!" : "="}${emit(node.body, filled, node.behind)})`;
      case "atomic": {
        if (behind) refuse("an atomic group or possessive repetition in a look-behind");
        const own = ++opened;
        return `(?:(?=(${body()}))\\${own})`;
      }
      case "reference":
        if (node.ignoreCase) refuse("a back-reference that ignores case");
        if (!filled.includes(node.index)) refuse("a back-reference to a group that may not have matched");
        return `(?:\\${groups[node.index]})`;
    }
  };
  return { source: emit(regex.pattern, [], false), groups };
}
