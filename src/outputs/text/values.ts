import type { DataType } from "../../data/types.js";
import type { SqlSettings } from "../../dialect/contract.js";
import { castToText } from "../../dialect/expressions/casts.js";
import { textLiteral } from "../../dialect/expressions/constants.js";
import { type Expr, expr } from "../../dialect/expressions/expr.js";
import { fromWallClock, wallClock } from "../../dialect/expressions/zones.js";
import { inZone } from "../../dialect/settings.js";
import { formatTime } from "../../dialect/time-patterns/index.js";
import type { OptionRules } from "../../plan/option-rules.js";
import { findOption, textOption } from "../../plan/options.js";
import type { Writing } from "../files/format.js";

export const TEXT_OPTIONS: OptionRules = {
  dateFormat: "text",
  timestampFormat: "text",
  timestampNTZFormat: "text",
  encoding: { only: ["UTF-8", "UTF8"] },
  charset: { only: ["UTF-8", "UTF8"] },
  locale: { only: ["en-US", "en", "en_US"] },
  lineSep: { only: ["\n", "\r\n"] },
};

export const TEXT_CODECS = ["none", "gzip", "zstd"] as const;

const PATTERN_OPTIONS: Partial<Record<DataType["kind"], string>> = {
  date: "dateFormat",
  timestamp: "timestampFormat",
  timestamp_ntz: "timestampNTZFormat",
};

/** Spark's `2031-05-08T10:00:00.000+02:00`, but with six places where three would lose microseconds. */
function isoTimestamp(value: Expr, settings: SqlSettings): string {
  const wall = value.type.kind === "timestamp" ? wallClock(value, settings.timeZone) : value;
  const text = `regexp_replace(strftime(${wall}, '%Y-%m-%dT%H:%M:%S.%f'), '000$', '')`;
  if (wall === value) return text;
  if (settings.timeZone === "UTC") return `(${text} || 'Z')`;
  const ahead = `(epoch_us(${wall}) - epoch_us(${value}))`;
  const offset = `if(${ahead} < 0, '-', '+') || regexp_replace(strftime(make_timestamp(abs(${ahead})), '%H:%M:%S'), ':00$', '')`;
  return `(${text} || if(${ahead} = 0, 'Z', ${offset}))`;
}

export function settingsOf({ options, workspace }: Writing): SqlSettings {
  return inZone(workspace.settings, findOption(options, "timeZone"));
}

/** A DuckDB expression for a simple value as Spark writes it in a text file. */
export function toText(sql: string, type: DataType, writing: Writing): string {
  const [value, settings] = [expr(sql, type), settingsOf(writing)];
  const key = PATTERN_OPTIONS[type.kind];
  const pattern = key && textOption(writing.options, key);
  if (pattern !== undefined) {
    // A date or a local time belongs to no zone, so it is shown in one that shifts nothing.
    const local = type.kind !== "timestamp";
    const instant = local ? fromWallClock(`CAST(${sql} AS TIMESTAMP)`, "UTC") : value;
    return formatTime(instant, textLiteral(pattern), local ? { ...settings, timeZone: "UTC" } : settings).sql;
  }
  return type.kind.startsWith("timestamp") ? isoTimestamp(value, settings) : castToText(value, settings).sql;
}

/** The settings of DuckDB's CSV writer that all text formats share. */
export function lineSettings({ options, codec }: Writing): string {
  return `FORMAT csv, COMPRESSION ${codec}, NEW_LINE '${textOption(options, "lineSep") === "\r\n" ? "\\r\\n" : "\\n"}'`;
}
