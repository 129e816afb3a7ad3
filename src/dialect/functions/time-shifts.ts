import { BIGINT, DATE, DOUBLE, INT, TIMESTAMP } from "../../data/types.js";
import type { SqlSettings } from "../contract.js";
import { WEEKDAYS } from "../time-patterns/calendar.js";
import {
  cast,
  constantText,
  DAY_TIME,
  type Expr,
  expr,
  fromWallClock,
  intervalFrom,
  literal,
  mismatch,
  moveWallClock,
  once,
  orFail,
  plusInterval,
  quoteText,
  type SqlFunction,
  scalar,
  topic,
  typed,
  typeList,
  wallClock,
  YEAR_MONTH,
} from "./kit.js";
import { MOMENT, wallOf } from "./time-fields.js";

export const UNIT_MONTHS: Record<string, number> = { year: 12, quarter: 3, month: 1 };
export const UNIT_MICROS: Record<string, number> = {
  week: 604_800e6,
  day: 86_400e6,
  dayofyear: 86_400e6,
  hour: 3600e6,
  minute: 60e6,
  second: 1e6,
  millisecond: 1000,
  microsecond: 1,
};

export function unitOf(unit: Expr): string {
  const name = constantText(unit, "a unit")?.toLowerCase() ?? "null";
  if (Object.hasOwn(UNIT_MONTHS, name) || Object.hasOwn(UNIT_MICROS, name)) return name;
  throw mismatch(
    `"${name}" is not a unit of time`,
    "use year, quarter, month, week, day, hour, minute, second or millisecond",
  );
}

/** Days and longer units move the wall clock, and shorter ones the instant. It repeats its operands. */
export function plusUnits(moment: Expr, count: Expr, unit: string, settings: SqlSettings): Expr {
  const [months, micros = Infinity] = [UNIT_MONTHS[unit], UNIT_MICROS[unit]];
  const amount = `CAST(${count} AS BIGINT) * ${months ?? micros}`;
  if (moment.type.kind === "timestamp" && micros < 86_400e6)
    return expr(`make_timestamptz(epoch_us(${moment}) + ${amount})`, TIMESTAMP);
  return plusInterval(moment, intervalFrom(amount, months ? YEAR_MONTH : DAY_TIME), settings);
}

/** The whole units between two wall clocks. */
export function unitsBetween(unit: string, from: Expr, to: Expr): Expr {
  const months = UNIT_MONTHS[unit];
  if (!months) return typed(`(epoch_us(${to}) - epoch_us(${from})) // ${UNIT_MICROS[unit]}`, BIGINT);
  return once([from, to], (a, b) => typed(`firn_whole_months(${a}, ${b}) // ${months}`, BIGINT));
}

function dayShift(name: string, operator: string, aliases?: string[]): SqlFunction {
  return scalar({
    name,
    aliases,
    signature: `${name}(date, days)`,
    args: ["date", "any"],
    returns: DATE,
    label: (labels) => `${name}(${labels.join(", ")})`,
    emit: ([date, days], { settings }) => {
      const isCount =
        /^(tinyint|smallint|int|void)$/.test(days.type.kind) ||
        (days.type.kind === "string" && (days.foldable || settings.ansi));
      if (!isCount) throw mismatch(`the days of ${name} must be an int, not ${typeList([days])}`, "cast them to int");
      return `${date} ${operator} ${cast(days, INT, { ...settings, ansi: true })}`;
    },
  });
}

/** Picks by a word, whatever its case, and gives null for any other. */
function byWord(word: Expr, spellings: readonly string[], result: (first: string) => Expr): Expr {
  const choices = spellings.map((words) => words.toLowerCase().split(" "));
  const { type } = result(choices[0]?.[0] ?? "");
  if (word.value !== undefined) {
    const first = choices.find((words) => words.includes(String(word.value).toLowerCase()))?.[0];
    return first ? result(first) : literal(null, type);
  }
  const branches = choices.map(
    (words) => `WHEN lower(${word}) IN (${words.map(quoteText).join(", ")}) THEN ${result(words[0] ?? "")}`,
  );
  return expr(`CASE ${branches.join(" ")} END`, type);
}

const DATE_LEVELS = ["year yyyy yy", "quarter", "month mm mon", "week"];
const CLOCK_LEVELS = ["day dd", "hour", "minute"];

/** It repeats `instant`. */
export function truncated(instant: Expr, level: string, zone: string): Expr {
  const size = UNIT_MICROS[level] ?? Infinity;
  if (size <= 1e6)
    return expr(`make_timestamptz(firn_floor_divide(epoch_us(${instant}), ${size}) * ${size})`, TIMESTAMP);
  const cut = (wall: Expr): string => `date_trunc('${level}', ${wall})`;
  return size <= 86_400e6 ? moveWallClock(instant, zone, cut) : fromWallClock(cut(wallClock(instant, zone)), zone);
}

