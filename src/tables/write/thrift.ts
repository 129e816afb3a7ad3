// Thrift's compact protocol, as far as Parquet's footers and page headers use it. Every field keeps its wire type,
// so that what is read can be changed in a few places and written back without a schema.

export type ThriftValue = number | Buffer | ThriftStruct | ThriftList | undefined;
export type ThriftStruct = Map<number, { readonly type: number; readonly value: ThriftValue }>;

interface ThriftList {
  readonly type: number;
  readonly items: readonly ThriftValue[];
}

export const I32 = 5;
const [FALSE, BYTE, I64, BINARY, LIST, STRUCT] = [2, 3, 6, 8, 9, 12];
const LONG_FORM = 15;

export function decodeThrift(bytes: Buffer, start = 0): { struct: ThriftStruct; end: number } {
  let at = start;
  const byte = (): number => bytes.readUInt8(at++);
  const varint = (): number => {
    const low = byte();
    return low < 0x80 ? low : (low & 0x7f) + varint() * 0x80;
  };
  const signed = (): number => {
    const folded = varint();
    return folded % 2 === 0 ? folded / 2 : -(folded + 1) / 2;
  };
  const value = (type: number): ThriftValue => {
    if (type <= FALSE) return undefined;
    if (type <= I64) return type === BYTE ? byte() : signed();
    if (type === STRUCT) return struct();
    if (type === BINARY) {
      const length = varint();
      at += length;
      return bytes.subarray(at - length, at);
    }
    if (type !== LIST) throw new Error(`unexpected Thrift type ${type}`);
    const head = byte();
    const length = head >> 4 === LONG_FORM ? varint() : head >> 4;
    return { type: head & 15, items: Array.from({ length }, () => value(head & 15)) };
  };
  const struct = (): ThriftStruct => {
    const fields: ThriftStruct = new Map();
    for (let id = 0, head = byte(); head !== 0; head = byte()) {
      id = head >> 4 === 0 ? signed() : id + (head >> 4);
      fields.set(id, { type: head & 15, value: value(head & 15) });
    }
    return fields;
  };
  return { struct: struct(), end: at };
}

function varint(value: number): number[] {
  return value < 0x80 ? [value] : [(value % 0x80) | 0x80, ...varint(Math.floor(value / 0x80))];
}

function encodeValue(type: number, value: ThriftValue): Buffer {
  if (value === undefined) return Buffer.of();
  if (typeof value === "number")
    return Buffer.from(type === BYTE ? [value] : varint(value < 0 ? -2 * value - 1 : 2 * value));
  if (value instanceof Map) return encodeThrift(value);
  if (Buffer.isBuffer(value)) return Buffer.concat([Buffer.from(varint(value.length)), value]);
  const { length } = value.items;
  const head = [(Math.min(length, LONG_FORM) << 4) | value.type, ...(length < LONG_FORM ? [] : varint(length))];
  return Buffer.concat([Buffer.from(head), ...value.items.map((item) => encodeValue(value.type, item))]);
}

export function encodeThrift(struct: ThriftStruct): Buffer {
  let last = 0;
  const fields = [...struct]
    .sort(([a], [b]) => a - b)
    .flatMap(([id, { type, value }]) => {
      const head = id - last <= LONG_FORM ? [((id - last) << 4) | type] : [type, ...varint(2 * id)];
      last = id;
      return [Buffer.from(head), encodeValue(type, value)];
    });
  return Buffer.concat([...fields, Buffer.of(0)]);
}

export function numberAt(struct: ThriftStruct, id: number): number | undefined {
  return struct.get(id)?.value as number | undefined;
}

export function structAt(struct: ThriftStruct, id: number): ThriftStruct {
  return (struct.get(id)?.value as ThriftStruct | undefined) ?? new Map();
}

export function structsAt(struct: ThriftStruct, id: number): ThriftStruct[] {
  return ((struct.get(id)?.value as ThriftList | undefined)?.items ?? []) as ThriftStruct[];
}

/** Changes a number, if the struct has it. */
export function change(struct: ThriftStruct, id: number, update: (value: number) => number): void {
  const field = struct.get(id);
  if (field) struct.set(id, { type: field.type, value: update(field.value as number) });
}
