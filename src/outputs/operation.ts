import { unsupported } from "../diagnostics/errors.js";
import { findOption } from "../plan/options.js";
import type { SaveMode } from "../plan/output.js";
import type { Target } from "./writer.js";

/** What a write will do. The save mode counts only where nothing else says. */
export function operationOf({ output, format }: Target): SaveMode | "merge" | "dynamic-overwrite" | "query" {
  const { table, mode, options } = output;
  if (format === "jdbcquery") return "query";
  if (/^(kafka|influx$|print$)/.test(format)) return "append";
  if (table.merge || findOption(options, "upsertKeys")) return "merge";
  return mode === "overwrite" && table.dynamicOverwrite ? "dynamic-overwrite" : mode;
}

export function assertOnlyAppends({ output: { mode, table, partitionBy } }: Target, what: string): void {
  if (table.merge || partitionBy.length > 0 || mode === "ignore" || mode === "error-if-exists")
    throw unsupported(`a merge, partitionBy, or a save mode other than append for ${what}`);
}
