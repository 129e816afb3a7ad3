import { inRuns } from "./runs.js";

export type Samples =
  Int8Array | Uint8Array | Int16Array | Uint16Array | Int32Array | Uint32Array | Float32Array | Float64Array;

export interface SampleArray {
  new (length: number): Samples;
  new (buffer: ArrayBufferLike, byteOffset: number, length: number): Samples;
  readonly BYTES_PER_ELEMENT: number;
}

interface Traits {
  readonly bits: number;
  readonly array: SampleArray;
  /** For an integer. */
  readonly least?: number;
}

const BASES = {
  bool: { bits: 1, array: Uint8Array, least: 0 },
  int8: { bits: 8, array: Int8Array, least: -(2 ** 7) },
  uint8: { bits: 8, array: Uint8Array, least: 0 },
  int16: { bits: 16, array: Int16Array, least: -(2 ** 15) },
  uint16: { bits: 16, array: Uint16Array, least: 0 },
  int32: { bits: 32, array: Int32Array, least: -(2 ** 31) },
  float32: { bits: 32, array: Float32Array },
  float64: { bits: 64, array: Float64Array },
} satisfies Record<string, Traits>;

export type Base = keyof typeof BASES;

/** While pixels are worked on, they are doubles whatever their type, and nodata is NaN. */
export interface CellType {
  readonly base: Base;
  /** Absent for a raw type, in which every value is data. */
  readonly nodata?: number;
}

export const BASE_NAMES = Object.keys(BASES) as Base[];

export function traitsOf({ base }: CellType): Traits {
  return BASES[base];
}

export function isInteger(type: CellType): boolean {
  return traitsOf(type).least !== undefined;
}

const usualNodata = (base: Base): number => traitsOf({ base }).least ?? Number.NaN;

/** Raw, if no cell of this base can equal `nodata`. */
export function withNodata(base: Base, nodata: number | undefined): CellType {
  if (nodata === undefined || base === "bool") return { base };
  const { least, bits } = traitsOf({ base });
  if (least === undefined) return { base, nodata: base === "float32" ? Math.fround(nodata) : nodata };
  return Number.isInteger(nodata) && nodata >= least && nodata < least + 2 ** bits
    ? { base, nodata: nodata + 0 }
    : { base };
}

export function parseCellType(name: string): CellType | undefined {
  const [, word, raw, own] = /^(bool|u?int\d+|float\d+)(?:(raw)|ud(\S+))?$/.exec(name) ?? [];
  const base = BASE_NAMES.find((known) => known === word);
  if (!base || raw) return base && { base };
  if (own === undefined) return withNodata(base, usualNodata(base));
  const type = withNodata(base, Number(own));
  return type.nodata === undefined || Number.isNaN(type.nodata) ? undefined : type;
}

export function cellTypeName({ base, nodata }: CellType): string {
  if (nodata === undefined) return base === "bool" ? base : `${base}raw`;
  return Object.is(nodata, usualNodata(base)) ? base : `${base}ud${nodata}`;
}

/** The most bits, then a float over an integer, then one with nodata over a raw one, then the first. */
export function widestType(a: CellType, b: CellType): CellType {
  const rank = (type: CellType): number =>
    traitsOf(type).bits * 4 + (isInteger(type) ? 0 : 2) + (type.nodata === undefined ? 0 : 1);
  return rank(b) > rank(a) ? b : a;
}

/** Whether every value of `narrow`, and its nodata, keeps its meaning in `wide`. */
export function holds(wide: CellType, narrow: CellType): boolean {
  if (narrow.nodata !== undefined && wide.nodata === undefined && isInteger(wide)) return false;
  const [outer, inner] = [traitsOf(wide), traitsOf(narrow)];
  const { nodata = Number.NaN } = wide;
  const isValue = !Number.isNaN(withNodata(narrow.base, nodata).nodata ?? Number.NaN);
  if (isValue && nodata !== narrow.nodata) return false;
  if (outer.least === undefined) return outer.bits > inner.bits || wide.base === narrow.base;
  if (inner.least === undefined) return false;
  return outer.least <= inner.least && outer.least + 2 ** outer.bits >= inner.least + 2 ** inner.bits;
}

