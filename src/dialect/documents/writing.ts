import { TIMESTAMP } from "../../data/types.js";
import type { SqlSettings } from "../contract.js";
import { once } from "../expressions/binding.js";
import { cast, castToText } from "../expressions/casts.js";
import { textLiteral } from "../expressions/constants.js";
import type { Expr } from "../expressions/expr.js";
import { formatTime, policyOf } from "../time-patterns/index.js";
import type { DocumentOptions } from "./options.js";

const ISO = "yyyy-MM-dd'T'HH:mm:ss.SSS";

/** A simple value's text in a JSON or CSV document, before any quoting. */
export function documentText(value: Expr, options: DocumentOptions, session: SqlSettings): Expr {
  const { kind } = value.type;
  const patterns: Record<string, string> = {
    date: options.dateformat ?? "yyyy-MM-dd",
    timestamp: options.timestampformat ?? ISO + (policyOf(session) === "LEGACY" ? "XXX" : "XXXXX"),
    timestamp_ntz: options.timestampntzformat ?? ISO,
  };
  const pattern = patterns[kind];
  const isModern = kind === "timestamp_ntz" && policyOf(session) === "LEGACY";
  const settings = {
    ...session,
    ansi: false,
    timeZone: kind === "timestamp" ? options.timezone : "UTC",
    conf: isModern ? new Map() : session.conf,
  };
  if (pattern === undefined) return castToText(value, settings);
  return once([cast(value, TIMESTAMP, settings)], (instant) => formatTime(instant, textLiteral(pattern), settings));
}
