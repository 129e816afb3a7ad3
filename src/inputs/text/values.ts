import { type DataType, isIntegral, STRING, TIMESTAMP_NTZ } from "../../data/types.js";
import type { SqlSettings } from "../../dialect/contract.js";
import { duckdbType, quoteText } from "../../dialect/duckdb-text.js";
import { castOrNull } from "../../dialect/expressions/casts.js";
import { textLiteral } from "../../dialect/expressions/constants.js";
import { expr } from "../../dialect/expressions/expr.js";
import { inZone } from "../../dialect/settings.js";
import { parseTime } from "../../dialect/time-patterns/index.js";
import type { OptionRules } from "../../plan/option-rules.js";
import { findOption, type Options, textOption } from "../../plan/options.js";

/** How a file writes its values. */
export interface Spelling {
  readonly settings: SqlSettings;
  readonly dateFormat?: string;
  readonly timestampFormat?: string;
  readonly timestampNTZFormat?: string;
  /** ISO text is read as well as that of a pattern. */
  readonly alsoIso?: boolean;
  readonly decimalComma?: boolean;
  /** The job says that the point is decimal, so that a comma can only group thousands. */
  readonly groupingComma?: boolean;
  /** `1,234` may have a decimal comma, so it is no number. */
  readonly doubtfulComma?: boolean;
  /** Further words for NaN, infinity and minus infinity. */
  readonly specials?: readonly (string | undefined)[];
}

export const SPELLING_OPTIONS: OptionRules = {
  dateFormat: "text",
  timestampFormat: "text",
  timestampNTZFormat: "text",
  timeZone: "text",
  locale: { only: ["en-US", "en", "en_US"], hint: "for decimal commas, set decimalSeparator" },
  enableDateTimeParsingFallback: { only: ["false"] },
};

/** ISO dates and plain numbers, in the zone that the input or else the session names. */
export function plainSpelling(options: Options, settings: SqlSettings): Spelling {
  return { settings: { ...inZone(settings, findOption(options, "timeZone")), ansi: false } };
}

export function spellingOf(options: Options, settings: SqlSettings): Spelling {
  return {
    ...plainSpelling(options, settings),
    dateFormat: textOption(options, "dateFormat"),
    timestampFormat: textOption(options, "timestampFormat"),
    timestampNTZFormat: textOption(options, "timestampNTZFormat"),
    decimalComma: textOption(options, "decimalSeparator") === ",",
    groupingComma: textOption(options, "decimalSeparator") === ".",
    specials: ["nanValue", "positiveInf", "negativeInf"].map((key) => textOption(options, key)),
  };
}

export const matches = (sql: string, pattern: string): string => `regexp_full_match(${sql}, ${quoteText(pattern)})`;

export const NUMBER = String.raw`\s*[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?\s*`;
/** What groups thousands where the comma is decimal: a point or a space of any kind. */
export const GROUP_MARK = "[. \u00a0\u202f]";
export const GROUPED = String.raw`\s*[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?\s*`;
export const WITH_DECIMAL_COMMA = String.raw`\s*[+-]?([1-9]\d{0,2}(${GROUP_MARK}\d{3})+|\d+)(,\d+)?([eE][+-]?\d+)?\s*`;
export const SPECIALS = [
  ["nan", "NaN"],
  ["inf", "Inf", "+Inf", "Infinity", "+Infinity", "INF", "+INF"],
  ["-inf", "-Infinity", "-Inf", "-INF"],
];

function ungrouped(sql: string): string {
  const grouped = matches(sql, GROUPED);
  return `CASE WHEN contains(${sql}, ',') AND ${grouped} THEN replace(${sql}, ',', '') ELSE ${sql} END`;
}

/** A number's text with a decimal point and no grouping marks. Other text is left as it is. */
export function withDecimalPoint(sql: string, { decimalComma, groupingComma }: Spelling): string {
  if (!decimalComma) return groupingComma ? ungrouped(sql) : sql;
  const grouped = matches(sql, WITH_DECIMAL_COMMA);
  return `CASE WHEN ${grouped} THEN replace(regexp_replace(${sql}, '${GROUP_MARK}', '', 'g'), ',', '.') ELSE ${sql} END`;
}