function monthsBetween(end: Expr, start: Expr, rounds: Expr | undefined, settings: SqlSettings): Expr {
  const exact = once([cast(end, DATE, settings), cast(start, DATE, settings)], (a, b) => {
    const seconds = (instant: Expr, date: Expr): string =>
      `(epoch_us(${instant}) - epoch_us(${cast(date, TIMESTAMP, settings)})) // 1000000`;
    const rest = `((day(${a}) - day(${b})) * 86400 + ${seconds(end, a)} - ${seconds(start, b)}) / ${31 * 86_400}`;
    const whole = `day(${a}) = day(${b}) OR (${a} = last_day(${a}) AND ${b} = last_day(${b}))`;
    return typed(
      `(year(${a}) - year(${b})) * 12 + month(${a}) - month(${b}) + CASE WHEN ${whole} THEN 0 ELSE ${rest} END`,
      DOUBLE,
    );
  });
  const rounded = (months: Expr): string => `floor(${months} * 1e8 + 0.5) / 1e8`;
  if (!rounds) return typed(rounded(exact), DOUBLE);
  return once([exact], (months) =>
    typed(`CASE ${rounds} WHEN true THEN ${rounded(months)} WHEN false THEN ${months} END`, DOUBLE),
  );
}

const WEEKDAY_WORDS = WEEKDAYS.map((name) => `${name} ${name.slice(0, 3)} ${name.slice(0, 2)}`);

export const timeShifts = topic("datetime", [
  dayShift("date_add", "+", ["dateadd"]),
  dayShift("date_sub", "-"),
  scalar({
    name: "datediff",
    aliases: ["date_diff"],
    signature: "datediff(end, start)",
    args: ["date", "date"],
    returns: INT,
    emit: ([end, start]) => `${end} - ${start}`,
  }),
  scalar({
    name: "add_months",
    signature: "add_months(date, months)",
    args: ["date", "int"],
    returns: DATE,
    emit: ([date, months]) => `${date} + to_months(${months})`,
  }),
  scalar({
    name: "last_day",
    signature: "last_day(date)",
    args: ["date"],
    returns: DATE,
    emit: ([date]) => `last_day(${date})`,
  }),
  scalar({
    name: "next_day",
    signature: "next_day(date, weekday)",
    args: ["date", "string"],
    emit: ([date, weekday], { settings }) => {
      const wanted = byWord(weekday, WEEKDAY_WORDS, (word) =>
        literal(
          WEEKDAYS.findIndex((name) => name.toLowerCase() === word),
          INT,
        ),
      );
      const next = expr(`(${date} + CAST((${wanted} + 6 - dayofweek(${date})) % 7 + 1 AS INTEGER))`, DATE);
      return settings.ansi
        ? orFail(next, [date, weekday], "bad-argument", `${weekday} || ' is not a day of the week'`)
        : next;
    },
  }),
  scalar({
    name: "months_between",
    signature: "months_between(end, start[, round])",
    args: ["timestamp", "timestamp", "boolean?"],
    defaults: ["true"],
    emit: ([end, start, rounds], { settings }) => monthsBetween(end, start, rounds, settings),
  }),
  scalar({
    name: "trunc",
    signature: "trunc(date, unit)",
    args: ["date", "string"],
    emit: ([date, unit]) => byWord(unit, DATE_LEVELS, (level) => typed(`date_trunc('${level}', ${date})`, DATE)),
  }),
  scalar({
    name: "date_trunc",
    signature: "date_trunc(unit, timestamp)",
    args: ["string", "timestamp"],
    emit: ([unit, instant], { settings }) =>
      byWord(unit, [...DATE_LEVELS, ...CLOCK_LEVELS, "second", "millisecond", "microsecond"], (level) =>
        truncated(instant, level, settings.timeZone),
      ),
  }),
  scalar({
    name: "timestampadd",
    signature: "timestampadd(unit, count, timestamp)",
    args: ["string", "bigint", MOMENT],
    emit: ([unit, count, moment], { settings }) => plusUnits(moment, count, unitOf(unit), settings),
  }),
  scalar({
    name: "timestampdiff",
    signature: "timestampdiff(unit, start, end)",
    args: ["string", "timestamp", "timestamp"],
    emit: ([unit, start, end], { settings }) =>
      unitsBetween(unitOf(unit), wallOf(start, settings), wallOf(end, settings)),
  }),
]);
