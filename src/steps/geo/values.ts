// How geo steps read coordinates, radii and times from columns, and what they do about values that are none.
import { z } from "zod";
import { isNumeric } from "../../data/types.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import { onEarth, type Point } from "../../dialect/functions/geo-templates.js";
import { joined, sql, text } from "../../dialect/spark-text.js";
import { columnArg } from "../args.js";
import { asText, columnOf, wrongType } from "../columns.js";
import type { FunctionColumn, FunctionInput } from "../function.js";
import { type Layers, real } from "./layers.js";

/** Misspelt, it would leave a default in force and give other rows without a word. */
export function guarded<T extends z.ZodType>(schema: T, description: string): T {
  return schema.meta({ description, guard: "spelling" });
}

export function named(name: string, description: string): z.ZodDefault<z.ZodString> {
  return guarded(z.string().min(1).default(name), description);
}

export function amount(value: number, description: string): z.ZodDefault<z.ZodNumber> {
  return guarded(z.number().min(0).default(value), description);
}

export function whole(least: number, most: number): z.ZodNumber {
  return z.number().int().min(least).max(most);
}

export const coordinateArgs = {
  lat: named("lat", "The column of latitudes."),
  lon: named("lon", "The column of longitudes."),
};

export const onInvalid = guarded(
  z.enum(["fail", "ignore"]).default("fail"),
  "What a value that cannot be read or is out of range does: it fails the job, or counts as null.",
);

export const positionArgs = { ...coordinateArgs, onInvalid };

export const radiusArgs = {
  radius: guarded(z.number().min(0).optional(), "In metres; with `radiusColumn`, for the rows where that is null."),
  radiusColumn: guarded(columnArg().optional(), "The column of radii, in metres."),
};

export interface Strictness {
  readonly onInvalid: "fail" | "ignore";
  /** A null is invalid too. */
  readonly needed?: boolean;
}

/** `value` where it `isValid`. Elsewhere null, or an error that shows the `sources` and says what they are not. */
export function checked(
  value: SourceText,
  isValid: SourceText,
  sources: readonly FunctionColumn[],
  what: string,
  { onInvalid, needed }: Strictness,
): SourceText {
  if (onInvalid === "ignore") return sql`CASE WHEN ${isValid} THEN ${value} END`;
  const shown = sources.map(
    (column) => sql`${text(`${column.name} `)}, coalesce(concat('"', ${asText(column)}, '"'), 'null')`,
  );
  const advice = text(` is not ${what}: filter such rows out, or in a manifest set "onInvalid: ignore"`);
  const present = needed ? [sql`true`] : sources.map((column) => sql`${column.sql} IS NOT NULL`);
  const complaint = sql`raise_error(concat(${joined(shown, ", ', ', ")}, ${advice}))`;
  return sql`CASE WHEN ${isValid} THEN ${value} WHEN ${joined(present, " AND ")} THEN ${complaint} END`;
}

export function asDouble(input: FunctionInput, column: FunctionColumn): SourceText {
  const { type } = column;
  if (isNumeric(type) || type.kind === "string" || type.kind === "void") return sql`try_cast(${column.sql} AS double)`;
  throw wrongType(input, column, "a number", "name a column of numbers, or of text that holds them");
}

export interface Region {
  readonly holds: (point: Point) => SourceText;
  readonly what: string;
}

const EARTH: Region = { holds: onEarth, what: "a position on Earth" };

/** Both coordinates are null, or else both are in range. */
export function positionOf(layers: Layers, args: { lat: string; lon: string } & Strictness, region = EARTH): Point {
  const { input } = layers;
  const sources = [columnOf(input, args.lat), columnOf(input, args.lon)] as const;
  const read = layers.add({ lat: asDouble(input, sources[0]), lon: asDouble(input, sources[1]) });
  const valid = (value: SourceText): SourceText => checked(value, region.holds(read), sources, region.what, args);
  return layers.add({ lat: valid(read.lat), lon: valid(read.lon) });
}

export function radiusOf(layers: Layers, args: { radius?: number; radiusColumn?: string } & Strictness): SourceText {
  const fallback = args.radius === undefined ? sql`CAST(NULL AS double)` : real(args.radius);
  if (args.radiusColumn === undefined) return fallback;
  const column = columnOf(layers.input, args.radiusColumn);
  const read = layers.one(
    sql`CASE WHEN ${column.sql} IS NULL THEN ${fallback} ELSE ${asDouble(layers.input, column)} END`,
  );
  return layers.one(checked(read, sql`${read} BETWEEN 0D AND 1e300D`, [column], "a radius", args));
}

export const EPOCH = sql`TIMESTAMP_NTZ '1970-01-01 00:00:00'`;
const ISO_INSTANT = String.raw`^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,9})?(Z|[+-]\d\d:\d\d)\z`;
/** The years 1 to 9999, from seconds to milliseconds. */
const EPOCH_RANGE = sql`BETWEEN -62135596800D AND 253402300799999D`;

/** Microseconds since 1970, or null. A number is cut to a whole one, and is seconds below 10^11, else milliseconds. */
export function microsOf(layers: Layers, column: FunctionColumn): SourceText {
  const { kind } = column.type;
  if (kind === "timestamp") return layers.one(sql`unix_micros(${column.sql})`);
  if (kind === "timestamp_ntz" || kind === "date") {
    const seconds = sql`CAST(CAST(${column.sql} AS timestamp_ntz) - ${EPOCH} AS decimal(19, 6))`;
    return layers.one(sql`CAST(${seconds} * 1000000 AS bigint)`);
  }
  const read = asDouble(layers.input, column);
  const number = layers.one(kind === "string" ? sql`CASE WHEN instr(${column.sql}, 'T') = 0 THEN ${read} END` : read);
  const scaled = sql`CAST(${number} AS bigint) * CASE WHEN ${number} < 1e11D THEN 1000000L ELSE 1000L END`;
  const iso = sql`WHEN ${column.sql} RLIKE ${text(ISO_INSTANT)} THEN unix_micros(try_cast(${column.sql} AS timestamp))`;
  return layers.one(sql`CASE WHEN ${number} ${EPOCH_RANGE} THEN ${scaled} ${kind === "string" ? iso : sql``} END`);
}

export const A_TIME = "a time since 1970 in seconds or milliseconds, or one like 2031-05-08T10:00:00Z";
