import * as types from "../../data/types.js";
import { unsupported } from "../../diagnostics/errors.js";

/** `long`, `decimal(9, 2)`, `fixed[16]`, … */
export type PrimitiveType = string;

export interface StructType {
  readonly type: "struct";
  readonly fields: readonly NestedField[];
}

export interface ListType {
  readonly type: "list";
  readonly "element-id": number;
  readonly element: IcebergType;
  readonly "element-required": boolean;
}

export interface MapType {
  readonly type: "map";
  readonly "key-id": number;
  readonly key: IcebergType;
  readonly "value-id": number;
  readonly value: IcebergType;
  readonly "value-required": boolean;
}

export type IcebergType = PrimitiveType | StructType | ListType | MapType;

export interface NestedField {
  readonly id: number;
  readonly name: string;
  readonly required: boolean;
  readonly type: IcebergType;
  readonly doc?: string;
  readonly "initial-default"?: unknown;
}

export interface Schema extends StructType {
  readonly "schema-id": number;
  readonly "identifier-field-ids"?: readonly number[];
}

/** A field with the way to it: `path` runs from its column down to the field itself. */
export interface FieldPath {
  readonly field: NestedField;
  readonly path: readonly NestedField[];
  /** It lies inside a list or a map. */
  readonly repeated: boolean;
}

/** A struct's members, a list's element, or a map's key and value. */
export function childrenOf(type: IcebergType): readonly NestedField[] {
  if (typeof type === "string") return [];
  if (type.type === "struct") return type.fields;
  if (type.type === "list") {
    return [{ id: type["element-id"], name: "element", required: type["element-required"], type: type.element }];
  }
  return [
    { id: type["key-id"], name: "key", required: true, type: type.key },
    { id: type["value-id"], name: "value", required: type["value-required"], type: type.value },
  ];
}

/** The inverse of `childrenOf`. */
export function withChildren(kind: "struct" | "list" | "map", fields: readonly NestedField[]): IcebergType {
  const [first, second] = fields;
  if (kind === "list" && first) {
    return { type: kind, "element-id": first.id, element: first.type, "element-required": first.required };
  }
  if (kind === "map" && first && second) {
    const key = { "key-id": first.id, key: first.type };
    return { type: kind, ...key, "value-id": second.id, value: second.type, "value-required": second.required };
  }
  return { type: "struct", fields };
}

const indexes = new WeakMap<StructType, ReadonlyMap<number, FieldPath>>();

/** Every field at every depth, parents first. */
export function fieldsById(schema: StructType): ReadonlyMap<number, FieldPath> {
  const known = indexes.get(schema);
  if (known) return known;
  const index = new Map<number, FieldPath>();
  const visit = (type: IcebergType, parents: readonly NestedField[], repeated: boolean): void => {
    for (const field of childrenOf(type)) {
      const path = [...parents, field];
      index.set(field.id, { field, path, repeated });
      visit(field.type, path, repeated || (typeof field.type !== "string" && field.type.type !== "struct"));
    }
  };
  visit(schema, [], false);
  indexes.set(schema, index);
  return index;
}

/** The field with exactly this name, else the one that differs only in case. */
export function fieldNamed<F extends { readonly name: string }>(fields: readonly F[], name: string): F | undefined {
  return fields.find((field) => field.name === name) ?? fields.find((field) => types.sameName(field.name, name));
}

/** Follows a column's name, then names of struct members. */
export function findField(schema: StructType, names: readonly string[]): NestedField | undefined {
  const [name = "", ...rest] = names;
  const field = fieldNamed(schema.fields, name);
  if (!field || rest.length === 0) return field;
  return typeof field.type !== "string" && field.type.type === "struct" ? findField(field.type, rest) : undefined;
}

export function dottedName({ path }: Pick<FieldPath, "path">): string {
  return path.map((field) => field.name).join(".");
}

/** `decimal` for `decimal(9, 2)`, `fixed` for `fixed[4]`, `list` for a list. */
export function kindOf(type: IcebergType): string {
  return typeof type === "string" ? (/^\w*/.exec(type)?.[0] ?? "") : type.type;
}

/** A decimal's precision and scale, or a fixed's length and 0. */
export function sizesOf(type: PrimitiveType): [number, number] {
  const [first = 0, second = 0] = type.match(/\d+/g)?.map(Number) ?? [];
  return [first, second];
}

const SPARK_TYPES = new Map(
  Object.entries({
    boolean: types.BOOLEAN,
    int: types.INT,
    long: types.BIGINT,
    float: types.FLOAT,
    double: types.DOUBLE,
    date: types.DATE,
    time: types.TIME,
    timestamp: types.TIMESTAMP_NTZ,
    timestamptz: types.TIMESTAMP,
    string: types.STRING,
    uuid: types.STRING,
    fixed: types.BINARY,
    binary: types.BINARY,
    unknown: types.VOID,
  }),
);

/** The type as SQL sees it. `where` names the column for a refusal. */
export function dataTypeOf(type: IcebergType, where = "a column"): types.DataType {
  if (typeof type === "string") {
    const simple = kindOf(type) === "decimal" ? types.decimalType(...sizesOf(type)) : SPARK_TYPES.get(kindOf(type));
    if (!simple) throw unsupported(`the Iceberg type ${type} of ${where}`);
    return simple;
  }
  if (type.type === "list") return { kind: "array", element: dataTypeOf(type.element, where) };
  if (type.type === "map")
    return { kind: "map", key: dataTypeOf(type.key, where), value: dataTypeOf(type.value, where) };
  return { kind: "struct", fields: type.fields.map(({ name, type }) => ({ name, type: dataTypeOf(type, where) })) };
}

export function columnsOf(schema: StructType, table = "the table"): types.Field[] {
  return schema.fields.map(({ name, type }) => ({ name, type: dataTypeOf(type, `column "${name}" in ${table}`) }));
}
