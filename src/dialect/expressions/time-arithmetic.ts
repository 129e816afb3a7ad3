import {
  DATE,
  type DataType,
  DOUBLE,
  INT,
  isFloating,
  isIntegral,
  isNumeric,
  STRING,
  TIMESTAMP,
  TIMESTAMP_NTZ,
} from "../../data/types.js";
import type { SqlSettings } from "../contract.js";
import { once } from "./binding.js";
import { isDatetime } from "./cast-times.js";
import { cast } from "./casts.js";
import { widerType } from "./coercion.js";
import type { Operator } from "./decimal-arithmetic.js";
import { asDecimal, powerOfTen, unscaled } from "./decimals.js";
import { type Expr, expr, mismatch, orFail, typed } from "./expr.js";
import { isDayTime, isYearMonth } from "./interval-text.js";
import { DAY_TIME, intervalAmount, intervalFrom, YEAR_MONTH } from "./intervals.js";
import { DAY_MICROS, fixedOffset } from "./time-text.js";
import { moveWallClock } from "./zones.js";

const DAYS: DataType = { kind: "interval", range: { from: "day", to: "day" } };

/** Months and days move the wall clock, and shorter units the instant. It repeats its operands. */
function timestampPlus(instant: Expr, interval: Expr, zone: string): Expr {
  if (isYearMonth(interval.type) || fixedOffset(zone) !== undefined) {
    return moveWallClock(instant, zone, (wall) => `(${wall} + ${interval})`);
  }
  const [calendar, micros] = isDayTime(interval.type)
    ? [`to_days(CAST(epoch_us(${interval}) // ${DAY_MICROS} AS INTEGER))`, `epoch_us(${interval}) % ${DAY_MICROS}`]
    : [`date_trunc('day', ${interval})`, `epoch_us(${interval} - date_trunc('day', ${interval}))`];
  const moved = moveWallClock(instant, zone, (wall) => `(${wall} + ${calendar})`);
  return expr(`make_timestamptz(epoch_us(${moved}) + ${micros})`, TIMESTAMP);
}

/** A date, timestamp or text plus an interval. */
export function plusInterval(value: Expr, interval: Expr, settings: SqlSettings): Expr {
  const { kind } = value.type;
  const range = interval.type.kind === "interval" ? interval.type.range : undefined;
  if (kind === "timestamp_ntz") return expr(`(${value} + ${interval})`, value.type);
  if (kind === "date" && (isYearMonth(interval.type) || range?.to === "day"))
    return typed(`${value} + ${interval}`, DATE);
  if (kind === "string" && isYearMonth(interval.type))
    throw mismatch("text cannot take an interval of months", "cast the text to a date or timestamp");
  const sum = once([cast(value, TIMESTAMP, settings), interval], (x, y) => timestampPlus(x, y, settings.timeZone));
  return kind === "string" ? cast(sum, STRING, settings) : kind === "date" && !range ? cast(sum, DATE, settings) : sum;
}

function difference(a: Expr, b: Expr, settings: SqlSettings): Expr {
  const kinds = [a.type.kind, b.type.kind];
  if (!kinds.includes("timestamp") && !kinds.includes("timestamp_ntz")) {
    return intervalFrom(`(${cast(a, DATE, settings)} - ${cast(b, DATE, settings)}) * ${DAY_MICROS}`, DAYS);
  }
  const type = kinds.includes("timestamp") ? TIMESTAMP : TIMESTAMP_NTZ;
  const wall = (value: Expr): Expr => cast(cast(value, type, settings), TIMESTAMP_NTZ, settings);
  return intervalFrom(`epoch_us(${wall(a)}) - epoch_us(${wall(b)})`, DAY_TIME);
}

function checkedInterval(amount: string, type: DataType, inputs: readonly Expr[], lenient: boolean): Expr {
  const result = intervalFrom(`TRY_CAST(${amount} AS ${isYearMonth(type) ? "INTEGER" : "BIGINT"})`, type);
  return lenient ? result : orFail(result, inputs, "overflow", "'the interval overflows, or is divided by zero'");
}

