import pg from "pg";
import * as types from "../../data/types.js";
import type { ServerColumn } from "../vendor.js";

type Facts = Omit<ServerColumn, "name" | "selected" | "declared">;

const SIMPLE = new Map<string, types.DataType>([
  ["bool", types.BOOLEAN],
  ["int2", types.SMALLINT],
  ["int4", types.INT],
  ["int8", types.BIGINT],
  ["float4", types.FLOAT],
  ["float8", types.DOUBLE],
  ["bytea", types.BINARY],
  ["date", types.DATE],
  ["text", types.STRING],
]);
const TIMES = new Map<string, types.DataType>([
  ["time", types.TIME],
  ["timestamp", types.TIMESTAMP_NTZ],
  ["timestamptz", types.TIMESTAMP],
]);
/** A type modifier counts these bytes too. */
const HEADER = 4;

function numeric(modifier: number): Facts {
  if (modifier < 0) return { type: types.decimalType(38, 18), comparable: true, wide: true };
  const precision = (modifier - HEADER) >> 16;
  // Eleven bits, with a sign.
  const scale = ((modifier - HEADER) << 21) >> 21;
  const wide = precision > 38 || scale < 0 || scale > precision;
  const type = wide ? types.decimalType(38, Math.max(0, Math.min(scale, 38))) : types.decimalType(precision, scale);
  return { type, comparable: true, wide, fractionDigits: scale };
}

function factsOf(base: string, modifier: number): Facts {
  const [simple, time] = [SIMPLE.get(base), TIMES.get(base)];
  if (simple) return { type: simple, comparable: true };
  if (time) return { type: time, comparable: true, fractionDigits: modifier < 0 ? undefined : modifier };
  if (base === "numeric") return numeric(modifier);
  const isSized = (base === "varchar" || base === "bpchar") && modifier >= 0;
  return { type: types.STRING, comparable: base === "varchar", length: isSized ? modifier - HEADER : undefined };
}

/** Gives, for each field, the arguments of `columnOf`. */
export function typesQuery(fields: readonly pg.FieldDef[]): string {
  const rows = fields.map((field, index) => `(${index}, ${field.dataTypeID}::oid, ${field.dataTypeModifier})`);
  return `SELECT format_type(t.oid, modifier), CASE WHEN b.typnamespace = 'pg_catalog'::regnamespace THEN b.typname END,
      t.oid <> b.oid, current_setting('server_encoding')
    FROM (VALUES ${rows}) AS f(place, type, modifier) JOIN pg_type t ON t.oid = f.type
      JOIN pg_type b ON b.oid = CASE WHEN t.typcategory = 'A' AND t.typelem <> 0 THEN t.typelem ELSE t.oid END
    ORDER BY place`;
}

export function columnOf(
  field: pg.FieldDef,
  [declared, base, isArray, encoding]: readonly (string | null)[],
): ServerColumn {
  const facts = factsOf(base ?? "", field.dataTypeModifier);
  const name = pg.escapeIdentifier(field.name);
  const column = { ...facts, name: field.name, declared: declared ?? "", selected: name };
  if (isArray === "t") {
    const type = { kind: "array", element: facts.type } as const;
    return { ...column, type, comparable: false, selected: `to_json(${name}::text[])`, asText: name };
  }
  // In another encoding, bytes are in another order and some constants cannot be written.
  return facts.type.kind === "string" && encoding !== "UTF8" ? { ...column, comparable: false } : column;
}

const COLUMN_TYPES: Partial<Record<types.DataType["kind"], string>> = {
  ...Object.fromEntries([...SIMPLE, ...TIMES].map(([name, { kind }]) => [kind, name])),
  tinyint: "int2",
  void: "text",
};

export function columnType(type: types.DataType): string | undefined {
  if (type.kind === "decimal") return `numeric(${type.precision},${type.scale})`;
  if (type.kind !== "array") return COLUMN_TYPES[type.kind];
  const element = types.isNested(type.element) ? undefined : columnType(type.element);
  return element && `${element}[]`;
}
