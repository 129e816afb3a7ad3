import type { Scalar } from "../../data/values.js";
import { kindOf, type PrimitiveType } from "./schema.js";

// A value is a `Scalar` of the type that `dataTypeOf` gives; a uuid is its text in lower case.

export function bufferOf(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** Big-endian two's complement, in `size` bytes or else in as few as hold it. */
export function signedBytes(value: bigint, size?: number): Buffer {
  let length = size ?? 1;
  while (size === undefined && BigInt.asIntN(length * 8, value) !== value) length++;
  const digits = BigInt.asUintN(length * 8, value).toString(16);
  return Buffer.from(digits.padStart(length * 2, "0"), "hex");
}

interface Codec {
  encode(value: Scalar): Uint8Array;
  decode(bytes: Buffer): Scalar;
}

const INT: Codec = {
  encode: (value) => signedBytes(BigInt(value as number), 4).reverse(),
  decode: (bytes) => bytes.readInt32LE(),
};
// Bounds written before a column was widened keep their four bytes.
const LONG: Codec = {
  encode: (value) => signedBytes(value as bigint, 8).reverse(),
  decode: (bytes) => (bytes.length === 4 ? BigInt(bytes.readInt32LE()) : bytes.readBigInt64LE()),
};
const BYTES: Codec = { encode: (value) => value as Uint8Array, decode: (bytes) => bytes };
const decodeFloating = (bytes: Buffer): number => (bytes.length === 4 ? bytes.readFloatLE() : bytes.readDoubleLE());

const CODECS: Readonly<Record<string, Codec>> = {
  boolean: { encode: (value) => Uint8Array.of(value ? 1 : 0), decode: (bytes) => bytes.readUInt8() !== 0 },
  int: INT,
  date: INT,
  long: LONG,
  time: LONG,
  timestamp: LONG,
  timestamptz: LONG,
  float: { encode: (value) => new Uint8Array(Float32Array.of(value as number).buffer), decode: decodeFloating },
  double: { encode: (value) => new Uint8Array(Float64Array.of(value as number).buffer), decode: decodeFloating },
  string: { encode: (value) => Buffer.from(value as string), decode: (bytes) => bytes.toString() },
  uuid: {
    encode: (value) => Buffer.from((value as string).replaceAll("-", ""), "hex"),
    decode: (bytes) => bytes.toString("hex").replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-"),
  },
  decimal: {
    encode: (value) => signedBytes(value as bigint),
    decode: (bytes) => BigInt.asIntN(bytes.length * 8, BigInt(`0x0${bytes.toString("hex")}`)),
  },
};

/** The specification's single-value binary form, as in bounds. */
export function encodeValue(type: PrimitiveType, value: Scalar): Uint8Array {
  return (CODECS[kindOf(type)] ?? BYTES).encode(value);
}

export function decodeValue(type: PrimitiveType, bytes: Uint8Array): Scalar {
  return (CODECS[type] ?? CODECS[kindOf(type)] ?? BYTES).decode(bufferOf(bytes));
}

/** A value as its column's type has it now, which may be wider than when it was written. */
export function widened(type: PrimitiveType, value: Scalar | null): Scalar | null {
  return type === "long" && typeof value === "number" ? BigInt(value) : value;
}

/** Orders two values of one type as SQL does: text by its UTF-8 bytes, NaN above all, both zeros alike. */
export function compareValues(a: Scalar, b: Scalar): number {
  if (typeof a === "string" || a instanceof Uint8Array) {
    return Buffer.compare(Buffer.from(a), Buffer.from(b as string | Uint8Array));
  }
  if (Number.isNaN(a) || Number.isNaN(b)) return Number(Number.isNaN(a)) - Number(Number.isNaN(b));
  return a < b ? -1 : Number(a > b);
}

export function floorDivide(value: bigint, divisor: bigint): bigint {
  return value / divisor - (value % divisor < 0n ? 1n : 0n);
}

export function leastOf(first: bigint, others: readonly bigint[]): bigint {
  let least = first;
  for (const other of others) if (other < least) least = other;
  return least;
}
