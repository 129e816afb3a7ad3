import { unsupported } from "../../diagnostics/errors.js";
import { DAY_MICROS, daysOf, isZone } from "../expressions/time-text.js";
import { dayAt } from "./calendar.js";

/** What a text gave for each pattern letter. `S` is in microseconds, `a` is 1 after noon, and `G` is 0 before Christ. */
export type Fields = Record<string, number | undefined>;

export interface Reading {
  fields: Fields;
  zone?: string;
}

/** Reads from `at` on. Returns where it stopped, or -1. */
export type Step = (text: string, at: number, reading: Reading) => number;

export const FAILED = -1;

const RANGES = Object.entries({
  M: [1, 12],
  d: [1, 31],
  D: [1, 366],
  H: [0, 23],
  k: [1, 24],
  K: [0, 11],
  h: [1, 12],
  m: [0, 59],
  s: [0, 59],
  S: [0, 999_999],
  y: [-300_000, 300_000],
});

function dayOf({ y = 1970, G, M, d, D }: Fields): number | undefined {
  if (G !== undefined && y < 1) return undefined;
  const year = G === 0 ? 1 - y : y;
  if (D === undefined) return daysOf(year, M ?? 1, d ?? 1);
  const days = (daysOf(year, 1, 1) ?? 0) + D - 1;
  const found = dayAt(days);
  return found.year === year && found.month === (M ?? found.month) && found.day === (d ?? found.day) ? days : undefined;
}

function hourOf({ H, k, h, K, a }: Fields): number | undefined {
  const [ofDay, ofHalf] = [H ?? (k === undefined ? k : k % 24), K ?? (h === undefined ? h : h % 12)];
  const hour = ofDay ?? (ofHalf ?? 0) + 12 * (a ?? 0);
  const agrees = (value: number | undefined, period: number): boolean =>
    value === undefined || value % period === hour % period;
  return agrees(k, 24) && agrees(h, 12) && agrees(K, 12) && (a === undefined || a === Number(hour >= 12))
    ? hour
    : undefined;
}

/** In microseconds. Undefined if a field is out of range, or two disagree. */
export function wallClockOf(fields: Fields): bigint | undefined {
  for (const [letter, [least = 0, most = 0]] of RANGES) {
    const value = fields[letter];
    if (value !== undefined && (value < least || value > most)) return undefined;
  }
  const [days, hour] = [dayOf(fields), hourOf(fields)];
  if (days === undefined || hour === undefined) return undefined;
  return (
    BigInt(days) * DAY_MICROS + BigInt((hour * 3600 + (fields.m ?? 0) * 60 + (fields.s ?? 0)) * 1e6 + (fields.S ?? 0))
  );
}

/** A step that takes a match of `source`, if `use` accepts it. */
export function matching(source: string, use: (match: RegExpExecArray, reading: Reading) => boolean): Step {
  const regex = new RegExp(source, "iy");
  return (text, at, reading) => {
    regex.lastIndex = at;
    const match = regex.exec(text);
    return match && use(match, reading) ? at + match[0].length : FAILED;
  };
}

export function placeOf(names: readonly string[], found: string): number {
  return names.findIndex((name) => name.toLowerCase().startsWith(found.toLowerCase()));
}

/** Takes the groups of an offset's match: sign, hours, minutes and seconds. */
export function useOffset(
  [, sign = "+", hours = "0", minutes = "0", seconds = "0"]: RegExpExecArray,
  reading: Reading,
): boolean {
  reading.zone = `${sign}${hours}:${minutes}:${seconds.padStart(2, "0")}`;
  return isZone(reading.zone);
}

/** The zones behind the abbreviations that are safe to read, each with its standard offset in hours. */
const AMERICAN: Record<string, [string, number]> = {
  E: ["America/New_York", -5],
  C: ["America/Chicago", -6],
  M: ["America/Denver", -7],
  P: ["America/Los_Angeles", -8],
};

/** The region and the offset that an abbreviation such as PDT stands for. */
export function abbreviatedZone(name: string): { region: string; offset: string } {
  const [region, hours = 0] = (/^.[SD]T$/i.test(name) && AMERICAN[name.charAt(0).toUpperCase()]) || [];
  if (!region)
    throw unsupported(`reading the zone name "${name}"`, { hint: "replace it with an offset or a region's id" });
  return { region, offset: `${hours + Number(/^.D/i.test(name))}` };
}
