import { BOOLEAN, DATE, type DataType, DOUBLE, INT, isNested, STRING, TIMESTAMP } from "../../data/types.js";
import { unsupported } from "../../diagnostics/errors.js";
import type { SqlSettings } from "../contract.js";
import { CSV_OPTIONS, csvMarks, csvSplitter } from "../documents/csv-cells.js";
import { schemaText, wholeNumberType } from "../documents/json-schema.js";
import { type DocumentOptions, documentOptions, isOn, schemaOf } from "../documents/options.js";
import { READING_OPTIONS, readDocument, readingPlan } from "../documents/reading.js";
import { documentText } from "../documents/writing.js";
import { parseDate, parseTimestamp } from "../expressions/time-text.js";
import { firstOnly } from "./json.js";
import {
  constantText,
  type Expr,
  expr,
  fieldsOf,
  membersOf,
  mismatch,
  once,
  quoteText,
  scalar,
  textLiteral,
  topic,
  typeList,
} from "./kit.js";
import { unlessNull } from "./lists.js";

function cellType(cell: string, settings: SqlSettings): DataType {
  if (/^[+-]?\d+$/.test(cell)) return Number(cell) === (Number(cell) | 0) ? INT : wholeNumberType(cell);
  if (/^\s*[+-]?((\d+\.?\d*|\.\d+)([eE][+-]?\d+)?[dDfF]?|NaN|Infinity)\s*$|^-?Inf$/.test(cell)) return DOUBLE;
  if (/^\d{4}-\d\d-\d\d$/.test(cell) && parseDate(cell) !== undefined) return DATE;
  if (parseTimestamp(cell, settings) !== undefined) return TIMESTAMP;
  return /^(true|false)$/i.test(cell) ? BOOLEAN : STRING;
}

function cellOf(value: Expr, isFirst: boolean, options: DocumentOptions, settings: SqlSettings): string {
  if (isNested(value.type) || value.type.kind === "binary")
    throw unsupported(`to_csv of ${typeList([value])}`, { hint: "cast it to string" });
  const { separator, quote, escaper } = csvMarks(options);
  const [mark, before] = [quoteText(quote), quoteText(escaper)];
  const trimmed = (text: Expr, option: string, blanks: string): Expr =>
    value.type.kind === "string" && isOn(options, option, true)
      ? expr(`regexp_replace(${text}, '${blanks}', '')`, STRING)
      : text;
  const quotesAll = isOn(options, "quoteAll");
  const cell = once(
    [trimmed(documentText(value, options, settings), "ignoreLeadingWhiteSpace", "^[\\x00-\\x20]+")],
    (whole) => {
      const special = `\\Q${separator}\\E|\\Q${quote}\\E|[\\r\\n]${isFirst ? "|^#" : ""}`;
      const needsQuotes = quotesAll || `regexp_matches(${whole}, ${quoteText(special)})`;
      const text = trimmed(whole, "ignoreTrailingWhiteSpace", "[\\x00-\\x20]+$");
      const escaped = `replace(${escaper === quote ? text : `replace(${text}, ${before}, ${before} || ${before})`}, ${mark}, ${before} || ${mark})`;
      return expr(
        `CASE WHEN ${text} = '' THEN ${quoteText(options.emptyvalue ?? '""')} WHEN ${needsQuotes} THEN ${mark} || ${escaped} || ${mark} ELSE ${text} END`,
        STRING,
      );
    },
  );
  const forNull = options.nullvalue ?? "";
  return `coalesce(${cell}, ${quoteText(quotesAll ? quote + forNull + quote : forNull)})`;
}

export const csv = topic("csv", [
  scalar({
    name: "from_csv",
    signature: "from_csv(text, schema[, options])",
    args: ["string", "string", "map?"],
    label: firstOnly,
    emit: ([text, schema, given], { settings }) => {
      const type = schemaOf(schema);
      if (type.kind !== "struct" || type.fields.some((field) => isNested(field.type)))
        throw mismatch("the schema of from_csv must list columns of simple types");
      const options = documentOptions(given, `${READING_OPTIONS} ${CSV_OPTIONS}`, settings);
      csvMarks(options);
      return readDocument("firn_from_csv", text, readingPlan(type, options, settings));
    },
  }),
  scalar({
    name: "to_csv",
    signature: "to_csv(struct[, options])",
    args: ["struct", "map?"],
    label: firstOnly,
    emit: ([row, given], { settings }) => {
      const options = documentOptions(given, `${CSV_OPTIONS} quoteAll`, settings);
      const cells = membersOf(row).map((value, index) => cellOf(value, index === 0, options, settings));
      const line = `concat_ws(${quoteText(csvMarks(options).separator)}, ${cells.join(", ")})`;
      return unlessNull([row], expr(fieldsOf(row.type).length === 1 ? `nullif(${line}, '')` : line, STRING));
    },
  }),
  scalar({
    name: "schema_of_csv",
    signature: "schema_of_csv(text[, options])",
    args: ["string", "map?"],
    label: firstOnly,
    emit: ([text, given], { settings }) => {
      const options = documentOptions(given, CSV_OPTIONS, settings);
      if (options.dateformat ?? options.timestampformat) throw unsupported("a date pattern for schema_of_csv");
      const cells = csvSplitter(options)(constantText(text, "a CSV text") ?? "");
      const fields = cells.map((cell, index) => ({
        name: `_c${index}`,
        type: cell && cell !== options.nullvalue ? cellType(cell, settings) : STRING,
      }));
      return textLiteral(schemaText({ kind: "struct", fields }));
    },
  }),
]);
