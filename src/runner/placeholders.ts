import { invalid } from "../diagnostics/errors.js";
import { concatText, generatedText, positionAt, type SourceText, sliceText } from "../diagnostics/source-text.js";
import { didYouMean } from "../diagnostics/suggest.js";
import type { Sql } from "../plan/sql.js";

const PLACEHOLDER = /\$\|([^|\n]+)\|/g;
const COMMENT = String.raw`--[^\n]*|/\*[\s\S]*?\*/`;
/** Comments, quoted text and bare placeholders, in one pass so that none is seen inside another. */
const SPARK_PARTS = new RegExp(
  String.raw`${COMMENT}|'(?:\\[\s\S]|[^'\\])*'|"(?:\\[\s\S]|[^"\\])*"|\x60[^\x60]*\x60|${PLACEHOLDER.source}`,
  "g",
);
const STANDARD_PARTS = new RegExp(`${COMMENT}|'[^']*'|"[^"]*"|${PLACEHOLDER.source}`, "g");

/**
 * Replaces each `$|key|` so that its value stays a value: escaped inside quotes, and outside them a number,
 * a boolean or quoted text. A null key is NULL, in place of its quotes too.
 */
export function fillPlaceholders({ dialect, source }: Sql, keys: ReadonlyMap<string, string | null>): Sql {
  const escaped = (value: string, quote: string): string =>
    dialect === "spark" && quote !== "`" ? value.replace(/[\\'"]/g, "\\$&") : value.replaceAll(quote, quote + quote);

  const fill = (part: string, offset: number): string => {
    const at = positionAt(source, offset);
    const lookUp = (name: string): string | null => {
      const value = keys.get(name.trim());
      if (value !== undefined) return value;
      throw invalid("unknown-key", `there is no earlier key "${name}"`, { at, hint: didYouMean(name, keys.keys()) });
    };
    const quote = part.charAt(0);
    if (quote !== "$") {
      if ([...part.matchAll(PLACEHOLDER)].some(([, name = ""]) => lookUp(name) === null)) return "NULL";
      return part.replace(PLACEHOLDER, (_, name: string) => escaped(lookUp(name) ?? "", quote));
    }
    const value = lookUp(part.slice(2, -1));
    if (/\w/.test(source.text.charAt(offset - 1) + source.text.charAt(offset + part.length))) {
      if (value !== null && /^\w+$/.test(value)) return value;
      throw invalid("bad-key", `${part} is part of a name, so its value cannot be ${JSON.stringify(value)}`, { at });
    }
    if (value === null) return "NULL";
    // The space keeps a minus before a negative value from starting a comment.
    return /^(-?\d+(\.\d+)?(E-?\d+)?|true|false)$/.test(value) ? value.replace(/^-/, " -") : `'${escaped(value, "'")}'`;
  };

  const pieces: SourceText[] = [];
  let done = 0;
  for (const { 0: part, index } of source.text.matchAll(dialect === "spark" ? SPARK_PARTS : STANDARD_PARTS)) {
    if (/^(--|\/\*)/.test(part) || !part.includes("$|")) continue;
    const filled = { ...generatedText(fill(part, index)), anchors: [{ offset: 0, at: positionAt(source, index) }] };
    pieces.push(sliceText(source, done, index), filled);
    done = index + part.length;
  }
  return { dialect, source: concatText([...pieces, sliceText(source, done)]) };
}

/** For checking a statement before its keys are known. The stand-in reads as a number, a date and a timestamp. */
export function withUnknownKeys(query: Sql, names: readonly string[]): Sql {
  return fillPlaceholders(query, new Map(names.map((name) => [name, "1970"])));
}
