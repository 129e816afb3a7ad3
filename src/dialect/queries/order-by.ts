import { BIGINT, isIntegral, sameName } from "../../data/types.js";
import { cast } from "../expressions/casts.js";
import { sortSql } from "../expressions/ordering.js";
import type { Expression, Query } from "../syntax/tree.js";
import { badSql, type Column, type Context } from "./context.js";
import { byOrdinal } from "./group-by.js";
import { resolve } from "./resolve.js";
import { find, type Scope, scopeOf } from "./scope.js";

export type Arrangement = Pick<Query, "order" | "limit" | "offset">;

export function isCut({ limit, offset }: Arrangement): boolean {
  return limit !== undefined || offset !== undefined;
}

function countSql(word: string, node: Expression | undefined, context: Context): string {
  if (!node) return "";
  return context.at(node, () => {
    const count = resolve(node, scopeOf(context, []));
    if (!count.foldable || !isIntegral(count.type) || count.value === null || Number(count.value) < 0) {
      throw badSql(`${word} takes a constant whole number, 0 or more`);
    }
    context.deterministic = false;
    return ` ${word} ${cast(count, BIGINT, context.settings)}`;
  });
}

/** ORDER BY, LIMIT and OFFSET, to be added to a SELECT of `outputs`. */
export function arrangementSql(
  { order, limit, offset }: Arrangement,
  outputs: readonly Column[],
  scope: Scope,
): string {
  const { context } = scope;
  const keys = order.flatMap(({ expression: node, descending, nullsFirst }) =>
    context.at(node, () => {
      const isAll =
        order.length === 1 && node.kind === "name" && sameName(node.parts.join(), "all") && !find(scope, node.parts);
      const numbered = byOrdinal(node, () => outputs);
      const columns = isAll ? outputs : numbered && [numbered];
      const values = columns?.map((column) => column.use?.() ?? column.value) ?? [resolve(node, scope)];
      return values.filter((value) => !value.foldable).map((value) => sortSql(value, descending, nullsFirst));
    }),
  );
  if (keys.length > 0) context.costly = true;
  return `${keys.length > 0 ? ` ORDER BY ${keys.join(", ")}` : ""}${countSql("LIMIT", limit, context)}${countSql("OFFSET", offset, context)}`;
}
