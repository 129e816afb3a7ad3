import type { DataType } from "../../data/types.js";
import { unsupported } from "../../diagnostics/errors.js";
import type { SqlSettings } from "../../dialect/contract.js";
import { duckdbType } from "../../dialect/duckdb-text.js";

/** A DuckDB expression for the date or timestamp in the text `sql`, or null. */
export function parseTime(sql: string, type: DataType, pattern: string | undefined, settings: SqlSettings): string {
  if (pattern !== undefined) throw unsupported("a date pattern on an input");
  if (type.kind === "timestamp" && settings.timeZone !== "UTC") throw unsupported("reading timestamps outside UTC");
  return `CASE WHEN regexp_matches(${sql}, '^\\s*\\d{4}-') THEN TRY_CAST(${sql} AS ${duckdbType(type)}) END`;
}
