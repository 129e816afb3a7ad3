import { BIGINT, DOUBLE, decimalType, isFloating, isIntegral, isNested, STRING, typeName } from "../../data/types.js";
import { invalid, unsupported } from "../../diagnostics/errors.js";
import type { SqlSettings } from "../contract.js";
import { isDatetime } from "../expressions/cast-times.js";
import { parseDecimalFormat } from "../number-formats/decimal-format.js";
import { parseMask } from "../number-formats/mask.js";
import { parsePrintf, type Specifier } from "../number-formats/printf.js";
import { formatTime } from "../time-patterns/index.js";
import { binaryText } from "./encodings.js";
import {
  bitsOf,
  castToText,
  coerce,
  constantText,
  type Expr,
  mismatch,
  quoteText,
  type SqlFunction,
  scalar,
  topic,
  typed,
} from "./kit.js";

function toNumber(name: string, lenient: boolean): SqlFunction {
  return scalar({
    name,
    signature: `${name}(text, format)`,
    args: ["string", "string"],
    emit: ([text, format]) => {
      const mask = constantText(format, "a format");
      const { precision, scale } = mask === null ? { precision: 10, scale: 0 } : parseMask(mask);
      return typed(`firn_to_number(${text}, ${format}, ${lenient})`, decimalType(precision, scale));
    },
  });
}

/** What Java's `%s` makes of the value that Spark holds: so a date is its day's number. */
function printed(value: Expr, settings: SqlSettings): string {
  const { type } = value;
  if (type.kind === "date") return typed(`${value} - DATE '1970-01-01'`, STRING).sql;
  if (type.kind.startsWith("timestamp")) return typed(`epoch_us(${value})`, STRING).sql;
  if (isNested(type) || ["binary", "interval", "time"].includes(type.kind)) {
    throw unsupported(`formatting ${typeName(type)} with %s`, { hint: "cast it to string first" });
  }
  return castToText(value, { ...settings, ansi: false }).sql;
}

function specified(value: Expr, specifier: Specifier, settings: SqlSettings): string {
  const { flags, width, precision, conversion } = specifier;
  const kind = conversion.toLowerCase();
  const sizes = `${width || ""}${precision === undefined ? "" : `.${precision}`}`;
  const [own, forText] = [
    `'%${flags}${sizes}${conversion}'`,
    `%${flags.replace(/[^-]/g, "")}${sizes}${kind === conversion ? "s" : "S"}`,
  ];
  const text = (sql: string): string => (forText === "%s" ? sql : `firn_printf_text(${sql}, '${forText}')`);
  if (kind === "b")
    return text(
      typed(value.type.kind === "boolean" ? `coalesce(${value}, false)` : `${value} IS NOT NULL`, STRING).sql,
    );
  if (kind === "s" || value.type.kind === "void") return text(`coalesce(${printed(value, settings)}, 'null')`);
  const real = kind === "f" || kind === "e";
  if (!(real ? isFloating : isIntegral)(value.type)) {
    throw mismatch(
      `${specifier.text} cannot format ${typeName(value.type)}`,
      `cast it to ${real ? "double" : "bigint"}`,
    );
  }
  const long = typed(value, BIGINT);
  const bits = kind === "d" || value.type.kind === "bigint" ? long : `${long} & ${2 ** bitsOf(value.type) - 1}`;
  const number = real ? `firn_printf_double(${typed(value, DOUBLE)}, ${own})` : `firn_printf_long(${bits}, ${own})`;
  return `coalesce(${own === "'%d'" ? typed(value, STRING) : number}, ${text("'null'")})`;
}

function formatString(format: string, values: readonly Expr[], settings: SqlSettings): string {
  const pieces = parsePrintf(format).map((piece) => {
    if (typeof piece === "string") return quoteText(piece);
    const value = values[piece.argument];
    if (!value) throw invalid("bad-arguments", `there is no value for ${piece.text} in the format "${format}"`);
    return specified(value, piece, settings);
  });
  return pieces.join(" || ") || "''";
}

export const formats = topic("string", [
  toNumber("to_number", false),
  toNumber("try_to_number", true),
  scalar({
    name: "to_char",
    aliases: ["to_varchar"],
    signature: "to_char(numberOrTimeOrBytes, format)",
    args: ["any", "string"],
    returns: STRING,
    label: ([value, format = ""], { argumentTypes: [type] }) => {
      if (type && isDatetime(type)) return `date_format(${value}, ${format})`;
      if (type?.kind !== "binary") return `to_char(${value}, ${format})`;
      return /^utf/i.test(format) ? `decode(${value}, ${format})` : `${format.toLowerCase()}(${value})`;
    },
    emit: ([value, format], { settings }) => {
      if (value.type.kind === "binary") return binaryText(value, format, settings);
      if (isDatetime(value.type)) return formatTime(coerce(value, "timestamp", settings), format, settings);
      parseMask(constantText(format, "a format") ?? "9");
      return `firn_to_char(${typed(coerce(value, "decimal", settings), STRING)}, ${format})`;
    },
  }),
  scalar({
    name: "format_number",
    signature: "format_number(x, placesOrPattern)",
    args: ["numeric", "int|string"],
    returns: STRING,
    emit: ([x, format]) => {
      if (typeof format.value === "string") parseDecimalFormat(format.value);
      const forPlaces = `CASE WHEN ${format} >= 0 THEN rtrim('#,##0.' || repeat('0', ${format}), '.') END`;
      const pattern = format.type.kind === "int" ? forPlaces : format;
      return isFloating(x.type)
        ? `firn_format_double(${typed(x, DOUBLE)}, ${pattern})`
        : `firn_format_exact(${typed(x, STRING)}, ${pattern})`;
    },
  }),
  scalar({
    name: "format_string",
    aliases: ["printf"],
    signature: "format_string(format, value, …)",
    args: ["string"],
    rest: "any",
    returns: STRING,
    emit: ([given, ...values], { settings }) => {
      const format = constantText(given, "a format");
      return format === null ? "NULL" : formatString(format, values, settings);
    },
  }),
]);
