import type { Body, Query } from "../syntax/tree.js";
import { type Context, type Rows, withoutCopies } from "./context.js";
import { defineCte } from "./ctes.js";
import { type Arrangement, arrangementSql, isCut } from "./order-by.js";
import { type Scope, scopeOf } from "./scope.js";
import { resolveSelect } from "./select.js";
import { resolveSetOperation, resolveValues } from "./sets.js";

const AS_IT_IS: Arrangement = { order: [] };

function isPlain(arrangement: Arrangement): boolean {
  return arrangement.order.length === 0 && !isCut(arrangement);
}

function unarranged(body: Exclude<Body, { kind: "select" }>, context: Context, outer: Scope | undefined): Rows {
  if (body.kind === "query") return resolveQuery(body, context, outer);
  if (body.kind === "values") return resolveValues(body, scopeOf(context, [], outer));
  const first = resolveBody(body.first, AS_IT_IS, context, outer);
  return resolveSetOperation(
    first,
    body.steps.map((step) => [step, resolveBody(step.right, AS_IT_IS, context, outer)] as const),
    context,
  );
}

function resolveBody(body: Body, arrangement: Arrangement, context: Context, outer: Scope | undefined): Rows {
  if (body.kind === "select") return resolveSelect(body, arrangement, context, outer);
  if (body.kind === "query" && body.ctes.length === 0 && isPlain(body))
    return resolveBody(body.body, arrangement, context, outer);
  const rows = context.at(body, () => unarranged(body, context, outer));
  if (isPlain(arrangement)) return rows;
  const tail = arrangementSql(arrangement, rows.columns, scopeOf(context, rows.columns, outer));
  return {
    select: `SELECT * FROM ${context.asTable(rows).sql}${tail}`,
    columns: isCut(arrangement) ? withoutCopies(rows.columns) : rows.columns,
  };
}

export function resolveQuery(query: Query, context: Context, outer?: Scope): Rows {
  const ctes = query.ctes.map((cte) => context.at(cte, () => defineCte(cte, context, outer)));
  const { select, columns } = resolveBody(query.body, query, context, outer);
  for (const cte of ctes) cte.close();
  if (ctes.length === 0) return { select, columns };
  const body = select.startsWith("WITH") ? `SELECT * FROM (${select})` : select;
  return { select: `WITH ${ctes.map((cte) => cte.sql).join(",\n")}\n${body}`, columns };
}
