import { type DataType, isIntegral, TIMESTAMP, TIMESTAMP_NTZ, typeName } from "../data/types.js";
import { duckdbType, quotePath, quoteText, slot } from "../dialect/duckdb-text.js";
import { timeConversion } from "../tables/write/conform.js";
import type { Download } from "./connection.js";
import type { ServerColumn } from "./vendor.js";

export interface Coding {
  /** The table or query, for messages. */
  readonly label: string;
  readonly timeZone: string;
  readonly hexPrefix: string;
}

const CONTROLS = Object.entries({ b: 8, t: 9, n: 10, v: 11, f: 12, r: 13 });
const USUAL_LINE_BYTES = 2_000_000;

function unescaped(text: string): string {
  const part = CONTROLS.reduce((inner, [letter, code]) => `replace(${inner}, '\\${letter}', chr(${code}))`, "part");
  const parts = `list_transform(string_split(${text}, '\\\\'), lambda part: ${part})`;
  return `CASE WHEN contains(${text}, '\\') THEN array_to_string(${parts}, '\\') ELSE ${text} END`;
}

/** DuckDB SQL that holds when a number's text has more digits after the point than this. */
export function hasLongerFraction(text: string, digits: number): string {
  return `length(rtrim(split_part(${text}, '.', 2), '0')) > ${digits}`;
}

function decoded(text: string, type: DataType, column: ServerColumn, coding: Coding): string {
  const refusal = (reason: string): string => {
    const start = quoteText(`column "${column.name}" of ${coding.label} holds `);
    const end = `, which ${reason}; choose another type with the option customSchema, such as "${column.name} string"`;
    return `firn_fail('lossy-read', ${start} || left(${text}, 100) || ${quoteText(end)})`;
  };
  const checked = (value: string, isLost: string): string =>
    `CASE WHEN ${isLost} THEN ${refusal(`is no ${typeName(type)}`)} ELSE ${value} END`;
  const parsed = (target: string, source = text): string =>
    `coalesce(TRY_CAST(${source} AS ${target}), CASE WHEN ${text} IS NOT NULL THEN ${refusal(`is no ${typeName(type)}`)} END)`;
  const calendar = (target: string): string => {
    const era = `CASE WHEN ends_with(${text}, 'BC') THEN regexp_replace(${text}, '^(\\S+)(.*) BC$', '\\1 (BC)\\2') ELSE ${text} END`;
    return checked(parsed(target, era), `ends_with(${text}, 'infinity')`);
  };
  switch (type.kind) {
    case "string":
      return text;
    case "binary":
      return `unhex(substr(${text}, ${coding.hexPrefix.length + 1}))`;
    case "decimal":
      return column.wide
        ? checked(parsed(duckdbType(type)), hasLongerFraction(text, type.scale))
        : parsed(duckdbType(type));
    case "date":
    case "timestamp_ntz":
      return calendar(duckdbType(type));
    case "timestamp":
      return timeConversion(calendar("TIMESTAMP"), TIMESTAMP_NTZ, TIMESTAMP, column.wallClock ? coding.timeZone : "UTC")
        .sql;
    case "array": {
      const items = `list_transform(from_json(${text}, '["VARCHAR"]'), lambda item: ${decoded("item", type.element, column, coding)})`;
      return `CASE WHEN starts_with(${text}, '[[') THEN ${refusal("has several dimensions")} ELSE ${items} END`;
    }
    default:
      return column.wide && isIntegral(type)
        ? checked(parsed(duckdbType(type)), hasLongerFraction(text, 0))
        : parsed(duckdbType(type));
  }
}

/** The types whose text DuckDB's reader always takes as the server means it. */
function isDirect({ type, wide }: ServerColumn): boolean {
  return !wide && (isIntegral(type) || ["boolean", "float", "double"].includes(type.kind));
}

/**
 * The SELECT list for a download. It starts with a constant, so that no line is empty and no value is taken for a
 * byte order mark.
 */
export function selectList(columns: readonly ServerColumn[]): string {
  return ["0", ...columns.map(({ selected }) => selected)].join(", ");
}

/** A DuckDB query for a downloaded file that holds the `present` ones of `columns`. The others are null. */
export function decodedRows(
  file: string,
  { longestLine }: Download,
  columns: readonly ServerColumn[],
  present: readonly ServerColumn[],
  coding: Coding,
): string {
  const fields = present.map(
    (column, at) => `, ${slot(at)}: '${isDirect(column) ? duckdbType(column.type) : "VARCHAR"}'`,
  );
  const lineBytes = Math.max(USUAL_LINE_BYTES, longestLine + 2);
  const lines = `read_csv(${quotePath(file)}, columns = {start: 'VARCHAR'${fields.join("")}}, auto_detect = false, header = false,
    delim = '\t', quote = '', escape = '', new_line = '\\n', nullstr = '\\N', max_line_size = ${lineBytes}, buffer_size = ${lineBytes * 4}, hive_partitioning = false)`;
  const texts = present.map(({ type }, at) =>
    ["string", "binary", "array"].includes(type.kind) ? `, ${unescaped(slot(at))} AS ${slot(at)}` : `, ${slot(at)}`,
  );
  const values = columns.map((column, index) => {
    const at = present.indexOf(column);
    const value = at < 0 ? "NULL" : isDirect(column) ? slot(at) : decoded(slot(at), column.type, column, coding);
    return `(${value})::${duckdbType(column.type)} AS v${index}`;
  });
  return `SELECT ${values.join(", ")} FROM (SELECT start${texts.join("")} FROM ${lines})`;
}
