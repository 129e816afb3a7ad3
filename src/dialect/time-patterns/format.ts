import { unsupported } from "../../diagnostics/errors.js";
import { DAY_MICROS, fixedOffset, floorDivide, offsetAt } from "../expressions/time-text.js";
import { type Day, dayAt, MONTHS, padded, WEEKDAYS } from "./calendar.js";
import { flatParts, hasLetter, type Letters, type Policy, readPattern } from "./pattern.js";

interface Moment extends Day {
  readonly days: number;
  /** Since midnight. */
  readonly seconds: number;
  readonly micros: number;
  readonly instant: bigint;
  readonly offset: bigint;
  readonly zone: string;
}

type Writer = (moment: Moment, count: number) => string;

const FIRST_GREGORIAN_YEAR = 1583;

/** For the letters X, x, Z and O. */
export function offsetText(offset: bigint, { letter, count }: Letters): string {
  const total = Math.abs(Number(offset / 1_000_000n));
  const [hours, minutes, seconds] = [Math.floor(total / 3600), Math.floor(total / 60) % 60, total % 60];
  const sign = offset < 0n ? "-" : "+";
  if (letter === "O" || (letter === "Z" && count === 4)) {
    const rest = [minutes, seconds].slice(0, seconds ? 2 : minutes || count === 4 ? 1 : 0);
    return total === 0
      ? "GMT"
      : `GMT${sign}${[padded(hours, count === 4 ? 2 : 1), ...rest.map((n) => padded(n, 2))].join(":")}`;
  }
  if (letter === "Z") return offsetText(offset, count === 5 ? { letter: "X", count } : { letter: "x", count: 2 });
  if (total === 0 && letter === "X") return "Z";
  const shown = [hours, minutes, seconds].slice(0, count > 3 && seconds ? 3 : count > 1 || minutes ? 2 : 1);
  return sign + shown.map((n) => padded(n, 2)).join(count === 3 || count === 5 ? ":" : "");
}

const zoneNames = new Map<string, Intl.DateTimeFormat>();

/** Java and ICU agree on the names of UTC and of the zones of the United States, and on few others. */
function zoneName({ zone, instant }: Moment, count: number): string {
  if (zone === "UTC") return count < 4 ? "UTC" : "Coordinated Universal Time";
  const key = `${zone} ${count}`;
  const options = { timeZone: zone, timeZoneName: count < 4 ? "short" : "long" } as const;
  const format =
    fixedOffset(zone) === undefined ? (zoneNames.get(key) ?? new Intl.DateTimeFormat("en-US", options)) : undefined;
  if (format) zoneNames.set(key, format);
  const name = instant >= 0n ? format?.formatToParts(Number(instant / 1000n)).at(-1)?.value : undefined;
  if (name && /^([ECMP][SD]T|(Eastern|Central|Mountain|Pacific) \w+ Time)$/.test(name)) return name;
  throw unsupported(`the name (z) of the zone ${zone} at this time`, {
    hint: "use VV for its id, or XXX for its offset",
  });
}

const named = (name: string | undefined, count: number): string => (count < 4 ? name?.slice(0, 3) : name) ?? "";
const number =
  (of: (moment: Moment) => number): Writer =>
  (moment, count) =>
    padded(of(moment), count);
const hourOf = ({ seconds }: Moment): number => Math.floor(seconds / 3600);
const monthText: Writer = ({ month }, count) => (count < 3 ? padded(month, count) : named(MONTHS[month - 1], count));
const yearOfEra = ({ year }: Moment): number => (year > 0 ? year : 1 - year);
const offsetWriter =
  (letter: string): Writer =>
  ({ offset }, count) =>
    offsetText(offset, { letter, count });

function yearText(year: number, count: number, marksOverflow: boolean): string {
  if (count === 2) return padded(Math.abs(year) % 100, 2);
  const sign = year < 0 ? "-" : marksOverflow && count > 3 && year >= 10 ** count ? "+" : "";
  return sign + padded(Math.abs(year), count);
}

