import { DAY_MICROS, floorDivide } from "../../dialect/expressions/time-text.js";

/** 15 October 1582, in days since 1970. */
const FIRST_GREGORIAN_DAY = -141_427;

/** Hive and Spark 2 count days before the reform in the Julian calendar. This gives the day with the same name. */
export function fromJulianDay(day: number): number {
  if (day >= FIRST_GREGORIAN_DAY) return day;
  // From 1 March of the year 0, so that a leap day ends its year.
  const since = day + 719_470;
  const year = Math.floor((4 * since + 3) / 1461);
  const dayOfYear = since - Math.floor((1461 * year) / 4);
  return 365 * year + Math.floor(year / 4) - Math.floor(year / 100) + Math.floor(year / 400) + dayOfYear - 719_468;
}

export function fromJulianMicros(micros: bigint): bigint {
  const day = Number(floorDivide(micros, DAY_MICROS));
  return micros + BigInt(fromJulianDay(day) - day) * DAY_MICROS;
}
