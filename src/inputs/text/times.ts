import { type DataType, STRING } from "../../data/types.js";
import { unsupported } from "../../diagnostics/errors.js";
import type { SqlSettings } from "../../dialect/contract.js";
import { castOrNull } from "../../dialect/expressions/casts.js";
import { expr } from "../../dialect/expressions/expr.js";

/** A DuckDB expression for the date or timestamp in the text `sql`, or null. */
export function parseTime(sql: string, type: DataType, pattern: string | undefined, settings: SqlSettings): string {
  if (pattern !== undefined) throw unsupported("a date pattern on an input");
  return castOrNull(expr(sql, STRING), type, settings).sql;
}
