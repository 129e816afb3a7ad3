import { unsupported } from "../../../diagnostics/errors.js";
import type { SourceText } from "../../../diagnostics/source-text.js";
import { joined, sql, text } from "../../../dialect/spark-text.js";
import { flatParts, isLetters, type Letters, type Part, readPattern } from "../../../dialect/time-patterns/pattern.js";

// Spark formats a timestamp only in the session's zone, which for a task is UTC. So the clock reading is formatted as if
// it were UTC's, and all that names the zone is spelt here.

/** A moment as the clocks of a zone show it. */
export interface Zoned {
  /** The timestamp at which UTC's clocks show the same. */
  readonly wall: SourceText;
  /** In seconds east. */
  readonly offset: SourceText;
  readonly zone: SourceText;
}

const ZONE_LETTERS = "XxZVzO";

/** For `X` and `x`, by their count: the separator, and how many parts are shown at least and at most. */
const OFFSET_LAYOUTS = [
  ["", 1, 2],
  ["", 2, 2],
  [":", 2, 2],
  ["", 2, 3],
  [":", 2, 3],
] as const;

function offsetText({ offset }: Zoned, count: number, zero?: string): SourceText {
  const [separator, least, most] = OFFSET_LAYOUTS[count - 1] ?? OFFSET_LAYOUTS[4];
  const parts = [sql`abs(${offset}) DIV 3600`, sql`abs(${offset}) DIV 60 % 60`, sql`abs(${offset}) % 60`];
  const shown = parts.slice(0, most).map((part, index) => {
    const digits = sql`concat(${text(index > 0 ? separator : "")}, lpad(${part}, 2, '0'))`;
    return index < least ? digits : sql`if(${part} = 0, '', ${digits})`;
  });
  const signed = sql`concat(if(${offset} < 0, '-', '+'), ${joined(shown)})`;
  return zero === undefined ? signed : sql`if(${offset} = 0, ${text(zero)}, ${signed})`;
}

const BARE_OFFSET = text(String.raw`\A([+-]|Z\z)`);

/** As Java spells it: `GMT+3` is `GMT+03:00`. */
function zoneId(time: Zoned): SourceText {
  const prefix = sql`regexp_extract(${time.zone}, '^(GMT|UTC|UT)[+-]', 1)`;
  return sql`CASE WHEN ${time.zone} RLIKE ${BARE_OFFSET} THEN ${offsetText(time, 5, "Z")}
    WHEN ${prefix} <> '' THEN concat(${prefix}, ${offsetText(time, 5, "")}) ELSE ${time.zone} END`;
}

/** As Java's `ZonedDateTime.toString`. */
export function zonedText(time: Zoned): SourceText {
  const length = sql`CASE WHEN unix_millis(${time.wall}) % 60000 = 0 THEN 7 WHEN unix_millis(${time.wall}) % 1000 = 0 THEN 4 ELSE 0 END`;
  const clock = sql`left(date_format(${time.wall}, 'HH:mm:ss.SSS'), 12 - ${length})`;
  const zone = sql`if(${time.zone} RLIKE ${BARE_OFFSET}, '', concat('[', ${zoneId(time)}, ']'))`;
  return sql`concat(date_format(${time.wall}, 'yyyy-MM-dd'), 'T', ${clock}, ${offsetText(time, 5, "Z")}, ${zone})`;
}

/** A Java pattern as Spark takes it, where the year is only `y`. */
export function sparkPattern(pattern: string): string {
  return pattern.replace(/'[^']*'|u/g, (token) => (token === "u" ? "y" : token));
}

const namesZone = (part: Part): boolean => isLetters(part) && ZONE_LETTERS.includes(part.letter);

/** Whether a text in this pattern says itself which instant it is. */
export function parsesZone(pattern: string): boolean {
  const parts = readPattern(pattern, "CORRECTED", true);
  if (parts.some(namesZone) || !flatParts(parts).some(namesZone)) return parts.some(namesZone);
  throw unsupported("an optional zone or offset in a source format");
}

function zonePart({ letter, count }: Letters, time: Zoned): SourceText {
  if (letter === "V") return zoneId(time);
  if (letter === "X" || (letter === "Z" && count === 5)) return offsetText(time, count, "Z");
  if (letter === "x" || (letter === "Z" && count < 4)) return offsetText(time, letter === "x" ? count : 2);
  if (letter !== "z" && count === 4) return sql`concat('GMT', ${offsetText(time, 5, "")})`;
  throw unsupported(`${letter.repeat(count)} in a destination format`, {
    hint: "write the offset with XXX, or the zone with VV",
  });
}

/** Throws for a pattern that cannot be written. */
export function formatter(pattern: string): (time: Zoned) => SourceText {
  const parts = flatParts(readPattern(pattern, "CORRECTED", false));
  const format = (time: Zoned): SourceText => {
    if (!parts.some(namesZone)) return sql`date_format(${time.wall}, ${text(pattern)})`;
    const pieces = parts.map((part) => {
      if (typeof part === "string") return text(part);
      return namesZone(part)
        ? zonePart(part, time)
        : sql`date_format(${time.wall}, ${text(part.letter.repeat(part.count))})`;
    });
    return sql`concat(${joined(pieces)})`;
  };
  format({ wall: sql``, offset: sql``, zone: sql`` });
  return format;
}
