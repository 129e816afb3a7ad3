import type { SourceText } from "../../../diagnostics/source-text.js";
import { parseTimestamp } from "../../../dialect/expressions/time-text.js";
import { ident, joined, sql } from "../../../dialect/spark-text.js";
import { checkPattern } from "../../../steps/geo/time-zones.js";
import type { Call } from "../call.js";
import { defineOperation, one } from "../operation.js";
import { column, double, integer, listOf, optional, type Parameter, parsed, printed, realIn } from "../parameters.js";
import { kept } from "../records.js";
import type { Column } from "../source.js";
import { argument, through } from "./applied.js";
import { CALENDAR_COLUMNS } from "./calendar-columns.js";

const PARTS = ["date", "year", "month", "day", "dow", "hour", "minute"];

const zone = (name: string, summary: string): Parameter<string> =>
  argument(
    "convert_timezone",
    name,
    parsed("zone", summary, "", (written) => written),
  );

function pattern(summary: string, isRead: boolean): Parameter<string | undefined> {
  return optional({
    type: "pattern",
    summary,
    read({ value }) {
      checkPattern(value, isRead);
      return value;
    },
  });
}

/** In milliseconds since 1970. */
function momentIn(written: string): number | undefined {
  const number = realIn(written);
  if (number !== undefined) return Math.trunc(number) * (number < 1e11 ? 1000 : 1);
  const micros =
    /^\d{4}-\d\d-\d\dT[\d:.]{8,}(Z|[+-]\d\d:\d\d)$/.test(written) &&
    parseTimestamp(written, { timeZone: "UTC", now: 0n });
  return typeof micros === "bigint" ? Number(micros) / 1000 : undefined;
}

function moment(summary: string): Parameter<number | undefined> {
  const hint = "give seconds or milliseconds since 1970, or an instant such as 2024-02-29T08:00:00Z";
  return optional(parsed("time", summary, hint, momentIn));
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
        true,
      ),
      "destination.timestamp.format": pattern(
        "A Java pattern for both dates, in place of `2023-11-15T07:13:20+09:00[Asia/Tokyo]`.",
        false,
      ),
      "source.timezone.default": zone("sourceZone", "The zone of `_input_X`."),
      "destination.timezone.default": zone("zone", "The zone of `_output_X`."),
      "source.timezone.col": optional(column("Each record's own source zone.")),
      "destination.timezone.col": optional(column("Each record's own destination zone.")),
    },
    generates: ["_input_X", "_output_X"],
    compile(args, call) {
      const conversion = {
        format: args["source.timestamp.format"],
        outputFormat: args["destination.timestamp.format"],
        sourceZone: args["source.timezone.default"],
        zone: args["destination.timezone.default"],
        sourcePrefix: "_input_",
        prefix: "_output_",
      };
      const rows = through(call, call.inputs.rows, ["convert_timezone", conversion], {
        column: args["source.timestamp.column"],
        sourceZoneColumn: args["source.timezone.col"],
        zoneColumn: args["destination.timezone.col"],
      });
      const generated = [conversion.sourcePrefix, conversion.prefix].flatMap((prefix) =>
        PARTS.map((part) => [`${prefix}${part}${part === "date" ? "" : "_int"}`, printed(ident(prefix + part))]),
      );
      return call.project({ rest: rows.from, generated: Object.fromEntries(generated) });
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
      if ((start ?? end) !== undefined && !year)
        throw call.fault("needs year.column, for its start or end", "start", "end");
      const parts = [year, args["month.column"], args["date.column"], hour, minute].map(
        (part, index) => part?.integer ?? sql`${index < 3 ? 1 : 0}`,
      );
      const time = sql`coalesce(unix_millis(make_timestamp(${joined(parts)}, 0)), ${rows.fail("a date that does not exist", rows.line)})`;
      const tests = [
        ...lists,
        ...clockTests(hour, minute, [args["hhmm.start"], args["hhmm.end"]], call),
        ...(start === undefined ? [] : [sql`${time} > ${double(start)}`]),
        ...(end === undefined ? [] : [sql`${time} < ${double(end)}`]),
      ];
      return kept(rows, tests.length > 0 ? joined(tests, " AND ") : sql`true`);
    },
  }),
];
