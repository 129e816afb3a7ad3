import { isNumeric } from "../data/types.js";
import { generatedText, type SourceText } from "../diagnostics/source-text.js";
import { sql } from "../dialect/spark-text.js";
import type { Subject } from "./subject.js";

/** Builds aggregates over the rows that an assertion's filter picks. */
export interface Aggregator {
  of(call: SourceText): SourceText;
  count(condition: SourceText): SourceText;
  /** How many different keys there are. */
  distinct(): SourceText;
  /** The share of the rows that `count` is; 0 when there are none. */
  percentage(count: SourceText): SourceText;
}

export interface Metric {
  /** What the assertion must say for the metric to have a meaning. */
  readonly needs: "rows" | "columns" | "column" | "validity" | "format";
  readonly unit?: "%";
  /** On a text column it takes the values as numbers. `optional` ones take them as text when compared with text. */
  readonly numeric?: "always" | "optional";
  /** `value` is the column, as a number if the metric is numeric. */
  measure(subject: Subject, aggregate: Aggregator, value: SourceText): SourceText;
  /** The rows that the metric counts. */
  counts?(subject: Subject): SourceText;
  /** The metric is the least or greatest of this per-row value. */
  extreme?: { readonly side: "min" | "max"; of(subject: Subject, value: SourceText): SourceText };
}

function counting(name: string, needs: Metric["needs"], counts: (subject: Subject) => SourceText): [string, Metric][] {
  const count = (subject: Subject, aggregate: Aggregator): SourceText => aggregate.count(counts(subject));
  return countAndPercentage(name, { needs, counts, measure: count });
}

function countAndPercentage(name: string, count: Metric): [string, Metric][] {
  const measure: Metric["measure"] = (subject, aggregate, value) =>
    aggregate.percentage(count.measure(subject, aggregate, value));
  return [
    [`${name}_count`, count],
    [`${name}_percentage`, { ...count, unit: "%", measure }],
  ];
}

function statistic(call: (value: SourceText) => SourceText): Metric {
  return { needs: "column", numeric: "always", measure: (_, aggregate, value) => aggregate.of(call(value)) };
}

function extreme(side: "min" | "max", of: (subject: Subject, value: SourceText) => SourceText): Metric {
  return {
    needs: "column",
    extreme: { side, of },
    measure: (subject, aggregate, value) => aggregate.of(sql`${generatedText(side)}(${of(subject, value)})`),
  };
}

function freshness(seconds: number): Metric {
  return {
    needs: "column",
    measure: (subject, aggregate) => {
      const newest = aggregate.of(sql`max(${subject.instant})`);
      return sql`(unix_micros(now()) - unix_micros(${newest})) / ${seconds * 1e6}D`;
    },
  };
}

function percentile(percent: number): Metric {
  return statistic((value) => sql`percentile(${value}, ${Number((percent / 100).toPrecision(12))}D)`);
}

const METRICS = new Map<string, Metric>([
  ["row_count", { needs: "rows", measure: (_, aggregate) => aggregate.of(sql`count(*)`) }],
  ["avg", statistic((value) => sql`avg(${value})`)],
  [
    "sum",
    {
      ...statistic((value) => sql`sum(${value})`),
      // A sum of bigints would wrap around.
      measure: ({ column }, aggregate, value) =>
        aggregate.of(sql`sum(${column.type.kind === "bigint" ? sql`CAST(${value} AS decimal(20,0))` : value})`),
    },
  ],
  ["min", { ...extreme("min", (_, value) => value), numeric: "optional" }],
  ["max", { ...extreme("max", (_, value) => value), numeric: "optional" }],
  ["stddev", statistic((value) => sql`stddev_samp(${value})`)],
  ["variance", statistic((value) => sql`var_samp(${value})`)],
  ["skewness", statistic((value) => sql`skewness(${value})`)],
  ["kurtosis", statistic((value) => sql`kurtosis(${value})`)],
  ["median", percentile(50)],
  ["avg_length", { needs: "column", measure: (subject, aggregate) => aggregate.of(sql`avg(${subject.length})`) }],
  ["min_length", extreme("min", (subject) => subject.length)],
  ["max_length", extreme("max", (subject) => subject.length)],
  ["distinct_count", { needs: "columns", measure: (_, aggregate) => aggregate.distinct() }],
  ...countAndPercentage("duplicate", {
    needs: "columns",
    counts: (subject) => subject.isDuplicate,
    measure: (subject, aggregate) => sql`(${aggregate.of(sql`count(${subject.key})`)} - ${aggregate.distinct()})`,
  }),
  ...counting("missing", "columns", (subject) => subject.isMissing),
  ...counting("null", "columns", (subject) => subject.isNull),
  ...counting("invalid", "validity", (subject) => subject.isInvalid),
  ["regex_match", { needs: "format", measure: (subject, aggregate) => aggregate.count(subject.matchesFormat) }],
  ["freshness_seconds", freshness(1)],
  ["freshness_minutes", freshness(60)],
  ["freshness_hours", freshness(3600)],
  ["freshness_days", freshness(86_400)],
]);

export const METRIC_NAMES: readonly string[] = [...METRICS.keys(), "p95"];

/** Besides those with fixed names, `p95` and `p99_9` are percentiles. */
export function findMetric(name: string): Metric | undefined {
  const percent = /^p(100|\d\d?(?:_\d+)?)$/.exec(name)?.[1];
  return percent ? percentile(Number(percent.replace("_", "."))) : METRICS.get(name);
}

/** The column as `metric` takes it. */
export function operandOf(metric: Metric, subject: Subject, comparedWithText: boolean): SourceText {
  if (metric.needs !== "column") return generatedText("");
  const { sql: value, type } = subject.column;
  const asNumber = metric.numeric === "optional" ? type.kind === "string" && !comparedWithText : metric.numeric;
  return asNumber && !isNumeric(type) ? subject.number : value;
}
