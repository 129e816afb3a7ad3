import type { SourceText } from "../../../diagnostics/source-text.js";
import { joined, sql } from "../../../dialect/spark-text.js";
import type { Call } from "../call.js";
import { choice, double, optional, real } from "../parameters.js";

/** The numbers that a function is applied to: those of a record, or those of a group of records. */
export interface Numbers {
  sum(of?: (value: SourceText) => SourceText): SourceText;
  readonly product: SourceText;
  readonly least: SourceText;
  readonly greatest: SourceText;
  readonly count: SourceText;
}

export function across(values: readonly SourceText[]): Numbers {
  const extreme = (name: SourceText): SourceText =>
    values.length > 1 ? sql`${name}(${joined(values)})` : joined(values);
  return {
    sum: (of = (value) => value) => joined(values.map(of), " + "),
    product: joined(values, " * "),
    least: extreme(sql`least`),
    greatest: extreme(sql`greatest`),
    count: sql`${values.length}`,
  };
}

export function down(value: SourceText): Numbers {
  return {
    sum: (of = (same) => same) => sql`sum(${of(value)})`,
    product: sql`aggregate(collect_list(${value}), 1D, (total, factor) -> total * factor)`,
    least: sql`min(${value})`,
    greatest: sql`max(${value})`,
    count: sql`count(*)`,
  };
}

type Calculation = (numbers: Numbers, constant: number | undefined, call: Call) => SourceText;

const sum: Calculation = (numbers, constant) =>
  constant === undefined ? numbers.sum() : sql`${double(constant)} + ${numbers.sum()}`;
const multiply: Calculation = ({ product }, constant) =>
  constant === undefined ? product : sql`${double(constant)} * ${product}`;
const mean: Calculation = (numbers, ...rest) => sql`(${sum(numbers, ...rest)}) / ${numbers.count}`;
const powerMean: Calculation = (numbers, power, call) => {
  if (!power) throw call.fault("needs a calc.const other than 0, for the power", "calc.const", "calc.function");
  const powers = numbers.sum((value) => sql`pow(${value}, ${double(power)})`);
  return sql`pow((${powers}) / ${numbers.count}, ${double(1 / power)})`;
};
const rootMeanSquare: Calculation = (numbers, _, call) => powerMean(numbers, 2, call);

export const CALCULATION = {
  "calc.function": choice<Calculation>(
    "With the constant c: c + Σx; c·Πx; (c + Σx)/n; the least x, but at least c; the greatest x, but at most c; (Σxᶜ/n)^(1/c); that with c = 2. NaN counts as the greatest number.",
    {
      SUM: sum,
      MUL: multiply,
      MULTIPLY: multiply,
      MEAN: mean,
      AVERAGE: mean,
      MIN: ({ least }, constant) => (constant === undefined ? least : sql`greatest(${least}, ${double(constant)})`),
      MAX: ({ greatest }, constant) =>
        constant === undefined ? greatest : sql`least(${greatest}, ${double(constant)})`,
      POWERMEAN: powerMean,
      POWER_MEAN: powerMean,
      RMS: rootMeanSquare,
      ROOTMEAN: rootMeanSquare,
      ROOT_MEAN: rootMeanSquare,
      ROOTMEANSQUARE: rootMeanSquare,
      ROOT_MEAN_SQUARE: rootMeanSquare,
    },
  ),
  "calc.const": optional(real("The constant.")),
};
