import type { FieldPacket } from "mysql2";
import * as types from "../../data/types.js";
import type { ServerColumn } from "../vendor.js";

/** The protocol's numbers for types. Whatever is not here is text or bytes. */
const NAMES = new Map<number, string>([
  [1, "tinyint"],
  [2, "smallint"],
  [3, "int"],
  [4, "float"],
  [5, "double"],
  [7, "timestamp"],
  [8, "bigint"],
  [9, "mediumint"],
  [10, "date"],
  [11, "time"],
  [12, "datetime"],
  [13, "year"],
  [16, "bit"],
  [245, "json"],
  [246, "decimal"],
  [253, "varchar"],
]);
const TYPES: Readonly<Record<string, readonly [signed: types.DataType, unsigned?: types.DataType]>> = {
  tinyint: [types.TINYINT, types.SMALLINT],
  smallint: [types.SMALLINT, types.INT],
  mediumint: [types.INT],
  int: [types.INT, types.BIGINT],
  bigint: [types.BIGINT, types.decimalType(20, 0)],
  year: [types.SMALLINT],
  float: [types.FLOAT],
  double: [types.DOUBLE],
  date: [types.DATE],
  time: [types.TIME],
  datetime: [types.TIMESTAMP_NTZ],
  timestamp: [types.TIMESTAMP],
  json: [types.STRING],
};
const UNSIGNED_FLAG = 32;
const BINARY_CHARSET = 63;
/** The `decimals` of a column that does not round. */
const NOT_FIXED = 31;

export function quoteName(name: string): string {
  return `\`${name.replaceAll("`", "``")}\``;
}

export function columnOf(field: FieldPacket): ServerColumn {
  const { name, decimals, columnLength: length = 0 } = field;
  const declared = NAMES.get(field.columnType ?? 0) ?? "text";
  const isUnsigned = (Number(field.flags) & UNSIGNED_FLAG) !== 0;
  const quoted = quoteName(name);
  const column = { name, declared, selected: quoted, comparable: false };
  if ((declared === "tinyint" || declared === "bit") && length === 1) {
    return { ...column, type: types.BOOLEAN, selected: `${quoted} <> 0`, asText: `${quoted} + 0` };
  }
  if (declared === "decimal") {
    const precision = length - Number(decimals > 0) - Number(!isUnsigned);
    const type = types.decimalType(Math.max(1, decimals, Math.min(precision, 38)), decimals);
    const facts = { comparable: true, wide: precision > 38, fractionDigits: decimals };
    return { ...column, ...facts, type, declared: `decimal(${precision},${decimals})` };
  }
  const [signed, unsigned] = TYPES[declared] ?? [];
  const type = (isUnsigned && unsigned) || signed;
  if (!type) {
    if (field.characterSet !== BINARY_CHARSET) return { ...column, type: types.STRING, comparable: true };
    return { ...column, declared: "binary", type: types.BINARY, selected: `HEX(CAST(${quoted} AS BINARY))` };
  }
  const rounds = (types.isFloating(type) || type.kind.startsWith("time")) && decimals < NOT_FIXED;
  return {
    ...column,
    type,
    // A float's own text has six digits only.
    selected: declared === "float" ? `CAST(${quoted} AS DOUBLE)` : quoted,
    comparable: !types.isFloating(type) && declared !== "year" && declared !== "json",
    fractionDigits: rounds ? decimals : undefined,
  };
}

const TEXT = "CHARACTER SET utf8mb4 COLLATE utf8mb4_bin";
const COLUMN_TYPES: Partial<Record<types.DataType["kind"], string>> = {
  ...Object.fromEntries(
    ["boolean", "tinyint", "smallint", "int", "bigint", "float", "double", "date"].map((kind) => [kind, kind]),
  ),
  void: "text",
  string: `longtext ${TEXT}`,
  binary: "longblob",
  time: "time(6)",
  // A TIMESTAMP column ends in 2038.
  timestamp: "datetime(6)",
  timestamp_ntz: "datetime(6)",
};
const KEY_TYPES: typeof COLUMN_TYPES = { string: `varchar(255) ${TEXT}`, binary: "varbinary(255)" };

export function columnType(type: types.DataType, isKey: boolean): string | undefined {
  if (type.kind === "decimal") return types.typeName(type);
  return (isKey && KEY_TYPES[type.kind]) || COLUMN_TYPES[type.kind];
}
