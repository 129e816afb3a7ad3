import { invalid } from "../diagnostics/errors.js";
import type { Position } from "../diagnostics/position.js";
import { positionAt, type SourceText, sliceText } from "../diagnostics/source-text.js";
import { didYouMean } from "../diagnostics/suggest.js";
import { namesInExpression } from "../dialect/index.js";
import { bracketed, sql } from "../dialect/spark-text.js";
import type { Assertion } from "../plan/assertion.js";
import { findMetric, METRIC_NAMES, type Metric, operandOf } from "./metrics.js";
import { columnsOf, definesValidity, type Subject } from "./subject.js";

/** A name in a test. */
export interface Term {
  /** In lower case, as the test has it: `previous_avg`. */
  readonly name: string;
  /** What is measured for it: `avg`. */
  readonly base: string;
  readonly form: "current" | "previous" | "change";
  /** When absent, `base` is a column of the assertion's query. */
  readonly metric?: Metric;
}

export interface Test {
  readonly source: SourceText;
  readonly terms: readonly Term[];
  /** It compares with text or a date, so `min` and `max` of a text column stay text. */
  readonly comparesText: boolean;
  readonly at: Position;
}

const BRACKETLESS_FUNCTIONS = new Set(["current_date", "current_timestamp"]);

const QUOTED_NUMBER = /(['"])\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*\1/gi;

const NEEDS: Record<Metric["needs"], { met(assertion: Assertion): boolean; what: string }> = {
  rows: { met: () => true, what: "" },
  columns: { met: (assertion) => columnsOf(assertion).length > 0, what: '"column" or "columns"' },
  column: { met: (assertion) => columnsOf(assertion).length === 1, what: 'one "column"' },
  validity: { met: definesValidity, what: '"validFormat", "validValues", "validIf" or "references"' },
  format: { met: (assertion) => assertion.validFormat !== undefined, what: '"validFormat"' },
};

function readings(name: string): Pick<Term, "base" | "form">[] {
  return [
    { base: name, form: "current" },
    { base: name.replace(/^previous_/, ""), form: "previous" },
    { base: name.replace(/_change_percentage$/, ""), form: "change" },
  ];
}

function termFor(name: string, assertion: Assertion, queryColumns: readonly string[], at: Position): Term {
  // With only a query, a name that happens to be a metric's is a misspelt column, not a wish for that metric.
  const measures = !assertion.sql || columnsOf(assertion).length > 0 || definesValidity(assertion);
  for (const { base, form } of readings(name)) {
    if (queryColumns.includes(base)) return { name, base, form };
    const metric = measures ? findMetric(base) : undefined;
    if (!metric) continue;
    const needs = NEEDS[metric.needs];
    if (!needs.met(assertion)) throw invalid("missing-key", `${base} needs ${needs.what} in its assertion`, { at });
    return { name, base, form, metric };
  }
  const what = measures ? "a metric" : "a column of the assertion's query";
  throw invalid("unknown-metric", `"${name}" is not ${what}`, {
    at,
    hint: didYouMean(name, [...queryColumns, ...(measures ? METRIC_NAMES : [])]),
  });
}

/** Without `queryColumns`, any name may be one of the assertion's query. */
export function parseTest(source: SourceText, assertion: Assertion, queryColumns?: readonly string[]): Test {
  const at = positionAt(source, 0) ?? assertion.at;
  const names = namesInExpression(source)
    .map(({ parts, source: written }) => ({ name: parts.join(".").toLowerCase(), at: positionAt(written, 0) ?? at }))
    .filter(({ name }) => !BRACKETLESS_FUNCTIONS.has(name));
  if (names.length === 0) {
    throw invalid("bad-test", `the test "${source.text}" measures nothing`, {
      at,
      hint: "write it like: row_count > 0",
    });
  }
  const columns = queryColumns ?? (assertion.sql ? names.map(({ name }) => name) : []);
  const terms = new Map(names.map((named) => [named.name, termFor(named.name, assertion, columns, named.at)]));
  const comparesText = /['"]|\b(current_|now\s*\()/i.test(source.text.replace(QUOTED_NUMBER, ""));
  return { source, terms: [...terms.values()], comparesText, at };
}

/** For a test on numbers. Spark would cast `'0.5'` to the metric's type, and so find an integer 0 to be no less. */
export function withNumbersUnquoted(source: SourceText): SourceText {
  const isPlain = !/\w\s*\(|\b(select|r?like)\b|\|\|/i.test(source.text.replace(/\b(in|and|or|not)\b/gi, "="));
  // Spaces take the place of the quotes, which keeps every position.
  const text = source.text.replace(QUOTED_NUMBER, (quoted) => ` ${quoted.slice(1, -1)} `);
  return isPlain ? { ...source, text } : source;
}

/** The rows that make a failed test fail, where its form tells: a cap on a count, or a bound on an extreme. */
export function offendingRows({ source, terms, comparesText }: Test, subject: Subject): SourceText | undefined {
  const [term] = terms;
  const simple = /^\s*\w+\s*(<=|>=|==?|<(?!>)|>|between\s+0\s+and\b)/i.exec(source.text);
  if (!simple || !term?.metric || terms.length > 1 || term.form !== "current") return undefined;
  const rest = sliceText(source, simple[0].length);
  if (/\b(and|or)\b/i.test(rest.text)) return undefined;
  const operator = simple[1] ?? "";
  const { counts, extreme } = term.metric;
  if (counts) return operator.startsWith(">") ? undefined : subject.among(counts(subject));
  if (!extreme || !operator.startsWith(extreme.side === "min" ? ">" : "<")) return undefined;
  const value = extreme.of(subject, operandOf(term.metric, subject, comparesText));
  return subject.among(sql`NOT ${bracketed(sql`${value} ${sliceText(source, simple[0].length - operator.length)}`)}`);
}
