import { type CharSet, range, union } from "./char-sets.js";
import { type Anchor, canBeEmpty, nodesOf, type Pattern, type Regex } from "./tree.js";

/** Whether a pattern matches, where it first does, or everywhere that it does. */
export type Search = "test" | "first" | "all";

export interface Re2Pattern {
  readonly source: string;
  /** On a text that matches this, RE2 may not find what Java does. */
  readonly unless?: string;
  /** Even then, Java finds a match wherever RE2 does. */
  readonly findsFewer?: boolean;
}

const LINE_END = "[\\n\\r\\x{85}\\x{2028}\\x{2029}]";
const NOT_ASCII = "[^\\x00-\\x7f]";
/** RE2's limit on counted repetition, nested counts multiplied. */
const MOST_COPIES = 1000;
/** Well below the size at which RE2 runs out of the memory that it allows itself. */
const MOST_RANGES = 20_000;

const ANCHORS: Record<Anchor, Re2Pattern> = {
  start: { source: "^" },
  end: { source: "$" },
  "last-line-end": { source: "$", unless: `${LINE_END}$` },
  "line-start": { source: "^", unless: `${LINE_END}|^$` },
  "line-end": { source: "$", unless: LINE_END },
  "word-edge": { source: "\\b", unless: NOT_ASCII },
  "no-word-edge": { source: "\\B", unless: NOT_ASCII },
};

/** A set in the syntax that RE2 and JavaScript share, but for how a code point is escaped. */
export function setSource(set: CharSet, escapeLetter: "x" | "u"): string {
  const char = (code: number): string =>
    code < 128 && /[\w ,:@]/.test(String.fromCharCode(code))
      ? String.fromCharCode(code)
      : `\\${escapeLetter}{${code.toString(16)}}`;
  const [first, second] = set;
  if (!first) return "[^\\s\\S]";
  if (!second && first[0] === first[1]) return char(first[0]);
  return `[${set.map(([from, to]) => (from === to ? char(from) : `${char(from)}-${char(to)}`)).join("")}]`;
}

export function countSource({ min, max, lazy }: { min: number; max: number; lazy: boolean }): string {
  return (max < Infinity ? `{${min},${max}}` : (["*", "+"][min] ?? `{${min},}`)) + (lazy ? "?" : "");
}

/** RE2 reads `[Kk]` as "k in any case", and then lets in the Kelvin sign. A member that no text has prevents that. */
function re2Set(set: CharSet): string {
  const source = setSource(set, "x");
  return /^\[([a-z])\1\]$/i.test(source) ? setSource(union(set, range(0xd800)), "x") : source;
}

function soleSet(pattern: Pattern): CharSet | undefined {
  if (pattern.kind === "sequence" && pattern.parts.length === 1) return pattern.parts.map(soleSet)[0];
  return pattern.kind === "set" ? pattern.set : undefined;
}

function sourceOf(pattern: Pattern): string {
  switch (pattern.kind) {
    case "set":
      return re2Set(pattern.set);
    case "sequence":
      return pattern.parts.map(sourceOf).join("");
    case "choice": {
      const sets = pattern.parts.flatMap((part) => soleSet(part) ?? []);
      return pattern.parts.every(soleSet) ? re2Set(union(sets)) : `(?:${pattern.parts.map(sourceOf).join("|")})`;
    }
    case "group":
      return `(${sourceOf(pattern.body)})`;
    case "repeat":
      return `(?:${sourceOf(pattern.body)})${countSource(pattern)}`;
    case "anchor":
      return ANCHORS[pattern.anchor].source;
    default:
      throw new Error(`RE2 has no ${pattern.kind}`);
  }
}

/** How many ranges the pattern has once its counts are written out. */
function sizeOf(pattern: Pattern, copies: number): number {
  if (copies > MOST_COPIES) return Infinity;
  if (pattern.kind === "set") return pattern.set.length * copies;
  if ("parts" in pattern) return pattern.parts.reduce((sum, part) => sum + sizeOf(part, copies), 0);
  const count = pattern.kind === "repeat" ? (pattern.max < Infinity ? pattern.max : pattern.min) : 1;
  return "body" in pattern ? sizeOf(pattern.body, copies * Math.max(count, 1)) : 0;
}

/** The pattern for DuckDB's regular expression functions, with the same groups, if they find what Java would. */
export function toRe2({ pattern }: Regex, search: Search): Re2Pattern | undefined {
  const nodes = nodesOf(pattern);
  const differs = (node: Pattern): boolean =>
    node.kind === "look" ||
    node.kind === "atomic" ||
    node.kind === "reference" ||
    (node.kind === "repeat" && node.max > 1 && canBeEmpty(node.body) && (search !== "test" || node.min > 1));
  // Java allows an empty match right after another match, and RE2 does not.
  if (nodes.some(differs) || (search === "all" && canBeEmpty(pattern))) return undefined;
  if (sizeOf(pattern, 1) > MOST_RANGES) return undefined;
  const guards = new Set(nodes.flatMap((node) => (node.kind === "anchor" && ANCHORS[node.anchor].unless) || []));
  const unless = [...guards].join("|") || undefined;
  return { source: sourceOf(pattern), unless, findsFewer: unless === ANCHORS["last-line-end"].unless || undefined };
}
