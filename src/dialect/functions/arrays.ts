import { BIGINT, DOUBLE, INT, isFloating, isNested, STRING, sameType, VOID } from "../../data/types.js";
import type { SqlSettings } from "../contract.js";
import {
  cast,
  constantOf,
  type Expr,
  expr,
  failSql,
  lambda,
  mapElements,
  mismatch,
  once,
  orderKey,
  type SqlFunction,
  scalar,
  structOf,
  subscript,
  topic,
  typeList,
  unify,
} from "./kit.js";
import {
  arrayType,
  elementOf,
  holdsNull,
  itemAt,
  keep,
  listOf,
  sortedBy,
  tabulate,
  unlessNull,
  withItem,
} from "./lists.js";

import { keysOf, valuesOf } from "./maps.js";

export function sizeOf(collection: Expr): string {
  return `${collection.type.kind === "map" ? "cardinality" : "len"}(${collection})`;
}

export function flagOf(settings: SqlSettings, key: string, otherwise: boolean): boolean {
  return (settings.conf.get(key.toLowerCase())?.trim().toLowerCase() ?? String(otherwise)) === "true";
}

/** It repeats `array`. */
export function sorted(array: Expr, descending: boolean, nullsFirst: boolean): Expr {
  const direction = `'${descending ? "DESC" : "ASC"}', 'NULLS ${nullsFirst ? "FIRST" : "LAST"}'`;
  const element = elementOf(array);
  if (!isNested(element) && !isFloating(element)) return expr(`list_sort(${array}, ${direction})`, array.type);
  // Equal elements can differ, as -0.0 and 0.0 do, and Spark keeps their order.
  const key = lambda([element, BIGINT], (item, place) =>
    unlessNull(
      [item],
      structOf([
        ["key", orderKey(item)],
        ["place", descending ? expr(`-${place}`, BIGINT) : place],
      ]),
    ),
  );
  return sortedBy(array, `list_transform(${array}, ${key})`, direction);
}

/** Ignores nulls. It repeats `array`. */
export function extremeOf(array: Expr, name: "min" | "max"): Expr {
  const element = elementOf(array);
  return isNested(element)
    ? itemAt(sorted(array, name === "max", false), "1")
    : expr(`list_${name}(${array})`, element);
}

function fromOne(index: Expr, name: string): string {
  if (index.value) return index.sql;
  return `CASE WHEN ${index} = 0 THEN ${failSql("bad-index", `'${name} counts from 1, so the index cannot be 0'`)} ELSE ${index} END`;
}

function elementAt(name: string): SqlFunction {
  return scalar({
    name,
    signature: `${name}(array, index), ${name}(map, key)`,
    args: ["array|map", "any"],
    emit: ([collection, key], { settings, flavour }) => {
      if (collection.type.kind === "map") {
        // Unlike map[key], it widens the map's keys rather than narrow the one that it is given.
        const [keys, wanted] = withItem(keysOf(collection), key, settings);
        return sameType(wanted.type, collection.type.key)
          ? subscript(collection, wanted, settings, "spark")
          : itemAt(valuesOf(collection), `list_position(${keys}, ${wanted})`);
      }
      if (!/^(void|\w*int)$/.test(key.type.kind))
        throw mismatch(`an array's index must be an integer, not ${typeList([key])}`);
      const index = cast(key, BIGINT, settings);
      const item = itemAt(collection, fromOne(index, name));
      if (!settings.ansi || name !== "element_at" || flavour === "trino")
        return index.value ? item : unlessNull([collection], item);
      const outside = failSql(
        "bad-index",
        `'the index ' || ${index} || ' is outside an array of ' || len(${collection})`,
      );
      return expr(
        `CASE WHEN abs(${index}) > len(${collection}) THEN ${outside} WHEN ${collection} IS NOT NULL THEN ${item} END`,
        item.type,
      );
    },
  });
}

function slice(array: Expr, start: Expr, length: Expr): Expr {
  const first = `CAST(${fromOne(start, "slice")} AS BIGINT) + CASE WHEN ${start} < 0 THEN len(${array}) + 1 ELSE 0 END`;
  const negative = failSql("bad-argument", `'the length of a slice cannot be ' || ${length}`);
  const cut = once([expr(`(${first})`, BIGINT)], (from) =>
    expr(
      `CASE WHEN ${length} < 0 THEN ${negative} WHEN ${from} < 1 THEN [] ELSE list_slice(${array}, ${from}, ${from} + ${length} - 1) END`,
      array.type,
    ),
  );
  return unlessNull([array, start, length], cut);
}

/** Beyond either end, nulls fill the gap. */
function inserted(array: Expr, index: Expr, item: Expr, settings: SqlSettings): Expr {
  const last = flagOf(settings, "spark.sql.legacy.negativeIndexInArrayInsert", false) ? 1 : 2;
  const wanted = expr(
    `(CAST(${fromOne(index, "array_insert")} AS BIGINT) + CASE WHEN ${index} < 0 THEN len(${array}) + ${last} ELSE 0 END)`,
    BIGINT,
  );
  const result = once([wanted], (place) => {
    const at = `greatest(${place}, 1)`;
    const pick = (n: Expr): Expr =>
      expr(
        `CASE WHEN ${n} = ${at} THEN ${item} ELSE ${itemAt(array, `greatest(CASE WHEN ${n} < ${at} THEN ${n} ELSE ${n} - 1 + ${place} - ${at} END, 0)`)} END`,
        item.type,
      );
    return tabulate(`greatest(len(${array}) + 1 + ${at} - ${place}, ${at})`, pick);
  });
  return unlessNull([array, index], result);
}

