import { BOOLEAN, type DataType, STRING, VOID } from "../../data/types.js";
import type { SqlSettings } from "../contract.js";
import { distinct } from "./array-sets.js";
import {
  bound,
  checkComparable,
  constantText,
  type Expr,
  entriesOf,
  expr,
  failSql,
  fieldsOf,
  groupingKey,
  intLiteral,
  mapElements,
  memberAt,
  mismatch,
  once,
  scalar,
  structOf,
  textLiteral,
  topic,
  typeList,
  unify,
} from "./kit.js";
import { arrayType, elementOf, holdsNull, itemAt, listOf, unlessNull, withItem } from "./lists.js";
import { regexSplit } from "./regexes.js";

function partsOf({ type }: Expr): { key: DataType; value: DataType } {
  return type.kind === "map" ? type : { key: VOID, value: VOID };
}

export function keysOf(map: Expr): Expr {
  return expr(`map_keys(${map})`, arrayType(partsOf(map).key));
}

export function valuesOf(map: Expr): Expr {
  return expr(`map_values(${map})`, arrayType(partsOf(map).value));
}

function lastWins({ conf }: SqlSettings): boolean {
  return conf.get("spark.sql.mapkeydeduppolicy")?.trim().toUpperCase() === "LAST_WIN";
}

/** A null key is an error. So is a repeated one, unless the settings let its last value win. */
export function mapOf(keys: Expr, values: Expr, settings: SqlSettings, replaces = lastWins(settings)): Expr {
  const type: DataType = { kind: "map", key: elementOf(keys), value: elementOf(values) };
  checkComparable(type.key);
  const normal = /^(float|double)$/.test(type.key.kind) ? mapElements(keys, groupingKey) : keys;
  if (!replaces) return expr(`map(${normal}, ${values})`, type);
  return bound([normal, values], (all, items) =>
    bound([distinct(all)], (unique) => {
      const last = (key: Expr): Expr => itemAt(items, `-list_position(list_reverse(${all}), ${key})`);
      return expr(`map(${unique}, ${mapElements(unique, last)})`, type);
    }),
  );
}

function mapOfEntries(entries: Expr, settings: SqlSettings, replaces?: boolean): Expr {
  const part = (list: Expr, index: number): Expr => mapElements(list, (entry) => memberAt(entry, index));
  return once([entries], (list) => mapOf(part(list, 0), part(list, 1), settings, replaces));
}

export function mapFromArrays(keys: Expr, values: Expr, settings: SqlSettings): Expr {
  const map = mapOf(keys, values, settings);
  const uneven = failSql(
    "bad-argument",
    `'a map cannot have ' || len(${keys}) || ' keys and ' || len(${values}) || ' values'`,
  );
  return expr(
    `CASE WHEN len(${keys}) = len(${values}) THEN ${map} WHEN len(${keys}) <> len(${values}) THEN ${uneven} END`,
    map.type,
  );
}

function byTurns(args: readonly Expr[], name: string): [Expr[], Expr[]] {
  if (args.length % 2 === 1) throw mismatch(`${name} takes its arguments in pairs, but got ${args.length}`);
  return [args.filter((_, index) => index % 2 === 0), args.filter((_, index) => index % 2 === 1)];
}

function column(values: readonly Expr[], settings: SqlSettings): Expr {
  const items = unify(values, settings);
  return listOf(items, items[0]?.type ?? VOID);
}

export const maps = topic("map", [
  scalar({
    name: "map",
    signature: "map(key, value, …)",
    args: [],
    rest: "any",
    lazy: true,
    emit: (args, { settings }) => {
      const [keys, values] = byTurns(args, "map");
      return mapOf(column(keys, settings), column(values, settings), settings);
    },
  }),
  scalar({
    name: "map_from_arrays",
    signature: "map_from_arrays(keys, values)",
    args: ["array", "array"],
    emit: ([keys, values], { settings }) => mapFromArrays(keys, values, settings),
  }),
  scalar({
    name: "map_from_entries",
    signature: "map_from_entries(pairs)",
    args: ["array"],
    emit: ([entries], { settings }) => {
      if (fieldsOf(elementOf(entries)).length !== 2)
        throw mismatch(`map_from_entries takes an array of pairs, not ${typeList([entries])}`);
      const map = mapOfEntries(entries, settings);
      return expr(`CASE WHEN NOT ${holdsNull(entries)} THEN ${map} END`, map.type);
    },
  }),
  scalar({ name: "map_keys", signature: "map_keys(map)", args: ["map"], emit: ([map]) => keysOf(map) }),
  scalar({ name: "map_values", signature: "map_values(map)", args: ["map"], emit: ([map]) => valuesOf(map) }),
  scalar({ name: "map_entries", signature: "map_entries(map)", args: ["map"], emit: ([map]) => entriesOf(map) }),
  scalar({
    name: "map_contains_key",
    signature: "map_contains_key(map, key)",
    args: ["map", "any"],
    returns: BOOLEAN,
    emit: ([map, key], { settings }) => `list_contains(${withItem(keysOf(map), key, settings).join(", ")})`,
  }),
  scalar({
    name: "map_concat",
    signature: "map_concat(map, …)",
    args: [],
    rest: "map",
    emit: (given, { settings, flavour }) => {
      const parts = unify(given, settings).map(entriesOf);
      if (!parts[0]) return mapOf(listOf([], STRING), listOf([], STRING), settings);
      return mapOfEntries(expr(`(${parts.join(" || ")})`, parts[0].type), settings, flavour === "trino" || undefined);
    },
  }),
  scalar({
    name: "str_to_map",
    signature: "str_to_map(text[, betweenPairs[, withinPair]])",
    args: ["string", "string?", "string?"],
    defaults: [",", ":"],
    emit: ([text, between = textLiteral(","), within = textLiteral(":")], { settings }) => {
      const pairs = mapElements(regexSplit(text, between), (pair) => regexSplit(pair, within, intLiteral(2)));
      const part = (list: Expr, place: string): Expr => mapElements(list, (pair) => itemAt(pair, place));
      return unlessNull(
        [within],
        bound([pairs], (list) => mapOf(part(list, "1"), part(list, "2"), settings)),
      );
    },
  }),
]);

export const structs = topic("struct", [
  scalar({
    name: "struct",
    signature: "struct(value [AS name], …)",
    args: [],
    rest: "any",
    lazy: true,
    emit: (values, { argumentNames }) =>
      structOf(values.map((value, index) => [argumentNames[index] ?? `col${index + 1}`, value])),
  }),
  scalar({
    name: "named_struct",
    signature: "named_struct(name, value, …)",
    args: [],
    rest: "any",
    lazy: true,
    emit: (args) => {
      const [names, values] = byTurns(args, "named_struct");
      if (names.some(({ type }) => type.kind !== "string"))
        throw mismatch(`the names in named_struct must be texts, not ${typeList(names)}`);
      return structOf(
        values.map((value, index) => [constantText(names[index] ?? value, "a member's name") ?? "", value]),
      );
    },
  }),
]);
