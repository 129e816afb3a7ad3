import * as duckdb from "@duckdb/node-api";
import * as types from "../data/types.js";
import { unsupported } from "../diagnostics/errors.js";

const { DuckDBTypeId: Id } = duckdb;

const SIMPLE: Partial<Record<duckdb.DuckDBTypeId, types.DataType>> = {
  [Id.SQLNULL]: types.VOID,
  [Id.BOOLEAN]: types.BOOLEAN,
  [Id.TINYINT]: types.TINYINT,
  [Id.SMALLINT]: types.SMALLINT,
  [Id.INTEGER]: types.INT,
  [Id.BIGINT]: types.BIGINT,
  [Id.UTINYINT]: types.SMALLINT,
  [Id.USMALLINT]: types.INT,
  [Id.UINTEGER]: types.BIGINT,
  [Id.UBIGINT]: types.decimalType(20, 0),
  [Id.HUGEINT]: types.decimalType(38, 0),
  [Id.UHUGEINT]: types.decimalType(38, 0),
  [Id.FLOAT]: types.FLOAT,
  [Id.DOUBLE]: types.DOUBLE,
  [Id.VARCHAR]: types.STRING,
  [Id.ENUM]: types.STRING,
  [Id.UUID]: types.STRING,
  [Id.BLOB]: types.BINARY,
  [Id.DATE]: types.DATE,
  [Id.TIME]: types.TIME,
  [Id.TIME_NS]: types.TIME,
  [Id.TIMESTAMP]: types.TIMESTAMP_NTZ,
  [Id.TIMESTAMP_S]: types.TIMESTAMP_NTZ,
  [Id.TIMESTAMP_MS]: types.TIMESTAMP_NTZ,
  [Id.TIMESTAMP_NS]: types.TIMESTAMP_NTZ,
  [Id.TIMESTAMP_TZ]: types.TIMESTAMP,
  [Id.INTERVAL]: { kind: "interval" },
};

/** The Spark type for a DuckDB column. Where `duckdbType` of it is another type, the column needs a cast. */
export function fromDuckdbType(type: duckdb.DuckDBType, column: string): types.DataType {
  switch (type.typeId) {
    case Id.DECIMAL:
      return types.decimalType(type.width, type.scale);
    case Id.LIST:
    case Id.ARRAY:
      return { kind: "array", element: fromDuckdbType(type.valueType, column) };
    case Id.MAP:
      return { kind: "map", key: fromDuckdbType(type.keyType, column), value: fromDuckdbType(type.valueType, column) };
    case Id.STRUCT:
      return {
        kind: "struct",
        fields: type.entryTypes.map((member, index) => ({
          name: type.entryNames[index] || `col${index + 1}`,
          type: fromDuckdbType(member, column),
        })),
      };
    default: {
      const simple = SIMPLE[type.typeId];
      if (!simple) throw unsupported(`the type ${type} of column "${column}"`, { hint: "cast it to a standard type" });
      return simple;
    }
  }
}

const SIMPLE_BACK: Record<types.SimpleKind | "interval", duckdb.DuckDBType> = {
  void: duckdb.INTEGER,
  boolean: duckdb.BOOLEAN,
  tinyint: duckdb.TINYINT,
  smallint: duckdb.SMALLINT,
  int: duckdb.INTEGER,
  bigint: duckdb.BIGINT,
  float: duckdb.FLOAT,
  double: duckdb.DOUBLE,
  string: duckdb.VARCHAR,
  binary: duckdb.BLOB,
  date: duckdb.DATE,
  time: duckdb.TIME,
  timestamp: duckdb.TIMESTAMPTZ,
  timestamp_ntz: duckdb.TIMESTAMP,
  interval: duckdb.INTERVAL,
};

export function toDuckdbType(type: types.DataType): duckdb.DuckDBType {
  switch (type.kind) {
    case "decimal":
      return duckdb.DECIMAL(type.precision, type.scale);
    case "array":
      return duckdb.LIST(toDuckdbType(type.element));
    case "map":
      return duckdb.MAP(toDuckdbType(type.key), toDuckdbType(type.value));
    case "struct":
      return new duckdb.DuckDBStructType(
        type.fields.map((field) => field.name),
        type.fields.map((field) => toDuckdbType(field.type)),
      );
    default:
      return SIMPLE_BACK[type.kind];
  }
}
