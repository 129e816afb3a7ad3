import type { DataType } from "../../data/types.js";
import type { Interval } from "../../data/values.js";
import { type Expr, expr, type Sql } from "./expr.js";
import { isYearMonth } from "./interval-text.js";

// A year-month interval is held as months alone, and a day-time interval as microseconds alone.

export const YEAR_MONTH: DataType = { kind: "interval", range: { from: "year", to: "month" } };
export const DAY_TIME: DataType = { kind: "interval", range: { from: "day", to: "second" } };
export const CALENDAR_INTERVAL: DataType = { kind: "interval" };

/** SQL for a year-month interval's months, or a day-time interval's microseconds, as a BIGINT. */
export function intervalAmount(interval: Expr): string {
  const known = interval.value as Interval | null | undefined;
  if (known) return `CAST(${isYearMonth(interval.type) ? known.months : known.micros} AS BIGINT)`;
  return isYearMonth(interval.type) ? `firn_interval_months(${interval})` : `epoch_us(${interval})`;
}

/** The reverse of `intervalAmount`. */
export function intervalFrom(amount: Sql, type: DataType): Expr {
  return expr(
    isYearMonth(type) ? `to_months(CAST(${amount} AS INTEGER))` : `to_microseconds(CAST(${amount} AS BIGINT))`,
    type,
  );
}
