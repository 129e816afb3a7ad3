import { failure, hasCode, unsupported } from "../../diagnostics/errors.js";
import { DAY_MICROS, floorDivide, instantOf, offsetAt } from "../expressions/time-text.js";
import { dayAt } from "./calendar.js";
import { type Fields, type Reading, wallClockOf } from "./fields.js";
import { modernReader } from "./parse.js";
import { legacyReader } from "./parse-legacy.js";
import { type Policy, readPattern } from "./pattern.js";

/** Microseconds since 1970, or undefined for a text that does not fit. Without a zone, it gives the wall clock. */
export type TimeParser = (text: string, zone: string | undefined, now: bigint) => bigint | undefined;

function modernParser(pattern: string): TimeParser {
  const read = modernReader(readPattern(pattern, "CORRECTED", true));
  return (text, zone) => {
    const reading: Reading = { fields: {} };
    const wall = read(text, 0, reading) === text.length ? wallClockOf(reading.fields) : undefined;
    const result = wall === undefined || !zone ? wall : instantOf(wall, reading.zone ?? zone);
    return result !== undefined && BigInt.asIntN(64, result) === result ? result : undefined;
  };
}

/** A year of two digits lies within the hundred years that began 80 years ago. */
function withCentury(fields: Fields, now: bigint): Fields {
  if (!fields.shortYear) return fields;
  const today = dayAt(Number(now / DAY_MICROS));
  const year = Math.floor((today.year - 80) / 100) * 100 + (fields.y ?? 0);
  const place = year * 10_000 + (fields.M ?? 1) * 100 + (fields.d ?? 1);
  return { ...fields, y: place <= (today.year - 80) * 10_000 + today.month * 100 + today.day ? year + 100 : year };
}

function legacyParser(pattern: string): TimeParser {
  const read = legacyReader(readPattern(pattern, "LEGACY", true));
  return (text, session, now) => {
    const reading: Reading = { fields: {} };
    if (read(text, 0, reading) <= 0) return undefined;
    const fields = withCentury(reading.fields, now);
    // Its calendar went from 4 to 15 October 1582.
    const isSkipped = fields.y === 1582 && fields.M === 10 && (fields.d ?? 1) > 4 && (fields.d ?? 1) < 15;
    const wall = (fields.y ?? 1) > 0 && !isSkipped ? wallClockOf(fields) : undefined;
    if (wall === undefined || !session) return wall;
    if (fields.E !== undefined && fields.d === undefined)
      throw unsupported("parsing a weekday without a day of the month");
    if (fields.E !== undefined && fields.E !== dayAt(Number(floorDivide(wall, DAY_MICROS))).weekday) return undefined;
    // A time that occurs twice is the later, and one that is skipped is no time.
    const zone = reading.zone ?? session;
    const candidates = [wall - offsetAt(wall + DAY_MICROS, zone), instantOf(wall, zone)];
    return candidates.find((instant) => instant + offsetAt(instant, zone) === wall);
  };
}

function readsAsLegacy(pattern: string, ...input: Parameters<TimeParser>): boolean {
  try {
    return legacyParser(pattern)(...input) !== undefined;
  } catch (error) {
    if (hasCode(error, "bad-pattern")) return false;
    throw error;
  }
}

export function timeParser(pattern: string, policy: Policy): TimeParser {
  if (policy === "LEGACY") return legacyParser(pattern);
  const parse = modernParser(pattern);
  if (policy === "CORRECTED") return parse;
  return (text, zone, now) => {
    const result = parse(text, zone, now);
    if (result !== undefined || !readsAsLegacy(pattern, text, zone, now)) return result;
    throw failure("bad-time", `"${text}" fits the pattern "${pattern}" only by the rules of Spark 2`, {
      hint: "set spark.sql.legacy.timeParserPolicy to LEGACY to read it, or to CORRECTED to get null",
    });
  };
}