function floating(sql: string, type: DataType, spelling: Spelling): string {
  const specials = SPECIALS.map((words, index) => {
    const all = [...words, spelling.specials?.[index] ?? []].flat().map(quoteText);
    return `WHEN ${sql} IN (${all}) THEN ${all[0]}::${duckdbType(type)}`;
  });
  return `CASE WHEN ${matches(sql, NUMBER)} THEN TRY_CAST(${sql} AS ${duckdbType(type)}) ${specials.join(" ")} END`;
}

function timeIn(sql: string, type: DataType, pattern: string | undefined, { settings, alsoIso }: Spelling): string {
  const iso = castOrNull(expr(sql, STRING), type, settings).sql;
  if (pattern === undefined) return iso;
  const parsed = parseTime(`trim(${sql})`, textLiteral(pattern), type.kind === "date" ? TIMESTAMP_NTZ : type, settings);
  const value = `CAST(${parsed} AS ${duckdbType(type)})`;
  return alsoIso ? `coalesce(${value}, ${iso})` : value;
}

/** Whether a cell can hold a value of this type. */
export function isSpellable({ kind }: DataType): boolean {
  return !["array", "map", "struct", "interval"].includes(kind);
}

/**
 * A DuckDB expression for the value that the text `sql` spells, or null if it spells none.
 * Stricter than a cast, as in Spark's readers: `1.6` is no integer and `yes` no boolean.
 */
export function fromText(sql: string, type: DataType, spelling: Spelling): string {
  const number = withDecimalPoint(sql, spelling);
  const cast = (text: string, pattern: string): string =>
    `CASE WHEN ${matches(text, pattern)} THEN TRY_CAST(${text} AS ${duckdbType(type)}) END`;
  if (isIntegral(type)) return cast(number, String.raw`\s*[+-]?\d+\s*`);
  switch (type.kind) {
    case "string":
      return sql;
    case "binary":
      return `encode(${sql})`;
    case "boolean":
      return `CASE WHEN ${sql} = 'true' THEN true WHEN ${sql} = 'false' THEN false
        ELSE CASE lower(trim(${sql})) WHEN 'true' THEN true WHEN 'false' THEN false END END`;
    case "float":
    case "double":
      return floating(number, type, spelling);
    case "decimal":
      if (spelling.decimalComma) return cast(number, NUMBER);
      return cast(
        spelling.doubtfulComma
          ? `if(${matches(sql, String.raw`[^,.]*,\d{3}\s*`)}, NULL, ${ungrouped(sql)})`
          : ungrouped(sql),
        NUMBER,
      );
    case "date":
      return timeIn(sql, type, spelling.dateFormat, spelling);
    case "timestamp":
      return timeIn(sql, type, spelling.timestampFormat, spelling);
    case "timestamp_ntz":
      return timeIn(sql, type, spelling.timestampNTZFormat, spelling);
    case "time":
      return cast(sql, String.raw`\s*\d\d?:\d\d(:\d\d(\.\d+)?)?\s*`);
    default:
      return `NULL::${duckdbType(type)}`;
  }
}

/** As `fromText`, and cheaper, for a column in which every cell is known to be good. */
export function fromGoodText(sql: string, type: DataType, spelling: Spelling): string {
  // In a good decimal, a comma that is not the point can only group thousands.
  if (type.kind === "decimal" && !spelling.decimalComma) return `CAST(replace(${sql}, ',', '') AS ${duckdbType(type)})`;
  const plain = isIntegral(type) || (type.kind === "double" && !spelling.specials?.some(Boolean));
  return plain ? `CAST(${withDecimalPoint(sql, spelling)} AS ${duckdbType(type)})` : fromText(sql, type, spelling);
}
