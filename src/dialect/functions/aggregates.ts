import { BIGINT, BOOLEAN, DOUBLE, isIntegral, isNested } from "../../data/types.js";
import type { Overflow } from "../expressions/arithmetic.js";
import { decimalQuotient, inNarrowDecimals } from "../expressions/decimal-arithmetic.js";
import { digitsOf } from "../expressions/decimals.js";
import {
  type AggregateCall,
  aggregate,
  asDecimal,
  boundedDecimal,
  cast,
  constantOf,
  DAY_TIME,
  type Expr,
  expr,
  intervalAmount,
  intervalFrom,
  isYearMonth,
  mismatch,
  narrowed,
  orderKey,
  orFail,
  overflowOf,
  type SqlFunction,
  structOf,
  topic,
  typed,
  YEAR_MONTH,
} from "./kit.js";

function overflowFor({ name, settings }: AggregateCall): Overflow {
  return name.startsWith("try_") ? "try" : overflowOf(settings);
}

function checked(result: Expr, total: string, call: AggregateCall): Expr {
  return overflowFor(call) === "ansi" ? orFail(result, [total], "overflow", `'${call.name} overflows'`) : result;
}

function decimalTotal(x: Expr, call: AggregateCall): string {
  const narrow = call.distinct ? undefined : inNarrowDecimals(x);
  if (!narrow) return call.aggregate("sum", [x]);
  const [most, rest] = [narrow, `CASE WHEN ${narrow} IS NULL THEN ${x} END`].map((part) =>
    call.aggregate("sum", [part]),
  );
  return `coalesce(${most} + ${rest}, ${most}, ${rest})`;
}

function decimalSum(x: Expr, call: AggregateCall): Expr {
  const { precision, scale } = asDecimal(x.type);
  const type = asDecimal(boundedDecimal(precision + 10, scale));
  const total = decimalTotal(x, call);
  if (digitsOf(x) + 10 <= type.precision) return typed(total, type);
  // DuckDB lets a sum pass 38 digits, as long as it fits 128 bits.
  const limit = `CAST('${"9".repeat(38 - scale)}.${"9".repeat(scale)}' AS DECIMAL(38,${scale}))`;
  return checked(typed(`CASE WHEN ${total} BETWEEN -${limit} AND ${limit} THEN ${total} END`, type), total, call);
}

function intervalOrFail(amount: string, x: Expr, call: AggregateCall): string {
  if (x.type.kind === "interval" && !x.type.range) throw mismatch(`${call.name} does not take calendar intervals`);
  return overflowFor(call) === "try" ? `TRY_CAST(${amount} AS ${isYearMonth(x.type) ? "INTEGER" : "BIGINT"})` : amount;
}

function sum(x: Expr, call: AggregateCall): Expr {
  if (x.type.kind === "decimal") return decimalSum(x, call);
  if (isIntegral(x.type)) return narrowed(call.aggregate("sum", [x]), BIGINT, overflowFor(call));
  if (x.type.kind === "interval")
    return intervalFrom(intervalOrFail(call.aggregate("sum", [intervalAmount(x)]), x, call), x.type);
  call.unrepeatable();
  return expr(call.aggregate("sum", [cast(x, DOUBLE, call.settings)]), DOUBLE);
}

export function average(x: Expr, call: AggregateCall): Expr {
  const count = (): Expr => expr(call.aggregate("count", [x]), BIGINT);
  if (x.type.kind === "interval") {
    const total = intervalOrFail(call.aggregate("sum", [intervalAmount(x)]), x, call);
    return intervalFrom(`firn_divide_half_up(${total}, ${count()})`, isYearMonth(x.type) ? YEAR_MONTH : DAY_TIME);
  }
  if (x.type.kind !== "decimal") {
    if (!isIntegral(x.type)) call.unrepeatable();
    return expr(`(CAST(${call.aggregate("sum", [x])} AS DOUBLE) / ${count()})`, DOUBLE);
  }
  const type = asDecimal(boundedDecimal(x.type.precision + 4, x.type.scale + 4));
  const total = decimalSum(x, call);
  return checked(decimalQuotient(total, count(), type), total.sql, call);
}

