import { z } from "zod";
import { unsupported } from "../../diagnostics/errors.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import { isZone } from "../../dialect/expressions/time-text.js";
import { joined, sql, text } from "../../dialect/spark-text.js";
import { readPattern } from "../../dialect/time-patterns/pattern.js";
import { columnArg } from "../args.js";
import { asText, columnOf, type Item } from "../columns.js";
import { defineFunction, type FunctionInput } from "../function.js";
import { Layers } from "./layers.js";
import { A_TIME, checked, EPOCH, guarded, microsOf, onInvalid } from "./values.js";

function zoneArg(description: string): z.ZodDefault<z.ZodString> {
  return guarded(z.string().refine(isZone, "use a name such as Asia/Tokyo, or GMT+9").default("GMT"), description);
}

const optionalText = (description: string): z.ZodOptional<z.ZodString> =>
  guarded(z.string().min(1).optional(), description);

const conversion = z.object({
  column: columnArg("The column of times: timestamps, ISO instants, or seconds or milliseconds since 1970."),
  format: optionalText("A Java date pattern by which to read the column instead."),
  sourceZone: zoneArg("The zone whose clock the column shows. A `timestamp` is an instant, and is not shifted by it."),
  sourceZoneColumn: optionalText("The column that gives `sourceZone` for each row where it is not null."),
  zone: zoneArg("The zone to convert to."),
  zoneColumn: optionalText("The column that gives `zone` for each row where it is not null."),
  outputFormat: optionalText("A Java date pattern for `date`; by default ISO with the offset and the zone."),
  prefix: guarded(z.string().default("local_"), "Goes before the names of the new columns."),
  sourcePrefix: optionalText("With this, the same columns are added for the source zone too."),
  onInvalid,
});
type Conversion = z.output<typeof conversion>;

const ZONE_LETTER = /^[XxZVzO]/;

/** Quoted text, runs of a letter, and the rest. Spark's `y` is Java's `u`. */
function piecesOf(pattern: string): string[] {
  const pieces = pattern.match(/'[^']*'?|([A-Za-z])\1*|[^A-Za-z']/g) ?? [];
  return pieces.map((piece) => (piece.startsWith("u") ? "y".repeat(piece.length) : piece));
}

/** Throws for a Java pattern that is malformed, or by which a time cannot be read. */
export function checkPattern(pattern: string, isRead: boolean): void {
  readPattern(piecesOf(pattern).join(""), "CORRECTED", isRead);
}

/** The moment as a clock in UTC shows it, so that the session's zone plays no part. */
function utcOf(layers: Layers, args: Conversion, sourceZone: SourceText): SourceText {
  const column = columnOf(layers.input, args.column);
  const clock = (micros: SourceText): SourceText => sql`timestampadd(MICROSECOND, ${micros}, ${EPOCH})`;
  const pieces = piecesOf(args.format ?? "");
  const pattern = text(pieces.join(""));
  const isInstant = args.format ? pieces.some((piece) => ZONE_LETTER.test(piece)) : column.type.kind === "timestamp";
  const parsed = isInstant
    ? clock(sql`unix_micros(try_to_timestamp(${asText(column)}, ${pattern}))`)
    : sql`CASE WHEN try_to_timestamp(${asText(column)}, ${pattern}) IS NOT NULL THEN to_timestamp_ntz(${asText(column)}, ${pattern}) END`;
  const read = layers.one(args.format ? parsed : clock(microsOf(layers, column)));
  const what = args.format ? `a time like ${args.format}` : A_TIME;
  const wall = layers.one(checked(read, sql`${read} IS NOT NULL`, [column], what, args));
  return isInstant ? wall : layers.one(sql`convert_timezone(${sourceZone}, 'UTC', ${wall})`);
}

interface Moment {
  readonly local: SourceText;
  readonly zone: SourceText;
  /** In seconds. */
  readonly offset: SourceText;
}

/** As Java prints it with that many of the letter `x`, where 5 is the ISO form. */
function offsetText({ offset }: Moment, letters: number, zero?: string): SourceText {
  const colon = text(letters % 2 === 1 && letters > 1 ? ":" : "");
  const digits = (value: SourceText): SourceText => sql`lpad(${value}, 2, '0')`;
  const part = (value: SourceText, isOptional: boolean): SourceText =>
    sql`CASE WHEN ${isOptional ? sql`${value} = 0` : sql`false`} THEN '' ELSE concat(${colon}, ${digits(value)}) END`;
  const parts = [
    sql`CASE WHEN ${offset} < 0 THEN '-' ELSE '+' END`,
    digits(sql`abs(${offset}) DIV 3600`),
    part(sql`abs(${offset}) DIV 60 % 60`, letters === 1),
    ...(letters > 3 ? [part(sql`abs(${offset}) % 60`, true)] : []),
  ];
  const written = sql`concat(${joined(parts)})`;
  return zero === undefined ? written : sql`CASE WHEN ${offset} = 0 THEN ${text(zero)} ELSE ${written} END`;
}

const BARE_OFFSET = text("^([+-]|Z$)");

/** Java spells out the offset in a zone such as `GMT+3`. */
function zoneId(moment: Moment): SourceText {
  const { zone } = moment;
  return sql`CASE WHEN ${zone} RLIKE ${BARE_OFFSET} THEN ${offsetText(moment, 5, "Z")}
    WHEN ${zone} RLIKE '^(GMT|UTC|UT)[+-]' THEN concat(regexp_extract(${zone}, '^([A-Z]+)', 1), ${offsetText(moment, 5, "")})
    ELSE ${zone} END`;
}

