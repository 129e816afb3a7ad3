import { sameName } from "../../data/types.js";
import { invalid } from "../../diagnostics/errors.js";
import { once } from "../expressions/binding.js";
import { type Expr, expr, fieldsOf, membersOf, mismatch, structOf } from "../expressions/expr.js";
import type { StarNode } from "../syntax/tree.js";
import { badSql, type Column, type Context, visible } from "./context.js";
import { find, findIn, isQualifiedBy, memberOf, referenceTo, type Scope, unknownColumn } from "./scope.js";

function starColumns({ qualifier }: StarNode, scope: Scope): Column[] {
  if (qualifier.length === 0) return visible(scope.columns);
  const own = scope.columns.filter((column) => isQualifiedBy(column, qualifier));
  if (own.length > 0) return own.toSorted((a, b) => Number(b.hidden ?? false) - Number(a.hidden ?? false));
  const found = find(scope, qualifier);
  if (!found) throw invalid("unknown-column", `there is no table or struct "${qualifier.join(".")}"`);
  const struct = referenceTo(found, scope.context);
  if (struct.type.kind !== "struct") throw mismatch(`"${qualifier.join(".")}" is no struct, so .* cannot follow it`);
  return struct.type.fields.map(({ name }) => ({ name, value: memberOf(struct, name, scope.context) }));
}

function withoutMember(struct: Expr, [name = "", ...deeper]: readonly string[], context: Context): Expr {
  memberOf(struct, name, context);
  const result = once([struct], (held) => {
    const kept = membersOf(held).flatMap((value, index): [string, Expr][] => {
      const own = fieldsOf(held.type)[index]?.name ?? "";
      if (!sameName(own, name)) return [[own, value]];
      return deeper.length > 0 ? [[own, withoutMember(value, deeper, context)]] : [];
    });
    return structOf(kept);
  });
  return expr(result.sql, result.type, { call: { name: "except", args: [struct] } });
}

export function expandStar(node: StarNode, scope: Scope): Column[] {
  const { context } = scope;
  let columns = context.at(node, () => starColumns(node, scope));
  if (columns.length === 0)
    context.at(node, () => {
      throw badSql("* needs a FROM clause");
    });
  for (const excepted of node.except) {
    context.at(excepted, () => {
      const found = findIn(columns, excepted.parts);
      if (!found) throw unknownColumn(columns, excepted.parts);
      const { column, members } = found;
      const smaller =
        members.length > 0
          ? [{ name: column.name, value: withoutMember(column.use?.() ?? column.value, members, context) }]
          : [];
      columns = columns.flatMap((each) => (each === column ? smaller : [each]));
    });
  }
  return columns;
}
