// What the array, map and lambda functions are built from.
import { BIGINT, BOOLEAN, type DataType, VOID } from "../../data/types.js";
import type { SqlSettings } from "../contract.js";
import {
  cast,
  checkComparable,
  duckdbType,
  type Expr,
  expr,
  lambda,
  mapElements,
  mismatch,
  once,
  type Sql,
  typeList,
  widerType,
} from "./kit.js";

export function arrayType(element: DataType): DataType {
  return { kind: "array", element };
}

export function elementOf({ type }: Expr): DataType {
  return type.kind === "array" ? type.element : VOID;
}

export function listOf(items: readonly Sql[], element: DataType): Expr {
  return expr(
    items.length > 0 ? `list_value(${items.join(", ")})` : `CAST([] AS ${duckdbType(element)}[])`,
    arrayType(element),
  );
}

/** `result`, or null if any of the inputs is. */
export function unlessNull(inputs: readonly Sql[], result: Expr): Expr {
  return expr(
    `CASE WHEN ${inputs.map((input) => `${input} IS NOT NULL`).join(" AND ")} THEN ${result} END`,
    result.type,
  );
}

/** Counted from 1, and null outside the array. */
export function itemAt(array: Expr, place: Sql): Expr {
  return expr(`list_extract(${array}, ${place})`, elementOf(array));
}

/** The elements that pass `test`, which also gets their places, counted from 1. */
export function keep(array: Expr, test: (item: Expr, place: Expr) => Sql): Expr {
  return expr(
    `list_filter(${array}, ${lambda([elementOf(array), BIGINT], (item, place) => expr(`${test(item, place)}`, BOOLEAN))})`,
    array.type,
  );
}

/** An array of what `make` gives for 1, 2, … `count`. */
export function tabulate(count: Sql, make: (place: Expr) => Expr): Expr {
  return mapElements(expr(`generate_series(1, ${count})`, arrayType(BIGINT)), make);
}

/** The elements in the order of their keys, which are a list of the same length. Ties come in any order. */
export function sortedBy(array: Expr, keys: Sql, direction = "'ASC', 'NULLS LAST'"): Expr {
  // Not list_select, which DuckDB 1.5 fails on for a constant empty list.
  return once([array], (items) =>
    mapElements(expr(`list_grade_up(${keys}, ${direction})`, arrayType(BIGINT)), (place) => itemAt(items, place)),
  );
}

export function holdsNull(array: Sql): string {
  return `(list_count(${array}) < len(${array}))`;
}

/** An array and a value to look for or to add, with one type for the elements and the value. */
export function withItem(array: Expr, item: Expr, settings: SqlSettings, compared = true): [array: Expr, item: Expr] {
  const type = widerType(elementOf(array), item.type, settings, false);
  if (!type) throw mismatch(`${typeList([array])} cannot hold ${typeList([item])}`, "cast one of them");
  if (compared) checkComparable(type);
  return [cast(array, arrayType(type), settings), cast(item, type, settings)];
}
