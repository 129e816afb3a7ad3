import { TIMESTAMP, TIMESTAMP_NTZ } from "../../data/types.js";
import { quoteText } from "../duckdb-text.js";
import { type Expr, expr, type Sql } from "./expr.js";
import { fixedOffset } from "./time-text.js";

// A zone with a fixed offset stays off ICU, which is some 25 times slower.

function shifted(value: Sql, micros: bigint): string {
  return `epoch_us(${value})${micros === 0n ? "" : ` + ${micros}`}`;
}

/** What clocks in `zone` show at a timestamp, as a timestamp_ntz. */
export function wallClock(instant: Sql, zone: string): Expr {
  const offset = fixedOffset(zone);
  const sql =
    offset === undefined ? `timezone(${quoteText(zone)}, ${instant})` : `make_timestamp(${shifted(instant, offset)})`;
  return expr(sql, TIMESTAMP_NTZ);
}

/** The timestamp at which clocks in `zone` show a timestamp_ntz. Gaps and overlaps resolve as in Java. */
export function fromWallClock(wall: Sql, zone: string): Expr {
  const offset = fixedOffset(zone);
  const sql =
    offset === undefined
      ? `firn_from_wall_clock(${wall}, ${quoteText(zone)})`
      : `make_timestamptz(${shifted(wall, -offset)})`;
  return expr(sql, TIMESTAMP);
}

/** Moves a timestamp by changing its wall clock. As in Java, it keeps its offset where it can. It repeats `instant`. */
export function moveWallClock(instant: Sql, zone: string, change: (wall: Expr) => Sql): Expr {
  const moved = change(wallClock(instant, zone));
  if (fixedOffset(zone) !== undefined) return fromWallClock(moved, zone);
  return expr(`firn_moved_wall_clock(${instant}, ${moved}, ${quoteText(zone)})`, TIMESTAMP);
}
