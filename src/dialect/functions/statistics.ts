import { BIGINT, type DataType, DOUBLE } from "../../data/types.js";
import { unsupported } from "../../diagnostics/errors.js";
import { average } from "./aggregates.js";
import {
  type AggregateCall,
  aggregate,
  bound,
  cast,
  checkComparable,
  coerce,
  constantNumber,
  DAY_TIME,
  type Expr,
  expr,
  failSql,
  intervalAmount,
  intervalFrom,
  isYearMonth,
  mapElements,
  mismatch,
  type SqlFunction,
  topic,
  typed,
  YEAR_MONTH,
} from "./kit.js";

const DOUBLES: DataType = { kind: "array", element: DOUBLE };

/** A DuckDB moment over the rows in which no input is null. It would fail on NaN or an infinity, where Spark gives NaN. */
function moment(name: string, args: readonly Expr[], inputs: readonly Expr[], call: AggregateCall): string {
  call.unrepeatable();
  const where = inputs.map((input) => `${input} IS NOT NULL`).join(" AND ");
  const finite = args.map((arg) => `CASE WHEN isfinite(${arg}) THEN ${arg} ELSE 0 END`);
  const result = call.aggregate(name, finite, { where });
  const allFinite = call.aggregate("bool_and", [args.map((arg) => `isfinite(${arg})`).join(" AND ")], { where });
  return `CASE WHEN ${allFinite} OR ${result} IS NULL THEN ${result} ELSE CAST('NaN' AS DOUBLE) END`;
}

function spread(name: string, aliases: string[] = []): SqlFunction {
  return aggregate({
    name,
    aliases,
    signature: `${name}(x)`,
    args: ["double"],
    returns: DOUBLE,
    emit: ([x], call) => moment(name, [x], [x], call),
  });
}

/** `formula` gets the count, and a function that gives the sum of a power of the distances from the mean. */
function shape(name: string, formula: (count: string, sum: (power: number) => string) => string): SqlFunction {
  return aggregate({
    name,
    signature: `${name}(x)`,
    args: ["double"],
    emit: ([x], call) => {
      call.unrepeatable();
      // Two passes over a list, as DuckDB's own one-pass sums lose all digits when the mean is large.
      const values = expr(call.aggregate("list", [x], { where: `${x} IS NOT NULL` }), DOUBLES);
      const varies = `list_min(${values}) < list_max(${values}) OR NOT isfinite(${values}[1])`;
      return bound([expr(`list_avg(${values})`, DOUBLE)], (mean) => {
        const sum = (power: number): string =>
          `list_sum(${mapElements(values, (value) => expr(`pow(${value} - ${mean}, ${power})`, DOUBLE))})`;
        return typed(`CASE WHEN ${varies} THEN ${formula(`len(${values})`, sum)} END`, DOUBLE);
      });
    },
  });
}

/** The parts of a regression of `y` on `x`, over the rows that have both. */
interface Pairs {
  count(): string;
  mean(value: Expr): string;
  variance(value: Expr): string;
  covariance(kind?: "pop" | "samp"): string;
}

function paired(name: string, formula: (pairs: Pairs, y: Expr, x: Expr, call: AggregateCall) => string): SqlFunction {
  return aggregate({
    name,
    signature: `${name}(y, x)`,
    args: ["double", "double"],
    returns: name === "regr_count" ? BIGINT : DOUBLE,
    emit: ([y, x], call) => {
      if (call.distinct) throw unsupported(`DISTINCT in ${name}`);
      const where = `${y} IS NOT NULL AND ${x} IS NOT NULL`;
      const pairs: Pairs = {
        count: () => call.aggregate("count", [x], { where }),
        mean: (value) => call.aggregate("avg", [value], { where }),
        variance: (value) => moment("var_pop", [value], [y, x], call),
        covariance: (kind = "pop") => moment(`covar_${kind}`, [y, x], [y, x], call),
      };
      return formula(pairs, y, x, call);
    },
  });
}

function pairedMean(name: string, which: 0 | 1): SqlFunction {
  return aggregate({
    name,
    signature: `${name}(y, x)`,
    args: ["numeric", "numeric"],
    emit: (args, call) =>
      average(args[which], {
        ...call,
        aggregate: (fn, given) =>
          call.aggregate(fn, given, { where: `${args[0]} IS NOT NULL AND ${args[1]} IS NOT NULL` }),
      }),
  });
}

function slope(pairs: Pairs, x: Expr): string {
  return `${pairs.covariance()} / nullif(${pairs.variance(x)}, 0)`;
}

/** One fraction, or an array of them, as DuckDB's quantiles take it. */
function fractionsOf(given: Expr, call: AggregateCall): string {
  const items = given.type.kind === "array" ? (given.call?.name === "array" ? given.call.args : undefined) : [given];
  if (!items?.length) throw unsupported("percentages that are not a literal or array(…) of literals");
  const fractions = items.map((item) => constantNumber(coerce(item, "numeric", call.settings), "a percentage"));
  if (fractions.some((fraction) => fraction === null || !(fraction >= 0 && fraction <= 1)))
    throw mismatch("a percentage must be from 0 to 1");
  const sql = fractions.map((fraction) => `CAST('${fraction}' AS DOUBLE)`).join(", ");
  return given.type.kind === "array" ? `[${sql}]` : sql;
}

function each(result: string, fractions: Expr | undefined, type: DataType, convert: (value: Expr) => Expr): Expr {
  return fractions?.type.kind === "array"
    ? mapElements(expr(result, { kind: "array", element: type }), convert)
    : convert(expr(result, type));
}