const quarterText: Writer = ({ month }, count) => {
  const quarter = Math.ceil(month / 3);
  return count < 3
    ? padded(quarter, count)
    : count === 3
      ? `Q${quarter}`
      : `${["1st", "2nd", "3rd", "4th"][quarter - 1]} quarter`;
};

const MODERN: Record<string, Writer> = {
  G: ({ year }, count) => (count < 4 ? ["BC", "AD"] : ["Before Christ", "Anno Domini"])[Number(year > 0)] ?? "",
  y: ({ year }, count) => yearText(year, count, true),
  M: monthText,
  L: monthText,
  Q: quarterText,
  q: quarterText,
  d: number(({ day }) => day),
  D: number(({ dayOfYear }) => dayOfYear),
  F: number(({ day }) => ((day - 1) % 7) + 1),
  E: ({ weekday }, count) => named(WEEKDAYS[weekday], count),
  a: (moment) => (hourOf(moment) < 12 ? "AM" : "PM"),
  H: number(hourOf),
  k: number((moment) => hourOf(moment) || 24),
  K: number((moment) => hourOf(moment) % 12),
  h: number((moment) => hourOf(moment) % 12 || 12),
  m: number(({ seconds }) => Math.floor(seconds / 60) % 60),
  s: number(({ seconds }) => seconds % 60),
  S: ({ micros }, count) => padded(micros, 6).padEnd(count, "0").slice(0, count),
  V: ({ zone }) => zone,
  z: zoneName,
  ...Object.fromEntries([..."XxZO"].map((letter) => [letter, offsetWriter(letter)])),
};

function legacyWeekday({ weekday, year }: Moment): number {
  if (year < FIRST_GREGORIAN_YEAR) throw unsupported("a LEGACY date pattern's weeks and weekdays before the year 1583");
  return weekday;
}

/** In the United States a week starts on Sunday, and belongs to the year of its Saturday. */
function saturdayOf(moment: Moment): Day {
  return dayAt(moment.days + 6 - legacyWeekday(moment));
}

function legacyOffset({ year, offset }: Moment): bigint {
  if (year < 1900 && offset !== 0n) throw unsupported("a LEGACY date pattern's offset before the year 1900");
  return offset;
}

const LEGACY: Record<string, Writer> = {
  ...MODERN,
  G: ({ year }) => (year > 0 ? "AD" : "BC"),
  y: (moment, count) => yearText(yearOfEra(moment), count, false),
  Y: (moment, count) => yearText(saturdayOf(moment).year, count, false),
  w: number((moment) => Math.ceil(saturdayOf(moment).dayOfYear / 7)),
  W: number((moment) => Math.ceil((moment.day + 6 - legacyWeekday(moment)) / 7)),
  u: number((moment) => legacyWeekday(moment) || 7),
  E: (moment, count) => named(WEEKDAYS[legacyWeekday(moment)], count),
  F: number(({ day }) => Math.ceil(day / 7)),
  S: number(({ micros }) => Math.floor(micros / 1000)),
  Z: (moment) => offsetText(legacyOffset(moment), { letter: "x", count: 2 }),
  X: (moment, count) => offsetText(legacyOffset(moment), { letter: "X", count }).slice(0, count === 1 ? 3 : undefined),
};

/** Writes instants, given in microseconds, as clocks in a zone show them. */
export function timeFormatter(pattern: string, policy: Policy): (instant: bigint, zone: string) => string {
  const parts = flatParts(readPattern(pattern, policy, false));
  const withEra: Record<string, Writer> = { ...MODERN, y: (moment, count) => yearText(yearOfEra(moment), count, true) };
  const writers = policy === "LEGACY" ? LEGACY : hasLetter(parts, "G") ? withEra : MODERN;
  return (instant, zone) => {
    const offset = offsetAt(instant, zone);
    const days = floorDivide(instant + offset, DAY_MICROS);
    const clock = Number(instant + offset - days * DAY_MICROS);
    const moment = {
      ...dayAt(Number(days)),
      days: Number(days),
      seconds: Math.floor(clock / 1e6),
      micros: clock % 1e6,
      instant,
      offset,
      zone,
    };
    return parts.map((part) => (typeof part === "string" ? part : writers[part.letter]?.(moment, part.count))).join("");
  };
}
