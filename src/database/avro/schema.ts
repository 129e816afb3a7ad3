import * as types from "../../data/types.js";
import { invalid, unsupported } from "../../diagnostics/errors.js";

export type AvroPrimitive = "null" | "boolean" | "int" | "long" | "float" | "double" | "bytes" | "string";

/** An Avro type with its names resolved, and the Spark type that it is read as. */
export type AvroType = { readonly type: types.DataType; readonly logical?: string } & (
  | { readonly kind: AvroPrimitive }
  | { readonly kind: "fixed"; readonly size: number }
  | { readonly kind: "enum"; readonly symbols: readonly string[] }
  | { readonly kind: "array" | "map"; readonly items: AvroType; readonly declaration: Declaration }
  | { readonly kind: "union"; readonly branches: readonly AvroType[] }
  | { readonly kind: "record"; readonly fields: readonly AvroField[] }
);

export interface AvroField {
  readonly name: string;
  readonly avro: AvroType;
  /** As written, with attributes such as `default`, `aliases` and `field-id`. */
  readonly declaration: Declaration;
}

export type Declaration = Readonly<Record<string, unknown>>;

const PRIMITIVES = new Map<unknown, types.DataType>([
  ["null", types.VOID],
  ["boolean", types.BOOLEAN],
  ["int", types.INT],
  ["long", types.BIGINT],
  ["float", types.FLOAT],
  ["double", types.DOUBLE],
  ["bytes", types.BINARY],
  ["string", types.STRING],
]);

/** By stored type and logical type. Any other logical type is ignored, as the specification asks. */
const LOGICAL = new Map<string, types.DataType>([
  ["int date", types.DATE],
  ["int time-millis", types.TIME],
  ["long time-micros", types.TIME],
  ["fixed uuid", types.STRING],
  ...["millis", "micros", "nanos"].flatMap((unit): [string, types.DataType][] => [
    [`long timestamp-${unit}`, types.TIMESTAMP],
    [`long local-timestamp-${unit}`, types.TIMESTAMP_NTZ],
  ]),
]);
const MAX_DEPTH = 200;
const MAX_PRECISION = 38;
/** Named types can be used again and again, so a short schema can stand for a vast one. */
const MAX_NODES = 200_000;

const bad = (what: string): Error => invalid("bad-schema", `the Avro schema is not valid: ${what}`);

function withLogicalType(avro: AvroType, declaration: Declaration): AvroType {
  const { logicalType: logical, precision, scale = 0 } = declaration;
  if (logical === "decimal" && (avro.kind === "bytes" || avro.kind === "fixed")) {
    const [digits, places] = [Number(precision), Number(scale)];
    if (!Number.isInteger(digits) || !Number.isInteger(places) || digits < 1 || places < 0 || places > digits) {
      throw bad(`a decimal has precision ${precision} and scale ${scale}`);
    }
    if (digits > MAX_PRECISION) throw unsupported(`a decimal of more than ${MAX_PRECISION} digits`);
    return { ...avro, logical, type: types.decimalType(digits, places) };
  }
  const type = LOGICAL.get(`${avro.kind} ${logical}`);
  if (!type) return avro;
  const local = type.kind === "timestamp" && declaration["adjust-to-utc"] === false;
  return { ...avro, logical: String(logical), type: local ? types.TIMESTAMP_NTZ : type };
}

/** Spark's rule: int with long is long, float with double is double, and any other mix a struct of members. */
function unionType(branches: readonly AvroType[]): types.DataType {
  const present = branches.filter(({ kind }) => kind !== "null");
  if (present.length <= 1) return present[0]?.type ?? types.VOID;
  const kinds = present
    .map(({ type }) => type.kind)
    .sort()
    .join();
  if (kinds === "bigint,int") return types.BIGINT;
  if (kinds === "double,float") return types.DOUBLE;
  return { kind: "struct", fields: present.map(({ type }, index) => ({ name: `member${index}`, type })) };
}