function zoneText(moment: Moment, piece: string, input: FunctionInput): SourceText {
  if (piece === "VV") return zoneId(moment);
  if (/^X{1,5}$/.test(piece)) return offsetText(moment, piece.length, "Z");
  if (/^x{1,5}$/.test(piece)) return offsetText(moment, piece.length);
  if (/^Z{1,3}$/.test(piece)) return offsetText(moment, 2);
  if (piece === "ZZZZZ") return offsetText(moment, 5, "Z");
  throw unsupported(`"${piece}" in the output format`, {
    at: input.at,
    hint: "use XXX for the offset, or VV for the zone",
  });
}

/**
 * `date_format` goes through the session's zone, which may have skipped this very hour. So the date is written as of
 * noon, the time of day as of a date on which no zone changed, and the zone apart.
 */
function formatted(moment: Moment, pattern: string, input: FunctionInput): SourceText {
  const midnight = sql`CAST(CAST(${moment.local} AS date) AS timestamp_ntz)`;
  const clocks = {
    date: sql`${midnight} + INTERVAL 12 HOURS`,
    time: sql`TIMESTAMP_NTZ '2001-01-17 00:00:00' + (${moment.local} - ${midnight})`,
  };
  const runs: { kind: "date" | "time" | "zone"; pattern: string }[] = [];
  for (const piece of piecesOf(pattern).filter((one) => one !== "[" && one !== "]")) {
    const last = runs.at(-1);
    const kind = ZONE_LETTER.test(piece) ? "zone" : /^[aBhHkKmsS]/.test(piece) ? "time" : "date";
    const joins = last && last.kind !== "zone" && (last.kind === kind || !/^[A-Za-z]/.test(piece));
    if (joins) last.pattern += piece;
    else runs.push({ kind, pattern: piece });
  }
  const parts = runs.map(({ kind, pattern: run }) =>
    kind === "zone" ? zoneText(moment, run, input) : sql`date_format(${clocks[kind]}, ${text(run)})`,
  );
  return sql`concat(${joined(parts)})`;
}

/** As Java's `ZonedDateTime` prints itself. */
function isoText(moment: Moment, layers: Layers): SourceText {
  const plain = layers.one(sql`replace(CAST(${moment.local} AS string), ' ', 'T')`);
  const clock = sql`CASE WHEN instr(${plain}, '.') > 0 THEN rpad(${plain}, CASE WHEN length(${plain}) > 23 THEN 26 ELSE 23 END, '0')
    WHEN endswith(${plain}, ':00') THEN substr(${plain}, 1, length(${plain}) - 3) ELSE ${plain} END`;
  const zone = sql`CASE WHEN ${moment.zone} RLIKE ${BARE_OFFSET} THEN '' ELSE concat('[', ${zoneId(moment)}, ']') END`;
  return sql`concat(${clock}, ${offsetText(moment, 5, "Z")}, ${zone})`;
}

function described(layers: Layers, utc: SourceText, zone: SourceText, prefix: string, pattern?: string): Item[] {
  const local = layers.one(sql`convert_timezone('UTC', ${zone}, ${utc})`);
  const moment = { local, zone, offset: layers.one(sql`CAST(${local} - ${utc} AS bigint)`) };
  return Object.entries({
    time: local,
    date: pattern ? formatted(moment, pattern, layers.input) : isoText(moment, layers),
    year: sql`year(${local})`,
    month: sql`month(${local})`,
    day: sql`day(${local})`,
    dow: sql`weekday(${local}) + 1`,
    hour: sql`hour(${local})`,
    minute: sql`minute(${local})`,
  }).map(([name, value]) => ({ name: prefix + name, sql: value }));
}

export const timeZoneFunction = defineFunction({
  name: "convert_timezone",
  summary:
    "Adds a moment as another zone shows it: `time` as a `timestamp_ntz`, `date` as text, `year`, `month`, `day`, `dow` (Monday is 1), `hour` and `minute`. A time that the source zone skipped moves forward by the gap, and one that it had twice is the earlier.",
  args: conversion,
  example: {
    args: { column: "seen", zone: "Asia/Tokyo", prefix: "" },
    input: "SELECT 1700000000 AS seen",
    output: [
      ["seen", "time", "date", "year", "month", "day", "dow", "hour", "minute"],
      [
        "1700000000",
        "2023-11-15 07:13:20",
        "2023-11-15T07:13:20+09:00[Asia/Tokyo]",
        "2023",
        "11",
        "15",
        "3",
        "7",
        "13",
      ],
    ],
  },
  toSql: (args, input) => {
    const layers = new Layers(input);
    const zoneOf = (fallback: string, column?: string): SourceText =>
      column ? layers.one(sql`coalesce(${asText(columnOf(input, column))}, ${text(fallback)})`) : text(fallback);
    const source = zoneOf(args.sourceZone, args.sourceZoneColumn);
    const utc = utcOf(layers, args, source);
    return layers.select(
      ...(args.sourcePrefix ? described(layers, utc, source, args.sourcePrefix, args.outputFormat) : []),
      ...described(layers, utc, zoneOf(args.zone, args.zoneColumn), args.prefix, args.outputFormat),
    );
  },
});
