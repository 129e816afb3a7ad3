import { isIntegral } from "../../data/types.js";
import type { SqlSettings } from "../contract.js";
import { tryCast } from "./cast-numbers.js";
import {
  adjustedDecimal,
  asDecimal,
  type DecimalType,
  decimalFor,
  digitsOf,
  fromUnscaled,
  MAX_PRECISION,
  powerOfTen,
  toDecimal,
  unscaled,
  wholeDigitsOf,
} from "./decimals.js";
import { type Expr, expr, isPlain, type Sql, typed } from "./expr.js";

// DuckDB's decimals stop at 38 digits, and Spark's are exact before they round. So an operation whose types allow
// more runs natively on the rows that are small enough, and in JavaScript on the others.

export type Operator = "+" | "-" | "*" | "/" | "%";

const MOST_NARROW_DIGITS = 18;

export function decimalResultType(operator: Operator, a: Expr, b: Expr, settings: SqlSettings): DecimalType {
  const [x, y] = [decimalFor(a), decimalFor(b)];
  const [wholeX, wholeY, scale] = [x.precision - x.scale, y.precision - y.scale, Math.max(x.scale, y.scale)];
  if (operator === "*") return adjustedDecimal(x.precision + y.precision + 1, x.scale + y.scale, settings);
  if (operator === "%") return adjustedDecimal(Math.min(wholeX, wholeY) + scale, scale, settings);
  if (operator !== "/") return adjustedDecimal(Math.max(wholeX, wholeY) + scale + 1, scale, settings);
  if (settings.conf.get("spark.sql.decimaloperations.allowprecisionloss")?.toLowerCase() === "false") {
    const [whole, places] = [Math.min(38, wholeX + y.scale), Math.min(38, Math.max(6, x.scale + y.precision + 1))];
    const kept = whole + places > 38 ? places - Math.trunc((whole + places - 38) / 2) - 1 : places;
    return adjustedDecimal(whole + places, kept, settings);
  }
  const places = Math.max(6, x.scale + y.precision + 1);
  return adjustedDecimal(wholeX + y.scale + places, places, settings);
}

function scaleOf(value: Expr): number {
  return asDecimal(value.type).scale;
}

function held(digits: number, scale: number): DecimalType {
  return { kind: "decimal", precision: Math.min(Math.max(digits, scale, 1), MAX_PRECISION), scale };
}

function exactly(operator: Operator, a: Expr, b: Expr, type: DecimalType): Expr {
  return tryCast(
    `firn_decimal_arithmetic(CAST(${a} AS VARCHAR), '${operator}', CAST(${b} AS VARCHAR), ${type.scale})`,
    type,
  );
}

function guarded(small: string, native: Expr, otherwise: Expr): Expr {
  return expr(`CASE WHEN ${small} THEN ${native} WHEN NOT (${small}) THEN ${otherwise} END`, native.type);
}

/** SQL that says whether the value has at most this many digits before the point. */
function hasAtMost(value: Expr, digits: number): string {
  if (wholeDigitsOf(value) <= digits) return "true";
  const limit = `CAST('${digits < 0 ? "0" : "9".repeat(digits) || "0"}' AS ${value.type.kind === "decimal" ? `DECIMAL(${value.type.precision},${value.type.scale})` : "BIGINT"})`;
  return `${value} BETWEEN -${limit} AND ${limit}`;
}

/** A 128-bit result that needs no rounding and no guard. It pays to spare it casts, as each is a multiplication. */
function isWideEnough(type: DecimalType, digits: number, scale: number): boolean {
  return type.scale === scale && digits <= type.precision && digits > MOST_NARROW_DIGITS + 1 && type.precision > scale;
}

function aligned(operator: "+" | "-" | "%", a: Expr, b: Expr, type: DecimalType): Expr {
  const scale = Math.max(scaleOf(a), scaleOf(b));
  const digits = Math.max(wholeDigitsOf(a), wholeDigitsOf(b)) + scale + Number(operator !== "%");
  if (operator !== "%" && isWideEnough(type, digits, scale)) {
    // DuckDB adds a digit to its operands' type, which gives the result's.
    const operands = held(type.precision - 1, scale);
    return { ...typed(`${typed(a, operands)} ${operator} ${typed(b, operands)}`, type), digits };
  }
  const common = held(digits, scale);
  const native = toDecimal(typed(`${typed(a, common)} ${operator} ${typed(b, common)}`, common), type);
  if (digits <= MAX_PRECISION) return native;
  const room = MAX_PRECISION - 1 - scale;
  return guarded(`${hasAtMost(a, room)} AND ${hasAtMost(b, room)}`, native, exactly(operator, a, b, type));
}

