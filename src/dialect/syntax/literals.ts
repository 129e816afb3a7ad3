import type { DataType } from "../../data/types.js";
import * as types from "../../data/types.js";
import { fitsIn, literal } from "../expressions/constants.js";
import type { Expr } from "../expressions/expr.js";
import { intervalFromRange, intervalFromUnits, unitNamed, unitsInText } from "../expressions/interval-text.js";
import type { Cursor } from "./cursor.js";
import type { Expression } from "./tree.js";
import { INTERVAL_UNITS, intervalRange } from "./types.js";

const SUFFIXES: Record<string, DataType> = {
  Y: types.TINYINT,
  S: types.SMALLINT,
  L: types.BIGINT,
  F: types.FLOAT,
  D: types.DOUBLE,
};
const TYPED: Record<string, DataType> = {
  DATE: types.DATE,
  TIME: types.TIME,
  TIMESTAMP: types.TIMESTAMP,
  TIMESTAMP_LTZ: types.TIMESTAMP,
  TIMESTAMP_NTZ: types.TIMESTAMP_NTZ,
};

function decimalLiteral(digits: string, exponent: number): Expr | undefined {
  const shift = (digits.split(".")[1]?.length ?? 0) - exponent;
  if (Math.abs(shift) > 38) return undefined;
  const scale = Math.max(shift, 0);
  const unscaled = BigInt(digits.replace(".", "")) * 10n ** BigInt(scale - shift);
  const precision = Math.max(String(unscaled).replace("-", "").length, scale);
  return precision > 38 ? undefined : literal(unscaled, types.decimalType(precision, scale));
}

/** Undefined if the number is out of its type's range. */
function numberLiteral(text: string): Expr | undefined {
  const [, digits = "", exponent, suffix = ""] = /^(-?[\d.]+)(?:E([+-]?\d+))?(\w*)$/.exec(text.toUpperCase()) ?? [];
  const type = SUFFIXES[suffix] ?? (exponent && !suffix ? types.DOUBLE : undefined);
  if (type && types.isFloating(type)) {
    const value = Number(`${digits}e${exponent ?? 0}`);
    const rounded = type.kind === "float" ? Math.fround(value) : value;
    return Number.isFinite(rounded) ? literal(rounded, type) : undefined;
  }
  if (suffix === "BD" || digits.includes(".") || exponent) {
    return type ? undefined : decimalLiteral(digits, Number(exponent ?? 0));
  }
  const fitting = (type ? [type] : [types.INT, types.BIGINT]).find((candidate) => fitsIn(BigInt(digits), candidate));
  if (fitting) return literal(BigInt(digits), fitting);
  return type ? undefined : decimalLiteral(digits, 0);
}

function number(p: Cursor): Expr {
  const { at } = p;
  const text = (p.accept("-") ? "-" : "") + p.next().text;
  const value = numberLiteral(text);
  if (!value) throw p.error(`the number ${text} is out of its type's range`, at);
  return value;
}

function seesAmount(p: Cursor, ahead: number): boolean {
  const { kind } = p.peek(ahead + Number(["+", "-"].includes(p.peek(ahead).key)));
  return kind === "number" || kind === "string";
}

function intervalValue(p: Cursor): Expr | undefined {
  const parts: [string, string][] = [];
  while (seesAmount(p, 0)) {
    const signed = Number(p.peek().kind === "symbol");
    const unit = unitNamed(p.peek(signed + 1).key);
    if (!unit) break;
    const negative = p.acceptAny("+", "-") === "-";
    const { text } = p.next();
    p.next();
    if (parts.length === 0 && p.accept("TO")) {
      const [from, to] = [unit, unitNamed(p.next().key)].map((name) => INTERVAL_UNITS.find((known) => known === name));
      const type = from && to && intervalRange(p, from, to);
      const value = type && intervalFromRange(text, type, negative);
      return type && value && literal(value, type);
    }
    parts.push([negative ? `-${text.trim()}`.replace("--", "") : text.trim(), unit]);
  }
  const found = intervalFromUnits(parts.length > 0 ? parts : unitsInText(p.string()));
  return found && literal(found.value, found.type);
}

function interval(p: Cursor): Expr {
  const { at } = p;
  p.next();
  const value = intervalValue(p);
  const hint = "write INTERVAL 3 DAYS or INTERVAL '1-6' YEAR TO MONTH, and keep years and months apart from days";
  if (!value) throw p.error("this is not a valid interval", at, hint);
  return value;
}

function binary(p: Cursor): Expr {
  const { start } = p.next();
  const hex = p.string();
  if (!/^[\da-f]*$/i.test(hex)) throw p.error(`X'${hex}' is not hexadecimal`, start);
  return literal(Buffer.from(hex.length % 2 ? `0${hex}` : hex, "hex"), types.BINARY);
}

function plainLiteral(p: Cursor): Expr | undefined {
  const { kind, key } = p.peek();
  if (kind === "number" || (key === "-" && p.peek(1).kind === "number")) return number(p);
  if (kind === "string") return literal(p.string(), types.STRING);
  if (p.accept("NULL")) return literal(null, types.VOID);
  if (p.acceptAny("TRUE", "FALSE")) return literal(key === "TRUE", types.BOOLEAN);
  if (key === "X" && p.peek(1).kind === "string") return binary(p);
  if (key !== "INTERVAL" || !seesAmount(p, 1)) return undefined;
  // `interval - 1` subtracts from a column.
  return p.peek(1).kind !== "symbol" || unitNamed(p.peek(3).key) ? interval(p) : undefined;
}

export function parseLiteral(p: Cursor): Expression | undefined {
  const { at } = p;
  const type = TYPED[p.peek().key];
  if (type && p.peek(1).kind === "string") {
    p.next();
    return { kind: "typed", type, text: p.string(), at };
  }
  const value = plainLiteral(p);
  return value && { kind: "literal", value, at };
}

export function textNode(text: string, at: number): Expression {
  return { kind: "literal", value: literal(text, types.STRING), at };
}
