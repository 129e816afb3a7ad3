import { BOOLEAN, type DataType } from "../../data/types.js";
import { cast } from "../expressions/casts.js";
import { listedAs } from "../expressions/comparison.js";
import { type Expr, expr, membersOf } from "../expressions/expr.js";
import type { SubqueryNode } from "../syntax/tree.js";
import type { Resolve } from "./arguments.js";
import { badSql } from "./context.js";
import type { Scope } from "./scope.js";

export function resolveSubquery(node: SubqueryNode, scope: Scope, resolve: Resolve): Expr {
  const { context } = scope;
  const { settings } = context;
  const correlated = new Set<string>();
  const rows = context.query(node.query, { ...scope, correlated });
  const label = (name: string): string => `${name}(${[...correlated].join(", ")})`;
  const outputs = rows.columns.map((column) => column.value);
  const result = (sql: string, type: DataType, label: string, args: readonly Expr[]): Expr =>
    expr(sql, type, { label, call: { name: "subquery", args } });
  context.costly = true;
  if (node.form === "exists") return result(`(EXISTS (${rows.select}))`, BOOLEAN, label("exists"), []);
  const [only] = outputs;
  if (!node.operand) {
    if (!only || outputs.length > 1)
      throw badSql(`a subquery used as a value must give one column, not ${outputs.length}`);
    return result(`(${rows.select})`, only.type, label("scalarsubquery"), outputs);
  }
  const subject = resolve(node.operand, scope);
  const isRow = subject.call?.name === "(,)" && outputs.length > 1;
  const subjects = isRow ? subject.call.args : outputs.length > 1 ? membersOf(subject) : [subject];
  if (subjects.length !== outputs.length)
    throw badSql(`IN compares ${subjects.length || 1} values with a subquery of ${outputs.length} columns`);
  const pairs = subjects.map((value, index) => {
    const output = outputs[index] ?? value;
    const type = listedAs(value, [output], settings);
    return { left: cast(value, type, settings), right: cast(output, type, settings) };
  });
  const from = context.asTable(rows).sql;
  const equal = pairs.map(({ left, right }) => `${left} = ${right}`).join(" AND ");
  const exists = (test: string): string => `EXISTS (SELECT 1 FROM ${from} WHERE ${test})`;
  // DuckDB's own IN gives null for a row with a null in it even when another column differs.
  const sql =
    pairs.length > 1
      ? `CASE WHEN ${exists(equal)} THEN true WHEN ${exists(`(${equal}) IS NULL`)} THEN NULL ELSE false END`
      : `(${pairs[0]?.left} IN (SELECT ${pairs[0]?.right} FROM ${from}))`;
  // Spark answers IN and NOT IN by a join, so neither is ever null. In a filter, null and false come to the same.
  const isSpark = scope.context.flavour === "spark";
  const decided =
    subject.value === null && !settings.ansi && isSpark
      ? "CAST(NULL AS BOOLEAN)"
      : scope.truth === "filter" || !isSpark
        ? sql
        : `coalesce(${sql}, ${scope.truth === "negated"})`;
  const among = result(decided, BOOLEAN, `(${subject.label} IN (${label("listquery")}))`, [subject, ...outputs]);
  return { ...among, volatile: subject.volatile };
}
