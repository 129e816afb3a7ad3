import { BIGINT, DATE, isIntegral, TIMESTAMP } from "../../data/types.js";
import type { SqlSettings } from "../contract.js";
import { isDatetime } from "../expressions/cast-times.js";
import { DAY_MICROS } from "../expressions/time-text.js";
import {
  bound,
  CALENDAR_INTERVAL,
  cast,
  castToText,
  type Expr,
  expr,
  failSql,
  isDayTime,
  isYearMonth,
  mismatch,
  once,
  plusInterval,
  scalar,
  topic,
  typed,
  typeList,
  unify,
} from "./kit.js";
import { arrayType, keep, tabulate, unlessNull } from "./lists.js";

/** `series` for a step that leads from start to stop, and an error for any other. */
function checked(start: Expr, stop: Expr, step: Expr, series: Expr, settings: SqlSettings): Expr {
  const message = `'a sequence cannot get from ' || ${castToText(start, settings)} || ' to ' || ${castToText(stop, settings)} || ' by this step'`;
  const leads = `(${start} < ${stop} AND ${step} > 0) OR (${start} > ${stop} AND ${step} < 0)`;
  const sql = `CASE WHEN ${start} = ${stop} THEN [${start}] WHEN ${leads} THEN ${series} ELSE ${failSql("bad-argument", message)} END`;
  return unlessNull([start, stop, step], expr(sql, series.type));
}

function numbers(start: Expr, stop: Expr, given: Expr | undefined, settings: SqlSettings): Expr {
  const step = given ?? expr(`CASE WHEN ${start} <= ${stop} THEN 1 ELSE -1 END`, BIGINT);
  const series = typed(`generate_series(${start}, ${stop}, ${step})`, arrayType(start.type));
  return given ? checked(start, stop, step, series, settings) : series;
}

/** Each element is the start plus a multiple of the step, so that the 31st of a month comes back after a February. */
function moments(start: Expr, stop: Expr, step: Expr, settings: SqlSettings): Expr {
  const range = step.type.kind === "interval" ? step.type.range : undefined;
  const isDate = start.type.kind === "date";
  // A month has at least 28 days, so this gives enough elements.
  const rest = range
    ? isYearMonth(step.type)
      ? "0"
      : `epoch_us(${step})`
    : `day(${step}) * ${DAY_MICROS} + firn_interval_micros(${step})`;
  const shortest = expr(`(firn_interval_months(${step}) * ${28n * DAY_MICROS} + ${rest})`, BIGINT);
  const byClock = isDate && !isYearMonth(step.type) && range?.to !== "day";
  const [from, to] = byClock ? [cast(start, TIMESTAMP, settings), cast(stop, TIMESTAMP, settings)] : [start, stop];
  // Whole days of the step move the wall clock, but hours that add up to a day do not.
  const split = expr(
    `(to_days(CAST(${rest} // ${DAY_MICROS} AS INTEGER)) + to_microseconds(${rest} % ${DAY_MICROS}))`,
    CALENDAR_INTERVAL,
  );
  const stride = isDayTime(step.type) && from.type.kind === "timestamp" ? split : step;
  return bound([from, to, shortest], (first, last, size) => {
    const count = `(epoch_us(${last}) - epoch_us(${first})) // ${size} + 2`;
    const all = tabulate(count, (place) =>
      plusInterval(first, expr(`(${stride} * (${place} - 1))`, stride.type), settings),
    );
    const within = keep(all, (item) => `CASE WHEN ${size} > 0 THEN ${item} <= ${last} ELSE ${item} >= ${last} END`);
    const series = checked(start, stop, size, byClock ? cast(within, arrayType(DATE), settings) : within, settings);
    if (!isDate || !byClock) return series;
    const tooShort = failSql("bad-argument", "'the step of a sequence of dates must be at least a day'");
    return expr(
      `CASE WHEN abs(${size}) < ${DAY_MICROS} AND ${start} - ${stop} IS NOT NULL THEN ${tooShort} ELSE ${series} END`,
      series.type,
    );
  });
}

export const sequences = topic("array", [
  scalar({
    name: "sequence",
    signature: "sequence(start, stop[, step])",
    args: ["any", "any", "any?"],
    emit: ([from, to, by], { settings, flavour }) => {
      const given =
        by && by.type.kind !== "interval" ? unify([from, to, by], settings) : [...unify([from, to], settings), by];
      const [start = from, stop = to, step] =
        flavour === "trino"
          ? given.map((value) => (value && isIntegral(value.type) ? cast(value, BIGINT, settings) : value))
          : given;
      if (isIntegral(start.type) && step?.type.kind !== "interval")
        return once([start, stop], (a, b) => numbers(a, b, step, settings));
      if (!isDatetime(start.type) || (step && step.type.kind !== "interval")) {
        throw mismatch(
          `sequence takes integers, or dates or timestamps and an interval, not ${typeList(by ? [from, to, by] : [from, to])}`,
        );
      }
      return once([start, stop], (a, b) =>
        moments(a, b, step ?? expr(`to_days(CASE WHEN ${a} <= ${b} THEN 1 ELSE -1 END)`, CALENDAR_INTERVAL), settings),
      );
    },
  }),
]);
