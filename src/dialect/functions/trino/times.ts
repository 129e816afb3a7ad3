import { BIGINT, DATE, DOUBLE, STRING, TIMESTAMP, TIMESTAMP_NTZ } from "../../../data/types.js";
import { unsupported } from "../../../diagnostics/errors.js";
import type { SqlSettings } from "../../contract.js";
import { isDatetime } from "../../expressions/cast-times.js";
import { formatTime } from "../../time-patterns/index.js";
import { formats } from "../formats.js";
import {
  cast,
  constantText,
  type Expr,
  expr,
  literal,
  mismatch,
  once,
  type SqlFunction,
  textLiteral,
  topic,
  typed,
} from "../kit.js";
import { extracted, MOMENT, wallOf } from "../time-fields.js";
import { plusUnits, timeShifts, truncated, UNIT_MICROS, UNIT_MONTHS, unitOf, unitsBetween } from "../time-shifts.js";
import { readTime, timeTexts } from "../time-texts.js";
import { callSpark, renamed, strict, trino } from "./borrow.js";
import { forParsing, fromJoda, fromMysql, fromTeradata } from "./patterns.js";

const TIME_LIKE = `${MOMENT}|date`;
const ISO = "yyyy-MM-dd['T'HH[:mm[:ss[.SSSSSSSSS]]]][XXX][XX][X]";

/** Trino's names for a field, and Spark's. */
const FIELDS = Object.entries({
  year: "year",
  quarter: "quarter",
  month: "month",
  "week week_of_year": "week",
  "day day_of_month": "day",
  "day_of_week dow": "dow_iso",
  "day_of_year doy": "doy",
  "year_of_week yow": "yearofweek",
  hour: "hour",
  minute: "minute",
  second: "second",
});

function fieldOf(field: string, source: Expr, settings: SqlSettings): Expr {
  return cast(extracted(textLiteral(field), source, settings), BIGINT, settings);
}

function unitFor(unit: Expr, { type }: Expr): string {
  const name = unitOf(unit);
  if (type.kind === "date" && (UNIT_MICROS[name] ?? Infinity) < 86_400e6)
    throw mismatch(`a date has no ${name}s`, "cast it to timestamp");
  return name;
}

/** Unlike in Spark, a month from the 31st ends on the last day of a shorter month. */
function difference(unit: string, from: Expr, to: Expr, settings: SqlSettings): Expr {
  const months = UNIT_MONTHS[unit];
  if ((UNIT_MICROS[unit] ?? Infinity) < 86_400e6)
    return unitsBetween(unit, cast(from, TIMESTAMP, settings), cast(to, TIMESTAMP, settings));
  return once([wallOf(from, settings), wallOf(to, settings)], (a, b) =>
    months
      ? typed(
          `CASE WHEN ${a} <= ${b} THEN firn_months_reached(${a}, ${b}) ELSE -firn_months_reached(${b}, ${a}) END // ${months}`,
          BIGINT,
        )
      : unitsBetween(unit, a, b),
  );
}

function shown(moment: Expr, pattern: string, settings: SqlSettings): Expr {
  const zoned = moment.type.kind === "timestamp" ? settings : { ...settings, timeZone: "UTC" };
  return once([cast(moment, TIMESTAMP, zoned)], (instant) =>
    formatTime(instant, textLiteral(pattern), { ...zoned, conf: new Map() }),
  );
}

function parsed(text: Expr, pattern: string, settings: SqlSettings): Expr {
  return readTime(text, textLiteral(pattern), TIMESTAMP, { ...strict(settings), conf: new Map() });
}

const patternIn = (pattern: Expr): string => constantText(pattern, "a date pattern") ?? "";

function formatter(name: string, toJava: (pattern: string) => string): SqlFunction {
  return trino({
    name,
    signature: `${name}(timestamp, pattern)`,
    args: [TIME_LIKE, "string"],
    emit: ([moment, pattern], { settings }) =>
      pattern.value === null ? literal(null, STRING) : shown(moment, toJava(patternIn(pattern)), settings),
  });
}

function parser(name: string, toJava: (pattern: string) => string, type = TIMESTAMP): SqlFunction {
  const isSparks = name.startsWith("to_");
  return trino({
    name,
    signature: `${name}(text, pattern)`,
    args: isSparks ? ["any", "string?"] : ["string", "string"],
    emit: ([text, pattern], call) => {
      if (!pattern) return callSpark(timeTexts, name, [text], call);
      if (pattern.value === null) return literal(null, type);
      const source = isDatetime(text.type) ? text : cast(text, STRING, call.settings);
      return cast(parsed(source, forParsing(toJava(patternIn(pattern))), call.settings), type, call.settings);
    },
  });
}

