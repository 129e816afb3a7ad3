import { condition } from "../expressions/comparison.js";
import type { Expr } from "../expressions/expr.js";
import type { Context } from "./context.js";

/**
 * The rows that pass a volatile test. DuckDB would move a plain WHERE beneath a window, a DISTINCT, a generator or a
 * join, and so draw for other rows than these. It moves none past the column that it tests.
 */
export function drawnRows(from: string, test: string, context: Context): string {
  const passes = context.freshName("k");
  const drawn = `SELECT *, CASE WHEN ${test} THEN true END AS ${passes} FROM ${from}`;
  return `(SELECT * EXCLUDE (${passes}) FROM (${drawn}) WHERE ${passes}) AS ${context.freshName("t")}`;
}

function conjuncts(test: Expr): readonly Expr[] {
  return test.volatile && test.call?.name === "and" ? test.call.args.flatMap(conjuncts) : [test];
}

/** `from` with a WHERE. Its steady parts are left to DuckDB, which may need them for a join. */
export function filteredBy(from: string, where: Expr, context: Context): string {
  const tests = conjuncts(where).map((test) => condition(test, context.settings));
  const steady = tests.filter((test) => !test.volatile).join(" AND ");
  return tests
    .filter((test) => test.volatile)
    .reduce((rows, test) => drawnRows(rows, test.sql, context), steady ? `${from} WHERE ${steady}` : from);
}
