import { type Cursor, unzigzag } from "../../database/codecs/cursor.js";

/** Gives a stream's next value on each call. */
export type Next<T> = () => T;

function oneByOne<T>(nextRun: () => ArrayLike<T>): Next<T> {
  let run: ArrayLike<T> = [];
  let at = 0;
  return () => {
    if (at === run.length) [run, at] = [nextRun(), 0];
    return run[at++] as T;
  };
}

const MIN_REPEAT = 3;

export function byteRuns(cursor: Cursor): Next<number> {
  return oneByOne(() => {
    const header = cursor.byte();
    return header < 128 ? Buffer.alloc(header + MIN_REPEAT, cursor.byte()) : cursor.take(256 - header);
  });
}

export function booleanRuns(cursor: Cursor): Next<boolean> {
  const nextByte = byteRuns(cursor);
  let [byte, mask] = [0, 0];
  return () => {
    if (mask === 0) [byte, mask] = [nextByte(), 128];
    const set = (byte & mask) !== 0;
    mask >>= 1;
    return set;
  };
}

const longFrom = (cursor: Cursor, signed: boolean): bigint => BigInt(signed ? cursor.zigzag() : cursor.varint());

function runV1(cursor: Cursor, signed: boolean): bigint[] {
  const header = cursor.byte();
  if (header >= 128) return Array.from({ length: 256 - header }, () => longFrom(cursor, signed));
  const step = BigInt((cursor.byte() << 24) >> 24);
  const base = longFrom(cursor, signed);
  return Array.from({ length: header + MIN_REPEAT }, (_, index) => base + BigInt(index) * step);
}

/** The widths in bits that five bits of a header can stand for. */
const WIDTHS = [...Array.from({ length: 24 }, (_, index) => index + 1), 26, 28, 30, 32, 40, 48, 56, 64];
const widthOf = (code: number): number => WIDTHS[code & 31] as number;

/** `count` big-endian values of `width` bits, which start on a byte. */
function unpack(cursor: Cursor, count: number, width: number): bigint[] {
  const values: bigint[] = [];
  let [byte, left] = [0, 0];
  const bits = (wanted: number): number => {
    let value = 0;
    for (let needed = wanted; needed > 0; ) {
      if (left === 0) [byte, left] = [cursor.byte(), 8];
      const taken = Math.min(needed, left);
      left -= taken;
      needed -= taken;
      value = value * (1 << taken) + ((byte >> left) & ((1 << taken) - 1));
    }
    return value;
  };
  for (let index = 0; index < count; index++) {
    values.push(width <= 48 ? BigInt(bits(width)) : (BigInt(bits(width - 32)) << 32n) | BigInt(bits(32)));
  }
  return values;
}

function patchedRun(cursor: Cursor, count: number, width: number): bigint[] {
  const [third, fourth] = [cursor.byte(), cursor.byte()];
  const baseBits = ((third >> 5) + 1) * 8;
  const [patchBits, gapBits] = [widthOf(third), (fourth >> 5) + 1];
  const [stored = 0n] = unpack(cursor, 1, baseBits);
  // The base is a sign and a magnitude, not two's complement.
  const base = BigInt.asUintN(baseBits - 1, stored) * (stored >> BigInt(baseBits - 1) ? -1n : 1n);
  const values = unpack(cursor, count, width);
  let index = 0;
  for (const entry of unpack(cursor, fourth & 31, WIDTHS.find((bits) => bits >= patchBits + gapBits) ?? 64)) {
    index += Number(entry >> BigInt(patchBits));
    if (index >= count) throw new Error("a patch lies outside its run");
    values[index] = (values[index] as bigint) | (BigInt.asUintN(patchBits, entry) << BigInt(width));
  }
  return values.map((value) => BigInt.asIntN(64, base + value));
}

function deltaRun(cursor: Cursor, count: number, width: number, signed: boolean): bigint[] {
  let value = longFrom(cursor, signed);
  const first = longFrom(cursor, true);
  const deltas = width === 0 ? [] : unpack(cursor, count - 2, width);
  return Array.from({ length: count }, (_, index) => {
    const delta = deltas[index - 2];
    if (index > 0) value += delta === undefined ? first : first < 0n ? -delta : delta;
    return signed ? BigInt.asIntN(64, value) : value;
  });
}

function runV2(cursor: Cursor, signed: boolean): bigint[] {
  const header = cursor.byte();
  const kind = header >> 6;
  const decoded = (values: bigint[]): bigint[] => (signed ? values.map(unzigzag) : values);
  if (kind === 0)
    return new Array((header & 7) + MIN_REPEAT).fill(decoded(unpack(cursor, 1, ((header >> 3) + 1) * 8))[0]);
  const count = ((header & 1) << 8) + cursor.byte() + 1;
  const width = widthOf(header >> 1);
  if (kind === 1) return decoded(unpack(cursor, count, width));
  return kind === 2
    ? patchedRun(cursor, count, width)
    : deltaRun(cursor, count, (header & 62) === 0 ? 0 : width, signed);
}

export function integerRuns(cursor: Cursor, version: 1 | 2, signed: boolean): Next<bigint> {
  return oneByOne(() => (version === 1 ? runV1 : runV2)(cursor, signed));
}