/** What a new tile is filled with. */
export function emptyValue({ nodata }: CellType): number {
  return nodata === undefined ? 0 : Number.NaN;
}

/** A half that the arithmetic has left a hair short still rounds up. */
const HALF = 0.5 + 1e-7;

// The loops over pixels store in each branch: a value that comes from either of two, the compiler would box.

function roundCells(cells: Float64Array, from: number, to: number): void {
  const half = +HALF;
  for (let at = from; at < to; at++) cells[at] = Math.floor((cells[at] as number) + half);
}

function cutFractions(cells: Float64Array, from: number, to: number): void {
  for (let at = from; at < to; at++) cells[at] = Math.trunc(cells[at] as number);
}

/** `limits` holds the least value, the number of values, nodata, and what stands for it. */
function fitIntegers(cells: Float64Array, limits: Float64Array, from: number, to: number): number {
  let misfits = 0;
  const least = limits[0] as number;
  const span = limits[1] as number;
  const nodata = limits[2] as number;
  for (let at = from; at < to; at++) {
    const value = cells[at] as number;
    if (value >= least && value < least + span && value !== nodata) continue;
    if (!Number.isNaN(value)) misfits++;
    const wrapped = value - Math.floor((value - least) / span) * span;
    if (wrapped === nodata || Number.isNaN(wrapped)) cells[at] = limits[3] as number;
    else cells[at] = wrapped;
  }
  return misfits;
}

function fitFloats(cells: Float64Array, isSingle: boolean, nodata: number, from: number, to: number): number {
  let misfits = 0;
  for (let at = from; at < to; at++) {
    const value = cells[at] as number;
    if (isSingle) cells[at] = Math.fround(value);
    if (cells[at] === nodata) cells[at] = Number.NaN;
    if (!Number.isFinite(cells[at]) && Number.isFinite(value)) misfits++;
  }
  return misfits;
}

/**
 * Makes each cell what the type would store. As on the JVM, a fraction is cut off and a large integer wraps around.
 * Returns the number of misfits: values that were beyond the type's range, or equal to its nodata.
 */
export function settle(cells: Float64Array, type: CellType, rounds: boolean): number {
  const { least, bits } = traitsOf(type);
  const { nodata = Number.NaN } = type;
  const limits = Float64Array.of(least ?? 0, 2 ** bits, nodata, emptyValue(type));
  let misfits = 0;
  inRuns(cells.length, (from, to) => {
    if (rounds) roundCells(cells, from, to);
    else if (least !== undefined) cutFractions(cells, from, to);
    if (least === undefined) misfits += fitFloats(cells, bits === 32, nodata, from, to);
    else misfits += fitIntegers(cells, limits, from, to);
  });
  return misfits;
}

/** Copies `count` stored samples to cells. */
export function toCells(
  samples: Samples,
  from: number,
  count: number,
  nodata: number,
  cells: Float64Array,
  to: number,
): void {
  for (let at = 0; at < count; at++) {
    const value = samples[from + at] as number;
    if (value === nodata) cells[to + at] = Number.NaN;
    else cells[to + at] = value;
  }
}

function storeRun(cells: Float64Array, nodata: number, samples: Samples, from: number, to: number): void {
  for (let at = from; at < to; at++) {
    const value = cells[at] as number;
    if (Number.isNaN(value)) samples[at] = nodata;
    else samples[at] = value;
  }
}

export function toSamples(cells: Float64Array, { nodata = Number.NaN }: CellType, samples: Samples): void {
  inRuns(cells.length, (from, to) => storeRun(cells, nodata, samples, from, to));
}

export function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}

/** `bytes` as samples, copied only if they are not aligned. */
export function samplesIn(bytes: Uint8Array, array: SampleArray): Samples {
  const { buffer, byteOffset } = bytes.byteOffset % array.BYTES_PER_ELEMENT === 0 ? bytes : new Uint8Array(bytes);
  return new array(buffer, byteOffset, Math.floor(bytes.length / array.BYTES_PER_ELEMENT));
}