function scaled(operator: "*" | "/", interval: Expr, factor: Expr, lenient: boolean): Expr {
  const amount = intervalAmount(interval);
  const type = isYearMonth(interval.type) ? YEAR_MONTH : DAY_TIME;
  if (isFloating(factor.type))
    return checkedInterval(`round(${amount} ${operator} CAST(${factor} AS DOUBLE))`, type, [interval, factor], lenient);
  const [digits, unit] = [unscaled(factor), powerOfTen(asDecimal(factor.type).scale)];
  const [times, over] = operator === "*" ? [digits, unit] : [unit, digits];
  return checkedInterval(`firn_divide_half_up(${amount} * ${times}, ${over})`, type, [interval, factor], lenient);
}

function ofIntervals(operator: Operator, a: Expr, b: Expr, settings: SqlSettings, lenient: boolean): Expr | undefined {
  const type = widerType(a.type, b.type, settings, false);
  if (type?.kind !== "interval" || (operator !== "+" && operator !== "-")) return undefined;
  const [x, y] = [cast(a, type, settings), cast(b, type, settings)];
  if (!type.range) return expr(`(${x} ${operator} ${y})`, type);
  return checkedInterval(
    `CAST(${intervalAmount(x)} AS HUGEINT) ${operator} ${intervalAmount(y)}`,
    type,
    [x, y],
    lenient,
  );
}

function withInterval(
  operator: Operator,
  other: Expr,
  interval: Expr,
  settings: SqlSettings,
  lenient: boolean,
): Expr | undefined {
  const { kind } = other.type;
  if (operator === "*" || operator === "/") {
    const factor = kind === "string" || kind === "void" ? cast(other, DOUBLE, settings) : other;
    const isRanged = isYearMonth(interval.type) || isDayTime(interval.type);
    return isNumeric(factor.type) && isRanged ? scaled(operator, interval, factor, lenient) : undefined;
  }
  if (operator === "%" || !(isDatetime(other.type) || kind === "string")) return undefined;
  return plusInterval(other, operator === "-" ? expr(`(- ${interval})`, interval.type) : interval, settings);
}

/** Undefined unless the operands are dates, timestamps or intervals that the operator takes. It repeats them. */
export function timeArithmetic(
  operator: Operator,
  a: Expr,
  b: Expr,
  settings: SqlSettings,
  lenient: boolean,
): Expr | undefined {
  const commutes = operator === "+" || operator === "*";
  const [left, right] = [a.type.kind, b.type.kind];
  if (left === "interval" || right === "interval") {
    const scales = operator === "*" || operator === "/";
    if (left === right || (!scales && (left === "void" || right === "void")))
      return ofIntervals(operator, a, b, settings, lenient);
    if (right === "interval") return operator === "/" ? undefined : withInterval(operator, a, b, settings, lenient);
    return commutes || operator === "/" ? withInterval(operator, b, a, settings, lenient) : undefined;
  }
  if (operator !== "+" && operator !== "-") return undefined;
  if (commutes && [left, right].includes("void") && (isDatetime(a.type) || isDatetime(b.type))) {
    return plusInterval(left === "void" ? b : a, cast(left === "void" ? a : b, DAY_TIME, settings), settings);
  }
  const [date, days] = right === "date" && commutes ? [b, a] : [a, b];
  const isCount =
    (isIntegral(days.type) && days.type.kind !== "bigint") || (days.type.kind === "string" && !settings.ansi);
  if (date.type.kind === "date" && isCount) {
    const count = cast(days, INT, settings);
    if (days.type.kind === "string" && (count.value === undefined || !commutes))
      throw mismatch("text is no number of days", "cast it to an int, or to a date");
    return expr(`(${date} ${operator} ${count})`, DATE);
  }
  const isMoment = ({ type }: Expr): boolean => isDatetime(type) || type.kind === "string" || type.kind === "void";
  const subtracts = operator === "-" && isMoment(a) && isMoment(b) && (isDatetime(a.type) || isDatetime(b.type));
  return subtracts ? difference(a, b, settings) : undefined;
}
