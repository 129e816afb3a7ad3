import {
  type DataType,
  isFloating,
  isIntegral,
  isNumeric,
  STRING,
  sameType,
  TINYINT,
  typeName,
} from "../../data/types.js";
import { decimalText } from "../../data/value-text.js";
import type { Value } from "../../data/values.js";
import type { SqlSettings } from "../contract.js";
import { duckdbType, quoteText } from "../duckdb-text.js";
import { mapElements, once } from "./binding.js";
import { numberToDecimal, numberToFloating, numberToIntegral } from "./cast-numbers.js";
import { entriesOf, fromText, toText } from "./cast-text.js";
import { betweenDatetimes, castInterval, isDatetime, numberToTimestamp, timestampToNumber } from "./cast-times.js";
import { bitsOf, fitsIn, literal } from "./constants.js";
import { asDecimal, wholeDigitsOf } from "./decimals.js";
import { type Expr, expr, memberAt, mismatch, orFail, structOf, typed } from "./expr.js";
import { rescale } from "./number-text.js";
import { parseDate, parseTimestamp } from "./time-text.js";

/** What becomes of a value that does not fit: Java's wrap-around or a null, an error, or always a null. */
type Mode = "legacy" | "ansi" | "try";

function exactConstant(digits: bigint, scale: number, to: DataType): Value | undefined {
  if (to.kind === "double") return Number(decimalText(digits, scale));
  if (to.kind === "string") return scale === 0 ? String(digits) : undefined;
  if (to.kind !== "decimal" && !isIntegral(to)) return undefined;
  const result = to.kind === "decimal" ? rescale(digits, scale, to.scale) : digits / 10n ** BigInt(scale);
  return fitsIn(result, to) ? result : undefined;
}

/** The common casts of literals, so that functions see their values and DuckDB sees plain constants. */
function folded({ value, type }: Expr, to: DataType, settings: SqlSettings): Value | undefined {
  if (value === undefined || value === null) return value;
  if (isIntegral(type) || type.kind === "decimal")
    return exactConstant(BigInt(value as number), asDecimal(type).scale, to);
  if (type.kind === "float" && to.kind === "double") return value;
  if (typeof value !== "string") return undefined;
  if (to.kind === "date") return parseDate(value);
  if (to.kind === "timestamp") return parseTimestamp(value, settings);
  if (to.kind === "timestamp_ntz") return parseTimestamp(value);
  if (to.kind === "binary") return Buffer.from(value);
  return isNumeric(to) && /^-?[1-9]\d*$|^0$/.test(value) ? exactConstant(BigInt(value), 0, to) : undefined;
}

function fromNumber(value: Expr, to: DataType, strict: boolean): Expr | undefined {
  if (isIntegral(to)) return numberToIntegral(value, to, strict);
  if (isFloating(to)) return numberToFloating(value, to);
  if (to.kind === "decimal") return numberToDecimal(value, to);
  if (to.kind === "boolean") return expr(`(${value} <> 0)`, to);
  if (to.kind === "timestamp") return numberToTimestamp(value, to);
  if (to.kind !== "binary" || !isIntegral(value.type) || strict) return undefined;
  const digits = bitsOf(value.type) / 4;
  return expr(`unhex(right(lpad(hex(CAST(${value} AS BIGINT)), 16, '0'), ${digits}))`, to);
}

/** Null where the value does not fit, and undefined where the types do not. */
function unnested(value: Expr, to: DataType, settings: SqlSettings, strict: boolean): Expr | undefined {
  const from = value.type;
  if (from.kind === "string") return fromText(value, to, settings, strict);
  if (from.kind === "interval" || to.kind === "interval") return castInterval(value, to);
  if (isNumeric(from)) return fromNumber(value, to, strict);
  if (isDatetime(from) && isDatetime(to)) return betweenDatetimes(value, to, settings.timeZone);
  if (from.kind === "boolean" && isNumeric(to)) return fromNumber(typed(value, TINYINT), to, strict);
  if (from.kind === "timestamp" && isNumeric(to)) return timestampToNumber(value, to);
  if (strict) return undefined;
  if (from.kind === "boolean" && to.kind === "timestamp") return expr(`make_timestamptz(CAST(${value} AS BIGINT))`, to);
  if (from.kind === "timestamp" && to.kind === "boolean") return expr(`(epoch_us(${value}) <> 0)`, to);
  return from.kind === "date" && (isNumeric(to) || to.kind === "boolean") ? typed("NULL", to) : undefined;
}

