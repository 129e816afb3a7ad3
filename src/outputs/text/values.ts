import type { DataType } from "../../data/types.js";
import { sqlSettings } from "../../dialect/settings.js";
import type { OptionRules } from "../../plan/option-rules.js";
import { findOption, textOption } from "../../plan/options.js";
import type { Writing } from "../files/format.js";
import { castToText, formatTime } from "./times.js";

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

/** A DuckDB expression for a simple value as Spark writes it in a text file. */
export function toText(sql: string, type: DataType, { options, workspace }: Writing): string {
  const zone = findOption(options, "timeZone");
  const { timeZone } = zone
    ? sqlSettings([{ ...zone, key: "spark.sql.session.timeZone" }], new Date(0))
    : workspace.settings;
  const settings = { ...workspace.settings, timeZone };
  const key = PATTERN_OPTIONS[type.kind];
  return key ? formatTime(sql, type, textOption(options, key), settings) : castToText(sql, type, settings);
}

/** The settings of DuckDB's CSV writer that all text formats share. */
export function lineSettings({ options, codec }: Writing): string {
  return `FORMAT csv, COMPRESSION ${codec}, NEW_LINE '${textOption(options, "lineSep") === "\r\n" ? "\\r\\n" : "\\n"}'`;
}
