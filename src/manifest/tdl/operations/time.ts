import type { SourceText } from "../../../diagnostics/source-text.js";
import { isZone, parseTimestamp } from "../../../dialect/expressions/time-text.js";
import { ident, joined, sql, text } from "../../../dialect/spark-text.js";
import { epochMillis, ISO_INSTANT } from "../../../steps/instants.js";
import type { Call } from "../call.js";
import { defineOperation, one } from "../operation.js";
import {
  column,
  integer,
  listOf,
  optional,
  type Parameter,
  parsed,
  printed,
  realIn,
  withDefault,
} from "../parameters.js";
import { kept } from "../records.js";
import type { Column } from "../source.js";
import { CALENDAR_COLUMNS } from "./calendar-columns.js";
import { formatter, parsesZone, sparkPattern, type Zoned, zonedText } from "./zoned-text.js";

const PARTS: Readonly<Record<string, (wall: SourceText) => SourceText>> = {
  year: (wall) => sql`year(${wall})`,
  month: (wall) => sql`month(${wall})`,
  day: (wall) => sql`day(${wall})`,
  dow: (wall) => sql`weekday(${wall}) + 1`,
  hour: (wall) => sql`hour(${wall})`,
  minute: (wall) => sql`minute(${wall})`,
};

function zone(summary: string): Parameter<string> {
  const hint = "use an IANA name such as Asia/Tokyo, or an offset such as GMT+3";
  return withDefault(
    "GMT",
    parsed("zone", summary, hint, (name) => (isZone(name) ? name : undefined)),
  );
}

function pattern<T>(summary: string, use: (pattern: string) => T): Parameter<T | undefined> {
  return optional({ type: "pattern", summary, read: ({ value }) => use(sparkPattern(value)) });
}

function moment(summary: string): Parameter<SourceText | undefined> {
  const hint = "give seconds or milliseconds since 1970, or an instant such as 2024-02-29T08:00:00Z";
  const isMoment = (written: string): boolean =>
    Math.abs(realIn(written) ?? Number.NaN) < 9e15 ||
    (new RegExp(`^${ISO_INSTANT}$`).test(written) && parseTimestamp(written) !== undefined);
  return optional(
    parsed("time", summary, hint, (written) => (isMoment(written) ? epochMillis(text(written)) : undefined)),
  );
}

function isAmong(field: Column | undefined, values: readonly number[] | undefined, most: number): SourceText[] {
  const possible = values?.filter((value) => most === Infinity || (value >= 1 && value <= most)) ?? [];
  return field && possible.length > 0
    ? [sql`${field.integer} IN (${joined(possible.map((value) => sql`${value}`))})`]
    : [];
}

function clockTests(
  hour: Column | undefined,
  minute: Column | undefined,
  [start, end]: readonly (number | undefined)[],
  call: Call,
): SourceText[] {
  if (start === undefined && end === undefined) return [];
  if (!hour || !minute)
    throw call.fault("needs hour.column and minute.column, for its hhmm window", "hhmm.start", "hhmm.end");
  const clock = sql`100 * ${hour.integer} + ${minute.integer}`;
  const tests = [
    ...(start === undefined ? [] : [sql`${clock} > ${start}`]),
    ...(end === undefined ? [] : [sql`${clock} <= ${end}`]),
  ];
  return start !== undefined && end !== undefined && start >= end ? [sql`(${joined(tests, " OR ")})`] : tests;
}

const among = (what: string): Parameter<number[] | undefined> => optional(listOf(integer(`The ${what} to keep.`)));

