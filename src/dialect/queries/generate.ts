import { literal } from "../expressions/constants.js";
import type { Expr } from "../expressions/expr.js";
import type { Generated } from "../functions/definition.js";
import { findFunction, unknownFunction } from "../functions/lookup.js";
import type { CallNode } from "../syntax/tree.js";
import { prepare } from "./arguments.js";
import { checkModifiers } from "./calls.js";
import { badSql, type Column, renamed } from "./context.js";
import { resolve } from "./resolve.js";
import type { Scope } from "./scope.js";
import type { Stages } from "./stages.js";

/** Adds the columns to `stages`, with a row for each place in their lists. */
export function unnest(
  columns: readonly Generated[],
  sources: readonly Expr[],
  outer: boolean,
  scope: Scope,
  stages: Stages,
): Column[] {
  const made = columns.map(({ name, type, list }, index) => {
    const rows =
      outer && index === 0 ? `CASE WHEN len(${list}) > 0 THEN ${list} ELSE [${literal(null, type)}] END` : list;
    return { name, value: scope.context.column(type, sources), sql: `unnest(${rows})` };
  });
  stages.add(
    "rows",
    made.map(({ sql, value }) => [sql, value.sql]),
  );
  return made.map(({ name, value }) => ({ name, value }));
}

/** Adds a generator's rows and columns to `stages`. */
export function generate(
  node: CallNode,
  names: readonly string[] | undefined,
  outer: boolean,
  scope: Scope,
  stages: Stages,
): readonly Column[] {
  return scope.context.at(node, () => {
    const definition = findFunction(node.name, scope.context.flavour);
    if (!definition) throw unknownFunction(node.name, scope.context.flavour);
    if (definition.kind !== "generator")
      throw badSql(`${node.name} does not generate rows`, "use explode, or another generator");
    checkModifiers(definition, node);
    const { args, inputs, call } = prepare(definition, node, scope, resolve);
    const held = (args as Expr[]).map((arg) => (arg.value === undefined ? stages.hold(arg) : arg));
    return renamed(
      unnest(definition.emit(held, call), inputs, outer || definition.outer === true, scope, stages),
      names,
      node.name,
    );
  });
}
