import { sameName } from "../../data/types.js";
import type { Expr } from "../expressions/expr.js";
import { contains, type Expression, type Select, withoutAlias } from "../syntax/tree.js";
import { Aggregation } from "./aggregation.js";
import { badSql } from "./context.js";
import { isAggregate, resolve } from "./resolve.js";
import { findIn, referenceTo, type Scope } from "./scope.js";
import { generatorIn } from "./select-list.js";
import { expandStar } from "./stars.js";

export interface Grouped {
  readonly aggregation: Aggregation;
  /** The SELECT's items that are keys by their number or alias. */
  readonly items: ReadonlyMap<Expression, Expr>;
}

/** The column that `ORDER BY 2` or `GROUP BY 2` means. */
export function byOrdinal<T>(node: Expression, columns: () => readonly T[]): T | undefined {
  if (node.kind !== "literal" || node.value.type.kind !== "int") return undefined;
  const found = columns()[Number(node.value.value) - 1];
  if (!found) throw badSql(`there is no column number ${node.value.value}: the SELECT has ${columns().length}`);
  return found;
}

/** The item that a key of GROUP BY names by its alias, where no column has that name. */
export function byAlias(node: Expression, items: readonly Expression[], input: Scope): Expression | undefined {
  if (node.kind !== "name" || findIn(input.columns, node.parts)) return undefined;
  return items.find((item) => item.kind === "alias" && sameName(item.names.join(), node.parts.join(".")));
}

/** Undefined if the SELECT does not aggregate. */
export function resolveGroupBy({ items, groupBy, having }: Select, input: Scope): Grouped | undefined {
  const { context } = input;
  const aggregates = (node: Expression): boolean => contains(node, (part) => isAggregate(part, context.flavour));
  if (!groupBy && !having && !items.some(aggregates)) return undefined;
  const aggregation = new Aggregation(input);
  const keyed = new Map<Expression, Expr>();
  const expanded = (): Expression[] =>
    items.flatMap((item) =>
      item.kind === "star"
        ? expandStar(item, input).map(
            (column): Expression => ({
              kind: "literal",
              value: referenceTo({ column, members: [] }, context),
              at: item.at,
            }),
          )
        : [item],
    );
  // An expression in GROUP BY may use the SELECT's aliases where no column has the name.
  const aliases = items.flatMap((item) => {
    if (item.kind !== "alias" || aggregates(item) || generatorIn(item, context.flavour)) return [];
    const earlier = (): Scope => ({ ...input, tiers: [...input.tiers, aliases.filter((alias) => alias.at < item.at)] });
    const placeholder = context.column({ kind: "void" });
    return [
      { name: item.names.join(), at: item.at, value: placeholder, use: (): Expr => resolve(item.operand, earlier()) },
    ];
  }) as (Scope["columns"][number] & { at: number })[];
  const withAliases = { ...input, tiers: [...input.tiers, aliases] };
  const addItem = (item: Expression): Expr => {
    if (aggregates(item)) throw badSql("an aggregate cannot be a key of GROUP BY");
    const value = resolve(withoutAlias(item), withAliases);
    const key = { ...aggregation.addKey(value, withoutAlias(item)), label: value.label };
    keyed.set(item, key);
    return key;
  };
  const listed = groupBy?.keys ?? [];
  const keys =
    listed === "all"
      ? expanded()
          .filter((item) => !aggregates(item))
          .map(addItem)
      : listed.map((node) =>
          context.at(node, () => addItem(byOrdinal(node, expanded) ?? byAlias(node, items, input) ?? node)),
        );
  aggregation.sets = groupBy?.sets?.map((set) => set.flatMap((index) => keys[index] ?? []));
  context.costly = true;
  return { aggregation, items: keyed };
}
