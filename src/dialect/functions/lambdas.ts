import { BIGINT, BOOLEAN, type DataType, INT, sameType, typeName } from "../../data/types.js";
import type { SqlSettings } from "../contract.js";
import { withNamesOf } from "../expressions/coercion.js";
import { distinct } from "./array-sets.js";
import { sizeOf, sorted } from "./arrays.js";
import {
  bound,
  type Call,
  cast,
  condition,
  type Expr,
  entriesOf,
  expr,
  failSql,
  type Lambda,
  lambda,
  literal,
  mapElements,
  memberAt,
  membersOf,
  mismatch,
  type SqlFunction,
  scalar,
  structOf,
  topic,
  typed,
  unify,
} from "./kit.js";
import { arrayType, elementOf, holdsNull, itemAt, keep, sortedBy, tabulate, unlessNull } from "./lists.js";
import { keysOf, mapOf, valuesOf } from "./maps.js";

const VARIABLE = "namedlambdavariable()";
const NATURAL_ORDER =
  "lambdafunction((IF(((_ IS NULL) AND (_ IS NULL)), 0, (IF((_ IS NULL), 1, (IF((_ IS NULL), -1, (IF((_ < _), -1, (IF((_ > _), 1, 0)))))))))), _, _)";

/** Only the last of the values may be left unused, and only if `optional`. */
function applied(body: Lambda, values: readonly Expr[], optional = false): Expr {
  if (body.arity > 0 && body.arity < values.length - Number(optional)) {
    throw mismatch(`this lambda must take ${values.length} parameters, not ${body.arity}`);
  }
  return body.apply(...values);
}

function indexed(body: Lambda, item: Expr, place: Expr): Expr {
  return applied(body, [item, typed(`${place} - 1`, INT)], true);
}

/** Whether the test gives `wanted` for any element. Unknown if it does not, but gives a null. */
export function anyGives(wanted: boolean, array: Expr, test: Lambda, settings: SqlSettings): Expr {
  return bound([mapElements(array, (item) => condition(applied(test, [item]), settings))], (results) =>
    expr(
      `CASE WHEN list_contains(${results}, ${wanted}) THEN true WHEN NOT ${holdsNull(results)} THEN false END`,
      BOOLEAN,
    ),
  );
}

function folded(array: Expr, start: Expr, merge: Lambda, { settings, flavour }: Call): Expr {
  // DuckDB's accumulator must have the elements' type, so both travel in one struct.
  const pair = (total: Expr, item: Expr): Expr =>
    structOf([
      ["total", total],
      ["item", item],
    ]);
  const first = pair(start, literal(null, elementOf(array)));
  const step = lambda([first.type, first.type], (before, next) => {
    const total = applied(merge, [memberAt(before, 0), memberAt(next, 1)]);
    if (flavour === "spark" && !sameType(withNamesOf(total.type, start.type), start.type)) {
      throw mismatch(
        `the lambda gives ${typeName(total.type)}, but the start is ${typeName(start.type)}`,
        `cast the start to ${typeName(total.type)}`,
      );
    }
    return pair(cast(total, start.type, { ...settings, ansi: true }), memberAt(next, 1));
  });
  const pairs = mapElements(array, (item) => pair(literal(null, start.type), item));
  // Given a constant start as its third argument, list_reduce hands the lambda the columns of the wrong rows.
  return memberAt(expr(`list_reduce([${first}] || ${pairs}, ${step})`, first.type), 0);
}

/** An element's rank is the number of those that go before it. Like Java's sort, it asks about the later one first. */
function sortedWith(array: Expr, compare: Lambda): Expr {
  const places = expr(`generate_series(1, len(${array}))`, arrayType(BIGINT));
  const goesBefore = (other: Expr, own: Expr): string => {
    const order = applied(compare, [
      itemAt(array, `greatest(${other}, ${own})`),
      itemAt(array, `least(${other}, ${own})`),
    ]);
    if (order.type.kind !== "int") throw mismatch(`a comparator must give an int, not ${typeName(order.type)}`);
    const known = `coalesce(${order}, ${failSql("bad-argument", "'the comparator of array_sort gave null'")})`;
    return `CASE WHEN ${other} <> ${own} THEN (${known} < 0) = (${other} > ${own}) END`;
  };
  const ranks = mapElements(places, (own) => expr(`len(${keep(places, (other) => goesBefore(other, own))})`, BIGINT));
  const circular = failSql("unsupported", "'a comparator that contradicts itself is not supported'");
  return bound([ranks], (all) =>
    expr(`CASE WHEN list_unique(${all}) < len(${all}) THEN ${circular} ELSE ${sortedBy(array, all)} END`, array.type),
  );
}

