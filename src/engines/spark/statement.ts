import { dateText, timestampText } from "../../data/time-text.js";
import { concatText, type SourceText, sliceText } from "../../diagnostics/source-text.js";
import type { RelationName, SqlSettings } from "../../dialect/contract.js";
import { ident, sql, text } from "../../dialect/spark-text.js";
import { QUOTING } from "../../dialect/syntax/cursor.js";
import type { Reference } from "../../dialect/syntax/parser.js";
import { type Token, tokenize } from "../../dialect/syntax/tokens.js";

interface Edit {
  readonly start: number;
  readonly end: number;
  readonly text: SourceText;
}

function edited(source: SourceText, edits: readonly Edit[]): SourceText {
  const sorted = edits.toSorted((a, b) => a.start - b.start);
  // The expression of a `TIMESTAMP AS OF` goes with its table's name.
  const outer = sorted.filter((edit) => !sorted.some(({ start, end }) => start < edit.start && edit.start < end));
  return concatText([
    ...outer.flatMap((edit, index) => [sliceText(source, outer[index - 1]?.end ?? 0, edit.start), edit.text]),
    sliceText(source, outer.at(-1)?.end ?? 0),
  ]);
}

/** What the functions of the clock give throughout a run. Spark would read its own clock for each query. */
function clockValues({ now, timeZone }: SqlSettings): { called: Map<string, SourceText>; bare: string[] } {
  const wall = timestampText(now, timeZone);
  const instant = sql`TIMESTAMP ${text(`${timestampText(now)}Z`)}`;
  const day = sql`DATE ${text(wall.split(" ")[0] ?? dateText(0))}`;
  const values = {
    NOW: instant,
    CURRENT_TIMESTAMP: instant,
    CURRENT_DATE: day,
    CURDATE: day,
    LOCALTIMESTAMP: sql`TIMESTAMP_NTZ ${text(wall)}`,
    UNIX_TIMESTAMP: sql`${Number(now / 1_000_000n)}L`,
  };
  return { called: new Map(Object.entries(values)), bare: ["CURRENT_TIMESTAMP", "CURRENT_DATE"] };
}

function clockEdits(tokens: readonly Token[], settings: SqlSettings, columns: readonly string[]): Edit[] {
  const { called, bare } = clockValues(settings);
  return tokens.flatMap(({ key, start, end }, index) => {
    const [value, open, close] = [called.get(key), tokens[index + 1], tokens[index + 2]];
    if (!value || /^(\.|AS)$/.test(tokens[index - 1]?.key ?? "")) return [];
    if (open?.key === "(") return close?.key === ")" ? { start, end: close.end, text: sql`(${value})` } : [];
    const isColumn = columns.some((name) => name.toUpperCase() === key) || open?.key === ".";
    return bare.includes(key) && !isColumn ? { start, end, text: sql` (${value})` } : [];
  });
}

/** Spark reads `FROM t WHERE (flag)` as a table called WHERE with one column, and drops the filter. */
function bracketEdits(tokens: readonly Token[]): Edit[] {
  return tokens.flatMap(({ key }, index) => {
    const [open, name, close] = tokens.slice(index + 1, index + 4);
    const isAlias = /^(WHERE|HAVING)$/.test(key) && open?.key === "(" && close?.key === ")";
    if (!isAlias || !name) return [];
    return [
      { start: open.start, end: open.end, text: sql`((` },
      { start: close.start, end: close.end, text: sql`))` },
    ];
  });
}

/** `lake.zoo.pets.id` must become `pets.id` once the table goes by its last name alone. */
function qualifierEdits(
  tokens: readonly Token[],
  references: readonly Reference[],
  columns: readonly string[],
): Edit[] {
  const alone = tokens.filter((_, index) => tokens[index - 1]?.key !== "." && tokens[index + 1]?.key !== ".");
  // What starts with an alias or a column is a path into that.
  const taken = new Set([...alone.map((token) => token.text), ...columns].map((name) => name.toLowerCase()));
  const prefixes = references
    .flatMap(({ name: { parts } }) => parts.slice(0, -1).map((_, from) => parts.slice(from)))
    .filter(([first = ""]) => !taken.has(first.toLowerCase()));
  return tokens.flatMap(({ start }, index) => {
    const isAt = (part: string, place: number): boolean =>
      tokens[index + 2 * place]?.text.toLowerCase() === part.toLowerCase() &&
      tokens[index + 2 * place + 1]?.key === ".";
    const isTable = references.some((reference) => reference.start <= start && start < reference.end);
    const prefix = isTable || tokens[index - 1]?.key === "." ? undefined : prefixes.find((parts) => parts.every(isAt));
    return prefix ? { start, end: tokens[index + 2 * prefix.length - 2]?.start ?? start, text: sql`` } : [];
  });
}

export interface Surroundings {
  readonly settings: SqlSettings;
  /** Those of all that the text reads. */
  readonly columns: readonly string[];
  readonly references?: readonly Reference[];
  /** What a view or table is called in the session. */
  nameOf?(relation: RelationName): string;
}

/** A query or expression as Spark is to get it. `readsClock` says that the names of its columns may have changed. */
export function forSpark(source: SourceText, around: Surroundings): { text: SourceText; readsClock: boolean } {
  const { settings, columns, references = [], nameOf } = around;
  const tokens = tokenize(source.text, QUOTING.spark);
  const names = references.flatMap(({ name, start, end, aliasAt }) => [
    { start, end, text: ident(nameOf?.(name) ?? "") },
    ...(aliasAt === undefined
      ? []
      : [{ start: aliasAt, end: aliasAt, text: sql` AS ${ident(name.parts.at(-1) ?? "")} ` }]),
  ]);
  const clock = clockEdits(tokens, settings, columns);
  const edits = [...names, ...clock, ...bracketEdits(tokens), ...qualifierEdits(tokens, references, columns)];
  return { text: edited(source, edits), readsClock: clock.length > 0 };
}
