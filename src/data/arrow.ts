import * as arrow from "apache-arrow";
import { intervalText } from "./time-text.js";
import type { DataType, Field } from "./types.js";
import type { Interval, Row, Value } from "./values.js";

interface Validity {
  readonly length: number;
  readonly nullCount: number;
  readonly nullBitmap: Uint8Array;
}

function bits(values: readonly Value[], isSet: (value: Value) => boolean): Uint8Array {
  const bytes = new Uint8Array(Math.ceil(values.length / 64) * 8);
  values.forEach((value, index) => {
    if (isSet(value)) bytes[index >> 3] = (bytes[index >> 3] ?? 0) | (1 << (index & 7));
  });
  return bytes;
}

function offsetsOf(parts: readonly { length: number }[]): Int32Array {
  const offsets = new Int32Array(parts.length + 1);
  parts.forEach((part, index) => {
    offsets[index + 1] = (offsets[index] ?? 0) + part.length;
  });
  return offsets;
}

function structData(fields: readonly Field[], rows: readonly Value[], validity?: Validity): arrow.Data<arrow.Struct> {
  const children = fields.map((field, index) =>
    columnData(
      rows.map((row) => (row as Row | null)?.[index] ?? null),
      field.type,
    ),
  );
  const type = new arrow.Struct(
    children.map((child, index) => new arrow.Field(fields[index]?.name ?? "", child.type, true)),
  );
  return arrow.makeData({ type, children, length: rows.length, nullCount: 0, ...validity });
}

// Built from buffers, because Arrow's builders take timestamps as milliseconds in a double.
function columnData(values: readonly Value[], type: DataType): arrow.Data {
  const validity: Validity = {
    length: values.length,
    nullCount: values.filter((value) => value === null).length,
    nullBitmap: bits(values, (value) => value !== null),
  };
  const fixed = (arrowType: arrow.DataType, data: ArrayBufferView): arrow.Data =>
    arrow.makeData({ type: arrowType as arrow.Int, data: data as Int32Array, ...validity });
  const numbers = (): number[] => values.map((value) => (value ?? 0) as number);
  const longs = (): BigInt64Array => BigInt64Array.from(values, (value) => (value ?? 0n) as bigint);
  const bytes = (arrowType: arrow.Utf8 | arrow.Binary, encode: (value: Value) => Uint8Array): arrow.Data => {
    const parts = values.map((value) => (value === null ? new Uint8Array() : encode(value)));
    const data = Buffer.concat(parts);
    return arrow.makeData({ type: arrowType as arrow.Binary, data, valueOffsets: offsetsOf(parts), ...validity });
  };
  const lists = (): Row[] => values.map((value) => (value ?? []) as Row);

  switch (type.kind) {
    case "void":
      return arrow.makeData({ type: new arrow.Null(), length: values.length });
    case "boolean":
      return fixed(new arrow.Bool(), bits(values, Boolean));
    case "tinyint":
      return fixed(new arrow.Int8(), Int8Array.from(numbers()));
    case "smallint":
      return fixed(new arrow.Int16(), Int16Array.from(numbers()));
    case "int":
      return fixed(new arrow.Int32(), Int32Array.from(numbers()));
    case "bigint":
      return fixed(new arrow.Int64(), longs());
    case "float":
      return fixed(new arrow.Float32(), Float32Array.from(numbers()));
    case "double":
      return fixed(new arrow.Float64(), Float64Array.from(numbers()));
    case "decimal": {
      const halves = values.flatMap((value) => [(value ?? 0n) as bigint, ((value ?? 0n) as bigint) >> 64n]);
      return fixed(new arrow.Decimal(type.scale, type.precision), new Uint32Array(BigInt64Array.from(halves).buffer));
    }
    case "date":
      return fixed(new arrow.DateDay(), Int32Array.from(numbers()));
    case "time":
      return fixed(new arrow.TimeMicrosecond(), longs());
    case "timestamp":
      return fixed(new arrow.TimestampMicrosecond("UTC"), longs());
    case "timestamp_ntz":
      return fixed(new arrow.TimestampMicrosecond(), longs());
    case "string":
      return bytes(new arrow.Utf8(), (value) => Buffer.from(value as string));
    case "binary":
      return bytes(new arrow.Binary(), (value) => value as Uint8Array);
    case "interval":
      return bytes(new arrow.Utf8(), (value) => Buffer.from(intervalText(value as Interval, type)));
    case "array": {
      const child = columnData(lists().flat(), type.element);
      const list = new arrow.List(new arrow.Field("element", child.type, true));
      return arrow.makeData({ type: list, child, valueOffsets: offsetsOf(lists()), ...validity });
    }
    case "map": {
      const keys = columnData(
        lists().flatMap((entries) => entries.map((entry) => (entry as Row)[0] ?? null)),
        type.key,
      );
      const items = columnData(
        lists().flatMap((entries) => entries.map((entry) => (entry as Row)[1] ?? null)),
        type.value,
      );
      const entry = new arrow.Struct([
        new arrow.Field("key", keys.type, false),
        new arrow.Field("value", items.type, true),
      ]);
      const child = arrow.makeData({ type: entry, children: [keys, items], length: keys.length, nullCount: 0 });
      const map = new arrow.Map_(new arrow.Field("entries", entry, false));
      return arrow.makeData({ type: map, child, valueOffsets: offsetsOf(lists()), ...validity });
    }
    case "struct":
      return structData(type.fields, values, validity);
  }
}

/** Rows as an Arrow batch, exactly. Intervals become text. Import this module lazily: Arrow is slow to load. */
export function toRecordBatch(columns: readonly Field[], rows: readonly Row[]): arrow.RecordBatch {
  const data = structData(columns, rows);
  return new arrow.RecordBatch(new arrow.Schema(data.type.children), data);
}

export function toTable(columns: readonly Field[], batches: readonly (readonly Row[])[]): arrow.Table {
  return new arrow.Table((batches.length > 0 ? batches : [[]]).map((rows) => toRecordBatch(columns, rows)));
}
