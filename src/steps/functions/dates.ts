import { z } from "zod";
import { isIntegral } from "../../data/types.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import { sqlSettings } from "../../dialect/settings.js";
import { sql, text } from "../../dialect/spark-text.js";
import { asColumn, columnArg, parsedArg } from "../args.js";
import { asText, columnOf, mapColumn, withColumns, withScratch } from "../columns.js";
import { dateText, fieldsIn, parseRule, timestampText } from "../date-layouts.js";
import { defineFunction, type FunctionColumn } from "../function.js";

const rules = z
  .array(parsedArg(parseRule, "A rule."))
  .default([])
  .meta({
    aliases: ["rule"],
    description:
      "Regular expressions to try before the built-in layouts, ignoring case. Their named groups are `year`, `month`, `day`, `hour`, `minute`, `second`, `ns` (the fraction), `half` (am or pm) and `zone` (an offset).",
  });

const format = z
  .string()
  .min(1)
  .meta({ description: "A Java date pattern.", aliases: ["refformat"] });

function isTimeZone(value: string): boolean {
  try {
    return Boolean(sqlSettings([{ key: "spark.sql.session.timeZone", value }], new Date(0)));
  } catch {
    return false;
  }
}

function fromEpochSeconds(column: FunctionColumn): SourceText {
  if (isIntegral(column.type)) return sql`timestamp_seconds(${column.sql})`;
  return sql`timestamp_micros(try_cast(try_cast(${column.sql} AS decimal(19, 6)) * 1000000 AS bigint))`;
}

export const dateFunctions = [
  defineFunction({
    name: "any_date",
    summary:
      "Reads dates written in many ways: year first, then day first, and month first only where day first is impossible. Months may be English names, a two-digit year is in the 2000s, and a time is cut off. Other text gives null.",
    args: z.object({ column: columnArg(), asColumn, rules }),
    example: {
      args: { column: "seen", asColumn: "day" },
      input:
        "SELECT * FROM VALUES ('2031-05-08T23:00:00Z'), ('08/05/31'), ('5/13/2031'), ('May 8th, 2031'), ('soon') AS t(seen)",
      output: [
        ["seen", "day"],
        ["2031-05-08T23:00:00Z", "2031-05-08"],
        ["08/05/31", "2031-05-08"],
        ["5/13/2031", "2031-05-13"],
        ["May 8th, 2031", "2031-05-08"],
        ["soon", null],
      ],
    },
    toSql: (args, input) => {
      const { from, scratch } = withScratch(input, fieldsIn(asText(columnOf(input, args.column)), args.rules));
      return mapColumn(input, args, () => sql`try_cast(${dateText(scratch)} AS date)`, from);
    },
  }),
  defineFunction({
    name: "any_timestamp",
    summary: "Reads the layouts of `any_date`, with an optional time and offset. Text with no offset is in UTC.",
    args: z.object({
      column: columnArg(),
      asColumn,
      timezone: z
        .string()
        .trim()
        .refine(isTimeZone, "use a name such as Asia/Tokyo, or +09:00")
        .optional()
        .meta({ description: "Shifts the result to this zone's wall clock.", guard: "spelling" }),
      rules,
    }),
    example: {
      args: { column: "seen", asColumn: "local", timezone: "Asia/Tokyo" },
      input: "SELECT * FROM VALUES ('2031-05-08T10:00:00Z'), ('8 May 2031 3:30 pm +02:00') AS t(seen)",
      output: [
        ["seen", "local"],
        ["2031-05-08T10:00:00Z", "2031-05-08 19:00:00"],
        ["8 May 2031 3:30 pm +02:00", "2031-05-08 22:30:00"],
      ],
    },
    toSql: (args, input) => {
      const column = columnOf(input, args.column);
      const shifted = (instant: SourceText): SourceText =>
        args.timezone === undefined ? instant : sql`from_utc_timestamp(${instant}, ${text(args.timezone)})`;
      if (column.type.kind === "timestamp") return mapColumn(input, args, () => shifted(column.sql));
      const { from, scratch } = withScratch(input, fieldsIn(asText(column), args.rules));
      return mapColumn(input, args, () => shifted(sql`try_cast(${timestampText(scratch)} AS timestamp)`), from);
    },
  }),
  defineFunction({
    name: "diff_date",
    summary: "Counts the calendar days from `columnB` to `columnA`.",
    args: z.object({
      columnA: columnArg("A date, a timestamp or ISO text."),
      columnB: columnArg("The one to subtract."),
      asColumn: columnArg("The column for the result."),
    }),
    example: {
      args: { columnA: "sold", columnB: "born", asColumn: "age" },
      input: "SELECT '2031-03-01T00:10:00Z' AS sold, DATE '2031-02-27' AS born",
      output: [
        ["sold", "born", "age"],
        ["2031-03-01T00:10:00Z", "2031-02-27", "2"],
      ],
    },
    toSql: ({ columnA, columnB, asColumn: name }, input) => {
      const day = (column: string): SourceText => sql`CAST(${columnOf(input, column).sql} AS date)`;
      return withColumns(input, [{ name, sql: sql`datediff(${day(columnA)}, ${day(columnB)})` }]);
    },
  }),
  defineFunction({
    name: "epoch_to_timestamp",
    summary: "Turns seconds since 1970, as a number or as text, into a timestamp.",
    args: z.object({ column: columnArg(), asColumn }),
    example: {
      args: { column: "epoch", asColumn: "seen" },
      input: "SELECT '86461.5' AS epoch",
      output: [
        ["epoch", "seen"],
        ["86461.5", "1970-01-02 00:01:01.5"],
      ],
    },
    toSql: (args, input) => mapColumn(input, args, fromEpochSeconds),
  }),
  defineFunction({
    name: "format_date",
    summary: "Formats a date, a timestamp or ISO text.",
    args: z.object({ column: columnArg(), format, asColumn }),
    example: {
      args: { column: "seen", format: "dd MMM yyyy" },
      input: "SELECT '2031-05-08T10:00:00Z' AS seen",
      output: [["seen"], ["08 May 2031"]],
    },
    toSql: (args, input) =>
      mapColumn(input, args, (column) => sql`date_format(CAST(${column.sql} AS timestamp), ${text(args.format)})`),
  }),
  defineFunction({
    name: "format_unix_date",
    summary: "Formats seconds since 1970, in the session's time zone (UTC by default).",
    args: z.object({ column: columnArg(), format, asColumn }),
    example: {
      args: { column: "epoch", format: "yyyy/MM/dd HH:mm" },
      input: "SELECT 90000 AS epoch",
      output: [["epoch"], ["1970/01/02 01:00"]],
    },
    toSql: (args, input) =>
      mapColumn(input, args, (column) => sql`date_format(${fromEpochSeconds(column)}, ${text(args.format)})`),
  }),
];
