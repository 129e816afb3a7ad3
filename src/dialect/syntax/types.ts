import type { DataType, Field, IntervalUnit } from "../../data/types.js";
import * as types from "../../data/types.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import type { Cursor } from "./cursor.js";

const PLAIN: Record<string, DataType> = {
  VOID: types.VOID,
  BOOLEAN: types.BOOLEAN,
  TINYINT: types.TINYINT,
  BYTE: types.TINYINT,
  SMALLINT: types.SMALLINT,
  SHORT: types.SMALLINT,
  INT: types.INT,
  INTEGER: types.INT,
  BIGINT: types.BIGINT,
  LONG: types.BIGINT,
  FLOAT: types.FLOAT,
  REAL: types.FLOAT,
  DOUBLE: types.DOUBLE,
  STRING: types.STRING,
  VARCHAR: types.STRING,
  CHAR: types.STRING,
  CHARACTER: types.STRING,
  BINARY: types.BINARY,
  DATE: types.DATE,
  TIME: types.TIME,
  TIMESTAMP: types.TIMESTAMP,
  TIMESTAMP_LTZ: types.TIMESTAMP,
  TIMESTAMP_NTZ: types.TIMESTAMP_NTZ,
};
const REFUSED = ["VARIANT", "GEOMETRY", "GEOGRAPHY", "JSON", "UUID"];

export const INTERVAL_UNITS: readonly IntervalUnit[] = ["year", "month", "day", "hour", "minute", "second"];

export function intervalRange(p: Cursor, from: IntervalUnit, to: IntervalUnit): DataType {
  const [first, last] = [INTERVAL_UNITS.indexOf(from), INTERVAL_UNITS.indexOf(to)];
  if (first > last || (first < 2 && last >= 2)) throw p.error(`there is no interval from ${from} to ${to}`);
  return { kind: "interval", range: { from, to } };
}

function acceptUnit(p: Cursor): IntervalUnit | undefined {
  return INTERVAL_UNITS.find((unit) => p.accept(unit.toUpperCase()));
}

function intervalType(p: Cursor): DataType {
  const from = acceptUnit(p);
  if (!from) return { kind: "interval" };
  const to = p.accept("TO") ? acceptUnit(p) : from;
  if (!to) throw p.expected("an interval unit");
  return intervalRange(p, from, to);
}

function sizes(p: Cursor): number[] {
  return p.sees("(") ? p.bracketed(() => p.list(() => p.integer())) : [];
}

function decimal(p: Cursor, at: number): DataType {
  const [precision = p.flavour === "trino" ? 38 : 10, scale = 0] = sizes(p);
  if (precision < 1 || precision > 38 || scale > precision) {
    throw p.error(`decimal(${precision},${scale}) needs a precision from 1 to 38, and a scale no greater`, at);
  }
  return types.decimalType(precision, scale);
}

function enclosed<T>(p: Cursor, inside: () => T): T {
  if (p.flavour === "trino" && p.sees("(")) return p.bracketed(inside);
  p.expect("<");
  const result = inside();
  p.closeAngle();
  return result;
}

export function parseField(p: Cursor): Field {
  const name = p.name();
  p.accept(":");
  const type = parseDataType(p);
  p.accept("NOT", "NULL");
  if (p.accept("COMMENT")) p.string();
  return { name, type };
}

function trinoType(p: Cursor, key: string, at: number): DataType | undefined {
  if (key === "VARBINARY") return types.BINARY;
  if (key === "DOUBLE") p.accept("PRECISION");
  if (/^(VAR)?CHAR$/.test(key) && p.sees("(")) throw p.refuse(`Trino's ${key}(n)`, at, "use VARCHAR and substr");
  if (key !== "TIMESTAMP") return undefined;
  sizes(p);
  if (p.acceptAny("WITH", "WITHOUT")) p.expect("TIME", "ZONE");
  return types.TIMESTAMP;
}

function unnestedType(p: Cursor, key: string, at: number): DataType {
  const special = p.flavour === "trino" ? trinoType(p, key, at) : undefined;
  if (special) return special;
  if (["DECIMAL", "DEC", "NUMERIC"].includes(key)) return decimal(p, at);
  if (key === "INTERVAL") return intervalType(p);
  if (REFUSED.includes(key)) throw p.refuse(`the type ${key}`, at);
  const type = PLAIN[key];
  const known = [...Object.keys(PLAIN), "DECIMAL"].map((name) => name.toLowerCase());
  if (!type) throw p.error(`there is no type "${key.toLowerCase()}"`, at, didYouMean(key, known));
  if (key.includes("CHAR")) sizes(p);
  if (key === "TIME" && (sizes(p)[0] ?? 6) !== 6) throw p.refuse("a TIME with a precision other than 6", at);
  if (key === "TIMESTAMP" && p.accept("WITHOUT", "TIME", "ZONE")) return types.TIMESTAMP_NTZ;
  if (p.sees("COLLATE")) throw p.refuse("COLLATE");
  return type;
}

export function parseDataType(p: Cursor): DataType {
  const { at } = p;
  if (!p.seesName()) throw p.expected("a type");
  const key = p.name().toUpperCase();
  return p.nested((): DataType => {
    if (key === "ARRAY") return { kind: "array", element: enclosed(p, () => parseDataType(p)) };
    if (key === "MAP") {
      return enclosed(p, () => {
        const key = parseDataType(p);
        p.expect(",");
        return { kind: "map", key, value: parseDataType(p) };
      });
    }
    if (key !== "STRUCT" && !(key === "ROW" && p.flavour === "trino")) return unnestedType(p, key, at);
    if (p.sees("<>") || p.sees("<", ">")) throw p.refuse("a struct without members", at);
    return { kind: "struct", fields: enclosed(p, () => p.list(() => parseField(p))) };
  });
}

/** DDL: `id int, tag string`, or `struct<…>`. */
export function parseFields(p: Cursor): Field[] {
  const type = p.sees("STRUCT", "<") ? parseDataType(p) : undefined;
  return type?.kind === "struct" ? [...type.fields] : p.list(() => parseField(p));
}
