import { BIGINT, BOOLEAN, type DataType, DOUBLE, INT, STRING } from "../../data/types.js";
import { failure, unsupported } from "../../diagnostics/errors.js";
import { parseDecimalFormat, writeDecimal } from "../../dialect/number-formats/decimal-format.js";
import { digitsOf, rounded } from "../../dialect/number-formats/digits.js";
import { maskReader, parseMask, writeByMask } from "../../dialect/number-formats/mask.js";
import { parsePrintf, writeSpecifier } from "../../dialect/number-formats/printf.js";
import type { ColumnFunction } from "../registry.js";
import { badArgument, remembered, rowFunction, wellFormed } from "./row-function.js";

/** Beyond this many places, either way, no double has a digit. */
const FURTHEST_PLACE = 400;
const LARGEST_UNSIGNED = 2n ** 64n - 1n;

/** Spark rounds the digits that a double prints as, not its binary value. */
function round(value: number, places: number, halfEven: boolean): number {
  if (!Number.isFinite(value)) return value;
  const scale = Math.max(-FURTHEST_PLACE, Math.min(places, FURTHEST_PLACE));
  const { units } = rounded(digitsOf(String(value)), scale, halfEven ? "even" : "up");
  return Number(`${value < 0 ? -units : units}e${-scale}`);
}

/** Numbers are 64 bits without a sign, unless the target base is negative. Reading stops at the first bad digit. */
function conv(text: string, from: number, to: number, ansi: boolean): string | null {
  const number = text.replace(/^ +| +$/g, "");
  if (number === "" || [from, Math.abs(to)].some((base) => base < 2 || base > 36)) return null;
  const negative = number.startsWith("-");
  let value = 0n;
  for (const char of number.slice(Number(negative))) {
    const digit = Number.parseInt(char, from);
    if (Number.isNaN(digit)) break;
    value = value * BigInt(from) + BigInt(digit);
  }
  if (value > LARGEST_UNSIGNED && ansi) throw failure("overflow", `${text} does not fit in 64 bits`);
  const signed = value > LARGEST_UNSIGNED ? -1n : BigInt.asIntN(64, value);
  const result = to < 0 ? (signed < 0 ? -signed : signed) : negative ? (signed < 0 ? -1n : -signed) : signed;
  const sign = to < 0 && (negative || signed < 0) ? "-" : "";
  return sign + BigInt.asUintN(64, result).toString(Math.abs(to)).toUpperCase();
}

/** Spark's formula for `asinh` and `acosh`, which loses digits that the usual ones keep. */
function inverseHyperbolic(x: number, one: 1 | -1): number {
  if (Math.abs(x) >= Math.sqrt(Number.MAX_VALUE)) return Math.sign(x) * (Math.LN2 + Math.log(Math.abs(x)));
  return Math.log(x + Math.sqrt(x * x + one));
}

const maskOf = remembered(parseMask);
const readerOf = remembered((format) => maskReader(parseMask(format)));
const decimalFormatOf = remembered(parseDecimalFormat);
const piecesOf = remembered(parsePrintf);

function toNumber(text: string, format: string, lenient: boolean): string | null {
  if (/(?!\d)\p{Nd}/u.test(text)) throw unsupported("to_number of digits other than 0 to 9");
  const number = readerOf(format)(text);
  if (number !== undefined || lenient) return number ?? null;
  throw badArgument(`"${text}" does not fit the format "${format}"`, "try_to_number gives null for such text");
}

function formatNumber(type: DataType): ColumnFunction {
  return rowFunction([type, STRING], STRING, (number: number | string, pattern: string) =>
    writeDecimal(number, decimalFormatOf(pattern)),
  );
}

function printf(type: DataType): ColumnFunction {
  return rowFunction([type, STRING], STRING, (value: string | bigint | number, specifier: string) => {
    const written = piecesOf(specifier).map((piece) => {
      if (typeof piece === "string") return piece;
      const unsigned = typeof value === "bigint" && piece.conversion !== "d";
      return writeSpecifier(unsigned ? BigInt.asUintN(64, value) : value, piece);
    });
    return wellFormed(written.join(""));
  });
}

export const functions = {
  firn_expm1: rowFunction([DOUBLE], DOUBLE, Math.expm1),
  firn_log1p: rowFunction([DOUBLE], DOUBLE, Math.log1p),
  firn_hypot: rowFunction([DOUBLE, DOUBLE], DOUBLE, (x: number, y: number) => Math.hypot(x, y)),
  firn_asinh: rowFunction([DOUBLE], DOUBLE, (x: number) => inverseHyperbolic(x, 1)),
  firn_acosh: rowFunction([DOUBLE], DOUBLE, (x: number) => (x < 1 ? Number.NaN : inverseHyperbolic(x, -1))),
  firn_atanh: rowFunction([DOUBLE], DOUBLE, (x: number) => 0.5 * (Math.log1p(x) - Math.log1p(-x))),
  firn_round_digits: rowFunction([DOUBLE, INT, BOOLEAN], DOUBLE, round),
  firn_conv: rowFunction([STRING, INT, INT, BOOLEAN], STRING, conv),
  firn_to_number: rowFunction([STRING, STRING, BOOLEAN], STRING, toNumber),
  firn_to_char: rowFunction([STRING, STRING], STRING, (number: string, format: string) =>
    writeByMask(number, maskOf(format)),
  ),
  firn_format_double: formatNumber(DOUBLE),
  firn_format_exact: formatNumber(STRING),
  firn_printf_text: printf(STRING),
  firn_printf_long: printf(BIGINT),
  firn_printf_double: printf(DOUBLE),
};
