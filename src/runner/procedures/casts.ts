import { Fraction, isScalar } from "../../data/loose-values.js";
import { invalid } from "../../diagnostics/errors.js";
import { javaFloatingText } from "../../dialect/expressions/number-text.js";
import type { CastType } from "../../plan/expression.js";

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

type Cast = (text: string, isNumber: boolean) => unknown;

/** A number loses its fraction, but text must have none. */
function integral(bits: number | undefined): Cast {
  return (text, isNumber) => {
    const isWhole = /^[+-]?\d+$/.test(text);
    if (!isWhole && !(isNumber && Number.isFinite(Number(text)))) return undefined;
    const value = BigInt(isWhole ? text.replace("+", "") : Math.trunc(Number(text)));
    if (bits !== undefined && BigInt.asIntN(bits, value) !== value) return undefined;
    return bits !== undefined && bits <= 32 ? Number(value) : value;
  };
}

function floating(type: "float" | "double"): Cast {
  return (text) => {
    const value = type === "float" ? Math.fround(Number(text)) : Number(text);
    return NUMBER.test(text.trim()) ? new Fraction(javaFloatingText(value, type), type) : undefined;
  };
}

const CASTS: Record<CastType, Cast> = {
  string: (text) => text,
  boolean: (text, isNumber) => {
    if (isNumber) return Math.trunc(Number(text)) !== 0;
    return /^(true|false)$/i.test(text) ? /true/i.test(text) : undefined;
  },
  byte: integral(8),
  short: integral(16),
  int: integral(32),
  long: integral(64),
  bigint: integral(undefined),
  float: floating("float"),
  double: floating("double"),
  decimal: (text) => (NUMBER.test(text) ? new Fraction(text.replace(/^\+/, ""), "decimal") : undefined),
};

/** Converts text and numbers, and leaves other values alone. */
export function cast(value: unknown, to: CastType): unknown {
  if (!isScalar(value) || (typeof value === "boolean" && to !== "string")) return value;
  const result = CASTS[to](String(value), typeof value !== "string");
  if (result === undefined) throw invalid("bad-argument", `"${value}" is not of type ${to}`);
  return result;
}