function product(a: Expr, b: Expr, type: DecimalType): Expr {
  const [digits, scale] = [digitsOf(a) + digitsOf(b), scaleOf(a) + scaleOf(b)];
  if (scale >= MAX_PRECISION) return exactly("*", a, b, type);
  // DuckDB multiplies in 64 bits unless an operand is wider.
  const least = digits > MOST_NARROW_DIGITS || scale >= MOST_NARROW_DIGITS ? MOST_NARROW_DIGITS + 1 : 1;
  const [x, y] = [typed(a, held(Math.max(digitsOf(a), least), scaleOf(a))), typed(b, held(digitsOf(b), scaleOf(b)))];
  if (isWideEnough(type, digits, scale)) {
    const padded = held(
      Math.max(type.precision - asDecimal(y.type).precision, asDecimal(x.type).precision),
      scaleOf(a),
    );
    return { ...typed(`${typed(a, padded)} * ${y}`, type), digits };
  }
  const native = toDecimal(typed(`${x} * ${y}`, held(digits, scale)), type);
  if (digits <= MAX_PRECISION) return native;
  const room = MAX_PRECISION - scale;
  const forB = Math.min(wholeDigitsOf(b), Math.max(Math.floor(room / 2), room - wholeDigitsOf(a)));
  return guarded(`${hasAtMost(a, room - forB)} AND ${hasAtMost(b, forB)}`, native, exactly("*", a, b, type));
}

/** Rounds half up to `type`. Null where `b` is 0 or the result does not fit. It repeats its operands. */
export function decimalQuotient(a: Expr, b: Expr, type: DecimalType): Expr {
  const shift = type.scale - scaleOf(a) + scaleOf(b);
  const room = MAX_PRECISION - 1 - shift - scaleOf(a);
  if (shift < 0 || room < 0) return exactly("/", a, b, type);
  const native = fromUnscaled(`firn_divide_half_up(${unscaled(a)} * ${powerOfTen(shift)}, ${unscaled(b)})`, type);
  return wholeDigitsOf(a) <= room ? native : guarded(hasAtMost(a, room), native, exactly("/", a, b, type));
}

/** Beyond this many places, so many values would overflow that trying costs more than it saves. */
const MOST_NARROW_PLACES = 6;

function narrowSql(value: Expr): string | undefined {
  const scale = scaleOf(value);
  if (scale > MOST_NARROW_PLACES || !(value.type.kind === "decimal" || isIntegral(value.type))) return undefined;
  const narrow = (sql: Sql): string => typed(sql, held(Math.min(digitsOf(value), MOST_NARROW_DIGITS), scale)).sql;
  if (isPlain(value)) return narrow(value);
  const { name = "", args: [a, b] = [] } = value.call ?? {};
  if (!a || !b || value.type.kind !== "decimal" || !["+", "-", "*"].includes(name)) return undefined;
  const rounds = scale !== (name === "*" ? scaleOf(a) + scaleOf(b) : Math.max(scaleOf(a), scaleOf(b)));
  const [x, y] = [narrowSql(a), narrowSql(b)];
  return x && y && !rounds ? narrow(`${x} ${name} ${y}`) : undefined;
}

/**
 * A formula over columns in 64-bit decimals, which are many times faster than the 128-bit ones that its type calls
 * for. It is null for rows on which they overflow. Undefined where there is nothing to gain.
 */
export function inNarrowDecimals(value: Expr): string | undefined {
  const sql = !isPlain(value) && digitsOf(value) > MOST_NARROW_DIGITS ? narrowSql(value) : undefined;
  const column = sql && /\bk\d+\b/.exec(sql)?.[0];
  // DuckDB would lift a part that two formulas share out of its `try`, but lifts nothing out of a CASE.
  return column && `CASE WHEN ${column} IS NOT NULL THEN try(${sql}) END`;
}

/** Null on overflow and on division by 0. The operands are exact numbers, and it repeats them. */
export function decimalArithmetic(operator: Operator, a: Expr, b: Expr, settings: SqlSettings): Expr {
  const type = decimalResultType(operator, a, b, settings);
  if (operator === "*") return product(a, b, type);
  return operator === "/" ? decimalQuotient(a, b, type) : aligned(operator, a, b, type);
}
