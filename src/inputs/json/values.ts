import { innerTypes, someType } from "../../data/some-type.js";
import { type DataType, type Field, isFloating, isIntegral, STRING, typeName } from "../../data/types.js";
import { invalid } from "../../diagnostics/errors.js";
import { duckdbType, quoteName, quoteText } from "../../dialect/duckdb-text.js";
import type { Fault } from "../text/modes.js";
import { fromText, matches, type Spelling } from "../text/values.js";

/** DuckDB expressions that type a relation's column `json`. */
export interface Conversion {
  /** What the other expressions need selected beside `json`. */
  readonly helpers: readonly string[];
  readonly values: readonly string[];
  readonly faults: readonly Fault[];
}

/** A DuckDB expression for the value of a JSON scalar, or null. `sql` has the type JSON. */
export type LeafReader = (sql: string, type: DataType) => string;

const depthOf = (type: DataType): number => Math.max(-1, ...innerTypes(type).map(depthOf)) + 1;

export function checkJsonSchema(schema: readonly Field[] | undefined): void {
  const unreadable = (type: DataType): boolean =>
    type.kind === "interval" || (type.kind === "map" && type.key.kind !== "string");
  const field = schema?.find(({ type }) => someType(type, unreadable));
  if (field)
    throw invalid("bad-schema", `"${field.name}" cannot be read as ${typeName(field.type)}`, {
      hint: "map keys and intervals must be read as strings",
    });
}

/** The DuckDB type that takes `type` apart for `depth` levels, and keeps all else as JSON. Strings need no check. */
function skeleton(type: DataType, depth: number): string {
  if (type.kind === "string") return "VARCHAR";
  if (depth === 0) return "JSON";
  if (type.kind === "array") return `${skeleton(type.element, depth - 1)}[]`;
  if (type.kind === "map") return `MAP(VARCHAR, ${skeleton(type.value, depth - 1)})`;
  if (type.kind !== "struct") return "JSON";
  return `STRUCT(${type.fields.map((field) => `${quoteName(field.name)} ${skeleton(field.type, depth - 1)}`)})`;
}

/** Spark's rules: a quoted number is no number, except for a decimal, and a bare one is a timestamp in seconds. */
export function jsonLeaves(spelling: Spelling): LeafReader {
  return (sql, type) => {
    const [written, inner] = [`${sql}::VARCHAR`, `(${sql} ->> '$')`];
    const isString = `starts_with(${written}, '"')`;
    if (isIntegral(type) || type.kind === "boolean") return fromText(written, type, spelling);
    if (isFloating(type))
      return `CASE WHEN NOT ${isString} THEN TRY_CAST(${written} AS ${duckdbType(type)}) WHEN ${matches(inner, "[+-]?[A-Za-z]+")} THEN ${fromText(inner, type, spelling)} END`;
    if (type.kind === "decimal") return fromText(inner, type, spelling);
    if (type.kind === "binary") return `CASE WHEN ${isString} THEN TRY(from_base64(${inner})) END`;
    const seconds =
      type.kind === "timestamp"
        ? `WHEN ${matches(written, String.raw`-?\d{1,12}`)} THEN make_timestamptz(${written}::BIGINT * 1000000)`
        : "";
    return `CASE WHEN ${isString} THEN ${fromText(inner, type, spelling)} ${seconds} END`;
  };
}

function typedValue(sql: string, type: DataType, leaf: LeafReader, level: number): string {
  if (!someType(type, (part) => innerTypes(part).length === 0 && part.kind !== STRING.kind)) return sql;
  const item = `item${level}`;
  switch (type.kind) {
    case "array":
      return `list_transform(${sql}, lambda ${item}: ${typedValue(item, type.element, leaf, level + 1)})`;
    case "map":
      return `map(map_keys(${sql}), list_transform(map_values(${sql}), lambda ${item}: ${typedValue(item, type.value, leaf, level + 1)}))`;
    case "struct": {
      const members = type.fields.map(
        (field, index) =>
          `${quoteName(field.name)} := ${typedValue(`struct_extract_at(${sql}, ${index + 1})`, field.type, leaf, level)}`,
      );
      return `CASE WHEN ${sql} IS NOT NULL THEN struct_pack(${members}) END`;
    }
    default:
      return leaf(sql, type);
  }
}

/** Terms that add up to the number of values `depth` levels below `sql` that do not have their type. */
function misfits(sql: string, type: DataType, depth: number, leaf: LeafReader): string[] {
  if (type.kind === "string") return [];
  if (depth === 0) {
    const opening = type.kind === "array" ? "[" : "{";
    const unfit =
      innerTypes(type).length > 0 ? `NOT starts_with(${sql}::VARCHAR, '${opening}')` : `${leaf(sql, type)} IS NULL`;
    return [`(${sql} IS NOT NULL AND ${unfit})::INTEGER`];
  }
  if (type.kind === "struct") {
    return type.fields.flatMap((field, index) =>
      misfits(`struct_extract_at(${sql}, ${index + 1})`, field.type, depth - 1, leaf),
    );
  }
  const item = `item${depth}`;
  const terms = innerTypes(type).flatMap((part) => misfits(item, part, depth - 1, leaf));
  const items = type.kind === "map" ? `map_values(${sql})` : sql;
  return terms.length > 0
    ? [`coalesce(list_sum(list_transform(${items}, lambda ${item}: ${terms.join(" + ")})), 0)::INTEGER`]
    : [];
}

/**
 * DuckDB gives null for an object where an array belongs, and does not say so. So the check takes each record apart
 * once for every level of the schema; the values come from the deepest alone.
 */
export function conversionOf(columns: readonly Field[], leaf: LeafReader, record = "json"): Conversion {
  const root: DataType = { kind: "struct", fields: columns };
  const levels = Array.from({ length: depthOf(root) }, (_, level) => level);
  const member = (level: number, index: number): string => `struct_extract_at(level${level}, ${index + 1})`;
  return {
    helpers: levels.map(
      (level) => `json_transform(${record}, ${quoteText(JSON.stringify(skeleton(root, level + 1)))}) AS level${level}`,
    ),
    values: columns.map(({ type }, index) => typedValue(member(levels.length - 1, index), type, leaf, 0)),
    faults: columns.flatMap((subject, index) => {
      const terms = levels.flatMap((level) => misfits(member(level, index), subject.type, level, leaf));
      return terms.length > 0
        ? [{ count: `(${terms.join(" + ")})`, text: `${member(0, index)}::VARCHAR`, subject }]
        : [];
    }),
  };
}
