import { daysOf } from "../expressions/time-text.js";

export const MONTHS = "January February March April May June July August September October November December".split(
  " ",
);
export const WEEKDAYS = "Sunday Monday Tuesday Wednesday Thursday Friday Saturday".split(" ");

const ERA_DAYS = 146_097;

export interface Day {
  readonly year: number;
  readonly month: number;
  readonly day: number;
  readonly dayOfYear: number;
  /** Sunday is 0. */
  readonly weekday: number;
}

/** The date that is so many days after 1 January 1970. */
export function dayAt(days: number): Day {
  const eras = Math.floor(days / ERA_DAYS);
  const date = new Date((days - eras * ERA_DAYS) * 86_400_000);
  const year = date.getUTCFullYear() + eras * 400;
  return {
    year,
    month: date.getUTCMonth() + 1,
    day: date.getUTCDate(),
    dayOfYear: days - (daysOf(year, 1, 1) ?? 0) + 1,
    weekday: date.getUTCDay(),
  };
}

export function padded(value: number, width: number): string {
  return String(value).padStart(width, "0");
}
