import { type DataType, decimalType, type Field, isIntegral, sameName, sameType } from "../../data/types.js";
import { duckdbType, quoteName } from "../../dialect/duckdb-text.js";

const DIGITS: Partial<Record<DataType["kind"], number>> = { tinyint: 3, smallint: 5, int: 10, bigint: 19 };
const MAX_PRECISION = 38;

/** Whether every value of the simple type `from` is one of `to` as well. */
function holds(to: DataType, from: DataType): boolean {
  if (from.kind === "void" || sameType(from, to)) return true;
  const whole = from.kind === "decimal" ? from.precision - from.scale : (DIGITS[from.kind] ?? Infinity);
  if (to.kind === "decimal")
    return whole <= to.precision - to.scale && (from.kind !== "decimal" || from.scale <= to.scale);
  if (isIntegral(to)) return isIntegral(from) && whole <= (DIGITS[to.kind] ?? 0);
  if (to.kind === "double") return from.kind === "float" || (isIntegral(from) && from.kind !== "bigint");
  return to.kind === "timestamp_ntz" && from.kind === "date";
}

/** Types that are stored alike, and that a schema may therefore name for each other. */
const REREADINGS: Readonly<Record<string, (sql: string) => string>> = {
  "timestamp_ntz timestamp": (sql) => `make_timestamptz(epoch_us(${sql}))`,
  "timestamp timestamp_ntz": (sql) => `make_timestamp(epoch_us(${sql}))`,
  "binary string": (sql) => `decode(${sql})`,
  "string binary": (sql) => `encode(${sql})`,
};

/** A DuckDB expression for a stored value as type `to`, with members matched by name. Undefined if it may not fit. */
export function conform(sql: string, from: DataType, to: DataType, depth = 0): string | undefined {
  const item = `item${depth}`;
  const inner = (part: string, a: DataType, b: DataType): string | undefined => conform(part, a, b, depth + 1);
  const cast = (value: string): string => `CAST(${value} AS ${duckdbType(to)})`;
  if (holds(to, from)) return cast(from.kind === "void" ? "NULL" : sql);
  if (from.kind === "array" && to.kind === "array") {
    const element = inner(item, from.element, to.element);
    return element && `list_transform(${sql}, lambda ${item}: ${element})`;
  }
  if (from.kind === "map" && to.kind === "map") {
    const [key, value] = [inner(`${item}.key`, from.key, to.key), inner(`${item}.value`, from.value, to.value)];
    return (
      key && value && `map_from_entries(list_transform(map_entries(${sql}), lambda ${item}: {k: ${key}, v: ${value}}))`
    );
  }
  if (from.kind === "struct" && to.kind === "struct") {
    const members = to.fields.map(({ name, type }) => {
      const index = from.fields.findIndex((field) => sameName(field.name, name));
      const value = inner(
        `struct_extract_at(${sql}, ${index + 1})`,
        from.fields[index]?.type ?? { kind: "void" },
        type,
      );
      return value && `${quoteName(name)} := ${value}`;
    });
    return members.includes(undefined) ? undefined : `CASE WHEN ${sql} IS NOT NULL THEN struct_pack(${members}) END`;
  }
  return REREADINGS[`${from.kind} ${to.kind}`]?.(sql);
}

/** A type for the values of both; `a` if there is none, so that conforming `b` fails later with its file's name. */
function widest(a: DataType, b: DataType): DataType {
  if (a.kind === "array" && b.kind === "array") return { kind: "array", element: widest(a.element, b.element) };
  if (a.kind === "map" && b.kind === "map")
    return { kind: "map", key: widest(a.key, b.key), value: widest(a.value, b.value) };
  if (a.kind === "struct" && b.kind === "struct") return { kind: "struct", fields: mergeFields(a.fields, b.fields) };
  if (a.kind === "decimal" && b.kind === "decimal") {
    const scale = Math.max(a.scale, b.scale);
    return decimalType(Math.min(MAX_PRECISION, Math.max(a.precision - a.scale, b.precision - b.scale) + scale), scale);
  }
  return holds(b, a) ? b : a;
}

export function mergeFields(a: readonly Field[], b: readonly Field[]): Field[] {
  return [
    ...a.map(({ name, type }) => ({
      name,
      type: widest(type, b.find((other) => sameName(other.name, name))?.type ?? type),
    })),
    ...b.filter(({ name }) => !a.some((other) => sameName(other.name, name))),
  ];
}
