import type { DataType } from "../../data/types.js";
import type { Value } from "../../data/values.js";
import type { AvroField, AvroType } from "../../database/avro/schema.js";
import { unsupported } from "../../diagnostics/errors.js";

/** A file's values with the names and defaults of the reader's schema. Widening their types is left to SQL. */
export interface Evolved {
  readonly type: DataType;
  convert(value: Value): Value;
}

function withoutNull(avro: AvroType): AvroType {
  const [only, other] = avro.kind === "union" ? avro.branches.filter(({ kind }) => kind !== "null") : [];
  return only && !other ? only : avro;
}

function defaultOf({ name, avro, declaration }: AvroField): Value {
  const given = declaration.default ?? null;
  const { kind } = avro.type;
  if (given === null) return null;
  if ((kind === "array" || kind === "map") && Object.keys(given).length === 0) return [];
  if (typeof given === "string" && kind === "string") return given;
  if (typeof given === "boolean" && kind === "boolean") return given;
  if (typeof given === "number" && ["int", "date", "float", "double"].includes(kind)) return given;
  if (Number.isSafeInteger(given) && kind === "bigint") return BigInt(given as number);
  throw unsupported(`the default of "${name}" in avroSchema`, { hint: "make it null, and use coalesce" });
}

export function evolve(written: AvroType, wanted: AvroType): Evolved {
  const [from, to] = [withoutNull(written), withoutNull(wanted)];
  const lifted = (type: DataType, convert: (parts: Value[]) => Value): Evolved => ({
    type,
    convert: (value) => (value === null ? null : convert(value as Value[])),
  });
  if (from.kind === "record" && to.kind === "record") {
    const members = to.fields.map((field) => {
      const names = [field.name, field.declaration.aliases ?? []].flat().map((name) => String(name).toLowerCase());
      const index =
        names
          .map((wantedName) => from.fields.findIndex(({ name }) => name.toLowerCase() === wantedName))
          .find((found) => found >= 0) ?? -1;
      const stored = from.fields[index];
      const fallback = stored ? null : defaultOf(field);
      return {
        name: field.name,
        index,
        ...(stored ? evolve(stored.avro, field.avro) : { type: field.avro.type, convert: () => fallback }),
      };
    });
    const fields = members.map(({ name, type }) => ({ name, type }));
    return lifted({ kind: "struct", fields }, (parts) =>
      members.map(({ index, convert }) => convert(parts[index] ?? null)),
    );
  }
  if (from.kind === "array" && to.kind === "array") {
    const item = evolve(from.items, to.items);
    return lifted({ kind: "array", element: item.type }, (parts) => parts.map(item.convert));
  }
  if (from.kind === "map" && to.kind === "map") {
    const item = evolve(from.items, to.items);
    return lifted({ kind: "map", key: { kind: "string" }, value: item.type }, (parts) =>
      (parts as [Value, Value][]).map(([key, value]) => [key, item.convert(value)]),
    );
  }
  // Avro promotes these, though they may lose digits, which SQL's widening never does.
  if ((from.kind === "int" || from.kind === "long") && !from.logical && (to.kind === "float" || to.kind === "double"))
    return { type: to.type, convert: (value) => (value === null ? null : Number(value)) };
  return { type: written.type, convert: (value) => value };
}
