import { type DataType, decimalType, isIntegral } from "../../data/types.js";
import type { SqlSettings } from "../contract.js";
import { duckdbType } from "../duckdb-text.js";
import { type Expr, expr, type Sql, typed } from "./expr.js";

export type DecimalType = Extract<DataType, { kind: "decimal" }>;

export const MAX_PRECISION = 38;
const INTEGRAL_DIGITS: Record<string, number> = { boolean: 1, tinyint: 3, smallint: 5, int: 10, bigint: 20 };

/** The decimal that holds every value of an exact number type. */
export function asDecimal(type: DataType): DecimalType {
  return type.kind === "decimal" ? type : { kind: "decimal", precision: INTEGRAL_DIGITS[type.kind] ?? 38, scale: 0 };
}

/** As `asDecimal`, but an integer literal takes only the digits it needs. */
export function decimalFor({ type, value, call }: Expr): DecimalType {
  if (!isIntegral(type) || type.kind === "tinyint" || value === undefined || value === null || call)
    return asDecimal(type);
  return { kind: "decimal", precision: String(value).replace("-", "").length, scale: 0 };
}

export function boundedDecimal(precision: number, scale: number): DataType {
  return decimalType(Math.min(precision, MAX_PRECISION), Math.min(scale, MAX_PRECISION));
}

/** Spark's type for an arithmetic result: beyond 38 digits it gives up places, but keeps six. */
export function adjustedDecimal(precision: number, scale: number, settings: SqlSettings): DecimalType {
  const mayLose = settings.conf.get("spark.sql.decimaloperations.allowprecisionloss")?.toLowerCase() !== "false";
  if (precision <= MAX_PRECISION || !mayLose) return asDecimal(boundedDecimal(precision, scale));
  return asDecimal(decimalType(MAX_PRECISION, Math.max(MAX_PRECISION - (precision - scale), Math.min(scale, 6))));
}

/** The most digits that an exact number can have, counting those after the point. */
export function digitsOf(value: Expr): number {
  if (typeof value.value === "bigint" || typeof value.value === "number")
    return String(value.value).replace("-", "").length;
  return value.digits ?? (value.type.kind === "bigint" ? 19 : asDecimal(value.type).precision);
}

export function wholeDigitsOf(value: Expr): number {
  return Math.max(0, digitsOf(value) - asDecimal(value.type).scale);
}

export function powerOfTen(exponent: number): string {
  return `CAST('1${"0".repeat(exponent)}' AS HUGEINT)`;
}

/** SQL for an exact number's digits as a HUGEINT: 1.50 gives 150. It may repeat `value`. */
export function unscaled(value: Expr): string {
  const { scale } = asDecimal(value.type);
  const times = (sql: Sql): string =>
    `CAST(CAST(${sql} AS DECIMAL(38,${scale})) * CAST(1${"0".repeat(scale)} AS DECIMAL(38,0)) AS HUGEINT)`;
  if (scale === 0) return `CAST(${value} AS HUGEINT)`;
  if (digitsOf(value) + scale <= MAX_PRECISION) return times(value);
  if (2 * scale > MAX_PRECISION) return `CAST(replace(CAST(${value} AS VARCHAR), '.', '') AS HUGEINT)`;
  return `(CAST(trunc(${value}) AS HUGEINT) * ${powerOfTen(scale)} + ${times(`${value} % 1`)})`;
}

/** The reverse of `unscaled`. Null if the digits are too many. */
export function fromUnscaled(digits: Sql, type: DecimalType): Expr {
  const whole = `TRY_CAST(${digits} AS DECIMAL(${type.precision},0))`;
  if (type.scale === 0) return expr(whole, type);
  const unit = `CAST('0.${"1".padStart(type.scale, "0")}' AS DECIMAL(38,${type.scale}))`;
  return typed(`${whole} * ${unit}`, type);
}

/** Rounds an exact number half up to `type`. Null if it does not fit. */
export function toDecimal(value: Expr, type: DecimalType): Expr {
  const rounds = asDecimal(value.type).scale > type.scale;
  const digits = wholeDigitsOf(value) + Number(rounds) + type.scale;
  const rounded = rounds ? `round(${value}, ${type.scale})` : value.sql;
  if (digits <= type.precision) return { ...typed(rounded, type), digits };
  return expr(`TRY_CAST(${rounded} AS ${duckdbType(type)})`, type);
}