function extreme(name: "min" | "max"): SqlFunction {
  return aggregate({
    name,
    signature: `${name}(x)`,
    args: ["any"],
    emit: ([x], call) => {
      const key = orderKey(x);
      return expr(isNested(x.type) ? call.aggregate(`arg_${name}`, [x, key]) : call.aggregate(name, [x]), x.type);
    },
  });
}

function extremeBy(name: "min" | "max"): SqlFunction {
  return aggregate({
    name: `${name}_by`,
    signature: `${name}_by(x, key)`,
    args: ["any", "any"],
    emit: ([x, key], call) => {
      call.unrepeatable();
      return expr(call.aggregate(`arg_${name}_null`, [x, orderKey(key)], { where: `${key} IS NOT NULL` }), x.type);
    },
  });
}

function pick(name: string, aliases: string[], end: "first" | "last"): SqlFunction {
  return aggregate({
    name,
    aliases,
    signature: `${name}(x[, ignoreNulls])`,
    args: ["any", "boolean?"],
    takesNullTreatment: true,
    label: ([x], call) => `${call.ignoreNulls ? name : call.name}(${call.distinct ? "DISTINCT " : ""}${x})`,
    emit: ([x, flag], call) => {
      call.unrepeatable();
      const skips =
        call.ignoreNulls || (flag && constantOf(flag, "a flag")) || (name === "any_value" && call.flavour === "trino");
      if (call.windowed) return expr(call.aggregate(`${end}_value`, [`${x}${skips ? " IGNORE NULLS" : ""}`]), x.type);
      return expr(call.aggregate(end, [x], { where: skips ? `${x} IS NOT NULL` : undefined }), x.type);
    },
  });
}

function logical(name: string, aliases: string[]): SqlFunction {
  return aggregate({
    name,
    aliases,
    signature: `${name}(condition)`,
    args: ["any"],
    returns: BOOLEAN,
    emit: ([x], call) => call.aggregate(name, [asFlag(x, call)]),
  });
}

function asFlag(x: Expr, { name, settings }: AggregateCall): Expr {
  if (["boolean", "void", "string"].includes(x.type.kind)) return cast(x, BOOLEAN, settings);
  throw mismatch(`${name} takes a boolean`);
}

function bitwise(name: string): SqlFunction {
  return aggregate({
    name,
    signature: `${name}(x)`,
    args: ["integral"],
    emit: ([x], call) => typed(call.aggregate(name, [x]), x.type),
  });
}

export const aggregates = topic("aggregate", [
  aggregate({
    name: "count",
    signature: "count(*), count([DISTINCT] x, …)",
    args: ["any"],
    rest: "any",
    emit: (args, call) => {
      const [x] = args;
      if (args.length === 1) return expr(call.aggregate("count", x.value && !call.distinct ? [] : [x]), BIGINT);
      const row = structOf(args.map((value, index) => [`m${index}`, value]));
      return expr(
        call.aggregate("count", [row], { where: args.map((value) => `${value} IS NOT NULL`).join(" AND ") }),
        BIGINT,
      );
    },
  }),
  aggregate({
    name: "count_if",
    signature: "count_if(condition)",
    args: ["any"],
    emit: ([x], call) => expr(call.aggregate("count", [`nullif(${asFlag(x, call)}, false)`]), BIGINT),
  }),
  aggregate({
    name: "sum",
    aliases: ["try_sum"],
    signature: "sum(x)",
    args: ["numeric|interval"],
    emit: ([x], call) => sum(x, call),
  }),
  aggregate({
    name: "avg",
    aliases: ["mean", "try_avg"],
    signature: "avg(x)",
    args: ["numeric|interval"],
    emit: ([x], call) => average(x, call),
  }),
  extreme("min"),
  extreme("max"),
  extremeBy("min"),
  extremeBy("max"),
  pick("first", ["first_value"], "first"),
  pick("last", ["last_value"], "last"),
  pick("any_value", [], "first"),
  logical("bool_and", ["every"]),
  logical("bool_or", ["any", "some"]),
  bitwise("bit_and"),
  bitwise("bit_or"),
  bitwise("bit_xor"),
]);
