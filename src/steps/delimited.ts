import type { SourceText } from "../diagnostics/source-text.js";
import { joined, sql, text } from "../dialect/spark-text.js";

// Delimited lines in Spark SQL. A delimiter is one character, and neither a quote nor a backslash.

function quoted(field: SourceText, delimiter: string): SourceText {
  const holds = [delimiter, '"', "\n", "\r"].map((mark) => sql`contains(${field}, ${text(mark)})`);
  return sql`if(${joined(holds, " OR ")}, concat('"', replace(${field}, '"', '""'), '"'), ${field})`;
}

/** A field is quoted only if it holds the delimiter, a quote or a line break. It repeats each field. */
export function lineOf(fields: readonly SourceText[], delimiter: string): SourceText {
  return sql`concat_ws(${text(delimiter)}, ${joined(fields.map((field) => quoted(field, delimiter)))})`;
}

export function lineOfArray(fields: SourceText, delimiter: string): SourceText {
  return sql`array_join(transform(${fields}, field -> ${quoted(sql`field`, delimiter)}), ${text(delimiter)})`;
}

/**
 * The array of a line's fields, or `otherwise` if a field opens a quote that does not close at its end. `\"` is a quote
 * and `\\` a backslash; in quotes, so is `""`. It repeats `line`.
 */
export function fieldsOf(line: SourceText, delimiter: string, otherwise: SourceText): SourceText {
  const mark = delimiter.replace(/[!-/:-@[-`{-~]/, "\\$&");
  const field = String.raw`("[^"\\]*(?:(?:\\.|"")[^"\\]*)*"|[^"${mark}][^${mark}]*|)${mark}`;
  const ended = sql`concat(${line}, ${text(delimiter)})`;
  return sql`CASE WHEN NOT (contains(${line}, '"') OR contains(${line}, '\\\\')) THEN split(${line}, ${text(mark)})
    WHEN ${ended} RLIKE ${text(`(?s)\\A(?:${field})*\\z`)}
    THEN transform(regexp_extract_all(${ended}, ${text(`(?s)${field}`)}, 1), field -> if(startswith(field, '"'),
      regexp_replace(substr(field, 2, length(field) - 2), ${text(String.raw`\\(["\\])|"(")`)}, '$1$2'),
      regexp_replace(field, ${text(String.raw`\\(["\\])`)}, '$1')))
    ELSE ${otherwise} END`;
}
