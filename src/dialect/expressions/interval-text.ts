import type { DataType, IntervalUnit } from "../../data/types.js";
import type { Interval } from "../../data/values.js";
import { parseDecimal } from "./number-text.js";

/** Each unit in months or microseconds, and the field of an interval type that holds it. */
const UNITS: Record<string, readonly [size: bigint, field: IntervalUnit]> = {
  year: [12n, "year"],
  month: [1n, "month"],
  week: [604_800_000_000n, "day"],
  day: [86_400_000_000n, "day"],
  hour: [3_600_000_000n, "hour"],
  minute: [60_000_000n, "minute"],
  second: [1_000_000n, "second"],
  millisecond: [1000n, "second"],
  microsecond: [1n, "second"],
};
const FIELDS: readonly IntervalUnit[] = ["year", "month", "day", "hour", "minute", "second"];
const BEFORE: Record<string, string> = { month: "-", hour: " ", minute: ":", second: ":" };

export function unitSize(unit: string): bigint {
  return UNITS[unit]?.[0] ?? 1n;
}

export function unitNamed(word: string): string | undefined {
  const unit = word.toLowerCase().replace(/s$/, "");
  return Object.hasOwn(UNITS, unit) ? unit : undefined;
}

export function isYearMonth(type: DataType): boolean {
  return type.kind === "interval" && (type.range?.from === "year" || type.range?.from === "month");
}

export function isDayTime(type: DataType): boolean {
  return type.kind === "interval" && type.range !== undefined && !isYearMonth(type);
}

/** The interval type that spans all these fields. */
export function spanning(fields: readonly IntervalUnit[]): DataType {
  const used = FIELDS.filter((field) => fields.includes(field));
  return { kind: "interval", range: { from: used[0] ?? "second", to: used.at(-1) ?? "second" } };
}

function fieldsIn(type: DataType): IntervalUnit[] {
  if (type.kind !== "interval" || !type.range) return [];
  return FIELDS.slice(FIELDS.indexOf(type.range.from), FIELDS.indexOf(type.range.to) + 1);
}

function intervalOf(total: bigint, type: DataType): Interval | undefined {
  if (BigInt.asIntN(isYearMonth(type) ? 32 : 64, total) !== total) return undefined;
  return isYearMonth(type) ? { months: Number(total), days: 0, micros: 0n } : { months: 0, days: 0, micros: total };
}

function amountOf(text: string, unit: string): bigint | undefined {
  if (unit === "second" && /^[+-]?\d*\.\d{0,9}$/.test(text)) return parseDecimal(text.replace(/(\.\d{6})\d+/, "$1"), 6);
  return /^[+-]?\d+$/.test(text) ? BigInt(text) * unitSize(unit) : undefined;
}

/** `1 day 2 hours` as amounts and units. Empty if it is anything else. */
export function unitsInText(text: string): [amount: string, unit: string][] {
  const words = text
    .trim()
    .replace(/^interval\s+/i, "")
    .replace(/([+-])\s+/g, "$1")
    .split(/\s+/);
  const parts = words.flatMap((word, at): [string, string][] => {
    const unit = at % 2 === 1 ? unitNamed(word) : undefined;
    return unit ? [[words[at - 1] ?? "", unit]] : [];
  });
  return parts.length * 2 === words.length ? parts : [];
}

/** Spark's calendar interval, in which months, days and shorter units may mix. */
export function calendarInterval(parts: readonly (readonly [string, string])[]): Interval | undefined {
  let [months, days, micros] = [0n, 0n, 0n];
  for (const [text, unit] of parts) {
    const amount = amountOf(text, unit);
    if (amount === undefined) return undefined;
    if (unit === "year" || unit === "month") months += amount;
    else if (unit === "week" || unit === "day") days += amount / unitSize("day");
    else micros += amount;
  }
  const fits = BigInt.asIntN(32, months) === months && BigInt.asIntN(32, days) === days;
  if (parts.length === 0 || !fits || BigInt.asIntN(64, micros) !== micros) return undefined;
  return { months: Number(months), days: Number(days), micros };
}

export function intervalFromUnits(
  parts: readonly (readonly [string, string])[],
): { value: Interval; type: DataType } | undefined {
  const fields = parts.flatMap(([, unit]) => UNITS[unit]?.[1] ?? []);
  const type = spanning(fields);
  const sum = calendarInterval(parts);
  if (!sum || (isYearMonth(type) && fields.some((field) => FIELDS.indexOf(field) > 1))) return undefined;
  const value = intervalOf(BigInt(sum.months) + BigInt(sum.days) * unitSize("day") + sum.micros, type);
  return value && { value, type };
}

/** `1-6` for YEAR TO MONTH, `2 03:04` for DAY TO MINUTE, and so on. */
export function intervalFromRange(text: string, type: DataType, negated = false): Interval | undefined {
  const fields = fieldsIn(type);
  const shapes = fields.map(
    (field, index) => `${index > 0 ? BEFORE[field] : ""}(\\d+${field === "second" ? "(?:\\.\\d{1,9})?" : ""})`,
  );
  const [matched, sign, ...amounts] = new RegExp(`^([+-]?)${shapes.join("")}$`).exec(text.trim()) ?? [];
  if (!matched) return undefined;
  let total = 0n;
  for (const [index, field] of fields.entries()) {
    const amount = amountOf(amounts[index] ?? "", field) ?? 0n;
    if (index > 0 && amount >= unitSize(fields[index - 1] ?? "")) return undefined;
    total += amount;
  }
  return intervalOf((sign === "-") === negated ? total : -total, type);
}

/** What a cast reads: the bare fields, or a whole literal of the same type. */
export function parseInterval(text: string, type: DataType): Interval | undefined {
  if (fieldsIn(type).length === 0) return calendarInterval(unitsInText(text));
  const [, sign, inner, units = ""] = /^\s*interval\s+([+-]?)'([^']*)'\s+([a-z\s]+)$/i.exec(text) ?? [];
  if (inner === undefined) return intervalFromRange(text, type);
  return units.trim().toUpperCase().replace(/\s+/g, " ") === rangeText(type)
    ? intervalFromRange(inner, type, sign === "-")
    : undefined;
}

function rangeText(type: DataType): string {
  const fields = fieldsIn(type);
  return [...new Set([fields[0], fields.at(-1)])].join(" to ").toUpperCase();
}
