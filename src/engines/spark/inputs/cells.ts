import * as types from "../../../data/types.js";
import type { SourceText } from "../../../diagnostics/source-text.js";
import { joined, sql, text, typeSql } from "../../../dialect/spark-text.js";
import { SAFE_DIGITS } from "../../../inputs/text/digits.js";
import { CELL_SHAPES, KIND, specialWords } from "../../../inputs/text/infer.js";
import {
  GROUP_MARK,
  GROUPED,
  NUMBER,
  SPECIALS,
  type Spelling,
  WITH_DECIMAL_COMMA,
} from "../../../inputs/text/values.js";

// The rules of `inputs/text`, in Spark SQL. Spark's own CSV reader would make 501 of 00501, and 15 of 1,5.

export interface CellSpelling extends Spelling {
  /** The input's zone, where it is not the session's. */
  readonly otherZone?: string;
}

const DOUBLE_DIGITS = 17;
const ZONELESS = String.raw`[\d\s-]*([ T][\d:.]*)?\s*`;

const matches = (cell: SourceText, pattern: string): SourceText => sql`(${cell} RLIKE ${text(`^(?:${pattern})\\z`)})`;
const cast = (cell: SourceText, type: types.DataType): SourceText => sql`try_cast(${cell} AS ${typeSql(type)})`;
const ungrouped = (cell: SourceText): SourceText =>
  sql`if(${matches(cell, GROUPED)}, replace(${cell}, ',', ''), ${cell})`;
const digitsOf = (number: SourceText): SourceText =>
  sql`trim(BOTH '0' FROM regexp_replace(${number}, '[eE].*|[^0-9]', ''))`;

export function printsBack(number: SourceText): SourceText {
  const digits = digitsOf(number);
  return sql`(length(${digits}) <= ${SAFE_DIGITS} OR ${digits} = ${digitsOf(sql`string(${cast(number, types.DOUBLE)})`)})`;
}

export function withDecimalPoint(cell: SourceText, { decimalComma, groupingComma }: Spelling): SourceText {
  if (!decimalComma) return groupingComma ? ungrouped(cell) : cell;
  return sql`if(${matches(cell, WITH_DECIMAL_COMMA)}, replace(regexp_replace(${cell}, ${text(GROUP_MARK)}, ''), ',', '.'), ${cell})`;
}

function timeIn(cell: SourceText, type: types.DataType, pattern: string | undefined, zone?: string): SourceText {
  if (pattern === undefined) {
    const placed = zone && sql`concat(string(${cast(cell, types.TIMESTAMP_NTZ)}), ' ', ${text(zone)})`;
    return cast(placed ? sql`if(${matches(cell, ZONELESS)}, ${placed}, ${cell})` : cell, type);
  }
  const parsed = (suffix: string, letters: string): SourceText =>
    sql`try_to_timestamp(concat(trim(${cell}), ${text(suffix)}), ${text(pattern + letters)})`;
  const isZoned = /[XxZzVO]/.test(pattern.replace(/'[^']*'/g, ""));
  if (type.kind === "timestamp") return zone && !isZoned ? parsed(` ${zone}`, " VV") : parsed("", "");
  // A local time is read in a zone whose clocks never change.
  return cast(
    isZoned
      ? parsed("", "")
      : sql`timestampadd(MICROSECOND, unix_micros(${parsed(" Z", " X")}), TIMESTAMP_NTZ '1970-01-01')`,
    type,
  );
}

/** The value that a cell spells, or null if it spells none. */
export function fromText(cell: SourceText, type: types.DataType, spelling: CellSpelling): SourceText {
  const number = withDecimalPoint(cell, spelling);
  const shaped = (value: SourceText, pattern: string): SourceText =>
    sql`if(${matches(value, pattern)}, ${cast(value, type)}, NULL)`;
  if (types.isIntegral(type)) return shaped(number, String.raw`\s*[+-]?\d+\s*`);
  if (types.isFloating(type)) {
    const specials = SPECIALS.map((words, index) => {
      const all = [...words, spelling.specials?.[index] ?? []].flat().map(text);
      return sql`WHEN ${cell} IN (${joined(all)}) THEN ${cast(text(words[0] ?? ""), type)}`;
    });
    return sql`CASE ${joined(specials, " ")} ELSE ${shaped(number, NUMBER)} END`;
  }
  switch (type.kind) {
    case "boolean":
      return shaped(cell, CELL_SHAPES.boolean);
    case "decimal": {
      const isDoubtful = spelling.doubtfulComma ? matches(cell, String.raw`[^,.]*,\d{3}\s*`) : sql`false`;
      return shaped(spelling.decimalComma ? number : sql`if(${isDoubtful}, NULL, ${ungrouped(cell)})`, NUMBER);
    }
    case "date":
      return timeIn(cell, type, spelling.dateFormat);
    case "timestamp":
      return timeIn(cell, type, spelling.timestampFormat, spelling.otherZone);
    case "timestamp_ntz":
      return timeIn(cell, type, spelling.timestampNTZFormat);
    default:
      return type.kind === "string" ? cell : cast(cell, type);
  }
}

/** One of `KIND`. Spark cannot print a double with spare digits, so a number of that many is taken for rendered. */
export function kindOf(cell: SourceText, spelling: CellSpelling): SourceText {
  const number = withDecimalPoint(cell, spelling);
  const isRendered = sql`length(${digitsOf(number)}) >= ${DOUBLE_DIGITS}`;
  const parses = (type: types.DataType, pattern: string | undefined, iso: string): SourceText =>
    sql`${pattern ? sql`true` : matches(cell, iso)} AND ${fromText(cell, type, spelling)} IS NOT NULL`;
  return sql`CASE WHEN ${cell} IS NULL THEN 0
    WHEN ${matches(number, CELL_SHAPES.whole)} THEN CASE
      WHEN ${cast(number, types.INT)} IS NOT NULL THEN ${KIND.int}
      WHEN ${cast(number, types.BIGINT)} IS NULL THEN ${KIND.precise}
      WHEN length(trim(BOTH ' -' FROM ${number})) > ${SAFE_DIGITS} THEN ${KIND.long} ELSE ${KIND.bigint} END
    WHEN ${matches(number, CELL_SHAPES.fraction)} THEN CASE
      WHEN ${printsBack(number)} THEN ${KIND.fraction} WHEN ${isRendered} THEN ${KIND.rendered} ELSE ${KIND.precise} END
    WHEN ${matches(cell, CELL_SHAPES.boolean)} THEN ${KIND.boolean}
    WHEN ${parses(types.DATE, spelling.dateFormat, CELL_SHAPES.date)} THEN ${KIND.date}
    WHEN ${parses(types.TIMESTAMP, spelling.timestampFormat, CELL_SHAPES.timestamp)} THEN ${KIND.timestamp}
    WHEN ${matches(number, CELL_SHAPES.real)} AND (${printsBack(number)} OR ${isRendered}) THEN ${KIND.real}
    WHEN ${cell} IN (${joined(specialWords(spelling).map(text))}) THEN ${KIND.real}
    ELSE ${KIND.text} END`;
}
