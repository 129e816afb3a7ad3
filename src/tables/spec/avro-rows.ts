import type { DataType } from "../../data/types.js";
import type { AvroType, Declaration } from "../../database/avro/schema.js";
import { avroName, avroType } from "./manifest-schemas.js";
import { childrenOf, type IcebergType, type NestedField } from "./schema.js";

/** Holds a column's name where Avro does not allow it. */
const TRUE_NAME = "iceberg-field-name";

function typeFor({ id, type, required }: NestedField): unknown {
  const present = presentType(type, id);
  return required ? present : ["null", present];
}

function presentType(type: IcebergType, id: number): unknown {
  if (typeof type === "string") return avroType(type, `fixed_${id}`);
  if (type.type === "struct") return rowSchema(type.fields, `r${id}`);
  const [first, second] = childrenOf(type) as [NestedField, NestedField];
  if (type.type === "list") return { type: "array", items: typeFor(first), "element-id": first.id };
  if (type.key === "string") return { type: "map", values: typeFor(second), "key-id": first.id, "value-id": second.id };
  return { type: "array", logicalType: "map", items: rowSchema([first, second], `k${first.id}_v${second.id}`) };
}

/** The Avro schema of a data file with these fields. */
export function rowSchema(fields: readonly NestedField[], name = "table"): object {
  const declared = fields.map((field) => ({
    name: avroName(field.name),
    type: typeFor(field),
    "field-id": field.id,
    ...(!field.required && { default: null }),
    ...(avroName(field.name) !== field.name && { [TRUE_NAME]: field.name }),
  }));
  return { type: "record", name, fields: declared };
}

/** A column of an Avro data file, or a part of one. */
export interface AvroColumn {
  readonly name: string;
  readonly id?: number;
  readonly type: DataType;
  readonly children: readonly AvroColumn[];
}

function membersOf(avro: AvroType): AvroColumn[] {
  const nameOf = (name: string, declaration: Declaration): string => String(declaration[TRUE_NAME] ?? name);
  return avro.kind === "record"
    ? avro.fields.map(({ name, avro, declaration }) =>
        columnOf(avro, nameOf(name, declaration), declaration["field-id"]),
      )
    : [];
}

/** `avro` with its field ids, and with the lists of pairs that stand for maps as maps. */
export function columnOf(avro: AvroType, name = "", id?: unknown): AvroColumn {
  const own = { name, id: Number.isInteger(id) ? Number(id) : undefined };
  if (avro.kind === "union") {
    const [only, other] = avro.branches.filter(({ kind }) => kind !== "null");
    if (other) throw new Error(`"${name}" is a union of several types`);
    if (only) return columnOf(only, name, id);
  }
  if (avro.kind === "record") {
    const children = membersOf(avro);
    return { ...own, type: { kind: "struct", fields: children.map(({ name, type }) => ({ name, type })) }, children };
  }
  if (avro.kind !== "array" && avro.kind !== "map") return { ...own, type: avro.type, children: [] };
  const { items, declaration } = avro;
  if (avro.kind === "array" && declaration.logicalType !== "map") {
    const element = columnOf(items, "element", declaration["element-id"]);
    return { ...own, type: { kind: "array", element: element.type }, children: [element] };
  }
  const text: AvroType = { kind: "string", type: { kind: "string" } };
  const [key, value, extra] =
    avro.kind === "map"
      ? [columnOf(text, "key", declaration["key-id"]), columnOf(items, "value", declaration["value-id"])]
      : membersOf(items);
  if (!key || !value || extra) throw new Error(`the map "${name}" is not made of keys and values`);
  const children = [
    { ...key, name: "key" },
    { ...value, name: "value" },
  ];
  return { ...own, type: { kind: "map", key: key.type, value: value.type }, children };
}
