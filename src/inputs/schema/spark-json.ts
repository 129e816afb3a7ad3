import { MAX_NESTING } from "../../data/limits.js";
import * as types from "../../data/types.js";
import { invalid, unsupported } from "../../diagnostics/errors.js";
import { didYouMean } from "../../diagnostics/suggest.js";

const NAMES = new Map<string, types.DataType>([
  ...[
    types.VOID,
    types.BOOLEAN,
    types.TINYINT,
    types.SMALLINT,
    types.INT,
    types.BIGINT,
    types.FLOAT,
    types.DOUBLE,
    types.STRING,
    types.BINARY,
    types.DATE,
    types.TIME,
    types.TIMESTAMP,
    types.TIMESTAMP_NTZ,
  ].map((type) => [type.kind, type] as const),
  ["null", types.VOID],
  ["byte", types.TINYINT],
  ["short", types.SMALLINT],
  ["integer", types.INT],
  ["long", types.BIGINT],
  ["time(6)", types.TIME],
  ["timestamp_ltz", types.TIMESTAMP],
  ["decimal", types.decimalType(10, 0)],
]);

const bad = (what: string, hint?: string): Error =>
  invalid("bad-schema", `the Spark schema is not valid: ${what}`, { hint });

function namedType(name: string): types.DataType {
  const known = /^(var)?char\(\d+\)$/.test(name) ? types.STRING : NAMES.get(name);
  if (known) return known;
  const [precision = 0, scale = 0] =
    /^decimal\(\s*(\d+)\s*(?:,\s*(\d+)\s*)?\)$/
      .exec(name)
      ?.slice(1)
      .map((part) => Number(part ?? 0)) ?? [];
  if (precision >= 1 && precision <= 38 && scale <= precision) return types.decimalType(precision, scale);
  if (/^(interval|variant|udt)/.test(name)) throw unsupported(`the type ${name} in a schema`);
  throw bad(`there is no type "${name}"`, didYouMean(name, NAMES.keys()));
}

/** A type as Spark's `schema.json()` writes it. */
export function sparkJsonType(json: unknown, depth = 0): types.DataType {
  if (depth > MAX_NESTING) throw bad("it nests too deeply");
  if (typeof json === "string") return namedType(json.trim().toLowerCase());
  const { type, fields, elementType, keyType, valueType } = (json ?? {}) as Record<string, unknown>;
  const part = (inner: unknown): types.DataType => sparkJsonType(inner, depth + 1);
  if (type === "array") return { kind: "array", element: part(elementType) };
  if (type === "map") return { kind: "map", key: part(keyType), value: part(valueType) };
  if (type === undefined) throw bad("a type is missing");
  if (type !== "struct") return part(type);
  if (!Array.isArray(fields) || fields.length === 0) throw bad("a struct needs a list of fields");
  return {
    kind: "struct",
    fields: fields.map((field) => {
      if (typeof field?.name !== "string" || field.name === "") throw bad("a field has no name");
      return { name: field.name, type: part(field.type) };
    }),
  };
}
