import { globals } from "geotiff";
import type { GeoKeys } from "../../inputs/raster/geo-keys.js";
import { bytesOf } from "../../udf/raster/cell-type.js";

export type TagValue = string | Uint16Array | Uint32Array | BigUint64Array | Float64Array;

/** By the tags' names. */
export type Tags = Readonly<Record<string, TagValue | undefined>>;

/** Room for the start of either kind of file. */
export const PREAMBLE_BYTES = 16;

const TYPE_CODES = new Map<unknown, number>([
  [String, 2],
  [Uint16Array, 3],
  [Uint32Array, 4],
  [Float64Array, 12],
  [BigUint64Array, 16],
]);
const NUMBERS: Readonly<Record<string, number | undefined>> = { ...globals.tags, ...globals.geoKeys };

function numbered<V>(record: Readonly<Record<string, V | undefined>>, ending = ""): (readonly [number, V])[] {
  const entries = Object.entries(record).flatMap(([name, value]) => {
    const number = NUMBERS[name + ending];
    if (number === undefined) throw new Error(`${name} is no TIFF tag`);
    return value === undefined ? [] : [[number, value] as const];
  });
  return entries.sort(([a], [b]) => a - b);
}

export function geoKeyTags(keys: GeoKeys): Tags {
  const doubles: number[] = [];
  const entries = numbered(keys, "GeoKey").map(([key, value]) => {
    if (typeof value !== "object") return [key, 0, 1, Number(value)];
    return [key, NUMBERS.GeoDoubleParams ?? 0, value.length, doubles.push(...Array.from(value)) - value.length];
  });
  return {
    GeoKeyDirectory: Uint16Array.from([1, 1, 0, entries.length, ...entries.flat()]),
    GeoDoubleParams: doubles.length > 0 ? Float64Array.from(doubles) : undefined,
  };
}

/** The first bytes of a little-endian TIFF file, and its one directory, which is to stand at `position`. */
export function tiffDirectory(
  tags: Tags,
  position: number,
  isBig: boolean,
): { preamble: Uint8Array; directory: Uint8Array } {
  const offsetOf = (value: number): Uint8Array =>
    bytesOf(isBig ? BigUint64Array.of(BigInt(value)) : Uint32Array.of(value));
  const shorts = (...values: number[]): Uint8Array => bytesOf(Uint16Array.from(values));
  const width = offsetOf(0).length;
  const entries = numbered(tags);
  const count = isBig ? offsetOf(entries.length) : shorts(entries.length);
  const apart: Uint8Array[] = [];
  let next = position + count.length + entries.length * (4 + 2 * width) + width;
  const fields = entries.flatMap(([tag, value]) => {
    const data = typeof value === "string" ? Buffer.from(`${value}\0`) : value;
    const padded = Buffer.concat([bytesOf(data)], Math.ceil(data.byteLength / width) * width);
    const head = [shorts(tag, TYPE_CODES.get(value.constructor) ?? 0), offsetOf(data.length)];
    if (padded.length === width) return [...head, padded];
    apart.push(padded);
    next += padded.length;
    return [...head, offsetOf(next - padded.length)];
  });
  return {
    preamble: Buffer.concat([Buffer.from("II"), isBig ? shorts(43, 8, 0) : shorts(42), offsetOf(position)]),
    directory: Buffer.concat([count, ...fields, offsetOf(0), ...apart]),
  };
}