export const timeOperations = [
  defineOperation({
    verb: "timezone",
    summary:
      "Shows a moment in two zones. The clock reading of the timestamp, for a number or an instant that of UTC, is taken as local time in the source zone. X is `date`, `year_int`, `month_int`, `day_int`, `dow_int` (from 1 for Monday), `hour_int` or `minute_int`.",
    inputs: one(),
    outputs: one(),
    parameters: {
      "source.timestamp.column": column("Seconds since 1970, milliseconds from 10^11 on, or an ISO instant."),
      "source.timestamp.format": pattern(
        "A Java pattern, in place of those. An offset in the text overrides the source zone.",
        (written) => ({
          written,
          isInstant: parsesZone(written),
        }),
      ),
      "destination.timestamp.format": pattern(
        "A Java pattern for both dates, in place of `2023-11-15T07:13:20+09:00[Asia/Tokyo]`.",
        formatter,
      ),
      "source.timezone.default": zone("The zone of `_input_X`."),
      "destination.timezone.default": zone("The zone of `_output_X`."),
      "source.timezone.col": optional(column("Each record's own source zone.")),
      "destination.timezone.col": optional(column("Each record's own destination zone.")),
    },
    generates: ["_input_X", "_output_X"],
    compile(args, call) {
      const { rows } = call.inputs;
      const { "source.timestamp.column": stamp, "source.timestamp.format": format } = args;
      const zones = {
        input: args["source.timezone.col"]?.text ?? text(args["source.timezone.default"]),
        output: args["destination.timezone.col"]?.text ?? text(args["destination.timezone.default"]),
      };
      const millis = format
        ? sql`unix_millis(try_to_timestamp(${stamp.text}, ${text(format.written)}))`
        : epochMillis(stamp.text);
      const read = sql`timestamp_millis(coalesce(${millis}, ${rows.fail(`a value of ${stamp.reference} that is no time`, stamp.text)}))`;
      const walls = Object.entries(zones).map(
        ([side, name]) => sql`from_utc_timestamp(instant, ${name}) AS ${ident(side)}`,
      );
      const layers = [
        sql`${read} AS reading`,
        sql`${format?.isInstant ? sql`reading` : sql`to_utc_timestamp(reading, ${zones.input})`} AS instant`,
        joined(walls),
      ];
      const generated = Object.entries(zones).flatMap(([side, name]) => {
        const wall = rows.own(ident(side));
        const time: Zoned = { wall, offset: sql`(unix_seconds(${wall}) - unix_seconds(instant))`, zone: name };
        return [
          [`_${side}_date`, (args["destination.timestamp.format"] ?? zonedText)(time)],
          ...Object.entries(PARTS).map(([part, of]) => [`_${side}_${part}_int`, printed(of(wall))]),
        ];
      });
      const rest = layers.reduce((from, items) => rows.widened(items, from), rows.from);
      return call.project({ rest, generated: Object.fromEntries(generated) });
    },
  }),
  defineOperation({
    verb: "filterByDate",
    summary:
      "Keeps the records that pass all the tests that are given. A list tests its column, and its impossible entries are dropped.",
    inputs: one(),
    outputs: one(),
    parameters: {
      ...CALENDAR_COLUMNS,
      "year.value": among("years"),
      "month.value": among("months"),
      "date.value": among("days of the month"),
      "dow.value": among("days of the week"),
      "hhmm.start": optional(
        integer("100·hour + minute must be above it. From `hhmm.end` up, the window wraps midnight.", 0, 2359),
      ),
      "hhmm.end": optional(integer("100·hour + minute must be at most this.", 0, 2359)),
      start: moment("The record's time, in UTC, must be later. It needs the year; month and day default to 1."),
      end: moment("The record's time must be earlier."),
    },
    compile(args, call) {
      const { rows } = call.inputs;
      const { "year.column": year, "hour.column": hour, "minute.column": minute, start, end } = args;
      if (call.use.given.size === 0) throw call.fault("needs at least one column and one test");
      const lists = (
        [
          ["year", Infinity],
          ["month", 12],
          ["date", 31],
          ["dow", 7],
        ] as const
      ).flatMap(([part, most]) => {
        const [field, values] = [args[`${part}.column`], args[`${part}.value`]];
        if (values && !field)
          call.problems.warn("unknown-key", `${part}.value tests nothing without ${part}.column`, {
            at: call.at(`${part}.value`),
          });
        return isAmong(field, values, most);
      });
      if ((start || end) && !year) throw call.fault("needs year.column, for its start or end", "start", "end");
      const parts = [year, args["month.column"], args["date.column"], hour, minute].map(
        (part, index) => part?.integer ?? sql`${index < 3 ? 1 : 0}`,
      );
      const time = sql`coalesce(unix_millis(make_timestamp(${joined(parts)}, 0)), ${rows.fail("a date that does not exist", rows.line)})`;
      const tests = [
        ...lists,
        ...clockTests(hour, minute, [args["hhmm.start"], args["hhmm.end"]], call),
        ...(start ? [sql`${time} > ${start}`] : []),
        ...(end ? [sql`${time} < ${end}`] : []),
      ];
      return kept(rows, tests.length > 0 ? joined(tests, " AND ") : sql`true`);
    },
  }),
];
