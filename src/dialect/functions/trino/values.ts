import { BIGINT, BOOLEAN, DOUBLE, INT, isFloating, VOID } from "../../../data/types.js";
import { unsupported } from "../../../diagnostics/errors.js";
import { aggregates } from "../aggregates.js";
import { arraySets } from "../array-sets.js";
import { arrays, extremeOf, sizeOf } from "../arrays.js";
import type { AggregateCall, AggregateFunction } from "../definition.js";
import {
  aggregate,
  cast,
  type Expr,
  expr,
  mapElements,
  mismatch,
  type Sql,
  type SqlFunction,
  topic,
  typed,
} from "../kit.js";
import { anyGives, lambdas } from "../lambdas.js";
import { holdsNull, listOf } from "../lists.js";
import { mapFromArrays } from "../maps.js";
import { math } from "../math.js";
import { predicates } from "../predicates.js";
import { rounding } from "../rounding.js";
import { callSpark, renamed, sparkFunction, trino } from "./borrow.js";

/** Trino has these too, with another meaning. */
const OTHER_MEANING = ["typeof", "xxhash64", "current_catalog", "current_schema"];

function logarithm(name: string, x: Sql): string {
  return `CASE WHEN ${x} = 0 THEN CAST('-Infinity' AS DOUBLE) WHEN ${x} < 0 THEN CAST('NaN' AS DOUBLE) ELSE ${name}(${x}) END`;
}

/** The result has the argument's type. */
function whole(name: string, aliases: string[] = []): SqlFunction {
  return trino({
    name,
    aliases,
    signature: `${name}(x)`,
    args: ["numeric"],
    emit: ([x], call) => {
      if (isFloating(x.type)) return typed(`${name}(${x})`, x.type);
      return x.type.kind === "decimal" ? callSpark(rounding, name, [x], call) : x;
    },
  });
}

const average = sparkFunction(aggregates, "avg") as AggregateFunction;

export const trinoValues = topic("trino", [
  ...OTHER_MEANING.map((name) =>
    trino({
      name,
      signature: `${name}(…) is refused`,
      args: [],
      rest: "any",
      bare: name.startsWith("current"),
      emit: () => {
        throw unsupported(`Trino's ${name}`);
      },
    }),
  ),
  trino({
    name: "try",
    signature: "try(expression)",
    args: ["any"],
    lazy: true,

    // DuckDB's try refuses to hold a call of error(), unless that is inside a lambda.
    emit: ([value]) => expr(`try(${mapElements(listOf(["0"], INT), () => value)}[1])`, value.type),
  }),
  ...["ln", "log2", "log10"].map((name) =>
    trino({ name, signature: `${name}(x)`, args: ["double"], returns: DOUBLE, emit: ([x]) => logarithm(name, x) }),
  ),
  trino({
    name: "log",
    signature: "log(base, x)",
    args: ["double", "double"],
    returns: DOUBLE,
    emit: ([base, x]) => `${logarithm("ln", x)} / ${logarithm("ln", base)}`,
  }),
  whole("floor"),
  whole("ceil", ["ceiling"]),
  trino({
    name: "truncate",
    signature: "truncate(x)",
    args: ["numeric"],
    emit: ([x]) => typed(`trunc(${x})`, x.type.kind === "decimal" ? { ...x.type, scale: 0 } : x.type),
  }),
  trino({
    name: "sign",
    signature: "sign(x)",
    args: ["numeric"],
    emit: ([x], call) =>
      typed(
        callSpark(math, "signum", [x], call),
        x.type.kind === "decimal" ? { ...x.type, precision: 1, scale: 0 } : x.type,
      ),
  }),
  trino({
    name: "random",
    aliases: ["rand"],
    signature: "random([[from, ]below])",
    args: ["integral?", "integral?"],
    volatile: true,
    emit: ([a, b]) =>
      a
        ? typed(`${b ? a : 0} + CAST(floor(random() * (${b ? `${b} - ${a}` : a})) AS BIGINT)`, (b ?? a).type)
        : expr("random()", DOUBLE),
  }),
  renamed(predicates, "isnan", "is_nan"),
  trino({
    name: "is_finite",
    signature: "is_finite(x)",
    args: ["double"],
    returns: BOOLEAN,
    emit: ([x]) => `isfinite(${x})`,
  }),
  trino({
    name: "cardinality",
    signature: "cardinality(arrayOrMap)",
    args: ["array|map"],
    returns: BIGINT,
    emit: ([collection]) => sizeOf(collection),
  }),
  renamed(arraySets, "array_contains", "contains"),
  renamed(arrays, "array_repeat", "repeat"),
  ...(["min", "max"] as const).map((end) =>
    trino({
      name: `array_${end}`,
      signature: `array_${end}(array)`,
      args: ["array"],
      emit: ([array]) => {
        const extreme = extremeOf(array, end);
        return expr(`CASE WHEN NOT ${holdsNull(array)} THEN ${extreme} END`, extreme.type);
      },
    }),
  ),
  renamed(lambdas, "exists", "any_match"),
  renamed(lambdas, "forall", "all_match"),
  trino({
    name: "none_match",
    signature: "none_match(array, x -> …)",
    args: ["array", "lambda"],
    returns: BOOLEAN,
    emit: ([array, test], { settings }) => `NOT ${anyGives(true, array, test, settings)}`,
  }),
  trino({
    name: "map",
    signature: "map([keys, values])",
    args: ["array?", "array?"],
    emit: ([keys, values], { settings }) => {
      if (keys && !values) throw mismatch("map takes an array of keys and an array of values");
      return mapFromArrays(keys ?? listOf([], VOID), values ?? listOf([], VOID), settings);
    },
  }),
  renamed(aggregates, "any_value", "arbitrary"),
  aggregate({
    name: "approx_distinct",
    flavour: "trino",
    signature: "approx_distinct(x[, error])",
    args: ["any", "double?"],
    returns: BIGINT,
    emit: ([x], call) => call.aggregate("count", [x], { distinct: true }),
  }),
  aggregate({
    name: "kurtosis",
    flavour: "trino",
    signature: "kurtosis(x)",
    args: ["double"],
    returns: DOUBLE,
    emit: ([x], call) => call.aggregate("kurtosis", [x]),
  }),
  {
    ...average,
    aliases: [],
    flavour: "trino",
    // The average of decimals or reals has their type.
    emit: (args: Expr[], call: AggregateCall) => {
      const [{ type }] = args as [Expr];
      const mean = average.emit(args, call) as Expr;
      return type.kind === "decimal" || type.kind === "float" ? cast(mean, type, call.settings) : mean;
    },
  },
]);
