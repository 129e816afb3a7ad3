import type { SourceText } from "../diagnostics/source-text.js";
import { sql, text } from "../dialect/spark-text.js";

export const ISO_INSTANT = String.raw`\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,9})?(Z|[+-]\d\d:\d\d)`;

/**
 * Milliseconds since 1970, or null. A number loses its fraction, and counts seconds if below 10^11, else milliseconds.
 * Any other text must be an ISO instant. It repeats `value`, a string.
 */
export function epochMillis(value: SourceText): SourceText {
  const number = sql`try_cast(${value} AS double)`;
  return sql`CASE WHEN ${number} > -1e11 AND ${number} < 1e11 THEN CAST(${number} AS bigint) * 1000
    WHEN ${number} BETWEEN 1e11 AND 9e15 THEN CAST(${number} AS bigint)
    WHEN ${value} RLIKE ${text(`\\A${ISO_INSTANT}\\z`)} THEN unix_millis(try_cast(${value} AS timestamp)) END`;
}
