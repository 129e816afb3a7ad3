import {
  type DataType,
  isFloating,
  isIntegral,
  isNested,
  isNumeric,
  sameType,
  TIMESTAMP_NTZ,
  typeName,
} from "../data/types.js";
import { invalid } from "../diagnostics/errors.js";
import { duckdbType, quoteText } from "../dialect/duckdb-text.js";
import { numberConversion, timeConversion } from "../tables/write/conform.js";
import { type Coding, hasLongerFraction } from "./decode.js";
import type { ServerColumn } from "./vendor.js";

/** The settings of DuckDB's COPY for lines whose text is `escaped` already. */
export const LINE_FORMAT = "FORMAT csv, HEADER false, DELIMITER '\t', QUOTE '', ESCAPE '', NULLSTR '\\N'";

const TIMES = ["date", "timestamp_ntz", "timestamp"];

/** A value's text, and the conditions under which it would not arrive whole. */
interface Encoding {
  readonly text: string;
  readonly losses: readonly (string | false | undefined)[];
}

export function escaped(text: string, type: DataType): string {
  if (!["string", "binary", "array"].includes(type.kind)) return text;
  const escapes = [
    ["'\\'", "\\"],
    ["chr(9)", "t"],
    ["chr(10)", "n"],
    ["chr(13)", "r"],
  ];
  const replaced = escapes.reduce((inner, [char, letter]) => `replace(${inner}, ${char}, '\\${letter}')`, text);
  return `CASE WHEN regexp_matches(${text}, '[\\\\\\t\\n\\r]') THEN ${replaced} ELSE ${text} END`;
}

function arrayText(value: string, itemText: string): string {
  const item = `coalesce('"' || replace(replace(${itemText}, '\\', '\\\\'), '"', '\\"') || '"', 'NULL')`;
  const items = `coalesce(array_to_string(list_transform(${value}, lambda item: ${item}), ','), '')`;
  return `CASE WHEN ${value} IS NOT NULL THEN '{' || ${items} || '}' END`;
}

/** DuckDB SQL for a value as servers read it. An instant is given in UTC. */
export function valueAsText(value: string, type: DataType, hexPrefix: string): string {
  switch (type.kind) {
    case "array":
      return arrayText(value, valueAsText("item", type.element, hexPrefix));
    case "binary":
      return `(${quoteText(hexPrefix)} || hex(${value}))`;
    case "timestamp":
      return valueAsText(timeConversion(value, type, TIMESTAMP_NTZ, "UTC").sql, TIMESTAMP_NTZ, hexPrefix);
    default:
      return `(${value})::VARCHAR`;
  }
}

function numberEncoding(value: string, from: DataType, to: DataType, column: ServerColumn): Encoding {
  const { wide, fractionDigits: digits } = column;
  const own = `(${value})::VARCHAR`;
  if (wide && (digits === undefined || (digits >= 0 && !isFloating(from)))) {
    const notPlain = from.kind === "string" && `NOT regexp_full_match(${own}, '[+-]?\\d*\\.?\\d*|NaN')`;
    return { text: own, losses: digits === undefined ? [] : [hasLongerFraction(own, digits), notPlain] };
  }
  const { sql, loses } = sameType(from, to) ? { sql: value, loses: undefined } : numberConversion(value, from, to);
  const rounds = digits !== undefined && (digits < 0 || isFloating(to));
  const rounded = isFloating(to) ? `round((${sql})::DOUBLE, ${digits})::${duckdbType(to)}` : `round(${sql}, ${digits})`;
  return {
    // The digits of the nearest double mean this float to a server that reads them as either.
    text: `(${sql})${to.kind === "float" ? "::DOUBLE" : ""}::VARCHAR`,
    // MySQL takes the year 24 for 2024.
    losses: [loses, rounds && `${rounded} <> ${sql}`, column.declared === "year" && `${sql} < 1901`],
  };
}

function encoding(
  value: string,
  from: DataType,
  to: DataType,
  column: ServerColumn,
  coding: Coding,
): Encoding | undefined {
  const { fractionDigits: digits, length, declared } = column;
  const isNumberText = from.kind === "string" && column.wide && (digits ?? 0) >= 0;
  if (isNumeric(to) && (isNumeric(from) || isNumberText)) return numberEncoding(value, from, to, column);
  const isTime = TIMES.includes(from.kind) && TIMES.includes(to.kind);
  const printsAlike = isIntegral(from) || ["boolean", "date"].includes(from.kind);
  if (to.kind === "boolean" && declared === "tinyint" && isIntegral(from)) {
    return { text: `(${value} = 1)::VARCHAR`, losses: [`${value} NOT IN (0, 1)`] };
  }
  if (!isTime && !sameType(from, to) && !(to.kind === "string" && printsAlike)) return undefined;
  const converts = isTime && !sameType(from, to);
  const { sql, loses } = converts ? timeConversion(value, from, to, coding.timeZone) : { sql: value, loses: undefined };
  const text = valueAsText(sql, isTime ? to : from, coding.hexPrefix);
  const counted = declared.startsWith("character(") ? `rtrim(${text}, ' ')` : text;
  const isRounded = digits !== undefined && digits < 6 && hasLongerFraction(text, digits);
  return { text, losses: [loses, isRounded, length !== undefined && `length(${counted}) > ${length}`] };
}

function encodedAs(value: string, from: DataType, to: DataType, column: ServerColumn, coding: Coding): string {
  if (from.kind === "void") return "NULL::VARCHAR";
  if (from.kind === "array" && to.kind === "array") {
    return arrayText(value, encodedAs("item", from.element, to.element, column, coding));
  }
  const subject = `column "${column.name}" of ${coding.label} is ${column.declared}`;
  const found = encoding(value, from, to, column, coding);
  if (!found) {
    throw invalid("schema-mismatch", `${subject}, and cannot safely take ${typeName(from)} values`, {
      hint: isNested(from) ? "make it text with to_json in a step" : `cast the column to ${typeName(to)} in a step`,
    });
  }
  const losses = found.losses.filter(Boolean);
  if (losses.length === 0) return found.text;
  const message = `${quoteText(`${subject}, and cannot hold `)} || left((${value})::VARCHAR, 100)`;
  return `CASE WHEN ${losses.join(" OR ")} THEN firn_fail('lossy-write', ${message}) ELSE ${found.text} END`;
}

/** DuckDB SQL for the text that puts `value` into `column`. It fails on a value that would be cut or rounded. */
export function encoded(value: string, from: DataType, column: ServerColumn, coding: Coding): string {
  // A column that is read as an instant holds the time on the session's clock.
  return encodedAs(value, from, column.wallClock ? TIMESTAMP_NTZ : column.type, column, coding);
}