function percentile(
  kind: "cont" | "disc",
  x: Expr,
  fractions: Expr | undefined,
  call: AggregateCall,
  { descending = false, weight }: { descending?: boolean; weight?: Expr } = {},
): Expr {
  const isInterval = x.type.kind === "interval";
  if (x.type.kind === "interval" && !x.type.range) throw mismatch(`${call.name} does not take calendar intervals`);
  const sign = descending ? "- " : "";
  const number = `${sign}${isInterval ? typed(intervalAmount(x), DOUBLE) : cast(x, DOUBLE, call.settings)}`;
  const wanted = fractions ? fractionsOf(fractions, call) : "0.5";
  const copies = `CASE WHEN ${weight} < 0 THEN ${failSql("bad-argument", "'a frequency is negative'")} ELSE repeat([${number}], ${weight}) END`;
  const result = weight
    ? `list_aggregate(flatten(${call.aggregate("list", [copies])}), 'quantile_${kind}', ${wanted})`
    : call.aggregate(`quantile_${kind}`, [number, wanted]);
  return each(result, fractions, DOUBLE, (value) =>
    isInterval
      ? intervalFrom(`trunc(${sign}${value})`, isYearMonth(x.type) ? YEAR_MONTH : DAY_TIME)
      : typed(`${sign}${value}`, DOUBLE),
  );
}

function orderedPercentile(kind: "cont" | "disc"): SqlFunction {
  return aggregate({
    name: `percentile_${kind}`,
    signature: `percentile_${kind}(fraction) WITHIN GROUP (ORDER BY x)`,
    args: ["any"],
    takesWithinGroup: true,
    label: ([fraction], { name, within: [key] }) =>
      `${name}(${fraction}) WITHIN GROUP (ORDER BY ${key?.value.label}${key?.descending ? " DESC" : ""})`,
    emit: ([fraction], call) => {
      const [key, more] = call.within;
      if (!key || more || call.distinct)
        throw mismatch(`${call.name} needs WITHIN GROUP (ORDER BY …) with one key, and no DISTINCT`);
      return percentile(kind, coerce(key.value, "numeric|interval", call.settings), fraction, call, key);
    },
  });
}

export const statistics = topic("aggregate", [
  spread("var_samp", ["variance"]),
  spread("var_pop"),
  spread("stddev_samp", ["stddev", "std"]),
  spread("stddev_pop"),
  shape("skewness", (n, sum) => `sqrt(${n}) * ${sum(3)} / sqrt(pow(${sum(2)}, 3))`),
  shape("kurtosis", (n, sum) => `${n} * ${sum(4)} / pow(${sum(2)}, 2) - 3`),
  paired("covar_pop", (pairs) => pairs.covariance()),
  paired("covar_samp", (pairs) => pairs.covariance("samp")),
  paired("corr", (pairs, y, x, { settings }) => {
    const scale = `sqrt(${pairs.variance(y)} * ${pairs.variance(x)})`;
    const flat = settings.ansi
      ? `CASE WHEN ${pairs.count()} > 1 THEN ${failSql("division-by-zero", "'division by zero in corr'")} END`
      : "NULL";
    return `CASE WHEN ${scale} = 0 THEN ${flat} ELSE ${pairs.covariance()} / ${scale} END`;
  }),
  paired("regr_count", (pairs) => pairs.count()),
  pairedMean("regr_avgy", 0),
  pairedMean("regr_avgx", 1),
  paired("regr_sxx", (pairs, _, x) => `${pairs.variance(x)} * ${pairs.count()}`),
  paired("regr_syy", (pairs, y) => `${pairs.variance(y)} * ${pairs.count()}`),
  paired("regr_sxy", (pairs) => `${pairs.covariance()} * ${pairs.count()}`),
  paired("regr_slope", (pairs, _, x) => slope(pairs, x)),
  paired("regr_intercept", (pairs, y, x) => `${pairs.mean(y)} - ${slope(pairs, x)} * ${pairs.mean(x)}`),
  paired("regr_r2", (pairs, y, x) => {
    const [ofY, ofX] = [pairs.variance(y), pairs.variance(x)];
    return `CASE WHEN ${ofX} = 0 THEN NULL WHEN ${ofY} = 0 THEN 1 ELSE pow(${pairs.covariance()}, 2) / (${ofY} * ${ofX}) END`;
  }),
  aggregate({
    name: "median",
    signature: "median(x)",
    args: ["numeric|interval"],
    emit: ([x], call) => percentile("cont", x, undefined, call),
  }),
  aggregate({
    name: "percentile",
    signature: "percentile(x, fraction or array[, frequency])",
    args: ["numeric|interval", "any", "integral?"],
    defaults: ["1"],
    emit: ([x, fractions, weight], call) => percentile("cont", x, fractions, call, { weight }),
  }),
  orderedPercentile("cont"),
  orderedPercentile("disc"),
  aggregate({
    name: "percentile_approx",
    aliases: ["approx_percentile"],
    signature: "percentile_approx(x, fraction or array[, accuracy])",
    args: ["numeric|date|timestamp|timestamp_ntz|interval", "any", "integral?"],
    defaults: ["10000"],
    emit: ([x, fractions, accuracy], call) => {
      if (accuracy && (constantNumber(accuracy, "an accuracy") ?? 0) < 1)
        throw mismatch("the accuracy must be above 0");
      return each(
        call.aggregate("quantile_disc", [x, fractionsOf(fractions, call)]),
        fractions,
        x.type,
        (value) => value,
      );
    },
  }),
  aggregate({
    name: "approx_count_distinct",
    signature: "approx_count_distinct(x[, relativeError])",
    args: ["any", "numeric?"],
    label: ([x]) => `approx_count_distinct(${x})`,
    emit: ([x], call) => {
      checkComparable(x.type);
      return expr(call.aggregate("count", [x], { distinct: true }), BIGINT);
    },
  }),
]);
