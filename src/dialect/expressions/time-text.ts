import { trimmed } from "./number-text.js";

export const DAY_MICROS = 86_400_000_000n;
const ERA_DAYS = 146_097;
const DAY_MILLIS = 86_400_000;

const DATE = /^([+-]?\d{4,7})(?:-(\d\d?)(?:-(\d\d?)(?:[ T][\s\S]*)?)?)?$/;
const CLOCK = String.raw`(\d\d?)(?::(\d\d?)(?::(\d\d?)(?:\.(\d*))?([^\d.][\s\S]*)?)?)?`;
const TIMESTAMP = new RegExp(String.raw`^([+-]?\d{4,6})(?:-(\d\d?)(?:-(\d\d?)(?:[ T]${CLOCK})?)?)?$`);
const TIME = new RegExp(String.raw`^(?:T|(?=\d\d?:))${CLOCK}$`);
/** Java's three-letter zone ids, where ICU has no such name or another meaning for it. */
const SHORT_ZONES: Record<string, string> = { EST: "-05:00", MST: "-07:00", HST: "-10:00", Z: "UTC", UT: "UTC" };

export function floorDivide(dividend: bigint, divisor: bigint): bigint {
  return dividend / divisor - (dividend % divisor < 0n ? 1n : 0n);
}

/** Days since 1970, or undefined if there is no such date. The calendar repeats every 400 years. */
export function daysOf(year: number, month: number, day: number): number | undefined {
  const eras = Math.floor(year / 400) - 5;
  const date = new Date(Date.UTC(year - eras * 400, month - 1, day));
  if (date.getUTCMonth() !== month - 1 || date.getUTCDate() !== day) return undefined;
  return date.getTime() / DAY_MILLIS + eras * ERA_DAYS;
}

/** How far a zone with a fixed offset is ahead of UTC, in microseconds. Undefined for any other. */
export function fixedOffset(zone: string): bigint | undefined {
  const name = Object.hasOwn(SHORT_ZONES, zone) ? (SHORT_ZONES[zone] ?? "") : zone;
  if (name === "UTC" || name === "GMT") return 0n;
  const [, sign, hours, minutes = "0", seconds = "0"] =
    /^(?:UTC|GMT|UT)?([+-])(\d\d?)(?::([0-5]?\d)(?::([0-5]\d))?)?$/.exec(
      name.replace(/([+-]\d\d)(\d\d)(\d\d)?$/, (_, h, m, s) => `${h}:${m}:${s ?? "00"}`),
    ) ?? [];
  const total = Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
  return total <= 18 * 3600 ? BigInt(sign === "-" ? -total : total) * 1_000_000n : undefined;
}

const formats = new Map<string, Intl.DateTimeFormat | undefined>();

function formatFor(zone: string): Intl.DateTimeFormat | undefined {
  if (formats.has(zone)) return formats.get(zone);
  if (formats.size > 1000) formats.clear();
  try {
    const format = new Intl.DateTimeFormat("en", { timeZone: zone, timeZoneName: "longOffset" });
    // Java minds the case of a zone's name, and Intl does not.
    formats.set(zone, /^[A-Z]/.test(zone) ? format : undefined);
  } catch {
    formats.set(zone, undefined);
  }
  return formats.get(zone);
}

export function isZone(zone: string): boolean {
  return fixedOffset(zone) !== undefined || formatFor(zone) !== undefined;
}

/** How far `zone` is ahead of UTC at an instant. Both are in microseconds. */
export function offsetAt(instant: bigint, zone: string): bigint {
  const fixed = fixedOffset(zone);
  if (fixed !== undefined) return fixed;
  const millis = Math.max(-8.64e15, Math.min(8.64e15, Number(floorDivide(instant, 1000n))));
  const shown = formatFor(zone)?.format(millis) ?? "";
  return fixedOffset(shown.slice(shown.indexOf("GMT")).replace("−", "-")) ?? 0n;
}

/** As in Java, a time that occurs twice is the earlier, and one that is skipped moves forward. */
export function instantOf(wall: bigint, zone: string): bigint {
  const before = offsetAt(wall - DAY_MICROS, zone);
  if (offsetAt(wall - before, zone) === before) return wall - before;
  const after = offsetAt(wall + DAY_MICROS, zone);
  return wall - (offsetAt(wall - after, zone) === after ? after : before);
}

/** Days since 1970, from text as a cast reads it. */
export function parseDate(text: string): number | undefined {
  const [matched, year, month = "1", day = "1"] = DATE.exec(trimmed(text)) ?? [];
  const days = matched ? daysOf(Number(year), Number(month), Number(day)) : undefined;
  return days !== undefined && Math.abs(days) < 2 ** 31 - 1 ? days : undefined;
}

function clockOf([hour = "0", minute = "0", second = "0", fraction = ""]: readonly (string | undefined)[]):
  | bigint
  | undefined {
  if (Number(hour) > 23 || Number(minute) > 59 || Number(second) > 59) return undefined;
  const seconds = Number(hour) * 3600 + Number(minute) * 60 + Number(second);
  return BigInt(seconds) * 1_000_000n + BigInt(fraction.slice(0, 6).padEnd(6, "0"));
}

/** Microseconds since midnight. */
export function parseTime(text: string): bigint | undefined {
  const [matched, ...clock] = TIME.exec(trimmed(text)) ?? [];
  return matched && !clock[4] ? clockOf(clock) : undefined;
}

/** Microseconds since 1970, from text as a cast reads it. Without `session`, the wall clock: any zone is ignored. */
export function parseTimestamp(text: string, session?: { timeZone: string; now: bigint }): bigint | undefined {
  const [dated, year, month = "1", day = "1", ...datedClock] = TIMESTAMP.exec(trimmed(text)) ?? [];
  const clock = dated ? datedClock : session && TIME.exec(trimmed(text))?.slice(1);
  const micros = clock && clockOf(clock);
  const zone = clock?.[4]?.trim() ?? session?.timeZone ?? "UTC";
  if (micros === undefined || !isZone(zone)) return undefined;
  const today = session && !dated ? floorDivide(session.now + offsetAt(session.now, zone), DAY_MICROS) : undefined;
  const days = today ?? daysOf(Number(year), Number(month), Number(day));
  if (days === undefined) return undefined;
  const wall = BigInt(days) * DAY_MICROS + micros;
  const result = session ? instantOf(wall, zone) : wall;
  return BigInt.asIntN(64, result) === result ? result : undefined;
}
