import { createHash } from "node:crypto";
import { DOUBLE, isNumeric, STRING, typeName } from "../data/types.js";
import { valueText } from "../data/value-text.js";
import { invalid } from "../diagnostics/errors.js";
import { plural } from "../diagnostics/log.js";
import { generatedText, type SourceText } from "../diagnostics/source-text.js";
import { parseType } from "../dialect/index.js";
import { bracketed, ident, joined, sql, typeSql } from "../dialect/spark-text.js";
import { collect, type Session, withView } from "../engines/engine.js";
import type { Assertion } from "../plan/assertion.js";
import { sparkSql } from "../plan/sql.js";
import { type CheckGroup, type MeasuredTest, scopeOf } from "./measure.js";
import type { MetricResult } from "./result.js";
import type { Measurement } from "./scan.js";
import { columnsOf } from "./subject.js";
import { type Term, withNumbersUnquoted } from "./tests.js";

/** The metrics of the job's last successful run, by id. */
export type Baseline = ReadonlyMap<string, MetricResult>;

export interface Verdict {
  /** Undefined when there is no previous run to compare with. */
  readonly passed: boolean | undefined;
  readonly metrics: readonly MetricResult[];
  readonly note?: string;
  /** The test as it was evaluated. */
  readonly condition: SourceText;
}

/** A value that a test uses, and the SQL that makes it of a column that holds `held`. */
interface Operand {
  readonly result: MetricResult;
  readonly held: Measurement;
  read(column: SourceText): SourceText;
}

/** Made of what is measured and not of where it is written, so that it survives edits around it. */
export function identity(group: CheckGroup, assertion: Assertion, what: string): string {
  const { filter, validFormat, validValues, validIf, references, wholeTable } = assertion;
  const texts = [filter, validFormat, validIf, assertion.sql?.source].map((source) => source?.text.trim());
  const columns = columnsOf(assertion).map(({ name }) => name.toLowerCase());
  // One view can go to several tables, each with rows of its own.
  const table = wholeTable && group.output;
  const parts = [group.name.toLowerCase(), columns, texts, validValues, references?.view.name, table, what];
  return createHash("sha256").update(JSON.stringify(parts)).digest("hex").slice(0, 16);
}

function plain(name: string, held: Measurement, extra: Partial<MetricResult>): Operand {
  const result = { name, value: valueText(held.value, held.type, "UTC"), type: typeName(held.type), ...extra };
  return { result, held, read: (column) => column };
}

function fromHistory(term: Term, now: Operand, before: MetricResult): Operand {
  if (term.form === "previous") {
    const type = parseType(generatedText(before.type));
    const value = type.kind === "timestamp" ? `${before.value}Z` : before.value;
    return {
      result: { ...before, id: undefined, name: term.name },
      held: { value, type: STRING },
      read: (column) => sql`CAST(${column} AS ${typeSql(type)})`,
    };
  }
  if (!isNumeric(now.held.type)) throw invalid("type-mismatch", `${term.name} needs a number, not ${now.result.type}`);
  const [from, to] = [Number(before.value), Number(now.result.value)];
  const change = now.result.value === null ? null : to === from ? 0 : ((to - from) * 100) / Math.abs(from);
  return plain(term.name, { value: change, type: DOUBLE }, { unit: "%" });
}

function operandsOf(group: CheckGroup, { subject, test, values }: MeasuredTest, baseline: Baseline, percent: boolean) {
  const operands = new Map<string, Operand>();
  /** Nulls for the terms that need an earlier run, when there is none. */
  const unknown: Operand[] = [];
  for (const term of test.terms) {
    const id = identity(group, subject.assertion, term.base);
    const now = plain(term.base, values.get(term.base) as Measurement, {
      id,
      unit: percent ? term.metric?.unit : undefined,
    });
    operands.set(term.base, now);
    if (term.form === "current") continue;
    const before = baseline.get(id);
    if (before && before.value !== null && before.value !== "NaN")
      operands.set(term.name, fromHistory(term, now, before));
    else unknown.push(plain(term.name, { value: null, type: term.form === "change" ? DOUBLE : now.held.type }, {}));
  }
  return { operands: [...operands.values()], unknown };
}

function remarkOn({ picksNothing }: MeasuredTest, operands: readonly Operand[]): string | undefined {
  if (picksNothing) return "the filter picks no rows";
  const left = operands.find(({ held }) => held.notNumbers)?.held.notNumbers;
  return left ? `left out: ${plural(left, "value that is", "values that are")} no number` : undefined;
}

/** Decides all of a group's tests in one query. The engine compares, so decimals and 64-bit integers stay exact. */
export async function decide(
  session: Session,
  group: CheckGroup,
  tests: readonly MeasuredTest[],
  options: { readonly baseline: Baseline; readonly percent: boolean },
): Promise<Verdict[]> {
  const held: Measurement[] = [];
  const queries: SourceText[] = [];
  const cases = tests.map((measured, index): ((holds: boolean) => Verdict) => {
    const { test, subject } = measured;
    const { operands, unknown } = operandsOf(group, measured, options.baseline, options.percent);
    const onNumbers = [...measured.values.values()].every(({ type }) => isNumeric(type));
    const condition = onNumbers ? withNumbersUnquoted(test.source) : test.source;
    const verdict = { condition, metrics: operands.map(({ result }) => result), note: remarkOn(measured, operands) };
    const unusable = operands.find(({ held }) => held.value === null || Number.isNaN(held.value))?.result;
    if (unusable) {
      const note = [`${unusable.name} is ${unusable.value}`, verdict.note].filter(Boolean).join("; ");
      return () => ({ ...verdict, note, passed: group.onEmptyWindow?.has(subject.assertion) ? undefined : false });
    }
    const named = [...operands, ...unknown].map(
      (operand) => sql`${operand.read(sql`m${held.push(operand.held) - 1}`)} AS ${ident(operand.result.name)}`,
    );
    // With no earlier run, a test still fails if it does whatever that run's values: `row_count > 0 and …`.
    const asked = unknown.length > 0 ? sql`NOT ${bracketed(condition)}` : bracketed(condition);
    // Without an alias, Spark would take `WHERE (is_ok)` for one, and the test would always pass.
    queries.push(sql`SELECT ${index} FROM (SELECT ${joined(named)} FROM firn_metrics) AS measured WHERE ${asked}`);
    if (unknown.length === 0) return (passed) => ({ ...verdict, passed });
    return (fails) =>
      fails
        ? { ...verdict, passed: false }
        : { ...verdict, passed: undefined, note: "there is no earlier run to compare with" };
  });

  let holding = new Set<unknown>();
  if (queries.length > 0) {
    const columns = held.map(({ type }, index) => ({ name: `m${index}`, type }));
    const metrics = await session.load(columns, [held.map(({ value }) => value)]);
    const scope = withView(scopeOf(group), "firn_metrics", metrics);
    const view = await session.define(sparkSql(joined(queries, " UNION ALL ")), scope, { at: tests[0]?.test.at });
    holding = new Set((await collect(session, view)).map(([index]) => index));
  }
  return cases.map((verdictFor, index) => verdictFor(holding.has(index)));
}