export const trinoTimes = topic("trino", [
  ...FIELDS.map(([names, field]) => {
    const [name = "", ...aliases] = names.split(" ");
    return trino({
      name,
      aliases,
      signature: `${name}(x)`,
      args: [`${TIME_LIKE}|time|interval`],
      emit: ([source], { settings }) => fieldOf(field, source, settings),
    });
  }),
  trino({
    name: "extract",
    signature: "extract(field FROM x)",
    args: ["string", `${TIME_LIKE}|time|interval`],
    emit: ([name, source], { settings }) => {
      const word = constantText(name, "a field's name")?.toLowerCase() ?? "";
      const [, field] = FIELDS.find(([names]) => names.split(" ").includes(word)) ?? [];
      if (!field) throw unsupported(`the field ${word} in a Trino query`);
      return fieldOf(field, source, settings);
    },
  }),
  trino({
    name: "millisecond",
    signature: "millisecond(timestamp)",
    args: [MOMENT],
    returns: BIGINT,
    emit: ([moment], { settings }) => `millisecond(${wallOf(moment, settings)}) % 1000`,
  }),
  trino({
    name: "localtimestamp",
    signature: "localtimestamp",
    args: [],
    bare: true,
    emit: (_, { settings }) => literal(settings.now, TIMESTAMP),
  }),
  renamed(timeShifts, "last_day", "last_day_of_month"),
  trino({
    name: "date_add",
    signature: "date_add(unit, count, x)",
    args: ["string", "bigint", TIME_LIKE],
    emit: ([unit, count, moment], { settings }) => {
      const start = moment.type.kind === "date" ? typed(moment, TIMESTAMP_NTZ) : moment;
      return cast(plusUnits(start, count, unitFor(unit, moment), settings), moment.type, settings);
    },
  }),
  trino({
    name: "date_diff",
    signature: "date_diff(unit, start, end)",
    args: ["string", TIME_LIKE, TIME_LIKE],
    emit: ([unit, from, to], { settings }) => difference(unitOf(unit), from, to, settings),
  }),
  trino({
    name: "date_trunc",
    signature: "date_trunc(unit, x)",
    args: ["string", TIME_LIKE],
    emit: ([unit, moment], { settings }) =>
      moment.type.kind === "timestamp"
        ? truncated(moment, unitOf(unit), settings.timeZone)
        : typed(`date_trunc('${unitFor(unit, moment)}', ${moment})`, moment.type),
  }),
  formatter("date_format", fromMysql),
  formatter("format_datetime", (pattern) => fromJoda(pattern, false)),
  trino({
    name: "to_char",
    signature: "to_char(timestamp, pattern)",
    args: ["any", "string"],
    emit: ([value, pattern], call) =>
      isDatetime(value.type)
        ? shown(value, fromTeradata(patternIn(pattern)), call.settings)
        : callSpark(formats, "to_char", [value, pattern], call),
  }),
  parser("date_parse", fromMysql),
  parser("parse_datetime", (pattern) => fromJoda(pattern, true)),
  parser("to_timestamp", fromTeradata),
  parser("to_date", fromTeradata, DATE),
  trino({
    name: "from_iso8601_timestamp",
    signature: "from_iso8601_timestamp(text)",
    args: ["string"],
    emit: ([text], { settings }) => parsed(text, ISO, settings),
  }),
  trino({
    name: "from_iso8601_date",
    signature: "from_iso8601_date(text)",
    args: ["string"],
    emit: ([text], { settings }) => cast(parsed(text, "yyyy[-MM[-dd]]", settings), DATE, settings),
  }),
  trino({
    name: "to_unixtime",
    signature: "to_unixtime(timestamp)",
    args: ["timestamp"],
    emit: ([instant], { settings }) => cast(instant, DOUBLE, settings),
  }),
  trino({
    name: "from_unixtime",
    signature: "from_unixtime(seconds)",
    args: ["double", "any?"],
    emit: ([seconds, zone]) => {
      if (zone)
        throw unsupported("from_unixtime with a zone in a Trino query", {
          hint: "use from_utc_timestamp on its result",
        });
      return expr(`make_timestamptz(CAST(floor(${seconds} * 1000 + 0.5) AS BIGINT) * 1000)`, TIMESTAMP);
    },
  }),
]);
