import { BIGINT, DOUBLE, INT, isIntegral, STRING } from "../../data/types.js";
import type { SqlSettings } from "../contract.js";
import {
  arithmetic,
  asDecimal,
  bitsOf,
  boundedDecimal,
  cast,
  type Expr,
  expr,
  intervalAmount,
  isYearMonth,
  mismatch,
  negated,
  once,
  orFail,
  type Sql,
  type SqlFunction,
  scalar,
  topic,
  tryCast,
  typed,
  typeList,
} from "./kit.js";

const NAN = "CAST('NaN' AS DOUBLE)";

// DuckDB stops at an argument outside a function's domain, and takes NaN as greater than every number.
const ofAngle =
  (sql: (x: Expr) => string) =>
  (x: Expr): string =>
    `CASE WHEN isinf(${x}) THEN ${NAN} ELSE ${sql(x)} END`;
const ofRatio =
  (name: string) =>
  (x: Expr): string =>
    `CASE WHEN abs(${x}) > 1 THEN ${NAN} ELSE ${name}(${x}) END`;
const logarithm = (x: Sql, name = "ln"): string => `CASE WHEN ${x} > 0 THEN ${name}(${x}) END`;
const native =
  (name: string) =>
  (x: Expr): string =>
    `${name}(${x})`;
const inJavaScript =
  (name: string) =>
  (x: Expr): string =>
    `firn_${name}(${x})`;

const OF_ONE_DOUBLE: Record<string, (x: Expr) => string> = {
  sqrt: (x) => `CASE WHEN ${x} < 0 THEN ${NAN} ELSE sqrt(${x}) END`,
  cbrt: native("cbrt"),
  exp: native("exp"),
  expm1: inJavaScript("expm1"),
  ln: (x) => logarithm(x),
  log10: (x) => logarithm(x, "log10"),
  log2: (x) => `${logarithm(x)} / ln(2)`,
  log1p: (x) => `CASE WHEN ${x} > -1 THEN firn_log1p(${x}) END`,
  sin: ofAngle(native("sin")),
  cos: ofAngle(native("cos")),
  tan: ofAngle(native("tan")),
  cot: ofAngle((x) => `1 / tan(${x})`),
  sec: ofAngle((x) => `1 / cos(${x})`),
  csc: ofAngle((x) => `1 / sin(${x})`),
  asin: ofRatio("asin"),
  acos: ofRatio("acos"),
  atan: native("atan"),
  sinh: native("sinh"),
  cosh: native("cosh"),
  tanh: native("tanh"),
  asinh: inJavaScript("asinh"),
  acosh: inJavaScript("acosh"),
  atanh: inJavaScript("atanh"),
  degrees: (x) => `${x} * ${180 / Math.PI}e0`,
  radians: (x) => `${x} * ${Math.PI / 180}e0`,
};

/** Spark shows most of these functions in capitals, but an alias as it was called. */
function capitals(labels: readonly string[], { name }: { name: string }): string {
  return `${name === "ln" ? name : name.toUpperCase()}(${labels.join(", ")})`;
}

function ofTwoDoubles(name: string, signature: string, sql: (a: Expr, b: Expr) => string): SqlFunction {
  return scalar({
    name,
    signature,
    args: ["double", "double"],
    returns: DOUBLE,
    label: capitals,
    emit: ([a, b]) => sql(a, b),
  });
}

function amountOf(value: Expr): Expr {
  return value.type.kind === "interval" ? typed(intervalAmount(value), DOUBLE) : value;
}

/** Spark's `+` would give up places that the remainder has. */
function positiveDecimal(remainder: Expr, divisor: Expr, settings: SqlSettings): Expr {
  const sum = tryCast(
    `${remainder} + ${tryCast(divisor, boundedDecimal(38, asDecimal(remainder.type).scale))}`,
    remainder.type,
  );
  const checked = settings.ansi ? orFail(sum, [remainder], "overflow", "'the result overflows its decimal type'") : sum;
  return expr(`CASE WHEN ${remainder} < 0 AND ${divisor} > 0 THEN ${checked} ELSE ${remainder} END`, remainder.type);
}

function positiveRemainder(a: Expr, b: Expr, settings: SqlSettings): Expr {
  return once([arithmetic("%", a, b, settings)], (remainder) => {
    const { type } = remainder;
    if (type.kind === "decimal") return positiveDecimal(remainder, b, settings);
    const wide = isIntegral(type) && bitsOf(type) < 32 ? cast(remainder, INT, settings) : remainder;
    const shifted = arithmetic("%", arithmetic("+", wide, b, settings, "legacy"), b, settings, "legacy");
    return expr(`CASE WHEN ${remainder} < 0 THEN ${cast(shifted, type, settings)} ELSE ${remainder} END`, type);
  });
}

