import { BIGINT, BOOLEAN, isFloating } from "../../data/types.js";
import {
  checkComparable,
  type Expr,
  expr,
  mapElements,
  once,
  type SqlFunction,
  scalar,
  structOf,
  topic,
  unify,
} from "./kit.js";
import { holdsNull, keep, unlessNull, withItem } from "./lists.js";

/** Spark's set functions tell -0.0 from 0.0, although its `=` does not. */
function identity(item: Expr): Expr {
  return isFloating(item.type)
    ? structOf([
        ["value", item],
        ["negative", expr(`(${item} = 0 AND signbit(${item}))`, BOOLEAN)],
      ])
    : item;
}

function placeIn(array: Expr, item: Expr): string {
  return `list_position(${isFloating(item.type) ? mapElements(array, identity) : array}, ${identity(item)})`;
}

/** Unlike `list_contains`, it finds a null too. */
function has(array: Expr, item: Expr): string {
  return `${placeIn(array, item)} IS NOT NULL`;
}

/** The first of each value, in their order. */
export function distinct(array: Expr, wanted?: (item: Expr) => string): Expr {
  checkComparable(array.type);
  return once([array], (items) =>
    keep(items, (item, place) => `${placeIn(items, item)} = ${place}${wanted ? ` AND ${wanted(item)}` : ""}`),
  );
}

function ofTwo(name: string, emit: (a: Expr, b: Expr) => Expr): SqlFunction {
  return scalar({
    name,
    signature: `${name}(a, b)`,
    args: ["array", "array"],
    emit: ([a, b], { settings }) => {
      checkComparable(a.type);
      return once(unify([a, b], settings, false), (x, y) => unlessNull([x, y], emit(x, y)));
    },
  });
}

function searching(name: string, emit: (array: Expr, item: Expr) => Expr): SqlFunction {
  return scalar({
    name,
    signature: `${name}(array, value)`,
    args: ["array", "any"],
    emit: ([given, value], { settings }) =>
      once(withItem(given, value, settings), (array, item) => unlessNull([array, item], emit(array, item))),
  });
}

/** True if found; otherwise unknown, if a null might have been it. */
function found(test: string, certain: string): Expr {
  return expr(`CASE WHEN ${test} THEN true WHEN ${certain} THEN false END`, BOOLEAN);
}

const arrayContains = searching("array_contains", (array, item) =>
  found(`list_contains(${array}, ${item})`, `NOT ${holdsNull(array)}`),
);

export const arraySets = topic("array", [
  arrayContains,
  searching("array_position", (array, item) =>
    expr(`CAST(coalesce(list_position(${array}, ${item}), 0) AS BIGINT)`, BIGINT),
  ),
  searching("array_remove", (array, item) => keep(array, (each) => `${each} IS DISTINCT FROM ${item}`)),
  scalar({
    name: "array_distinct",
    signature: "array_distinct(array)",
    args: ["array"],
    emit: ([array]) => distinct(array),
  }),
  ofTwo("array_union", (a, b) => distinct(expr(`list_concat(${a}, ${b})`, a.type))),
  ofTwo("array_intersect", (a, b) => distinct(a, (item) => has(b, item))),
  ofTwo("array_except", (a, b) => distinct(a, (item) => `NOT (${has(b, item)})`)),
  ofTwo("arrays_overlap", (a, b) =>
    found(
      `len(${keep(a, (item) => `${item} IS NOT NULL AND ${has(b, item)}`)}) > 0`,
      `len(${a}) = 0 OR len(${b}) = 0 OR NOT (${holdsNull(a)} OR ${holdsNull(b)})`,
    ),
  ),
]);
