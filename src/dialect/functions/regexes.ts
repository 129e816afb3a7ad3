import { BOOLEAN, type DataType, INT, STRING } from "../../data/types.js";
import { toJavaScript } from "../regex/javascript.js";
import { parseRegex } from "../regex/parse.js";
import { type Search, toRe2 } from "../regex/re2.js";
import { groupsRead, parseReplacement, toRe2Replacement } from "../regex/replacement.js";
import { literalOf, nodesOf, type Regex } from "../regex/tree.js";
import { constantNumber, type Expr, expr, intLiteral, mapElements, mismatch, quoteText, scalar, topic } from "./kit.js";

const STRINGS: DataType = { kind: "array", element: STRING };
/** DuckDB's functions read no group beyond this. */
const LAST_GROUP = 9;

interface Ways {
  readonly search: Search;
  /** The groups that the result is made of. */
  readonly read: readonly number[];
  /** SQL that gives RE2 the pattern, or nothing if DuckDB's function will not do. */
  readonly native: (re2: string) => string | undefined;
  readonly fallback: string;
}

function regexOf(pattern: Expr): Regex | undefined {
  return typeof pattern.value === "string" ? parseRegex(pattern.value) : undefined;
}

/** RE2 for all the rows on which it finds what Java does, and JavaScript for the others. */
function matching(text: Expr, regex: Regex | undefined, { search, read, native, fallback }: Ways): string {
  const re2 = regex && toRe2(regex, search);
  const sql = re2 && native(quoteText(re2.source));
  if (sql && re2.unless) {
    const differs = `regexp_matches(${text}, ${quoteText(re2.unless)})`;
    // Most text passes a test of its form, and then one search is enough.
    if (search === "test" && re2.findsFewer)
      return `CASE WHEN ${sql} THEN true WHEN ${differs} THEN ${fallback} WHEN ${text} IS NOT NULL THEN false END`;
    return `CASE WHEN ${differs} THEN ${fallback} ELSE ${sql} END`;
  }
  // Called for its refusal, which should come before any row is read.
  if (regex && !sql) toJavaScript(regex, read);
  return sql ?? fallback;
}

function extraction(text: Expr, pattern: Expr, group: Expr, search: "first" | "all"): string {
  const regex = regexOf(pattern);
  const index = typeof group.value === "number" ? group.value : -1;
  const known = index >= 0 && index <= Math.min(regex?.groupCount ?? 0, LAST_GROUP);
  const suffix = search === "all" ? "_all" : "";
  const native = (re2: string): string => {
    const found = `regexp_extract${suffix}(${text}, ${re2}, ${index})`;
    if (search === "first" || index === 0) return found;
    return mapElements(expr(found, STRINGS), (item) => expr(`coalesce(${item}, '')`, STRING)).sql;
  };
  return matching(text, regex, {
    search,
    read: [index],
    native: (re2) => (known ? native(re2) : undefined),
    fallback: `firn_regex_extract${suffix}(${text}, ${pattern}, ${group})`,
  });
}

/** The first match's group, or an empty text. */
export function regexExtract(text: Expr, pattern: Expr, group: Expr): Expr {
  return expr(extraction(text, pattern, group, "first"), STRING);
}

/** As Java's `String.split`, with empty pieces at the end kept. It repeats `text`. */
export function regexSplit(text: Expr, pattern: Expr, limit = intLiteral(-1)): Expr {
  const regex = regexOf(pattern);
  const separator = regex && literalOf(regex.pattern);
  const unlimited = typeof limit.value === "number" && limit.value <= 0;
  if (unlimited && (separator || pattern.value === ""))
    return expr(`string_split(${text}, ${quoteText(separator ?? "")})`, STRINGS);
  // DuckDB starts afresh after each piece, so an anchor would not see what came before.
  const anchored = regex && nodesOf(regex.pattern).some((node) => node.kind === "anchor");
  const sql = matching(text, regex, {
    search: "all",
    read: [0],
    native: (re2) => (unlimited && !anchored ? `regexp_split_to_array(${text}, ${re2})` : undefined),
    fallback: `firn_regex_split(${text}, ${pattern}, ${limit})`,
  });
  return expr(sql, STRINGS);
}

