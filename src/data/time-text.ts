import type { DataType, IntervalUnit } from "./types.js";
import type { Interval } from "./values.js";

const SECOND = 1_000_000n;
const DAY = 86_400n * SECOND;
const DAYS_IN_400_YEARS = 146_097;

const pad = (value: number | bigint, width = 2): string => String(value).padStart(width, "0");

export function dateText(days: number): string {
  // The calendar repeats every 400 years, which brings any date within the range of Date.
  const cycles = Math.floor(days / DAYS_IN_400_YEARS);
  const date = new Date((days - cycles * DAYS_IN_400_YEARS) * 86_400_000);
  const year = date.getUTCFullYear() + cycles * 400;
  const sign = year < 0 ? "-" : year > 9999 ? "+" : "";
  return `${sign}${pad(Math.abs(year), 4)}-${pad(date.getUTCMonth() + 1)}-${pad(date.getUTCDate())}`;
}

function fractionText(micros: bigint): string {
  return `.${pad(micros % SECOND, 6)}`.replace(/\.?0*$/, "");
}

export function timeText(micros: bigint): string {
  const seconds = micros / SECOND;
  return `${pad(seconds / 3600n)}:${pad((seconds / 60n) % 60n)}:${pad(seconds % 60n)}${fractionText(micros)}`;
}

const offsetFormats = new Map<string, Intl.DateTimeFormat>();

function offsetMicros(instant: bigint, zone: string): bigint {
  if (zone === "UTC") return 0n;
  let offset = zone;
  if (!/^[+-]/.test(zone)) {
    const format =
      offsetFormats.get(zone) ?? new Intl.DateTimeFormat("en", { timeZone: zone, timeZoneName: "longOffset" });
    offsetFormats.set(zone, format);
    const millis = Number((instant - (instant < 0n ? 999n : 0n)) / 1000n);
    offset = format.format(Math.max(-8.64e15, Math.min(8.64e15, millis)));
  }
  const [, sign = "+", hours = 0, minutes = 0, seconds = 0] = /([+\-−])(\d\d):(\d\d)(?::(\d\d))?$/.exec(offset) ?? [];
  return (sign === "+" ? 1n : -1n) * (BigInt(hours) * 3600n + BigInt(minutes) * 60n + BigInt(seconds)) * SECOND;
}

/** `2031-05-08 10:00:00.123456` on the wall clock of `zone`, with no fraction when it is zero. */
export function timestampText(instant: bigint, zone = "UTC"): string {
  const local = instant + offsetMicros(instant, zone);
  const time = ((local % DAY) + DAY) % DAY;
  return `${dateText(Number((local - time) / DAY))} ${timeText(time)}`;
}

const CLOCK_UNITS: readonly { unit: IntervalUnit; micros: bigint; before: string }[] = [
  { unit: "day", micros: DAY, before: "" },
  { unit: "hour", micros: 3600n * SECOND, before: " " },
  { unit: "minute", micros: 60n * SECOND, before: ":" },
  { unit: "second", micros: SECOND, before: ":" },
];

function clockText(total: bigint, from: IntervalUnit, to: IntervalUnit): string {
  const indexOf = (wanted: IntervalUnit): number => CLOCK_UNITS.findIndex(({ unit }) => unit === wanted);
  let left = total < 0n ? -total : total;
  let text = total < 0n ? "-" : "";
  for (const { unit, micros, before } of CLOCK_UNITS.slice(indexOf(from), indexOf(to) + 1)) {
    text += (unit === from ? "" : before) + pad(left / micros, unit === "day" ? 1 : 2);
    left %= micros;
  }
  return to === "second" ? text + fractionText(left) : text;
}

function calendarText({ months, days, micros }: Interval): string {
  const seconds = micros % (60n * SECOND);
  const size = seconds < 0n ? -seconds : seconds;
  const parts = {
    years: Math.trunc(months / 12),
    months: months % 12,
    days,
    hours: micros / (3600n * SECOND),
    minutes: (micros / (60n * SECOND)) % 60n,
    seconds: `${seconds < 0n ? "-" : ""}${size / SECOND}${fractionText(size)}`,
  };
  const named = Object.entries(parts).filter(([, amount]) => Number(amount) !== 0);
  return named.map(([unit, amount]) => `${amount} ${unit}`).join(" ") || "0 seconds";
}

/** As Spark casts an interval to text. */
export function intervalText(value: Interval, { range }: Extract<DataType, { kind: "interval" }>): string {
  if (!range) return calendarText(value);
  const { from, to } = range;
  const months = Math.abs(value.months);
  const yearMonth = from === "month" ? months : `${Math.trunc(months / 12)}${to === "month" ? `-${months % 12}` : ""}`;
  const amount =
    from === "year" || from === "month"
      ? `${value.months < 0 ? "-" : ""}${yearMonth}`
      : clockText(BigInt(value.days) * DAY + value.micros, from, to);
  return `INTERVAL '${amount}' ${(from === to ? from : `${from} to ${to}`).toUpperCase()}`;
}
