import { BIGINT, type DataType, DOUBLE, INT, isFloating, isIntegral } from "../../data/types.js";
import { duckdbType } from "../duckdb-text.js";
import { bitsOf } from "./constants.js";
import { type DecimalType, digitsOf, toDecimal } from "./decimals.js";
import { type Expr, expr, type Sql, typed } from "./expr.js";

/** Keeps the low bits of a wider integer, as Java's overflow does. */
export function wrapped(wide: Sql, type: DataType): Expr {
  const half = 1n << BigInt(bitsOf(type) - 1);
  const wider = type.kind === "bigint" ? "HUGEINT" : "BIGINT";
  return typed(`xor((${wide}) & CAST(${2n * half - 1n} AS ${wider}), CAST(${half} AS ${wider})) - ${half}`, type);
}

export function tryCast(sql: Sql, type: DataType): Expr {
  return expr(`TRY_CAST(${sql} AS ${duckdbType(type)})`, type);
}

function saturated(value: Expr, type: DataType): Expr {
  const limit = 1n << BigInt(bitsOf(type) - 1);
  const beyond = `CASE WHEN isnan(${value}) THEN 0 WHEN ${value} > 0 THEN ${limit - 1n} WHEN ${value} < 0 THEN ${-limit} END`;
  return typed(
    `coalesce(${tryCast(`trunc(CAST(${value} AS DOUBLE))`, type)}, CAST(${beyond} AS ${duckdbType(type)}))`,
    type,
  );
}

/** With `strict`, what does not fit is null. Without, it wraps or saturates as in Java. */
export function numberToIntegral(value: Expr, to: DataType, strict: boolean): Expr {
  const from = value.type;
  if (isIntegral(from) && bitsOf(from) <= bitsOf(to)) return typed(value, to);
  if (isIntegral(from)) return strict ? tryCast(value, to) : wrapped(value, to);
  if (from.kind === "decimal") {
    const whole = `CAST(trunc(${value}) AS HUGEINT)`;
    if (10 ** (digitsOf(value) - from.scale) < 2 ** (bitsOf(to) - 1)) return typed(`trunc(${value})`, to);
    return strict ? tryCast(whole, to) : wrapped(whole, to);
  }
  if (!strict) return bitsOf(to) >= 32 ? saturated(value, to) : wrapped(saturated(value, INT), to);
  // Spark compares with the greatest bigint as a double, which is 2^63.
  if (to.kind === "bigint")
    return expr(`CASE WHEN abs(${value}) <= ${2n ** 63n} THEN ${saturated(value, BIGINT)} END`, to);
  return tryCast(`trunc(CAST(${value} AS DOUBLE))`, to);
}

export function numberToFloating(value: Expr, to: DataType): Expr {
  const from = value.type;
  if (from.kind === "double" && to.kind === "float") {
    return expr(`coalesce(${tryCast(value, to)}, CAST(${value} * CAST('Infinity' AS DOUBLE) AS FLOAT))`, to);
  }
  if (from.kind !== "decimal") return typed(value, to);
  // DuckDB rounds correctly only while the digits and the power of ten are both exact in the result's type.
  const [exactDigits, exactPowers] = to.kind === "double" ? [15, 22] : [7, 10];
  const byText = typed(`CAST(${value} AS VARCHAR)`, to);
  if (from.scale > exactPowers || from.scale > exactDigits) return byText;
  if (digitsOf(value) <= exactDigits) return typed(value, to);
  return expr(
    `CASE WHEN abs(${value}) < ${10 ** (exactDigits - from.scale)} THEN ${typed(value, to)} ELSE ${byText} END`,
    to,
  );
}

export function textToDecimal(text: Sql, to: DecimalType): Expr {
  return tryCast(`firn_decimal_digits(${text}, ${to.scale})`, to);
}

/** Null if it does not fit. Like Spark, it reads a floating-point number's shortest digits. */
export function numberToDecimal(value: Expr, to: DecimalType): Expr {
  return isFloating(value.type) ? textToDecimal(`CAST(${typed(value, DOUBLE)} AS VARCHAR)`, to) : toDecimal(value, to);
}