function replace(text: Expr, pattern: Expr, replacement: Expr, position: Expr): string {
  const start = constantNumber(position, "a position");
  if (start !== null && start < 1) throw mismatch(`regexp_replace starts at position 1 or later, not ${start}`);
  const regex = regexOf(pattern);
  const parts = regex && typeof replacement.value === "string" ? parseReplacement(replacement.value, regex) : undefined;
  const rewrite = parts && start === 1 ? toRe2Replacement(parts) : undefined;
  return matching(text, regex, {
    search: "all",
    read: groupsRead(parts ?? []),
    native: (re2) =>
      rewrite === undefined ? undefined : `regexp_replace(${text}, ${re2}, ${quoteText(rewrite)}, 'g')`,
    fallback: `firn_regex_replace(${text}, ${pattern}, ${replacement}, ${position})`,
  });
}

export const regexes = topic("regex", [
  scalar({
    name: "rlike",
    aliases: ["regexp", "regexp_like"],
    signature: "text RLIKE pattern, rlike(text, pattern)",
    args: ["string", "string"],
    returns: BOOLEAN,
    label: (labels, { name }) => `${name.toUpperCase()}(${labels.join(", ")})`,
    emit: ([text, pattern]) =>
      matching(text, regexOf(pattern), {
        search: "test",
        read: [],
        native: (re2) => `regexp_matches(${text}, ${re2})`,
        fallback: `firn_regex_test(${text}, ${pattern})`,
      }),
  }),
  scalar({
    name: "regexp_extract",
    signature: "regexp_extract(text, pattern[, group])",
    args: ["string", "string", "int?"],
    defaults: ["1"],
    emit: ([text, pattern, group]) => regexExtract(text, pattern, group ?? intLiteral(1)),
  }),
  scalar({
    name: "regexp_extract_all",
    signature: "regexp_extract_all(text, pattern[, group])",
    args: ["string", "string", "int?"],
    defaults: ["1"],
    returns: STRINGS,
    emit: ([text, pattern, group]) => extraction(text, pattern, group ?? intLiteral(1), "all"),
  }),
  scalar({
    name: "regexp_substr",
    signature: "regexp_substr(text, pattern)",
    args: ["string", "string"],
    returns: STRING,
    emit: ([text, pattern]) => `nullif(${regexExtract(text, pattern, intLiteral(0))}, '')`,
  }),
  scalar({
    name: "regexp_count",
    signature: "regexp_count(text, pattern)",
    args: ["string", "string"],
    returns: INT,
    emit: ([text, pattern]) => `len(${extraction(text, pattern, intLiteral(0), "all")})`,
  }),
  scalar({
    name: "regexp_instr",
    signature: "regexp_instr(text, pattern)",
    args: ["string", "string", "int?"],
    defaults: ["0"],
    returns: INT,
    // Spark takes a group, and gives the position of the whole match all the same.
    emit: ([text, pattern, group]) =>
      `CASE WHEN ${group ?? 0} IS NOT NULL THEN firn_regex_position(${text}, ${pattern}) END`,
  }),
  scalar({
    name: "regexp_replace",
    signature: "regexp_replace(text, pattern, replacement[, position])",
    args: ["string", "string", "string", "int?"],
    defaults: ["1"],
    returns: STRING,
    emit: ([text, pattern, replacement, position]) => replace(text, pattern, replacement, position ?? intLiteral(1)),
  }),
  scalar({
    name: "split",
    signature: "split(text, pattern[, limit])",
    args: ["string", "string", "int?"],
    defaults: ["-1"],
    emit: ([text, pattern, limit]) => regexSplit(text, pattern, limit),
  }),
]);
