import * as arrow from "apache-arrow";
import * as types from "../../data/types.js";
import type { Value } from "../../data/values.js";
import { asBuffer } from "../../database/codecs/blocks.js";
import { utf8Text } from "../../database/codecs/cursor.js";
import { integerValues, toMicros } from "../../database/codecs/range.js";
import { unsupported } from "../../diagnostics/errors.js";

const { Type } = arrow;
const INTEGERS = [types.TINYINT, types.SMALLINT, types.INT, types.BIGINT, types.decimalType(20, 0)];
const DAY_MILLIS = 86_400_000;

const SIMPLE = new Map<number, types.DataType>([
  [Type.Null, types.VOID],
  [Type.Bool, types.BOOLEAN],
  [Type.Date, types.DATE],
  [Type.Time, types.TIME],
  ...[Type.Utf8, Type.LargeUtf8, Type.Utf8View].map((id) => [id, types.STRING] as const),
  ...[Type.Binary, Type.LargeBinary, Type.BinaryView, Type.FixedSizeBinary].map((id) => [id, types.BINARY] as const),
]);

export function fromArrowField({ name, type }: arrow.Field): types.Field {
  return { name, type: fromArrowType(type, name) };
}

function fromArrowType(type: arrow.DataType, column: string): types.DataType {
  const { DataType: Is } = arrow;
  const inner = (field: arrow.Field | undefined): types.DataType => fromArrowType(field?.type, column);
  if (Is.isDictionary(type)) return fromArrowType(type.dictionary, column);
  if (Is.isInt(type)) return INTEGERS[Math.log2(type.bitWidth / 8) + (type.isSigned ? 0 : 1)] ?? types.BIGINT;
  if (Is.isFloat(type)) return type.precision === arrow.Precision.DOUBLE ? types.DOUBLE : types.FLOAT;
  if (Is.isTimestamp(type)) return type.timezone ? types.TIMESTAMP : types.TIMESTAMP_NTZ;
  if (
    Is.isDecimal(type) &&
    type.precision >= 1 &&
    type.precision <= 38 &&
    type.scale >= 0 &&
    type.scale <= type.precision
  ) {
    return types.decimalType(type.precision, type.scale);
  }
  if (Is.isDuration(type)) return { kind: "interval", range: { from: "day", to: "second" } };
  if (Is.isList(type) || Is.isLargeList(type) || Is.isFixedSizeList(type))
    return { kind: "array", element: inner(type.children[0]) };
  if (Is.isStruct(type)) return { kind: "struct", fields: type.children.map(fromArrowField) };
  if (Is.isMap(type)) {
    const [key, value] = type.children[0]?.type.children ?? [];
    return { kind: "map", key: inner(key), value: inner(value) };
  }
  const simple = SIMPLE.get(type.typeId);
  if (!simple) throw unsupported(`the Arrow type ${type} of "${column}"`);
  return simple;
}

type Get = (index: number) => Value;

function within(start: number, end: number, length: number): void {
  if (!(start >= 0 && start <= end && end <= length)) throw new Error("an offset lies outside its buffer");
}

function stored<T>(values: ArrayLike<T>, index: number): T {
  within(index, index + 1, values.length);
  return values[index] as T;
}

function rangeAt({ valueOffsets, stride }: arrow.Data, index: number, length: number): [number, number] {
  const [start, end] = valueOffsets
    ? [Number(valueOffsets[index]), Number(valueOffsets[index + 1])]
    : [index * stride, (index + 1) * stride];
  within(start, end, length);
  return [start, end];
}

function integersOf(data: arrow.Data, type: types.DataType, onCut?: () => void): Get {
  const value = integerValues(type.kind === "interval" ? types.BIGINT : type);
  const { values, stride } = data;
  const { unit } = data.type as arrow.Timestamp;
  if (data.typeId === Type.Decimal) {
    return (index) => {
      let whole = 0n;
      for (let word = stride - 1; word >= 0; word--)
        whole = (whole << 32n) | BigInt(stored<number>(values, index * stride + word));
      return value(BigInt.asIntN(32 * stride, whole));
    };
  }
  if (data.typeId === Type.Int || (type.kind === "date" && Number(unit) === arrow.DateUnit.DAY))
    return (index) => value(stored(values, index));
  if (type.kind === "date") return (index) => value(Math.floor(Number(stored(values, index)) / DAY_MILLIS));
  const convert = toMicros((arrow.TimeUnit[unit] ?? "").toLowerCase(), onCut);
  const micros = (index: number): bigint => BigInt(value(convert(BigInt(stored<number>(values, index)))));
  return type.kind === "interval" ? (index) => ({ months: 0, days: 0, micros: micros(index) }) : micros;
}

/** Months alone, or months, days and nanoseconds. */
function intervalsOf({ values, stride }: arrow.Data): Get {
  return (index) => {
    const [months = 0, days = 0, low = 0, high = 0] = (values as Int32Array).subarray(
      index * stride,
      (index + 1) * stride,
    );
    return { months, days, micros: ((BigInt(high) << 32n) | BigInt(low >>> 0)) / 1000n };
  };
}

function presentValues(data: arrow.Data, type: types.DataType, onCut?: () => void): Get {
  const [child] = data.children as [arrow.Data];
  if (data.dictionary) {
    const words = data.dictionary.data.flatMap((chunk) => arrowValues(chunk, type, onCut));
    return (index) => stored(words, Number(stored(data.values, index)));
  }
  if (type.kind === "struct") {
    const members = type.fields.map((field, index) => getter(data.children[index] as arrow.Data, field.type, onCut));
    return (index) => members.map((member) => member(index));
  }
  if (type.kind === "array" || type.kind === "map") {
    const entry = (key: types.DataType, value: types.DataType): types.DataType => ({
      kind: "struct",
      fields: [key, value].map((part) => ({ name: "", type: part })),
    });
    const item = getter(child, type.kind === "array" ? type.element : entry(type.key, type.value), onCut);
    return (index) => {
      const [start, end] = rangeAt(data, index, child.length);
      return Array.from({ length: end - start }, (_, offset) => item(start + offset));
    };
  }
  if (type.kind === "void") return () => null;
  if (data.typeId === Type.Interval) return intervalsOf(data);
  const isView = data.typeId === Type.Utf8View || data.typeId === Type.BinaryView;
  if (type.kind === "boolean" || types.isFloating(type) || isView) {
    const vector = new arrow.Vector([data]);
    return (index) => (vector.get(index) as Value | undefined) ?? stored([], 0);
  }
  if (type.kind !== "string" && type.kind !== "binary") return integersOf(data, type, onCut);
  const bytes = asBuffer(data.values);
  const blob = (index: number): Buffer => bytes.subarray(...rangeAt(data, index, bytes.length));
  return type.kind === "string" ? (index) => utf8Text(blob(index)) : blob;
}

/** Reads the buffers themselves, since Arrow's own getters round timestamps to doubles. */
export function getter(data: arrow.Data, type: types.DataType, onCut?: () => void): Get {
  const value = presentValues(data, type, onCut);
  return (index) => (data.getValid(index) ? value(index) : null);
}

function arrowValues(data: arrow.Data, type: types.DataType, onCut?: () => void): Value[] {
  const get = getter(data, type, onCut);
  return Array.from({ length: data.length }, (_, index) => get(index));
}