function mayFail(value: Expr, to: DataType): boolean {
  const from = value.type;
  if (from.kind === "string") return to.kind !== "binary";
  if (to.kind === "decimal")
    return (
      !(isIntegral(from) || from.kind === "decimal") ||
      wholeDigitsOf(value) + Number(asDecimal(from).scale > to.scale) > to.precision - to.scale
    );
  if (isIntegral(to)) return bitsOf(from) > bitsOf(to) && from.kind !== "boolean";
  return to.kind === "timestamp" && isFloating(from);
}

function nested(value: Expr, to: DataType, each: (item: Expr, to: DataType) => Expr): Expr | undefined {
  const from = value.type;
  if (from.kind === "array" && to.kind === "array") return mapElements(value, (item) => each(item, to.element));
  if (from.kind === "map" && to.kind === "map") {
    const entries = mapElements(entriesOf(value), (entry) =>
      structOf([
        ["key", each(memberAt(entry, 0), to.key)],
        ["value", each(memberAt(entry, 1), to.value)],
      ]),
    );
    return expr(`map_from_entries(${entries})`, to);
  }
  if (from.kind !== "struct" || to.kind !== "struct" || from.fields.length !== to.fields.length) return undefined;
  const members = structOf(to.fields.map(({ name, type }, index) => [name, each(memberAt(value, index), type)]));
  return expr(`CASE WHEN ${value} IS NOT NULL THEN ${members} END`, to);
}

function converted(value: Expr, to: DataType, settings: SqlSettings, mode: Mode): Expr {
  const from = value.type;
  // A void need not be a literal: raise_error gives one. DuckDB drops from COALESCE what it can tell is always null.
  if (from.kind === "void") return expr(`CAST(CAST(${value} AS VARCHAR) AS ${duckdbType(to)})`, to);
  if (to.kind === "string") return toText(value, { ...settings, ansi: mode !== "legacy" });
  const whole = nested(value, to, (item, type) => castIn(mode, item, type, settings));
  const result = whole ?? unnested(value, to, settings, mode !== "legacy");
  if (!result) throw mismatch(`${typeName(from)} cannot be cast to ${typeName(to)}`);
  const raises =
    mode === "ansi" || (mode === "legacy" && (from.kind === "interval" || (to.kind === "interval" && to.range)));
  if (whole || !raises || !mayFail(value, to)) return result;
  const message = `'the value ' || ${toText(value, settings)} || ${quoteText(` cannot be cast to ${typeName(to)}`)}`;
  // Even in ANSI mode, NaN and the infinities become null decimals.
  const input = isFloating(from) && to.kind === "decimal" ? `nullif(isfinite(${value}), false)` : value;
  return orFail(result, [input], "bad-cast", message);
}

function castIn(mode: Mode, value: Expr, to: DataType, settings: SqlSettings): Expr {
  if (sameType(value.type, to)) return value;
  const { foldable, volatile, label } = value;
  const constant = value.value === null && value.type.kind !== "void" ? undefined : folded(value, to, settings);
  if (constant !== undefined) return { ...literal(constant, to), label };
  const result = once([value], (held) => converted(held, to, settings, mode));
  return value.value === null ? { ...literal(null, to), label } : { ...result, foldable, volatile, label };
}

/** Spark's `CAST`, which heeds ANSI mode. It throws if the types do not allow it. */
export function cast(value: Expr, to: DataType, settings: SqlSettings): Expr {
  return castIn(settings.ansi ? "ansi" : "legacy", value, to, settings);
}

/** Spark's `TRY_CAST`. */
export function castOrNull(value: Expr, to: DataType, settings: SqlSettings): Expr {
  return castIn("try", value, to, settings);
}

export function castToText(value: Expr, settings: SqlSettings): Expr {
  return cast(value, STRING, settings);
}
