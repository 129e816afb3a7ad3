import { type DataType, type Field, sameName, typeName } from "../../data/types.js";
import { invalid } from "../../diagnostics/errors.js";
import {
  childrenOf,
  fieldNamed,
  type IcebergType,
  kindOf,
  type NestedField,
  type PrimitiveType,
  sizesOf,
  withChildren,
} from "../spec/schema.js";

const RENAMED: Partial<Record<DataType["kind"], PrimitiveType>> = {
  tinyint: "int",
  smallint: "int",
  bigint: "long",
  timestamp: "timestamptz",
  timestamp_ntz: "timestamp",
};

export function nestedKindOf({ kind }: DataType): "struct" | "list" | "map" | undefined {
  return kind === "array" ? "list" : kind === "struct" || kind === "map" ? kind : undefined;
}

/** A nested type's parts, under the names that `childrenOf` gives a table's. */
export function partsOf(type: DataType): readonly Field[] {
  if (type.kind === "array") return [{ name: "element", type: type.element }];
  if (type.kind !== "map") return type.kind === "struct" ? type.fields : [];
  return [
    { name: "key", type: type.key },
    { name: "value", type: type.value },
  ];
}

export function assertDistinctNames(columns: readonly Field[], prefix = ""): void {
  columns.forEach(({ name, type }, index) => {
    if (name === "")
      throw invalid("bad-column", `column ${prefix}${index + 1} has no name`, { hint: "name it with AS" });
    if (columns.findIndex((other) => sameName(other.name, name)) < index) {
      throw invalid("duplicate-column", `a table cannot have two columns called "${prefix}${name}"`, {
        hint: "rename one with AS, or select only one of them",
      });
    }
    assertDistinctNames(partsOf(type), `${prefix}${name}.`);
  });
}

function primitiveFor(type: DataType): PrimitiveType {
  return type.kind === "decimal" ? `decimal(${type.precision}, ${type.scale})` : (RENAMED[type.kind] ?? type.kind);
}

/** The only changes of type that format v2 allows. */
function widened(own: PrimitiveType, given: PrimitiveType): PrimitiveType {
  if (kindOf(own) !== "decimal" || kindOf(given) !== "decimal") {
    return ["int long", "float double"].includes(`${own} ${given}`) ? given : own;
  }
  const [[ownPrecision, ownScale], [precision, scale]] = [sizesOf(own), sizesOf(given)];
  const needed = Math.min(38, precision - scale + ownScale);
  return needed > ownPrecision ? `decimal(${needed}, ${ownScale})` : own;
}

function newType(type: DataType, path: string, nextId: () => number): IcebergType {
  const kind = nestedKindOf(type);
  if (kind && partsOf(type).length > 0) return withChildren(kind, mergeFields([], partsOf(type), nextId, `${path}.`));
  if (!kind && type.kind !== "void" && type.kind !== "interval") return primitiveFor(type);
  throw invalid("bad-column", `column "${path}" has the type ${typeName(type)}, which an Iceberg table cannot store`, {
    hint: "cast it to another type, such as string",
  });
}

function mergeType(own: IcebergType, given: DataType, path: string, nextId: () => number): IcebergType {
  if (typeof own === "string") return widened(own, primitiveFor(given));
  if (nestedKindOf(given) !== own.type) return own;
  return {
    ...own,
    ...(withChildren(own.type, mergeFields(childrenOf(own), partsOf(given), nextId, `${path}.`)) as typeof own),
  };
}

/** Widens what is too narrow for `columns`, and adds what is missing, as optional. Siblings get ids before children. */
export function mergeFields(
  fields: readonly NestedField[],
  columns: readonly Field[],
  nextId: () => number,
  prefix = "",
): NestedField[] {
  const fresh = columns.filter(({ name }) => !fieldNamed(fields, name)).map((column) => ({ ...column, id: nextId() }));
  const kept = fields.map((field) => {
    const column = columns.find(({ name }) => fieldNamed(fields, name) === field);
    return column ? { ...field, type: mergeType(field.type, column.type, prefix + field.name, nextId) } : field;
  });
  return [
    ...kept,
    ...fresh.map(({ id, name, type }) => ({ id, name, required: false, type: newType(type, prefix + name, nextId) })),
  ];
}
