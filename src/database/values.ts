import * as duckdb from "@duckdb/node-api";
import accessors from "@duckdb/node-api/lib/vectors/dataAccessors.js";
import type { DataType } from "../data/types.js";
import type { Interval, Value } from "../data/values.js";

const { DuckDBTypeId: Id } = duckdb;

// The binding's own decoder drops a U+FEFF at the start of a text, as if it were a file's byte order mark.
Object.assign(accessors, { textDecoder: new TextDecoder("utf-8", { ignoreBOM: true }) });

export function fromDuckdbValue(value: duckdb.DuckDBValue, type: duckdb.DuckDBType): Value {
  if (value === null || typeof value !== "object") return value;
  switch (type.typeId) {
    case Id.DECIMAL:
      return (value as duckdb.DuckDBDecimalValue).value;
    case Id.BLOB:
      return (value as duckdb.DuckDBBlobValue).bytes;
    case Id.DATE:
      return (value as duckdb.DuckDBDateValue).days;
    case Id.TIME:
    case Id.TIMESTAMP:
    case Id.TIMESTAMP_TZ:
      return (value as duckdb.DuckDBTimestampValue).micros;
    case Id.INTERVAL: {
      const { months, days, micros } = value as duckdb.DuckDBIntervalValue;
      return { months, days, micros };
    }
    case Id.LIST:
    case Id.ARRAY:
      return (value as duckdb.DuckDBListValue).items.map((item) => fromDuckdbValue(item, type.valueType));
    case Id.MAP:
      return (value as duckdb.DuckDBMapValue).entries.map((entry) => [
        fromDuckdbValue(entry.key, type.keyType),
        fromDuckdbValue(entry.value, type.valueType),
      ]);
    case Id.STRUCT: {
      const { entries } = value as duckdb.DuckDBStructValue;
      return type.entryTypes.map((member, index) =>
        fromDuckdbValue(entries[type.entryNames[index] ?? ""] ?? null, member),
      );
    }
    default:
      return String(value);
  }
}

export function toDuckdbValue(value: Value, type: DataType): duckdb.DuckDBValue {
  if (value === null) return null;
  switch (type.kind) {
    case "decimal":
      return duckdb.decimalValue(value as bigint, type.precision, type.scale);
    case "binary":
      return duckdb.blobValue(value as Uint8Array);
    case "date":
      return duckdb.dateValue(value as number);
    case "time":
      return duckdb.timeValue(value as bigint);
    case "timestamp":
      return duckdb.timestampTZValue(value as bigint);
    case "timestamp_ntz":
      return duckdb.timestampValue(value as bigint);
    case "interval": {
      const { months, days, micros } = value as Interval;
      return duckdb.intervalValue(months, days, micros);
    }
    case "array":
      return duckdb.listValue((value as Value[]).map((item) => toDuckdbValue(item, type.element)));
    case "map":
      return duckdb.mapValue(
        (value as [Value, Value][]).map(([key, item]) => ({
          key: toDuckdbValue(key, type.key),
          value: toDuckdbValue(item, type.value),
        })),
      );
    case "struct":
      return duckdb.structValue(
        Object.fromEntries(
          type.fields.map((field, index) => [field.name, toDuckdbValue((value as Value[])[index] ?? null, field.type)]),
        ),
      );
    default:
      return value as duckdb.DuckDBValue;
  }
}

export function vectorValues(vector: duckdb.DuckDBVector): Value[] {
  const { type, itemCount } = vector;
  const values = new Array<Value>(itemCount);
  for (let row = 0; row < itemCount; row++) values[row] = fromDuckdbValue(vector.getItem(row), type);
  return values;
}

/** The types whose value in firn is the very number that DuckDB stores. */
const PLAIN_NUMBERS = new Set([
  ...[Id.TINYINT, Id.SMALLINT, Id.INTEGER, Id.BIGINT, Id.FLOAT, Id.DOUBLE],
  ...[Id.DATE, Id.TIMESTAMP, Id.TIMESTAMP_TZ],
]);

interface Validity {
  /** A bit for each row; null when all are valid. */
  readonly data?: BigUint64Array | null;
  itemValid(row: number): boolean;
}

/** DuckDB's own array where that holds just the values, which then lasts no longer than its chunk. */
export function vectorColumn(vector: duckdb.DuckDBVector): ArrayLike<Value> {
  // The binding offers its typed arrays only as private members; should they go, the slow way remains.
  const { items, validity } = vector as { items?: ArrayLike<Value>; validity?: Validity };
  if (!PLAIN_NUMBERS.has(vector.type.typeId) || !items || !validity) return vectorValues(vector);
  const hasNull = (word: bigint): boolean => word !== 2n ** 64n - 1n;
  const doubtful = validity.data === undefined || validity.data?.some(hasNull) ? items.length : 0;
  for (let row = 0; row < doubtful; row++) if (!validity.itemValid(row)) return vectorValues(vector);
  return items;
}

/** Fills a vector of doubles or of bigints, at once where the binding allows it. */
export function setNumbers(vector: duckdb.DuckDBVector, numbers: Float64Array | BigInt64Array): void {
  const { items } = vector as { items?: { set(values: typeof numbers): void } };
  if (items) items.set(numbers);
  else for (const [row, value] of numbers.entries()) vector.setItem(row, value);
}
