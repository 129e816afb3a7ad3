import { condition } from "../expressions/comparison.js";
import type { Expr } from "../expressions/expr.js";
import { checkComparable, groupingKey } from "../expressions/ordering.js";
import type { Expression, Select } from "../syntax/tree.js";
import type { Context, Rows } from "./context.js";
import { filteredBy } from "./drawn-rows.js";
import { pushFilter } from "./filters.js";
import { oneRow, resolveSource } from "./from.js";
import { resolveGroupBy } from "./group-by.js";
import { type Arrangement, arrangementSql, isCut } from "./order-by.js";
import { resolve } from "./resolve.js";
import { type Scope, scopeOf } from "./scope.js";
import { resolveItems } from "./select-list.js";
import { Stages } from "./stages.js";
import { withSessions, withTimeWindow } from "./time-windows.js";

function resolveCondition(node: Expression, scope: Scope): Expr {
  const { context } = scope;
  const test = context.at(node, () =>
    condition(resolve(node, { ...scope, truth: "filter", filters: true }), context.settings),
  );
  // Leaving rows out early would change which random numbers the others get.
  if (!test.volatile) pushFilter(test, scope.columns, context.settings);
  return test;
}

export function resolveSelect(
  written: Select,
  arrangement: Arrangement,
  context: Context,
  outer: Scope | undefined,
): Rows {
  const windowed = withTimeWindow(written, context);
  const source = windowed.from ? resolveSource(windowed.from, context, outer) : oneRow(context);
  const readable = source.fileName ? [...source.columns, source.fileName] : source.columns;
  const unfiltered = scopeOf(context, readable, outer);
  const where = windowed.where && resolveCondition(windowed.where, unfiltered);
  const filtered = { sql: where ? filteredBy(source.sql, where, context) : source.sql, columns: readable };
  const { select, rows: table } = withSessions(windowed, filtered, unfiltered);
  const input = scopeOf(context, table.columns, outer);
  const { aggregation, items = new Map() } = resolveGroupBy(select, input) ?? {};
  const columns = aggregation ? input.columns.map((column) => aggregation.grouped(column)) : input.columns;
  const stages = new Stages(context);
  const scope: Scope = { ...scopeOf(context, columns, outer), aggregation, stages, windows: select.windows };
  const outputs = resolveItems(select.items, scope, stages, items);
  if (select.having) {
    const keys = columns.filter((column) => !column.use);
    stages.filter(resolveCondition(select.having, { ...scope, stages: undefined, tiers: [keys, outputs, columns] }));
  }
  const tail = arrangementSql(arrangement, outputs, { ...scope, tiers: [outputs, columns] });

  const isFilterable =
    !isCut(arrangement) && !stages.hasWindows && !where?.volatile && !outputs.some(({ value }) => value.volatile);
  const copies = new Map(isFilterable ? columns.map((column) => [column.value.sql, column.copies]) : []);
  const results = outputs.map(({ name, value }) => ({
    name,
    value: context.holding(value),
    copies: copies.get(value.sql),
  }));
  if (select.distinct) {
    context.costly = true;
    for (const { value } of outputs) context.at(select, () => checkComparable(value.type));
  }
  const list = outputs.map(
    ({ current }, index) => `${select.distinct ? groupingKey(current()) : current()} AS ${results[index]?.value}`,
  );
  const from = context.at(select, () => stages.around(aggregation?.around(table.sql) ?? table.sql));
  return {
    select: `SELECT ${select.distinct ? "DISTINCT " : ""}${list.join(", ") || "1"} FROM ${from}${tail}`,
    columns: results,
  };
}