function adding(name: string, join: (array: Expr, added: Expr) => string): SqlFunction {
  return scalar({
    name,
    signature: `${name}(array, value)`,
    args: ["array", "any"],
    emit: ([given, value], { settings }) => {
      const [array, item] = withItem(given, value, settings, false);
      return expr(`(${join(array, listOf([item], item.type))})`, array.type);
    },
  });
}

export const arrays = topic("array", [
  scalar({
    name: "array",
    signature: "array(value, …)",
    args: [],
    rest: "any",
    lazy: true,
    emit: (values, { settings }) => {
      const items = unify(values, settings);
      return listOf(items, items[0]?.type ?? VOID);
    },
  }),
  scalar({
    name: "size",
    aliases: ["cardinality"],
    signature: "size(arrayOrMap)",
    args: ["array|map"],
    returns: INT,
    emit: ([collection], { settings }) =>
      settings.ansi || !flagOf(settings, "spark.sql.legacy.sizeOfNull", true)
        ? sizeOf(collection)
        : `coalesce(CAST(${sizeOf(collection)} AS INTEGER), -1)`,
  }),
  scalar({
    name: "array_size",
    signature: "array_size(array)",
    args: ["array"],
    returns: INT,
    emit: ([array]) => sizeOf(array),
  }),
  elementAt("element_at"),
  elementAt("try_element_at"),
  scalar({
    name: "get",
    signature: "get(array, index)",
    args: ["array", "int"],
    emit: ([array, index], { settings }) => subscript(array, index, { ...settings, ansi: false }, "spark"),
  }),
  scalar({
    name: "slice",
    signature: "slice(array, start, length)",
    args: ["array", "int", "int"],
    emit: ([array, start, length]) => slice(array, start, length),
  }),
  adding("array_append", (array, added) => `${array} || ${added}`),
  adding("array_prepend", (array, added) => `${added} || ${array}`),
  scalar({
    name: "array_insert",
    signature: "array_insert(array, index, value)",
    args: ["array", "int", "any"],
    emit: ([given, index, value], { settings }) =>
      once(withItem(given, value, settings, false), (array, item) => inserted(array, index, item, settings)),
  }),
  scalar({
    name: "array_compact",
    signature: "array_compact(array)",
    args: ["array"],
    emit: ([array]) => keep(array, (item) => `${item} IS NOT NULL`),
  }),
  scalar({
    name: "array_repeat",
    signature: "array_repeat(value, count)",
    args: ["any", "int"],
    emit: ([value, count]) => tabulate(count, () => value),
  }),
  scalar({
    name: "array_join",
    signature: "array_join(array, separator[, forNull])",
    args: ["array<string>", "string", "string?"],
    emit: ([array, separator, forNull]) => {
      const texts = forNull ? mapElements(array, (item) => expr(`coalesce(${item}, ${forNull})`, STRING)) : array;
      const joined =
        typeof separator.value === "string"
          ? `list_aggregate(${texts}, 'string_agg', ${separator})`
          : `substr(list_aggregate(${mapElements(texts, (item) => expr(`${separator} || ${item}`, STRING))}, 'string_agg', ''), length(${separator}) + 1)`;
      return unlessNull([array, separator, forNull ?? "''"], expr(`coalesce(${joined}, '')`, STRING));
    },
  }),
  ...(["min", "max"] as const).map((end) =>
    scalar({
      name: `array_${end}`,
      signature: `array_${end}(array)`,
      args: ["array"],
      emit: ([array]) => extremeOf(array, end),
    }),
  ),
  scalar({
    name: "sort_array",
    signature: "sort_array(array[, ascending])",
    args: ["array", "boolean?"],
    defaults: ["true"],
    emit: ([array, flag]) => {
      const ascending = !flag || constantOf(flag, "a sort order") === true;
      return sorted(array, !ascending, ascending);
    },
  }),
  scalar({
    name: "shuffle",
    signature: "shuffle(array)",
    args: ["array"],
    volatile: true,
    emit: ([array]) =>
      sortedBy(
        array,
        mapElements(array, () => expr("random()", DOUBLE)),
      ),
  }),
  scalar({
    name: "flatten",
    signature: "flatten(arrayOfArrays)",
    args: ["array"],
    emit: ([array], { flavour }) => {
      const inner = elementOf(array);
      if (inner.kind !== "array") throw mismatch(`flatten takes an array of arrays, not ${typeList([array])}`);
      return expr(
        flavour === "trino" ? `flatten(${array})` : `CASE WHEN NOT ${holdsNull(array)} THEN flatten(${array}) END`,
        arrayType(inner.element),
      );
    },
  }),
  scalar({
    name: "arrays_zip",
    signature: "arrays_zip(array, …)",
    args: ["array"],
    rest: "array",
    emit: (lists, { argumentNames }) =>
      unlessNull(
        lists,
        tabulate(`greatest(${lists.map(sizeOf).join(", ")})`, (place) =>
          structOf(lists.map((list, index) => [argumentNames[index] ?? `${index}`, itemAt(list, place)])),
        ),
      ),
  }),
]);
