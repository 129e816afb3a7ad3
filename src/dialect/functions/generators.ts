import { INT, sameType, VOID } from "../../data/types.js";
import {
  cast,
  constantNumber,
  type Expr,
  fieldsOf,
  type Generated,
  generator,
  literal,
  mapElements,
  memberAt,
  mismatch,
  type SqlFunction,
  topic,
  typeList,
} from "./kit.js";

export function exploded(collection: Expr): Generated[] {
  const { type } = collection;
  if (type.kind !== "map")
    return [{ name: "col", type: type.kind === "array" ? type.element : VOID, list: collection.sql }];
  return [
    { name: "key", type: type.key, list: `map_keys(${collection})` },
    { name: "value", type: type.value, list: `map_values(${collection})` },
  ];
}

function numbered(collection: Expr): Generated[] {
  const columns = exploded(collection);
  return [{ name: "pos", type: INT, list: `CAST(range(len(${columns[0]?.list})) AS INTEGER[])` }, ...columns];
}

export function inlined(array: Expr): Generated[] {
  const fields = array.type.kind === "array" ? fieldsOf(array.type.element) : [];
  if (fields.length === 0) throw mismatch(`inline takes an array of structs, not ${typeList([array])}`);
  return fields.map((field, index) => ({ ...field, list: mapElements(array, (item) => memberAt(item, index)).sql }));
}

function withOuter(
  name: string,
  parameter: "array" | "array|map",
  columns: (value: Expr) => Generated[],
): SqlFunction[] {
  return [name, `${name}_outer`].map((each) =>
    generator({
      name: each,
      signature: `${each}(${parameter})`,
      args: [parameter],
      outer: each !== name,
      emit: ([value]) => columns(value),
    }),
  );
}

export const generators = topic("generator", [
  ...withOuter("explode", "array|map", exploded),
  ...withOuter("posexplode", "array|map", numbered),
  ...withOuter("inline", "array", inlined),
  generator({
    name: "stack",
    signature: "stack(rows, value, …)",
    args: ["int", "any"],
    rest: "any",
    emit: ([count, ...values], { settings }) => {
      const rows = constantNumber(count, "a number of rows") ?? 0;
      if (rows < 1) throw mismatch("stack needs at least one row");
      const width = Math.ceil(values.length / rows);
      return Array.from({ length: width }, (_, column) => {
        const given = values.filter((_, index) => index % width === column);
        const type = given.find((value) => value.type.kind !== "void")?.type ?? VOID;
        if (given.some((value) => value.type.kind !== "void" && !sameType(value.type, type))) {
          throw mismatch(`column ${column + 1} of stack mixes ${typeList(given)}`);
        }
        const list = `list_resize([${given.map((value) => cast(value, type, settings)).join(", ")}], ${rows}, ${literal(null, type)})`;
        return { name: `col${column}`, type, list };
      });
    },
  }),
]);
