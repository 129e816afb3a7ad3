import {
  BIGINT,
  BOOLEAN,
  type DataType,
  DOUBLE,
  decimalType,
  type Field,
  isNumeric,
  STRING,
  sameType,
  typeName,
  VOID,
} from "../../data/types.js";
import { asDecimal, MAX_PRECISION } from "../expressions/decimals.js";
import { type Json, JsonNumber, JsonObject } from "./json-tree.js";

function merged(a: DataType, b: DataType): DataType {
  if (b.kind === "void" || sameType(a, b)) return a;
  if (a.kind === "void") return b;
  if (a.kind === "array" && b.kind === "array") return { kind: "array", element: merged(a.element, b.element) };
  if (a.kind === "struct" && b.kind === "struct") {
    const types = new Map<string, DataType>();
    for (const { name, type } of [...a.fields, ...b.fields]) types.set(name, merged(types.get(name) ?? VOID, type));
    return structOf([...types].map(([name, type]) => ({ name, type })));
  }
  if (!isNumeric(a) || !isNumeric(b)) return STRING;
  return a.kind === "double" || b.kind === "double"
    ? DOUBLE
    : decimalType(Math.max(asDecimal(a).precision, asDecimal(b).precision), 0);
}

function structOf(fields: Field[]): DataType {
  return { kind: "struct", fields: fields.sort((a, b) => Number(a.name > b.name) - Number(a.name < b.name)) };
}

/** The narrowest of bigint, decimal and double that holds these digits. */
export function wholeNumberType(text: string): DataType {
  const value = BigInt(text);
  const digits = String(value).replace("-", "").length;
  return BigInt.asIntN(64, value) === value ? BIGINT : digits <= MAX_PRECISION ? decimalType(digits, 0) : DOUBLE;
}

function inferred(value: Json, allText: boolean): DataType {
  if (value === null || value === "") return VOID;
  if (Array.isArray(value))
    return { kind: "array", element: value.map((item) => inferred(item, allText)).reduce(merged, VOID) };
  if (value instanceof JsonObject)
    return structOf(value.members.map(([name, item]) => ({ name, type: inferred(item, allText) })));
  if (allText || typeof value === "string") return STRING;
  return value instanceof JsonNumber ? (value.isWhole ? wholeNumberType(value.text) : DOUBLE) : BOOLEAN;
}

/** Without empty structs, and with text for what is always null. */
function settled(type: DataType): DataType | undefined {
  if (type.kind === "array") {
    const element = settled(type.element);
    return element && { kind: "array", element };
  }
  if (type.kind !== "struct") return type.kind === "void" ? STRING : type;
  const fields = type.fields.flatMap(({ name, type }) =>
    [settled(type) ?? []].flat().map((each) => ({ name, type: each })),
  );
  return fields.length > 0 ? { kind: "struct", fields } : undefined;
}

export function schemaText(type: DataType): string {
  if (type.kind === "array") return `ARRAY<${schemaText(type.element)}>`;
  if (type.kind !== "struct") return typeName(type).toUpperCase();
  const quoted = (name: string): string => (/^[a-z_]\w*$/i.test(name) ? name : `\`${name.replaceAll("`", "``")}\``);
  return `STRUCT<${type.fields.map((field) => `${quoted(field.name)}: ${schemaText(field.type)}`).join(", ")}>`;
}

/** What `schema_of_json` gives. */
export function jsonSchemaText(document: Json, allText: boolean): string {
  const type = settled(inferred(document, allText));
  return type ? schemaText(type) : Array.isArray(document) ? "ARRAY<STRUCT<>>" : "STRUCT<>";
}
