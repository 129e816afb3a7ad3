import type { DataType, SimpleKind } from "../data/types.js";

export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function quoteText(text: string): string {
  const quoted = `'${text.replaceAll("'", "''")}'`;
  // A NUL would end the statement on its way into DuckDB.
  return text.includes("\0") ? `(${quoted.replaceAll("\0", "' || chr(0) || '")})` : quoted;
}

/** A file's path for DuckDB's readers, which would take `*`, `?` and `[` as a pattern. */
export function quotePath(path: string): string {
  return quoteText(path.replace(/[*?[]/g, "[$&]"));
}

const SIMPLE_TYPES: Record<SimpleKind, string> = {
  void: "INTEGER",
  boolean: "BOOLEAN",
  tinyint: "TINYINT",
  smallint: "SMALLINT",
  int: "INTEGER",
  bigint: "BIGINT",
  float: "FLOAT",
  double: "DOUBLE",
  string: "VARCHAR",
  binary: "BLOB",
  date: "DATE",
  time: "TIME",
  timestamp: "TIMESTAMPTZ",
  timestamp_ntz: "TIMESTAMP",
};

/** The DuckDB type that holds values of `type`, in every view and every expression. */
export function duckdbType(type: DataType): string {
  switch (type.kind) {
    case "decimal":
      return `DECIMAL(${type.precision},${type.scale})`;
    case "interval":
      return "INTERVAL";
    case "array":
      return `${duckdbType(type.element)}[]`;
    case "map":
      return `MAP(${duckdbType(type.key)}, ${duckdbType(type.value)})`;
    case "struct":
      return `STRUCT(${type.fields.map((field) => `${quoteName(field.name)} ${duckdbType(field.type)}`).join(", ")})`;
    default:
      return SIMPLE_TYPES[type.kind];
  }
}

/** The name that firn's own DuckDB SQL gives the column at `index`, since users' names may clash. */
export function slot(index: number): string {
  return `c${index}`;
}

/** `(c0, c1, …)`: names a relation's columns by position. */
export function slots(columns: readonly unknown[]): string {
  return `(${columns.map((_, index) => slot(index)).join(", ")})`;
}
