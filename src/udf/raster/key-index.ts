import { invalid } from "../../diagnostics/errors.js";
import type { KeyIndex } from "../../plan/raster.js";
import type { Key, Window } from "./grid.js";

/** The first and last instants of a layer, in milliseconds. */
export type Period = readonly [first: number, last: number];

export type Indexer = (key: Key, instant?: number) => bigint;

function interleaved(values: readonly number[], bits: number): bigint {
  let index = 0n;
  for (let bit = bits - 1; bit >= 0; bit--) {
    index = (index << BigInt(values.length)) | BigInt(levelOf(values, bit));
  }
  return index;
}

/** One bit of each value, with the first value's lowest. */
function levelOf(values: readonly number[], bit: number): number {
  return values.reduce((level, value, axis) => level | ((Math.floor(value / 2 ** bit) & 1) << axis), 0);
}

const gray = (value: number): number => value ^ (value >> 1);
const trailingOnes = (value: number): number => 31 - Math.clz32(~value & (value + 1));

/**
 * Hamilton's compact Hilbert index: a point's rank along the curve of the enclosing cube, among the points of a box
 * with `bits` for each axis. In two dimensions the curve runs from the origin to the far end of the first axis.
 */
export function hilbertIndex(point: readonly number[], bits: readonly number[]): bigint {
  const axes = point.length;
  const rotated = (value: number, by: number): number => ((value >> by) | (value << (axes - by))) & (2 ** axes - 1);
  let [index, entry, direction] = [0n, 0, 0];
  for (let bit = Math.max(...bits) - 1; bit >= 0; bit--) {
    const turn = (direction + 1) % axes;
    const free = rotated(
      bits.reduce((mask, own, axis) => mask | (Number(own > bit) << axis), 0),
      turn,
    );
    const code = rotated(levelOf(point, bit) ^ entry, turn);
    const child = code ^ (code >> 1) ^ (code >> 2);
    for (let axis = axes - 1; axis >= 0; axis--) {
      if ((free >> axis) & 1) index = (index << 1n) | BigInt((child >> axis) & 1);
    }
    if (child > 0) entry ^= rotated(gray((child - 1) & ~1), axes - turn);
    direction = (turn + (child === 0 ? 0 : trailingOnes(child % 2 ? child : child - 1))) % axes;
  }
  return index;
}

function hilbert(bounds: Window, timeBits: number | undefined, [first, last]: Period): Indexer {
  const spatial = [bounds.cols, bounds.rows].map((span) => Math.ceil(Math.log2(span)));
  const bits = timeBits === undefined ? spatial : [...spatial, timeBits];
  const total = bits.reduce((sum, own) => sum + own);
  if (total > 63) {
    throw invalid("bad-value", `the Hilbert index would need ${total} bits, and has 63`, {
      hint: "lower temporal_resolution",
    });
  }
  const bins = 2n ** BigInt(timeBits ?? 0);
  const binOf = (instant: number): number =>
    last === first ? 0 : Math.min(Number((BigInt(instant - first) * bins) / BigInt(last - first)), Number(bins) - 1);
  return ({ col, row }, instant = first) =>
    hilbertIndex([col - bounds.col, row - bounds.row, binOf(instant)].slice(0, bits.length), bits);
}

/** For the keys of one level, which lie within `bounds`. */
export function indexerFor({ type, temporalResolution }: KeyIndex, bounds: Window, period: Period): Indexer {
  if (type === "hilbert") return hilbert(bounds, temporalResolution, period);
  if (type === "rowmajor")
    return ({ col, row }) => BigInt(row - bounds.row) * BigInt(bounds.cols) + BigInt(col - bounds.col);
  if (temporalResolution === undefined) return ({ col, row }) => interleaved([col, row], 31);
  return ({ col, row }, instant = 0) => interleaved([col, row, Math.trunc(instant / temporalResolution)], 21);
}
