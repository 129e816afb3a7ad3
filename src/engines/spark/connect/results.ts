import * as arrow from "apache-arrow";
import { toTable } from "../../../data/arrow.js";
import type { DataType, Field, IntervalUnit, SimpleKind } from "../../../data/types.js";
import type { Row } from "../../../data/values.js";
import { unsupported } from "../../../diagnostics/errors.js";
import { ident, joined, sql, typeSql } from "../../../dialect/spark-text.js";
import { getter } from "../../../inputs/arrow/values.js";
import type { Relation, WireType } from "./protocol.js";

const UNITS: Record<"months" | "micros", readonly IntervalUnit[]> = {
  months: ["year", "month"],
  micros: ["day", "hour", "minute", "second"],
};

function typeOf(wire: WireType, column: string): DataType {
  const { decimal, array, map, struct } = wire;
  if (decimal) return { kind: "decimal", precision: decimal.precision ?? 10, scale: decimal.scale ?? 0 };
  if (array) return { kind: "array", element: typeOf(array.type, column) };
  if (map) return { kind: "map", key: typeOf(map.key, column), value: typeOf(map.value, column) };
  if (struct) return { kind: "struct", fields: columnsOf(wire) };
  const [kind] = Object.keys(wire);
  if (kind === "months" || kind === "micros") {
    const unit = (end: "from" | "to"): IntervalUnit => UNITS[kind][wire[kind]?.[end] ?? 0] as IntervalUnit;
    return { kind: "interval", range: { from: unit("from"), to: unit("to") } };
  }
  if (kind) return { kind: kind.endsWith("char") ? "string" : (kind as SimpleKind) };
  throw unsupported(`the type of "${column}", which only Spark has,`, { hint: "cast it, for instance to string" });
}

export function columnsOf({ struct }: WireType): Field[] {
  return struct?.fields.map(({ name = "", type }) => ({ name, type: typeOf(type, name) })) ?? [];
}

export function schemaText(columns: readonly Field[]): string {
  return joined(columns.map(({ name, type }) => sql`${ident(name)} ${typeSql(type)}`)).text;
}

/** The rows of one Arrow stream. */
export function rowsOf(bytes: Uint8Array, columns: readonly Field[]): Row[] {
  return [...arrow.RecordBatchReader.from(bytes)].flatMap(({ data, numRows }) => {
    const cells = columns.map(({ type }, index) => getter(data.children[index] as arrow.Data, type));
    return Array.from({ length: numRows }, (_, row) => cells.map((cell) => cell(row)));
  });
}

/** Rows that travel with the plan. */
export function localRelation(columns: readonly Field[], rows: readonly Row[]): Relation {
  const numbered = columns.map(({ type }, index) => ({ name: `c${index}`, type }));
  const bytes = rows.length > 0 ? arrow.tableToIPC(toTable(numbered, [rows])) : undefined;
  const input = { local: { arrow: bytes, schema: schemaText(numbered) } };
  return { renamed: { input, names: columns.map(({ name }) => name) } };
}
