import { BIGINT, type DataType, DOUBLE, decimalType, isFloating, isIntegral, isNumeric } from "../../data/types.js";
import { numberToDecimal, numberToFloating, numberToIntegral, tryCast } from "./cast-numbers.js";
import { asDecimal, fromUnscaled, toDecimal, unscaled } from "./decimals.js";
import { type Expr, expr, typed } from "./expr.js";
import { isYearMonth, unitSize } from "./interval-text.js";
import { intervalAmount, intervalFrom } from "./intervals.js";
import { fromWallClock, wallClock } from "./zones.js";

export function isDatetime({ kind }: DataType): boolean {
  return kind === "date" || kind === "timestamp" || kind === "timestamp_ntz";
}

export function betweenDatetimes(value: Expr, to: DataType, zone: string): Expr {
  if (value.type.kind === "timestamp") return typed(wallClock(value, zone), to);
  return to.kind === "timestamp" ? fromWallClock(`CAST(${value} AS TIMESTAMP)`, zone) : typed(value, to);
}

/** Seconds since 1970. */
export function timestampToNumber(value: Expr, to: DataType): Expr {
  if (isIntegral(to)) return tryCast(`firn_floor_divide(epoch_us(${value}), 1000000)`, to);
  if (to.kind === "decimal")
    return numberToDecimal(fromUnscaled(`epoch_us(${value})`, { ...to, precision: 19, scale: 6 }), to);
  return numberToFloating(expr(`(CAST(epoch_us(${value}) AS DOUBLE) / 1000000)`, DOUBLE), to);
}

export function numberToTimestamp(value: Expr, to: DataType): Expr {
  if (isFloating(value.type)) {
    const micros = numberToIntegral(expr(`(CAST(${value} AS DOUBLE) * 1000000)`, DOUBLE), BIGINT, false);
    return expr(`CASE WHEN isfinite(${value}) THEN firn_timestamp_from(${micros}) END`, to);
  }
  const { scale } = asDecimal(value.type);
  const micros = `${unscaled(value)} ${scale > 6 ? "//" : "*"} 1${"0".repeat(Math.abs(6 - scale))}`;
  return expr(`firn_timestamp_from(${micros})`, to);
}

function lastUnit(type: DataType): string | undefined {
  return type.kind === "interval" ? type.range?.to : undefined;
}

/** Intervals convert among their own kind, and to and from exact numbers of their last unit. */
export function castInterval(value: Expr, to: DataType): Expr | undefined {
  const [own, wanted] = [lastUnit(value.type), lastUnit(to)];
  const isExact = (type: DataType): boolean => isNumeric(type) && !isFloating(type);
  if (own && wanted && isYearMonth(value.type) === isYearMonth(to)) {
    return intervalFrom(`${intervalAmount(value)} // ${unitSize(wanted)} * ${unitSize(wanted)}`, to);
  }
  if (own && isExact(to)) {
    const whole = expr(`(${intervalAmount(value)} // ${unitSize(own)})`, BIGINT);
    if (to.kind !== "decimal") return tryCast(whole, to);
    return toDecimal(own === "second" ? fromUnscaled(intervalAmount(value), asDecimal(decimalType(19, 6))) : whole, to);
  }
  if (!wanted || !isExact(value.type)) return undefined;
  return intervalFrom(`round(CAST(${value} AS DECIMAL(38,${asDecimal(value.type).scale})) * ${unitSize(wanted)})`, to);
}
