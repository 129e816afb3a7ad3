import { dateText, intervalText, timestampText, timeText } from "../../data/time-text.js";
import { type DataType, INT, isIntegral, STRING } from "../../data/types.js";
import { decimalText } from "../../data/value-text.js";
import type { Interval, Value } from "../../data/values.js";
import { unsupported } from "../../diagnostics/errors.js";
import { duckdbType, quoteText } from "../duckdb-text.js";
import { type Expr, expr } from "./expr.js";
import { javaDecimalText, javaFloatingText } from "./number-text.js";

const BITS: Record<string, number> = { tinyint: 8, smallint: 16, int: 32, bigint: 64 };

export function bitsOf(type: DataType): number {
  return BITS[type.kind] ?? 128;
}

/** Whether an integer, or a decimal's unscaled value, is in its type's range. */
export function fitsIn(value: bigint, type: DataType): boolean {
  if (type.kind === "decimal") return (value < 0n ? -value : value) < 10n ** BigInt(type.precision);
  return BigInt.asIntN(bitsOf(type), value) === value;
}

function spelling(value: Value, type: DataType): [sql: string, label: string] {
  const fromText = (text: string): string => `CAST('${text}' AS ${duckdbType(type)})`;
  if (value === null) return [`CAST(NULL AS ${duckdbType(type)})`, "NULL"];
  switch (type.kind) {
    case "string":
      return [quoteText(String(value)), String(value)];
    case "boolean":
      return [String(value), String(value)];
    case "float":
    case "double": {
      const text = javaFloatingText(Number(value), type.kind);
      return [fromText(text), text];
    }
    case "decimal":
      return [fromText(decimalText(value as bigint, type.scale)), javaDecimalText(value as bigint, type.scale)];
    case "binary": {
      const hex = Buffer.from(value as Uint8Array)
        .toString("hex")
        .toUpperCase();
      return [`unhex('${hex}')`, `X'${hex}'`];
    }
    case "date":
      return [`(DATE '1970-01-01' + ${value})`, `DATE '${dateText(Number(value))}'`];
    case "time":
      return [fromText(timeText(value as bigint)), `TIME '${timeText(value as bigint)}'`];
    case "timestamp":
      return [`make_timestamptz(${value})`, `TIMESTAMP '${timestampText(value as bigint)}'`];
    case "timestamp_ntz":
      return [`make_timestamp(${value})`, `TIMESTAMP_NTZ '${timestampText(value as bigint)}'`];
    case "interval": {
      const { months, days, micros } = value as Interval;
      const text = intervalText(value as Interval, type);
      const sql = `(to_months(${months}) + to_days(${days}) + to_microseconds(${micros}))`;
      return [sql, type.range ? text : `INTERVAL '${text}'`];
    }
    default:
      return [
        type.kind === "int" && Number(value) >= 0 ? String(value) : `CAST(${value} AS ${duckdbType(type)})`,
        String(value),
      ];
  }
}

/** A null of any type, or a value of a type that is not nested. */
export function literal(given: Value, type: DataType): Expr {
  const isInteger = isIntegral(type) && given !== null;
  const value = isInteger ? (type.kind === "bigint" ? BigInt(given as number) : Number(given)) : given;
  const [sql, label] = spelling(value, type);
  return expr(sql, type, { value, label, foldable: true });
}

export function textLiteral(text: string): Expr {
  return literal(text, STRING);
}

export function intLiteral(value: number): Expr {
  return literal(value, INT);
}

/** An argument's value, where the SQL depends on it. `what` names it in the refusal: "a pattern". */
export function constantOf(argument: Expr, what: string): Value {
  if (argument.value !== undefined) return argument.value;
  throw unsupported(`${what} that is not a literal`);
}

export function constantText(argument: Expr, what: string): string | null {
  const value = constantOf(argument, what);
  return value === null ? null : String(value);
}

/** Of any numeric type. */
export function constantNumber(argument: Expr, what: string): number | null {
  const value = constantOf(argument, what);
  if (value === null) return null;
  return Number(argument.type.kind === "decimal" ? decimalText(value as bigint, argument.type.scale) : value);
}
