import { findOption } from "../plan/options.js";
import type { SaveMode } from "../plan/output.js";
import type { Target } from "./writer.js";

/** What a write will do. The save mode counts only where nothing else says. */
export function operationOf({ output, format }: Target): SaveMode | "merge" | "dynamic-overwrite" | "query" {
  const { table, mode, options } = output;
  if (format === "jdbcquery") return "query";
  if (format.startsWith("kafka")) return "append";
  if (table.merge || findOption(options, "upsertKeys")) return "merge";
  return mode === "overwrite" && table.dynamicOverwrite ? "dynamic-overwrite" : mode;
}
