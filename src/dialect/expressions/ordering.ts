import { someType } from "../../data/some-type.js";
import { BOOLEAN, type DataType, isFloating, isNested, typeName } from "../../data/types.js";
import { mapElements, once } from "./binding.js";
import { type Expr, expr, membersOf, mismatch, structOf } from "./expr.js";

export function checkComparable(type: DataType): void {
  if (someType(type, ({ kind }) => kind === "map")) throw mismatch(`values of ${typeName(type)} cannot be compared`);
}

/** A value that DuckDB orders as Spark orders this one: inside arrays and structs, nulls come first. */
export function orderKey(value: Expr): Expr {
  checkComparable(value.type);
  if (someType(value.type, (type) => type.kind === "interval" && !type.range)) {
    throw mismatch("calendar intervals have no order");
  }
  if (!isNested(value.type)) return value;
  const inner = (item: Expr): Expr =>
    structOf([
      ["present", expr(`(${item} IS NOT NULL)`, BOOLEAN)],
      ["key", orderKey(item)],
    ]);
  if (value.type.kind === "array") return mapElements(value, inner);
  return once([value], (struct) => {
    const keys = structOf(membersOf(struct).map((member, index) => [`m${index}`, inner(member)]));
    return expr(`CASE WHEN ${struct} IS NOT NULL THEN ${keys} END`, keys.type);
  });
}

/** One entry of an ORDER BY. */
export function sortSql(value: Expr, descending = false, nullsFirst = !descending): string {
  // DuckDB rebuilds a column that it sorts by from the sort key, in which -0.0 has become 0.0.
  return `${orderKey(groupingKey(value))} ${descending ? "DESC" : "ASC"} NULLS ${nullsFirst ? "FIRST" : "LAST"}`;
}

/** Spark shows -0.0 as 0.0 once it has grouped by it. */
export function groupingKey(value: Expr): Expr {
  return isFloating(value.type) ? expr(`(${value} + 0)`, value.type) : value;
}
