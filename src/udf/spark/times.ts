import { BIGINT, STRING, TIMESTAMP, TIMESTAMP_NTZ } from "../../data/types.js";
import { instantOf, isZone, offsetAt } from "../../dialect/expressions/time-text.js";
import { timeFormatter } from "../../dialect/time-patterns/format.js";
import { timeParser } from "../../dialect/time-patterns/parser.js";
import type { Policy } from "../../dialect/time-patterns/pattern.js";
import type { ColumnFunction } from "../registry.js";
import { badArgument, remembered, rowFunction } from "./row-function.js";

const formatters = remembered((policy) => remembered((pattern) => timeFormatter(pattern, policy as Policy)));
export const timeParsers = remembered((policy) => remembered((pattern) => timeParser(pattern, policy as Policy)));

function checked(zone: string): string {
  if (isZone(zone)) return zone;
  throw badArgument(`"${zone}" is not a time zone`, "use a name such as Europe/Paris, or +01:00");
}

export const functions: Record<string, ColumnFunction> = {
  firn_format_time: rowFunction(
    [TIMESTAMP, STRING, STRING, STRING],
    STRING,
    (instant: bigint, pattern: string, zone: string, policy: string) => formatters(policy)(pattern)(instant, zone),
  ),
  firn_parse_time: rowFunction(
    [STRING, STRING, STRING, STRING, BIGINT],
    TIMESTAMP,
    (text: string, pattern: string, zone: string, policy: string, now: bigint) =>
      timeParsers(policy)(pattern)(text, zone || undefined, now) ?? null,
  ),
  firn_wall_clock_in: rowFunction(
    [TIMESTAMP, STRING],
    TIMESTAMP_NTZ,
    (instant: bigint, zone: string) => instant + offsetAt(instant, checked(zone)),
  ),
  firn_instant_in: rowFunction([TIMESTAMP_NTZ, STRING], TIMESTAMP, (wall: bigint, zone: string) =>
    instantOf(wall, checked(zone)),
  ),
};
