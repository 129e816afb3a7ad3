import { type DataType, type Field, isFloating, isNumeric } from "../data/types.js";
import { quoteText, slot } from "../dialect/duckdb-text.js";
import { booleanOption } from "../plan/options.js";
import { copyTo } from "./files/copy.js";
import { fileWriter } from "./files/file-writer.js";
import type { Writing } from "./files/format.js";
import { lineSettings, TEXT_CODECS, TEXT_OPTIONS, toText } from "./text/values.js";

const jsonString = (sql: string): string => `to_json(${sql})::VARCHAR`;

export function jsonObject(
  fields: readonly Field[],
  member: (index: number) => string,
  writing: Writing,
  depth: number,
): string {
  const configured =
    writing.workspace.settings.conf.get("spark.sql.jsongenerator.ignorenullfields")?.toLowerCase() !== "false";
  const omitsNulls = booleanOption(writing.options, "ignoreNullFields") ?? configured;
  const members = fields.map(({ name, type }, index) => {
    const value = jsonText(member(index), type, writing, depth);
    return `${quoteText(`${JSON.stringify(name)}:`)} || ${omitsNulls ? value : `coalesce(${value}, 'null')`}`;
  });
  return `'{' || concat_ws(',', ${members}) || '}'`;
}

/** A DuckDB expression for a value's JSON text, or null for null. DuckDB's own would turn decimals into doubles. */
function jsonText(sql: string, type: DataType, writing: Writing, depth: number): string {
  const item = `item${depth}`;
  const inner = (part: string, of: DataType): string => `coalesce(${jsonText(part, of, writing, depth + 1)}, 'null')`;
  const joined = (list: string, text: string): string =>
    `array_to_string(list_transform(${list}, lambda ${item}: ${text}), ',')`;
  if (type.kind === "array") return `('[' || ${joined(sql, inner(item, type.element))} || ']')`;
  if (type.kind === "map") {
    const key = jsonString(toText(`${item}.key`, type.key, writing));
    return `('{' || ${joined(`map_entries(${sql})`, `${key} || ':' || ${inner(`${item}.value`, type.value)}`)} || '}')`;
  }
  if (type.kind === "struct") {
    return `CASE WHEN ${sql} IS NOT NULL THEN ${jsonObject(type.fields, (index) => `struct_extract_at(${sql}, ${index + 1})`, writing, depth)} END`;
  }
  const text = type.kind === "binary" ? `to_base64(${sql})` : toText(sql, type, writing);
  if (isFloating(type)) return `CASE WHEN isfinite(${sql}) THEN ${text} ELSE '"' || ${text} || '"' END`;
  return isNumeric(type) || type.kind === "boolean" ? text : jsonString(text);
}

export const writer = fileWriter({
  extensions: ["json", "jsonl", "ndjson"],
  codecs: TEXT_CODECS,
  packsWhole: true,
  options: {
    ...TEXT_OPTIONS,
    ignoreNullFields: "flag",
    pretty: { only: ["false"] },
    writeNonAsciiCharacterAsCodePoint: { only: ["false"] },
    header: "harmless",
    multiLine: "harmless",
  },
  prepare(writing) {
    const line = jsonObject(writing.columns, slot, writing, 0);
    const settings = `${lineSettings(writing)}, HEADER false, QUOTE '', ESCAPE ''`;
    return (query, path) => copyTo(writing.workspace.database, `SELECT ${line} FROM (${query})`, path, settings);
  },
});