function ofMap(
  name: string,
  emit: (map: Expr, result: (entry: Expr) => Expr, settings: SqlSettings) => Expr,
): SqlFunction {
  return scalar({
    name,
    signature: `${name}(map, (key, value) -> …)`,
    args: ["map", "lambda"],
    emit: ([map, body], { settings }) => emit(map, (entry) => applied(body, membersOf(entry)), settings),
  });
}

function remade(keys: Expr, values: Expr): Expr {
  const type: DataType = { kind: "map", key: elementOf(keys), value: elementOf(values) };
  return expr(`map(${keys}, ${values})`, type);
}

export const lambdas = topic("lambda", [
  scalar({
    name: "transform",
    signature: "transform(array, (x[, index]) -> …)",
    args: ["array", "lambda"],
    emit: ([array, body]) => {
      const each = lambda([elementOf(array), BIGINT], (item, place) => indexed(body, item, place));
      return expr(`list_transform(${array}, ${each})`, arrayType(each.type));
    },
  }),
  scalar({
    name: "filter",
    signature: "filter(array, (x[, index]) -> …)",
    args: ["array", "lambda"],
    emit: ([array, test], { settings }) =>
      keep(array, (item, place) => condition(indexed(test, item, place), settings)),
  }),
  scalar({
    name: "exists",
    signature: "exists(array, x -> …)",
    args: ["array", "lambda"],
    emit: ([array, test], { settings }) => anyGives(true, array, test, settings),
  }),
  scalar({
    name: "forall",
    signature: "forall(array, x -> …)",
    args: ["array", "lambda"],
    returns: BOOLEAN,
    emit: ([array, test], { settings }) => `NOT ${anyGives(false, array, test, settings)}`,
  }),
  scalar({
    name: "aggregate",
    aliases: ["reduce"],
    signature: "aggregate(array, start, (total, x) -> …[, total -> …])",
    args: ["array", "any", "lambda", "lambda?"],
    defaults: [`lambdafunction(${VARIABLE}, ${VARIABLE})`],
    emit: ([array, start, merge, finish], call) => {
      const total = folded(array, start, merge, call);
      return finish
        ? unlessNull(
            [array],
            bound([total], (held) => applied(finish, [held])),
          )
        : total;
    },
  }),
  scalar({
    name: "zip_with",
    signature: "zip_with(a, b, (x, y) -> …)",
    args: ["array", "array", "lambda"],
    emit: ([a, b, body]) =>
      unlessNull(
        [a, b],
        tabulate(`greatest(${sizeOf(a)}, ${sizeOf(b)})`, (place) =>
          applied(body, [itemAt(a, place), itemAt(b, place)]),
        ),
      ),
  }),
  scalar({
    name: "array_sort",
    signature: "array_sort(array[, (a, b) -> …])",
    args: ["array", "lambda?"],
    defaults: [NATURAL_ORDER.replaceAll("_", VARIABLE)],
    emit: ([array, compare]) => (compare ? sortedWith(array, compare) : sorted(array, false, false)),
  }),
  ofMap("map_filter", (map, result, settings) =>
    expr(`map_from_entries(${keep(entriesOf(map), (entry) => condition(result(entry), settings))})`, map.type),
  ),
  ofMap("transform_keys", (map, result, settings) =>
    mapOf(mapElements(entriesOf(map), result), valuesOf(map), settings),
  ),
  ofMap("transform_values", (map, result) => remade(keysOf(map), mapElements(entriesOf(map), result))),
  scalar({
    name: "map_zip_with",
    signature: "map_zip_with(a, b, (key, x, y) -> …)",
    args: ["map", "map", "lambda"],
    emit: ([a, b, body], { settings }) => {
      const [left, right] = unify([keysOf(a), keysOf(b)], settings, false);
      const valueIn = (map: Expr, keys: Expr, key: Expr): Expr =>
        itemAt(valuesOf(map), `list_position(${keys}, ${key})`);
      return bound([distinct(expr(`(${left} || ${right})`, left.type))], (keys) =>
        remade(
          keys,
          mapElements(keys, (key) => applied(body, [key, valueIn(a, left, key), valueIn(b, right, key)])),
        ),
      );
    },
  }),
]);
