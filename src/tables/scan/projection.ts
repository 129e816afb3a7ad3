import { failure, unsupported } from "../../diagnostics/errors.js";
import { duckdbType, quoteName, quoteText } from "../../dialect/duckdb-text.js";
import { printJson } from "../spec/json.js";
import {
  childrenOf,
  dataTypeOf,
  type IcebergType,
  kindOf,
  type NestedField,
  type PrimitiveType,
} from "../spec/schema.js";
import { parseValue, valueSql } from "../spec/value-text.js";
import type { FileColumn } from "./file-shapes.js";

/** SQL for a field that the files lack, if its partition value supplies it. */
export type Constants = (field: NestedField) => string | undefined;

export function sqlType(type: IcebergType): string {
  return duckdbType(dataTypeOf(type));
}

/** The DuckDB type of a column in a data file: as SQL sees it, but for uuids. */
export function storedType(type: IcebergType): string {
  if (typeof type === "string") return type === "uuid" ? "UUID" : sqlType(type);
  if (type.type === "list") return `${storedType(type.element)}[]`;
  if (type.type === "map") return `MAP(${storedType(type.key)}, ${storedType(type.value)})`;
  return `STRUCT(${type.fields.map((field) => `${quoteName(field.name)} ${storedType(field.type)}`).join(", ")})`;
}

/** Rebuilds a nested value from its parts. `part` gives a child's new value from the SQL of the old one's parts. */
export function rebuilt(
  value: string,
  type: Exclude<IcebergType, string>,
  part: (child: NestedField, index: number, at: (index: number) => string) => string,
): string {
  const children = childrenOf(type);
  // Named by field id, so that a lambda never hides the variable of one around it.
  const item = `item${children[0]?.id}`;
  const parts = (at: (index: number) => string): string[] => children.map((child, index) => part(child, index, at));
  if (type.type === "list") return `list_transform(${value}, lambda ${item}: ${parts(() => item)})`;
  if (type.type === "map") {
    const [key, entry] = parts((index) => `struct_extract_at(${item}, ${index + 1})`);
    return `map_from_entries(list_transform(map_entries(${value}), lambda ${item}: {'key': ${key}, 'value': ${entry}}))`;
  }
  const members = parts((index) => `struct_extract_at(${value}, ${index + 1})`);
  const named = children.map((child, index) => `${quoteName(child.name)} := ${members[index]}`);
  return `CASE WHEN ${value} IS NOT NULL THEN struct_pack(${named.join(", ")}) END`;
}

function defaultSql({ name, type, "initial-default": given }: NestedField): string {
  if (given === undefined || given === null) return `NULL::${sqlType(type)}`;
  const value = typeof type === "string" ? parseValue(type, String(given)) : undefined;
  if (value === undefined) throw unsupported(`the default ${printJson(given)} of column "${name}"`);
  return valueSql(type as PrimitiveType, value);
}

/** Imported files may hold a type's close relative, where a plain cast would bring in the session's time zone. */
function primitiveSql(value: string, stored: string, type: PrimitiveType): string {
  if (type === "timestamptz" && stored !== "TIMESTAMP WITH TIME ZONE") return `make_timestamptz(epoch_us(${value}))`;
  if (type === "timestamp" && stored !== "TIMESTAMP") return `make_timestamp(epoch_us(${value}))`;
  if (type === "string" && stored === "BLOB") return `decode(${value})`;
  if (sqlType(type) === "BLOB" && stored === "VARCHAR") return `encode(${value})`;
  return `${value}${type === "uuid" ? "::UUID" : ""}::${sqlType(type)}`;
}

function isSameShape(column: FileColumn, type: IcebergType): boolean {
  if (typeof type === "string") return column.type.replace(" WITH TIME ZONE", "TZ") === sqlType(type);
  const children = childrenOf(type);
  return (
    column.type === type.type &&
    column.children.length === children.length &&
    column.children.every((own, index) => {
      const child = children[index] as NestedField;
      return (
        (type.type !== "struct" || (own.id === child.id && own.name === child.name)) && isSameShape(own, child.type)
      );
    })
  );
}

function columnSql(value: string, column: FileColumn, field: NestedField, constants: Constants): string {
  const { type } = field;
  if (isSameShape(column, type)) return value;
  if ((column.children.length > 0 ? column.type : undefined) !== (typeof type === "string" ? undefined : type.type)) {
    throw failure("bad-table", `a data file holds ${column.type} for "${field.name}", whose type is ${kindOf(type)}`);
  }
  if (typeof type === "string") return primitiveSql(value, column.type, type);
  return rebuilt(value, type, (child, index, at) =>
    type.type === "struct"
      ? fieldSql(column.children, at, child, constants)
      : columnSql(at(index), column.children[index] as FileColumn, child, constants),
  );
}

/** `field`, found by id among a file's `columns`, of which `at` gives each one's SQL. */
export function fieldSql(
  columns: readonly FileColumn[],
  at: (index: number) => string,
  field: NestedField,
  constants: Constants,
): string {
  const index = columns.findIndex((column) => column.id === field.id);
  const column = columns[index];
  if (column && field.type !== "unknown") return columnSql(at(index), column, field, constants);
  return constants(field) ?? defaultSql(field);
}

/** Has DuckDB itself find top-level columns by id in each file, and call them `f` and their id. */
export function schemaParameter(fields: readonly NestedField[]): string {
  const entries = [...new Map(fields.map((field) => [field.id, field])).values()].map(
    ({ id, type }) => `${id}: {name: 'f${id}', type: ${quoteText(storedType(type))}, default_value: NULL}`,
  );
  return `schema = MAP {${entries.join(", ")}}`;
}
