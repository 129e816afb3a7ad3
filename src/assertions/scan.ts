import { type DataType, isIntegral } from "../data/types.js";
import type { Value } from "../data/values.js";
import type { SourceText } from "../diagnostics/source-text.js";
import { bracketed, joined, sql } from "../dialect/spark-text.js";
import { type Aggregator, type Metric, operandOf } from "./metrics.js";
import { plainName, type Subject } from "./subject.js";

export interface Measurement {
  readonly value: Value;
  readonly type: DataType;
  /** Values of a text column that the metric left out. */
  readonly notNumbers?: bigint;
}

/** Picks a measurement out of the scan's one row. */
export type Pick = (row: readonly Measurement[]) => Measurement;

const NOTHING: Measurement = { value: null, type: { kind: "void" } };
/** Text that a decimal(38,10) holds exactly, with room for a sum. */
const PLAIN_NUMBER = sql`'^\\\\s*[+-]?\\\\d{1,20}(\\\\.\\\\d{0,10})?\\\\s*\\\\z'`;
const EXACT_ON_TEXT = new Set(["min", "max", "sum"]);

/** Gathers the metrics of one view, whatever their filters, into one aggregate query. */
export class Scan {
  private readonly conditions = new Map<string, SourceText>();
  private readonly aggregates = new Map<string, SourceText>();

  constructor(
    private readonly view: string,
    /** What all the rows are as a percentage: 100, or 1. */
    private readonly whole: number,
    /** Reading a column again costs little, and gives the same rows. */
    private readonly rereads: boolean,
  ) {}

  add(name: string, metric: Metric, subject: Subject, comparesText: boolean): Pick {
    const aggregate = this.aggregator(subject);
    const operand = operandOf(metric, subject, comparesText);
    const pick = this.select(metric.measure(subject, aggregate, operand));
    if (!metric.numeric || subject.column.type.kind !== "string" || operand === subject.column.sql) return pick;

    // Text taken as doubles loses digits, so it is also taken as decimals, which count if they hold every number.
    const text = subject.column.sql;
    const notNumbers = this.select(aggregate.count(sql`${operand} IS NULL AND NOT ${subject.isMissing}`));
    const withCount =
      (chosen: Pick): Pick =>
      (row) => ({ ...chosen(row), notNumbers: notNumbers(row).value as bigint });
    if (!EXACT_ON_TEXT.has(name)) return withCount(pick);
    const exact = this.select(metric.measure(subject, aggregate, sql`try_cast(${text} AS decimal(38,10))`));
    const inexact = this.select(aggregate.count(sql`${operand} IS NOT NULL AND NOT ${text} RLIKE ${PLAIN_NUMBER}`));
    return withCount((row) => (inexact(row).value === 0n ? trimmed(exact(row)) : pick(row)));
  }

  rowCount(subject: Subject): Pick {
    return this.select(this.aggregator(subject).of(sql`count(*)`));
  }

  /** Undefined when nothing is to be measured. */
  query(): SourceText | undefined {
    if (this.aggregates.size === 0) return undefined;
    // In a CASE, DuckDB tests the second half of an AND only on the rows that passed the first.
    const conditions = [...this.conditions.values()].map(
      (condition, index) => sql`CASE WHEN ${condition} THEN true END AS firn_is_${index}`,
    );
    const rows = sql`SELECT ${joined([sql`*`, ...conditions])} FROM ${plainName(this.view)}`;
    const aggregates = [...this.aggregates.values()].map((aggregate, index) => sql`${aggregate} AS metric_${index}`);
    return sql`SELECT ${joined(aggregates)} FROM (${rows})`;
  }

  private select(aggregate: SourceText): Pick {
    const index = indexIn(this.aggregates, aggregate);
    return (row) => row[index] ?? NOTHING;
  }

  /** Conditions are computed beside the rows, because Spark allows no subquery inside an aggregate. */
  private flag(condition: SourceText): SourceText {
    return sql`firn_is_${indexIn(this.conditions, bracketed(condition))}`;
  }

  /** A bit for each value, 32 to a group: ids that lie close together take a fraction of the time and the memory. */
  private distinctIntegers(key: SourceText): SourceText {
    // With no aggregate of its own, the scan would give a row for each of the view's.
    this.select(sql`count(*)`);
    const bit = sql`shiftleft(1, CAST(${key} & 31 AS int))`;
    const groups = sql`SELECT bit_or(${bit}) AS firn_bits FROM ${plainName(this.view)} GROUP BY ${key} & -32`;
    return sql`(SELECT coalesce(sum(bit_count(firn_bits & 4294967295L)), 0) FROM (${groups}))`;
  }

  private aggregator(subject: Subject): Aggregator {
    const { filter } = subject.assertion;
    const of = (call: SourceText): SourceText => (filter ? sql`${call} FILTER (WHERE ${this.flag(filter)})` : call);
    return {
      of,
      count: (condition) => of(sql`count(${this.flag(condition)})`),
      distinct: () => {
        const isWhole = subject.columns.length === 1 && isIntegral(subject.column.type);
        return isWhole && this.rereads && !filter
          ? this.distinctIntegers(subject.key)
          : of(sql`count(DISTINCT ${subject.key})`);
      },
      percentage: (count) => sql`${this.whole}D * ${count} / greatest(${of(sql`count(*)`)}, 1)`,
    };
  }
}

function indexIn(list: Map<string, SourceText>, item: SourceText): number {
  if (!list.has(item.text)) list.set(item.text, item);
  return [...list.keys()].indexOf(item.text);
}

/** A decimal without the zeros that the cast added. */
function trimmed(measurement: Measurement): Measurement {
  if (measurement.type.kind !== "decimal" || measurement.value === null) return measurement;
  let value = measurement.value as bigint;
  let { scale } = measurement.type;
  for (; scale > 0 && value % 10n === 0n; scale--) value /= 10n;
  return { value, type: { kind: "decimal", precision: Math.max(String(value).length, scale), scale } };
}
