import { BIGINT, type DataType, DOUBLE, decimalType, isFloating, isIntegral, isNumeric } from "../../data/types.js";
import type { SqlSettings } from "../contract.js";
import { hasSubquery, once } from "./binding.js";
import { tryCast, wrapped } from "./cast-numbers.js";
import { cast } from "./casts.js";
import { widerType } from "./coercion.js";
import { bitsOf, fitsIn, literal } from "./constants.js";
import { decimalArithmetic, type Operator } from "./decimal-arithmetic.js";
import { asDecimal, MAX_PRECISION, powerOfTen, unscaled } from "./decimals.js";
import { type Expr, expr, failSql, isPlain, mismatch, orFail, typed, typeList } from "./expr.js";
import { timeArithmetic } from "./time-arithmetic.js";

/** What overflow and division by 0 give: Java's wrap-around or a null, an error, or always a null. */
export type Overflow = "legacy" | "ansi" | "try";

export function overflowOf(settings: SqlSettings): Overflow {
  return settings.ansi ? "ansi" : "legacy";
}

/** Brings the result of integer arithmetic, computed in a wider type, back to `type`. It may repeat `wide`. */
export function narrowed(wide: string, type: DataType, overflow: Overflow): Expr {
  if (overflow === "legacy") return wrapped(wide, type);
  const result = tryCast(wide, type);
  return overflow === "try" ? result : orFail(result, [`(${wide})`], "overflow", `'the result overflows ${type.kind}'`);
}

function widened(value: Expr): string {
  return `CAST(${value} AS ${value.type.kind === "bigint" ? "HUGEINT" : "BIGINT"})`;
}

/** Wrapping a chain of sums once, at its end, gives what wrapping each would. */
function unwrapped(value: Expr): string {
  const { name, args: [a, b] = [] } = value.call ?? {};
  const isSum = (name === "+" || name === "-") && a?.type.kind === value.type.kind && b?.type.kind === value.type.kind;
  const sum = isSum ? `(${unwrapped(a)} ${name} ${unwrapped(b)})` : undefined;
  // `once` cannot see these operands, and a subquery must not end up in its lambda.
  return sum === undefined || hasSubquery(sum) ? widened(value) : sum;
}

/** Text and nulls as numbers. Exact numbers of different types stay so if one is a decimal. */
function numericOperands(name: string, a: Expr, b: Expr, settings: SqlSettings): [Expr, Expr] {
  const asNumber = (value: Expr, other: DataType): Expr => {
    if (value.type.kind === "void") return cast(value, isNumeric(other) ? other : DOUBLE, settings);
    if (value.type.kind !== "string") return value;
    if (settings.ansi && other.kind === "string") throw mismatch(`in ANSI mode, ${name} does not take two strings`);
    return cast(value, settings.ansi && isIntegral(other) ? BIGINT : DOUBLE, settings);
  };
  const [x, y] = [asNumber(a, b.type), asNumber(b, a.type)];
  const type = isNumeric(x.type) && isNumeric(y.type) ? widerType(x.type, y.type, settings) : undefined;
  if (!type) throw mismatch(`${name} does not take ${typeList([a, b])}`);
  return type.kind === "decimal" ? [x, y] : [cast(x, type, settings), cast(y, type, settings)];
}

function divisor(value: Expr, dividend: Expr, overflow: Overflow): Expr {
  if (value.value !== undefined && Number(value.value) !== 0) return value;
  const zero =
    overflow === "ansi"
      ? `CASE WHEN ${dividend} IS NOT NULL THEN ${failSql("division-by-zero", "'division by zero'")} END`
      : "NULL";
  return { ...expr(`CASE WHEN ${value} = 0 THEN ${zero} ELSE ${value} END`, value.type), digits: value.digits };
}

function integral(operator: "+" | "-" | "*", a: Expr, b: Expr, overflow: Overflow): Expr {
  if (typeof a.value !== "object" && typeof b.value !== "object" && a.value !== undefined && b.value !== undefined) {
    const [x, y] = [BigInt(a.value), BigInt(b.value)];
    const result = operator === "+" ? x + y : operator === "-" ? x - y : x * y;
    if (fitsIn(result, a.type)) return literal(result, a.type);
  }
  const defers = overflow === "legacy" && operator !== "*";
  const wide = narrowed(
    defers ? `${unwrapped(a)} ${operator} ${unwrapped(b)}` : `${widened(a)} ${operator} ${b}`,
    a.type,
    overflow,
  );
  if (a.type.kind !== "bigint" || !isPlain(a) || !isPlain(b)) return wide;
  // 128 bits are several times slower, so they are kept for the rows that need them.
  const safe = operator === "*" ? 3_000_000_000n : 2n ** 62n - 1n;
  const small = [a, b].map((operand) => `${operand} BETWEEN -${safe} AND ${safe}`).join(" AND ");
  return expr(`CASE WHEN ${small} THEN ${a} ${operator} ${b} ELSE ${wide} END`, a.type);
}