function listOf(value: unknown, what: string): unknown[] {
  if (Array.isArray(value)) return value;
  throw bad(`${what} must be a list`);
}

class Resolver {
  /** A name stands for nothing while its record is being read. */
  private readonly named = new Map<string, { avro: AvroType; nodes: number } | undefined>();
  private nodes = 0;

  resolve(schema: unknown, namespace: string, depth: number): AvroType {
    if (depth > MAX_DEPTH || ++this.nodes > MAX_NODES) throw bad("it is too large or nests too deeply");
    if (typeof schema === "string") return this.byName(schema, namespace);
    if (Array.isArray(schema)) {
      const branches = schema.map((branch) => this.resolve(branch, namespace, depth + 1));
      return { kind: "union", branches, type: unionType(branches) };
    }
    if (typeof schema !== "object" || schema === null) throw bad(`${JSON.stringify(schema)} is not a type`);
    const declaration = schema as Declaration;
    const kind = declaration.type;
    if (kind === "array" || kind === "map") {
      const items = this.resolve(declaration[kind === "map" ? "values" : "items"], namespace, depth + 1);
      const type: types.DataType =
        kind === "map" ? { kind, key: types.STRING, value: items.type } : { kind, element: items.type };
      return { kind, items, type, declaration };
    }
    if (kind !== "record" && kind !== "error" && kind !== "enum" && kind !== "fixed") {
      return withLogicalType(this.resolve(kind, namespace, depth + 1), declaration);
    }
    const name = String(declaration.name ?? "");
    const fullName = name.includes(".") ? name : [declaration.namespace ?? namespace, name].filter(Boolean).join(".");
    const before = this.nodes;
    this.named.set(fullName, undefined);
    const avro = this.define(declaration, fullName.replace(/\.?[^.]*$/, ""), depth);
    this.named.set(fullName, { avro, nodes: this.nodes - before });
    return avro;
  }

  private define(declaration: Declaration, namespace: string, depth: number): AvroType {
    if (declaration.type === "enum")
      return { kind: "enum", symbols: listOf(declaration.symbols, "symbols").map(String), type: types.STRING };
    if (declaration.type === "fixed") {
      const size = Number(declaration.size);
      if (!Number.isInteger(size) || size < 0) throw bad(`a fixed type has the size ${declaration.size}`);
      return withLogicalType({ kind: "fixed", size, type: types.BINARY }, declaration);
    }
    const fields = (listOf(declaration.fields, "fields") as Declaration[]).map((field) => {
      if (typeof field?.name !== "string" || field.name === "") throw bad("a field has no name");
      return { name: field.name, avro: this.resolve(field.type, namespace, depth + 1), declaration: field };
    });
    if (fields.length === 0) throw unsupported("an Avro record without fields");
    if (new Set(fields.map(({ name }) => name.toLowerCase())).size < fields.length)
      throw bad("two fields of a record have the same name");
    return {
      kind: "record",
      fields,
      type: { kind: "struct", fields: fields.map(({ name, avro }) => ({ name, type: avro.type })) },
    };
  }

  private byName(name: string, namespace: string): AvroType {
    const primitive = PRIMITIVES.get(name);
    if (primitive) return { kind: name as AvroPrimitive, type: primitive };
    const fullName = [`${namespace}.${name}`, name].find((candidate) => this.named.has(candidate));
    if (fullName === undefined) throw bad(`there is no type "${name}"`);
    const found = this.named.get(fullName);
    if (!found) throw unsupported(`the recursive Avro type "${name}"`);
    this.nodes += found.nodes;
    return found.avro;
  }
}

/** Reads a schema that has been parsed from JSON. */
export function parseAvroSchema(schema: unknown): AvroType {
  return new Resolver().resolve(schema, "", 0);
}

/** A record's fields; any other type is one column, `value`. */
export function avroColumns({ type }: Pick<AvroType, "type">): readonly types.Field[] {
  return type.kind === "struct" ? type.fields : [{ name: "value", type }];
}
