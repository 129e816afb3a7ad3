import type { Flavour } from "../contract.js";
import type { Expr } from "../expressions/expr.js";
import { findFunction } from "../functions/lookup.js";
import { type CallNode, type Expression, withoutAlias } from "../syntax/tree.js";
import { naturalName } from "./arguments.js";
import { badSql, type Column } from "./context.js";
import { generate } from "./generate.js";
import { resolve } from "./resolve.js";
import { find, referenceTo, type Scope } from "./scope.js";
import type { Stages } from "./stages.js";
import { expandStar } from "./stars.js";

/** A column of the result. Once something refers to it by name, it is computed ahead and `current` is that. */
export interface Output extends Column {
  current(): Expr;
}

export function generatorIn(item: Expression, flavour: Flavour): CallNode | undefined {
  const node = withoutAlias(item);
  return node.kind === "call" && findFunction(node.name, flavour)?.kind === "generator" ? node : undefined;
}

function outputOf(name: string, value: Expr, stages: Stages): Output {
  let held: Expr | undefined;
  return { name, value, use: () => (held ??= stages.hold(value)), current: () => held ?? value };
}

function nameOf(item: Expression, value: Expr, scope: Scope, place: number): string {
  if (item.kind === "alias" && item.names.length > 1) throw badSql("only a generator takes several aliases");
  // A cast of a whole column keeps the column's name, but a cast of that cast does not.
  const bare = item.kind === "cast" ? item.operand : item;
  const found = bare.kind === "name" ? find(scope, bare.parts) : undefined;
  const isNamed =
    item.kind === "alias" ||
    (found ? bare === item || found.members.length === 0 : /^grouping__id$/i.test(naturalName(item) ?? ""));
  if (scope.context.flavour === "trino") return naturalName(item) ?? `_col${place}`;
  return (isNamed ? naturalName(bare) : undefined) ?? value.label ?? "";
}

/** `given` holds the items that a GROUP BY has resolved already. Each item can use the aliases before it. */
export function resolveItems(
  items: readonly Expression[],
  scope: Scope,
  stages: Stages,
  given: ReadonlyMap<Expression, Expr>,
): Output[] {
  const { context } = scope;
  const aliased: Output[] = [];
  const lateral = { ...scope, tiers: [...scope.tiers, aliased] };
  const outputs: Output[] = [];
  const resolveItem = (item: Expression): Output[] => {
    if (item.kind === "star") {
      return expandStar(item, scope).map((column) =>
        outputOf(column.name, referenceTo({ column, members: [] }, context), stages),
      );
    }
    const generator = generatorIn(item, context.flavour);
    if (generator) {
      const columns = generate(generator, item.kind === "alias" ? item.names : undefined, false, lateral, stages);
      const generated = columns.map(({ name, value }) => outputOf(name, value, stages));
      aliased.push(...generated);
      return generated;
    }
    const value = given.get(item) ?? resolve(withoutAlias(item), lateral);
    const output = outputOf(nameOf(item, value, lateral, outputs.length), value, stages);
    if (item.kind === "alias") aliased.push({ ...output, lateral: true });
    return [output];
  };
  for (const item of items) outputs.push(...context.at(item, () => resolveItem(item)));
  return outputs;
}