function numeric(operator: Operator, a: Expr, b: Expr, settings: SqlSettings, overflow: Overflow): Expr {
  const divides = operator === "/" || operator === "%";
  if (a.type.kind === "decimal" || b.type.kind === "decimal") {
    const result = decimalArithmetic(operator, a, b, settings);
    const { precision } = asDecimal(result.type);
    if (overflow !== "ansi" || (!divides && precision < MAX_PRECISION)) return result;
    return orFail(
      result,
      [a, divides ? divisor(b, a, overflow) : b],
      "overflow",
      "'the result overflows its decimal type'",
    );
  }
  if (operator === "/") {
    const [x, y] = [cast(a, DOUBLE, settings), cast(b, DOUBLE, settings)];
    return expr(`(${x} / ${divisor(y, x, overflow)})`, DOUBLE);
  }
  const right = divides ? divisor(b, a, overflow) : b;
  if (isFloating(a.type)) return expr(`(${a} ${operator} ${right})`, a.type);
  if (operator !== "%") return integral(operator, a, b, overflow);
  // DuckDB calls the least integer modulo -1 an overflow.
  const safe = b.value !== undefined && Number(b.value) !== -1;
  return typed(safe ? `${a} % ${right}` : `${a} % CASE WHEN ${b} = -1 THEN 1 ELSE ${right} END`, a.type);
}

/** Spark's `+`, `-`, `*`, `/` and `%`, on numbers, dates, timestamps and intervals. */
export function arithmetic(
  operator: Operator,
  a: Expr,
  b: Expr,
  settings: SqlSettings,
  overflow = overflowOf(settings),
): Expr {
  const inTime = timeArithmetic(operator, a, b, settings, overflow === "try");
  if (inTime) return inTime;
  // Spark divides floats as doubles, without first making the other operand a float.
  const widen = (value: Expr): Expr =>
    operator === "/" && value.type.kind === "float" ? cast(value, DOUBLE, settings) : value;
  return once(numericOperands(operator, widen(a), widen(b), settings), (x, y) =>
    numeric(operator, x, y, settings, overflow),
  );
}

/** Spark's `div`: a bigint, cut towards 0. */
export function integerQuotient(left: Expr, right: Expr, settings: SqlSettings): Expr {
  const overflow = overflowOf(settings);
  const isNull = (value: Expr): boolean => value.type.kind === "void";
  const operands = numericOperands("div", isNull(left) ? cast(left, BIGINT, settings) : left, right, settings);
  if (isFloating(operands[0].type)) throw mismatch(`div does not take ${typeList([left, right])}`);
  return once(operands, (a, b) => {
    const by = divisor(b, a, overflow);
    if (isIntegral(a.type) && isIntegral(b.type)) {
      const safe = bitsOf(a.type) < 64 || (b.value !== undefined && Number(b.value) !== -1);
      return safe
        ? typed(`CAST(${a} AS BIGINT) // ${by}`, BIGINT)
        : narrowed(`${widened(a)} // ${by}`, BIGINT, overflow);
    }
    const [x, y] = [asDecimal(a.type), asDecimal(b.type)];
    const scaled = (value: Expr, by: number): string => `(${unscaled(value)} * ${powerOfTen(Math.max(0, by))})`;
    const fits = Math.max(x.precision - x.scale, y.precision - y.scale) + Math.max(x.scale, y.scale) <= MAX_PRECISION;
    const exact = tryCast(
      `firn_decimal_arithmetic(CAST(${a} AS VARCHAR), 'div', CAST(${by} AS VARCHAR), 0)`,
      decimalType(38, 0),
    );
    return wrapped(
      fits ? `${scaled(a, y.scale - x.scale)} // ${scaled(by, x.scale - y.scale)}` : `CAST(${exact} AS HUGEINT)`,
      BIGINT,
    );
  });
}

export function negated(value: Expr, settings: SqlSettings): Expr {
  if (isIntegral(value.type)) return integral("-", literal(0, value.type), value, overflowOf(settings));
  const known = typeof value.value === "number" || typeof value.value === "bigint" ? value.value : undefined;
  return known === undefined ? expr(`(- ${value})`, value.type) : literal(-known, value.type);
}
