import { DATE, type DataType, TIME, TIMESTAMP, TIMESTAMP_NTZ } from "../../data/types.js";
import type { Value } from "../../data/values.js";
import type { SqlSettings } from "../contract.js";
import { DAY_MICROS, isZone, offsetAt } from "../expressions/time-text.js";
import {
  coerce,
  type Expr,
  expr,
  fromWallClock,
  literal,
  once,
  type SqlFunction,
  scalar,
  textLiteral,
  topic,
  wallClock,
} from "./kit.js";

function knownZone({ value }: Expr): string | undefined {
  return typeof value === "string" && isZone(value) ? value : undefined;
}

/** As `wallClock`, for a zone that may differ from row to row. An unknown one is an error. */
export function wallClockIn(instant: Expr, zone: Expr): Expr {
  const known = knownZone(zone);
  return known ? wallClock(instant, known) : expr(`firn_wall_clock_in(${instant}, ${zone})`, TIMESTAMP_NTZ);
}

/** The reverse of `wallClockIn`. */
export function instantIn(wall: Expr, zone: Expr): Expr {
  const known = knownZone(zone);
  if (!known) return expr(`firn_instant_in(${wall}, ${zone})`, TIMESTAMP);
  return once([wall], (held) => fromWallClock(held, known));
}

function wallNow({ now, timeZone }: SqlSettings): bigint {
  return now + offsetAt(now, timeZone);
}

function clock(name: string, type: DataType, value: (settings: SqlSettings) => Value, bare = true): SqlFunction {
  return scalar({
    name,
    signature: `${name}()`,
    args: [],
    bare,
    emit: (_, { settings }) => literal(value(settings), type),
  });
}

const today = (settings: SqlSettings): number => Number(wallNow(settings) / DAY_MICROS);

export const timeZones = topic("datetime", [
  clock("now", TIMESTAMP, ({ now }) => now, false),
  clock("current_timestamp", TIMESTAMP, ({ now }) => now),
  clock("localtimestamp", TIMESTAMP_NTZ, wallNow, false),
  clock("current_date", DATE, today),
  { ...clock("curdate", DATE, today, false), label: () => "current_date()" },
  { ...clock("current_time", TIME, (settings) => wallNow(settings) % DAY_MICROS), label: () => "current_time(6)" },
  scalar({
    name: "current_timezone",
    signature: "current_timezone()",
    args: [],
    emit: (_, { settings }) => textLiteral(settings.timeZone),
  }),
  scalar({
    name: "from_utc_timestamp",
    signature: "from_utc_timestamp(timestamp, zone)",
    args: ["timestamp", "string"],
    emit: ([instant, zone]) => fromWallClock(wallClockIn(instant, zone), "UTC"),
  }),
  scalar({
    name: "to_utc_timestamp",
    signature: "to_utc_timestamp(timestamp, zone)",
    args: ["timestamp", "string"],
    emit: ([instant, zone]) => instantIn(wallClock(instant, "UTC"), zone),
  }),
  scalar({
    name: "convert_timezone",
    signature: "convert_timezone([from, ]to, timestamp_ntz)",
    args: ["string", "any", "any?"],
    label: (labels) => `convert_timezone(${labels.length < 3 ? "current_timezone(), " : ""}${labels.join(", ")})`,
    emit: ([a, b, c], { settings }) => {
      const [from, to, wall] = c ? [a, coerce(b, "string", settings), c] : [textLiteral(settings.timeZone), a, b];
      return wallClockIn(instantIn(coerce(wall, "timestamp_ntz", settings), from), to);
    },
  }),
]);
