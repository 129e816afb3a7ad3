import { dateText, timestampText } from "../../data/time-text.js";
import { type DataType, isFloating, isIntegral, isNumeric } from "../../data/types.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import { joined, sql, text } from "../../dialect/spark-text.js";

const BINS = 20;
const SECOND = 1e6;
const DAY = 86_400 * SECOND;
const CLOCK_STEPS = [1, 5, 15, 60, 300, 900, 3600, 3 * 3600, 6 * 3600, 12 * 3600].map((seconds) => seconds * SECOND);

/** How a column's values lie on a line, for its histogram. */
export interface Axis {
  readonly of: "value" | "length";
  /** A double. Null for a value that has no place on the line. */
  readonly position: SourceText;
  /** A width for bins, of at least `least`, that people find round. */
  step(least: number): number;
  label(position: number): string;
}

function roundStep(least: number): number {
  const power = Math.floor(Math.log10(least));
  return [1, 2, 5, 10].map((digit) => Number(`${digit}e${power}`)).find((step) => step >= least) ?? least;
}

const wholeStep = (least: number): number => roundStep(Math.max(least, 1));

export function finite(value: SourceText, type: DataType): SourceText {
  return isFloating(type) ? sql`CASE WHEN abs(${value}) < CAST('Infinity' AS double) THEN ${value} END` : value;
}

export function axisOf(value: SourceText, type: DataType, zone: string): Axis | undefined {
  const axis = (of: Axis["of"], position: SourceText, step: Axis["step"], label: Axis["label"] = String): Axis => ({
    of,
    position: sql`CAST(${position} AS double)`,
    step,
    label,
  });
  if (isNumeric(type)) return axis("value", finite(value, type), isIntegral(type) ? wholeStep : roundStep);
  switch (type.kind) {
    case "date":
      return axis("value", sql`unix_date(${value})`, wholeStep, dateText);
    case "timestamp":
    case "timestamp_ntz":
      return axis(
        "value",
        sql`unix_micros(CAST(${value} AS timestamp))`,
        (least) => CLOCK_STEPS.find((step) => step >= least) ?? wholeStep(least / DAY) * DAY,
        (micros) => timestampText(BigInt(micros), zone),
      );
    case "string":
    case "binary":
      return axis("length", sql`length(${value})`, wholeStep);
    case "array":
    case "map":
      return axis("length", sql`if(${value} IS NULL, NULL, size(${value}))`, wholeStep);
    default:
      return undefined;
  }
}

/** The edges of equal bins that cover `low` to `high`. */
export function edgesOf(axis: Axis, low: number, high: number): number[] {
  // Narrower bins than this would be lost in a double's rounding.
  const finest = Math.max(Math.max(Math.abs(low), Math.abs(high)) * 1e-12, 1e-300);
  const step = axis.step(Math.max(low === high ? 1 : high / BINS - low / BINS, finest));
  const edge = (index: number): number => Number((index * step).toPrecision(15));
  let index = Math.floor(low / step) + 1;
  while (edge(index) > low) index--;
  const edges = [edge(index)];
  while (edge(index) <= high) edges.push(edge(++index));
  return edges;
}

/** The number of a row's bin. It compares rather than divides, so that 0.3 falls in the bin that starts at 0.3. */
export function binOf({ position }: Axis, edges: readonly number[]): SourceText {
  const cases = edges
    .slice(1)
    .map((edge, bin) => sql`WHEN ${position} < CAST(${text(String(edge))} AS double) THEN ${bin}`);
  return sql`CASE ${joined(cases, " ")} END`;
}
