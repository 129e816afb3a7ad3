import type { Scalar } from "../../data/values.js";
import { duckdbType, quoteText } from "../../dialect/duckdb-text.js";
import { dataTypeOf, kindOf, type PrimitiveType, sizesOf } from "./schema.js";
import { bufferOf, floorDivide } from "./values.js";

export const MICROS_PER_DAY = 86_400_000_000n;
const MILLIS_PER_DAY = 86_400_000;
const DAYS_PER_400_YEARS = 146_097;

/** Exact for any day, also beyond the range of `Date`: the calendar repeats every 400 years. */
export function civilDate(days: number): { year: number; month: number; day: number } {
  const cycles = Math.floor(days / DAYS_PER_400_YEARS);
  const date = new Date((days - cycles * DAYS_PER_400_YEARS) * MILLIS_PER_DAY);
  return { year: date.getUTCFullYear() + cycles * 400, month: date.getUTCMonth() + 1, day: date.getUTCDate() };
}

function padded(value: number | bigint, width = 2): string {
  return String(value).padStart(width, "0");
}

export function dateText(days: number): string {
  const { year, month, day } = civilDate(days);
  return `${year < 0 ? "-" : ""}${padded(Math.abs(year), 4)}-${padded(month)}-${padded(day)}`;
}

function timeText(micros: bigint): string {
  const seconds = micros / 1_000_000n;
  const fraction = `.${padded(micros % 1_000_000n, 6)}`.replace(/\.?0+$/, "");
  return `${padded(seconds / 3600n)}:${padded((seconds / 60n) % 60n)}:${padded(seconds % 60n)}${fraction}`;
}

function decimalText(unscaled: bigint, scale: number): string {
  const digits = padded(unscaled < 0n ? -unscaled : unscaled, scale + 1);
  const point = digits.length - scale;
  return `${unscaled < 0n ? "-" : ""}${digits.slice(0, point)}${scale > 0 ? "." : ""}${digits.slice(point)}`;
}

/** A value for people to read. */
export function valueText(type: PrimitiveType, value: Scalar): string {
  if (value instanceof Uint8Array) return bufferOf(value).toString("base64");
  if (type === "date") return dateText(value as number);
  if (typeof value !== "bigint" || type === "long") return Object.is(value, -0) ? "-0.0" : String(value);
  if (type === "time") return timeText(value);
  if (kindOf(type) === "decimal") return decimalText(value, sizesOf(type)[1]);
  const days = floorDivide(value, MICROS_PER_DAY);
  return `${dateText(Number(days))}T${timeText(value - days * MICROS_PER_DAY)}${type === "timestamptz" ? "+00:00" : ""}`;
}

/** A value as a DuckDB constant. */
export function valueSql(type: PrimitiveType, value: Scalar | null): string {
  if (value instanceof Uint8Array) return `unhex('${bufferOf(value).toString("hex")}')`;
  return `${value === null ? "NULL" : quoteText(valueText(type, value))}::${duckdbType(dataTypeOf(type))}`;
}

function parseDate(text: string): number | undefined {
  const millis = /^\d{4}-\d\d-\d\d$/.test(text) ? Date.parse(text) : Number.NaN;
  return Number.isNaN(millis) ? undefined : millis / MILLIS_PER_DAY;
}

function parseTime(text: string): bigint | undefined {
  const [matched, hours, minutes, seconds, fraction = ""] = /^(\d\d):(\d\d):(\d\d)(?:\.(\d{1,6}))?$/.exec(text) ?? [];
  if (!matched) return undefined;
  const whole = Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
  return BigInt(whole) * 1_000_000n + BigInt(fraction.padEnd(6, "0"));
}

function parseTimestamp(text: string): bigint | undefined {
  const [, date = "", time = ""] = /^(.{10})[ T](.*?)(?:\+00(?::00)?)?$/.exec(text) ?? [];
  const [days, micros] = [parseDate(date), parseTime(time)];
  return days === undefined || micros === undefined ? undefined : BigInt(days) * MICROS_PER_DAY + micros;
}

function parseFloating(text: string): number {
  return Number(text.replace(/inf$/, "Infinity"));
}

function parseDecimal(text: string, type: PrimitiveType): bigint | undefined {
  const [matched, whole = "", fraction = ""] = /^(-?\d*)(?:\.(\d+))?$/.exec(text) ?? [];
  const [, scale] = sizesOf(type);
  return matched && fraction.length <= scale ? BigInt(whole + fraction.padEnd(scale, "0")) : undefined;
}

const PARSERS: Readonly<Record<string, (text: string, type: PrimitiveType) => Scalar | undefined>> = {
  boolean: (text) => text === "true" || text === "1",
  int: (text) => Number(text),
  long: (text) => BigInt(text),
  float: (text) => Math.fround(parseFloating(text)),
  double: parseFloating,
  decimal: parseDecimal,
  date: parseDate,
  time: parseTime,
  timestamp: parseTimestamp,
  timestamptz: parseTimestamp,
  string: (text) => text,
  uuid: (text) => text.toLowerCase(),
  binary: (text) => Buffer.from(text, "hex"),
  fixed: (text) => Buffer.from(text, "hex"),
};

/** Reads a value as DuckDB's file statistics and Iceberg's JSON defaults spell it. Undefined for any other form. */
export function parseValue(type: PrimitiveType, text: string): Scalar | undefined {
  return PARSERS[kindOf(type)]?.(text, type);
}