export const math = topic("math", [
  ...Object.entries(OF_ONE_DOUBLE).map(([name, sql]) =>
    scalar({
      name,
      signature: `${name}(x)`,
      args: ["double"],
      returns: DOUBLE,
      label: capitals,
      emit: ([x]) => sql(x),
    }),
  ),
  // The sum makes -0 into 0.
  ofTwoDoubles("atan2", "atan2(y, x)", (y, x) => `atan2(${y} + 0e0, ${x} + 0e0)`),
  ofTwoDoubles("hypot", "hypot(x, y)", (x, y) => `firn_hypot(${x}, ${y})`),
  scalar({
    name: "power",
    aliases: ["pow"],
    signature: "power(base, exponent)",
    args: ["double", "double"],
    returns: DOUBLE,
    label: (labels, { name }) => `${name === "pow" ? name : "POWER"}(${labels.join(", ")})`,
    emit: ([base, exponent]) =>
      Number.isFinite(exponent.value)
        ? `pow(${base}, ${exponent})`
        : `CASE WHEN abs(${base}) = 1 AND NOT isfinite(${exponent}) THEN ${NAN} ELSE pow(${base}, ${exponent}) END`,
  }),
  scalar({
    name: "log",
    signature: "log([base, ]x)",
    args: ["double", "double?"],
    returns: DOUBLE,
    label: (labels) => `LOG(${labels.length > 1 ? labels.join(", ") : `E(), ${labels}`})`,
    emit: ([first, x]) => (x ? `${logarithm(x)} / ${logarithm(first)}` : logarithm(first)),
  }),
  scalar({ name: "e", signature: "e()", args: [], returns: DOUBLE, label: capitals, emit: () => `${Math.E}e0` }),
  scalar({ name: "pi", signature: "pi()", args: [], returns: DOUBLE, label: capitals, emit: () => "pi()" }),
  scalar({
    name: "abs",
    signature: "abs(x)",
    args: ["numeric|interval"],
    emit: ([x], { settings }) => {
      // DuckDB calls the absolute value of the least integer an overflow.
      if (!isIntegral(x.type) && x.type.kind !== "interval") return typed(`abs(${x})`, x.type);
      return expr(`CASE WHEN ${amountOf(x)} < 0 THEN ${negated(x, settings)} ELSE ${x} END`, x.type);
    },
  }),
  scalar({
    name: "signum",
    aliases: ["sign"],
    signature: "signum(x)",
    args: ["double|interval"],
    returns: DOUBLE,
    label: (labels, { name }) => `${name === "sign" ? name : "SIGNUM"}(${labels})`,
    emit: ([given]) => {
      const x = amountOf(given);
      return `CASE WHEN ${x} = 0 OR isnan(${x}) THEN ${x} ELSE sign(${x}) END`;
    },
  }),
  scalar({
    name: "pmod",
    signature: "pmod(a, b)",
    args: ["any", "any"],
    emit: ([a, b], { settings }) => positiveRemainder(a, b, settings),
  }),
  scalar({
    name: "factorial",
    signature: "factorial(n)",
    args: ["int"],
    returns: BIGINT,
    emit: ([n]) => `CASE WHEN ${n} BETWEEN 0 AND 20 THEN factorial(${n}) END`,
  }),
  scalar({ name: "bin", signature: "bin(n)", args: ["bigint"], returns: STRING, emit: ([n]) => `bin(${n})` }),
  scalar({
    name: "conv",
    signature: "conv(digits, fromBase, toBase)",
    args: ["string", "int", "int"],
    returns: STRING,
    emit: (args, { settings }) => `firn_conv(${args.join(", ")}, ${settings.ansi})`,
  }),
  scalar({
    name: "width_bucket",
    signature: "width_bucket(x, start, end, buckets)",
    args: ["double|interval", "double|interval", "double|interval", "bigint"],
    returns: BIGINT,
    emit: ([x, start, end, buckets]) => {
      const values = [x, start, end];
      const kinds = new Set(values.map(({ type }) => `${type.kind} ${isYearMonth(type)}`));
      if (kinds.size > 1) throw mismatch(`width_bucket does not take ${typeList(values)}`);
      return `firn_width_bucket(${values.map(amountOf).join(", ")}, ${buckets})`;
    },
  }),
]);
