import type { DataType } from "../../data/types.js";
import { unsupported } from "../../diagnostics/errors.js";
import type { SqlSettings } from "../../dialect/contract.js";

export function castToText(sql: string, type: DataType, settings: SqlSettings): string {
  if (type.kind === "timestamp" && settings.timeZone !== "UTC")
    throw unsupported("writing timestamps as text outside UTC");
  return `CAST(${type.kind === "timestamp" ? `make_timestamp(epoch_us(${sql}))` : sql} AS VARCHAR)`;
}

export function formatTime(sql: string, type: DataType, pattern: string | undefined, settings: SqlSettings): string {
  if (pattern !== undefined) throw unsupported("a date pattern on an output");
  if (type.kind === "date") return castToText(sql, type, settings);
  const local = `${castToText(sql, type, settings)}::TIMESTAMP`;
  const text = `regexp_replace(strftime(${local}, '%Y-%m-%dT%H:%M:%S.%f'), '000$', '')`;
  return type.kind === "timestamp" ? `(${text} || 'Z')` : text;
}
