import { sameName } from "../../data/types.js";
import { unsupported } from "../../diagnostics/errors.js";
import { unify } from "../expressions/coercion.js";
import { compare, condition } from "../expressions/comparison.js";
import { expr } from "../expressions/expr.js";
import type { Join } from "../syntax/tree.js";
import { type Column, type Context, type Table, visible, withoutCopies } from "./context.js";
import { pushFilter } from "./filters.js";
import { resolve } from "./resolve.js";
import { findIn, type Scope, scopeOf, unknownColumn } from "./scope.js";

function named(columns: readonly Column[], name: string): Column {
  const found = findIn(columns, [name]);
  if (!found) throw unknownColumn(columns, [name]);
  return found.column;
}

function merged(type: Join["type"], left: Column, right: Column, { settings }: Context): Column {
  if (type !== "full") return type === "right" ? right : left;
  const [a, b] = unify([left.value, right.value], settings);
  return {
    name: left.name,
    value: expr(`coalesce(${a}, ${b})`, a.type, { call: { name: "coalesce", args: [left.value, right.value] } }),
  };
}

/** `right.sql` must be a single table, or be in brackets. */
export function resolveJoin(join: Join, left: Table, right: Table, context: Context, outer: Scope | undefined): Table {
  const { type, on, using } = join;
  const { settings } = context;
  // Where a side may be missing, a later filter says nothing of that side's own rows.
  const lefts = type === "right" || type === "full" ? withoutCopies(left.columns) : left.columns;
  const rights = type === "left" || type === "full" ? withoutCopies(right.columns) : right.columns;
  const names =
    using === "natural"
      ? visible(lefts)
          .map(({ name }) => name)
          .filter((name) => visible(rights).some((other) => sameName(other.name, name)))
      : (using ?? []);
  const pairs = names.map((name) => [named(lefts, name), named(rights, name)] as const);
  const scope = { ...scopeOf(context, [...lefts, ...rights], outer), filters: true };
  const test = on && context.at(on, () => condition(resolve(on, scope), settings));
  // DuckDB may draw once for each row of one side, not for each pair. Spark refuses it too.
  if (test?.volatile)
    throw unsupported("a join condition that holds rand() or the like", { hint: "compute the value in a subquery" });
  if (test) {
    const mayLoseLeft = ["inner", "right", "semi"].includes(type);
    const mayLoseRight = type !== "right" && type !== "full";
    pushFilter(test, [...(mayLoseLeft ? left.columns : []), ...(mayLoseRight ? right.columns : [])], settings);
  }
  const tests = test?.sql ?? pairs.map(([a, b]) => compare("=", a.value, b.value, settings)).join(" AND ");
  const sql =
    type === "inner" && !tests
      ? `${left.sql} CROSS JOIN ${right.sql}`
      : `${left.sql} ${type.toUpperCase()} JOIN ${right.sql} ON ${tests || "true"}`;
  context.costly = true;
  const keys = pairs.map(([a, b]) => merged(type, a, b, context));
  const paired = new Set(pairs.flat());
  const others = (type === "semi" || type === "anti" ? lefts : [...lefts, ...rights]).filter(
    (column) => !keys.includes(column),
  );
  return {
    sql,
    columns: [...keys, ...others.map((column) => (paired.has(column) ? { ...column, hidden: true } : column))],
  };
}
