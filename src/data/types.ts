export type IntegralKind = "tinyint" | "smallint" | "int" | "bigint";

export type SimpleKind =
  | IntegralKind
  | "void"
  | "boolean"
  | "float"
  | "double"
  | "string"
  | "binary"
  | "date"
  | "time"
  /** An instant, shown in the session's time zone. */
  | "timestamp"
  | "timestamp_ntz";

export type IntervalUnit = "year" | "month" | "day" | "hour" | "minute" | "second";

/** Spark's type system, which every plan speaks. */
export type DataType =
  | { readonly kind: SimpleKind }
  | { readonly kind: "decimal"; readonly precision: number; readonly scale: number }
  /** Without `range`, Spark's calendar interval of months, days and microseconds. */
  | { readonly kind: "interval"; readonly range?: { readonly from: IntervalUnit; readonly to: IntervalUnit } }
  | { readonly kind: "array"; readonly element: DataType }
  | { readonly kind: "map"; readonly key: DataType; readonly value: DataType }
  | { readonly kind: "struct"; readonly fields: readonly Field[] };

/** A column or a struct member. Names ignore case, and the columns of a view may share one. */
export interface Field {
  readonly name: string;
  readonly type: DataType;
}

export const VOID: DataType = { kind: "void" };
export const BOOLEAN: DataType = { kind: "boolean" };
export const TINYINT: DataType = { kind: "tinyint" };
export const SMALLINT: DataType = { kind: "smallint" };
export const INT: DataType = { kind: "int" };
export const BIGINT: DataType = { kind: "bigint" };
export const FLOAT: DataType = { kind: "float" };
export const DOUBLE: DataType = { kind: "double" };
export const STRING: DataType = { kind: "string" };
export const BINARY: DataType = { kind: "binary" };
export const DATE: DataType = { kind: "date" };
export const TIME: DataType = { kind: "time" };
export const TIMESTAMP: DataType = { kind: "timestamp" };
export const TIMESTAMP_NTZ: DataType = { kind: "timestamp_ntz" };

export function decimalType(precision: number, scale: number): DataType {
  return { kind: "decimal", precision, scale };
}

export function isIntegral(type: DataType): boolean {
  return type.kind === "tinyint" || type.kind === "smallint" || type.kind === "int" || type.kind === "bigint";
}

export function isFloating(type: DataType): boolean {
  return type.kind === "float" || type.kind === "double";
}

export function isNumeric(type: DataType): boolean {
  return isIntegral(type) || isFloating(type) || type.kind === "decimal";
}

export function isNested(type: DataType): boolean {
  return type.kind === "array" || type.kind === "map" || type.kind === "struct";
}

/** The type as Spark prints it: `array<struct<a:int>>`. */
export function typeName(type: DataType): string {
  switch (type.kind) {
    case "decimal":
      return `decimal(${type.precision},${type.scale})`;
    case "time":
      return "time(6)";
    case "interval":
      if (!type.range) return "interval";
      return `interval ${type.range.from}${type.range.to === type.range.from ? "" : ` to ${type.range.to}`}`;
    case "array":
      return `array<${typeName(type.element)}>`;
    case "map":
      return `map<${typeName(type.key)},${typeName(type.value)}>`;
    case "struct":
      return `struct<${type.fields.map((field) => `${field.name}:${typeName(field.type)}`).join(",")}>`;
    default:
      return type.kind;
  }
}

export function sameType(a: DataType, b: DataType): boolean {
  return typeName(a) === typeName(b);
}

export function sameName(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase();
}
