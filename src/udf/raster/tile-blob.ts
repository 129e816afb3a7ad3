import { failure, unsupported } from "../../diagnostics/errors.js";
import type { Extent } from "../../plan/raster.js";
import {
  type CellType,
  cellTypeName,
  parseCellType,
  type Samples,
  samplesIn,
  toCells,
  toSamples,
  traitsOf,
} from "./cell-type.js";

// The column `cells`: "TIL" and a version byte, the length of a JSON header as four bytes, that header, and then
// the pixels row by row. Numbers are little-endian. A tile so says what it is in any table, at any snapshot.

const MAGIC = "TIL";
const VERSION = 1;
const PREAMBLE_BYTES = 8;

export interface TileHeader {
  readonly cellType: CellType;
  readonly cols: number;
  readonly rows: number;
  readonly crs: string;
  readonly extent: Extent;
}

export interface Tile extends TileHeader {
  readonly samples: Samples;
}

export function encodeTile(header: TileHeader, cells: Float64Array): Uint8Array<ArrayBuffer> {
  const { array } = traitsOf(header.cellType);
  const json = JSON.stringify({ ...header, cellType: cellTypeName(header.cellType) });
  const length = Math.ceil(Buffer.byteLength(json) / 8) * 8;
  const start = PREAMBLE_BYTES + length;
  const blob = new Uint8Array(start + cells.length * array.BYTES_PER_ELEMENT);
  const head = Buffer.from(blob.buffer, 0, start).fill(" ");
  head.write(MAGIC);
  head.writeUInt8(VERSION, MAGIC.length);
  head.writeUInt32LE(length, 4);
  head.write(json, PREAMBLE_BYTES);
  toSamples(cells, header.cellType, new array(blob.buffer, start, cells.length));
  return blob;
}

function parsed(bytes: Buffer): Tile | undefined {
  try {
    const start = PREAMBLE_BYTES + bytes.readUInt32LE(4);
    const header = JSON.parse(bytes.toString("utf8", PREAMBLE_BYTES, start)) as Omit<TileHeader, "cellType"> & {
      cellType: string;
    };
    const cellType = parseCellType(header.cellType);
    if (!cellType || header.extent.length !== 4) return undefined;
    const samples = samplesIn(bytes.subarray(start), traitsOf(cellType).array);
    return samples.length === header.cols * header.rows ? { ...header, cellType, samples } : undefined;
  } catch {
    return undefined;
  }
}

export function decodeTile(blob: Uint8Array): Tile {
  const bytes = Buffer.from(blob.buffer, blob.byteOffset, blob.length);
  const isTile = bytes.length > PREAMBLE_BYTES && bytes.toString("latin1", 0, MAGIC.length) === MAGIC;
  if (isTile && bytes[MAGIC.length] !== VERSION)
    throw unsupported(`a tile of version ${bytes[MAGIC.length]}`, { hint: "use a newer firn" });
  const tile = isTile && parsed(bytes);
  if (tile) return tile;
  throw failure("bad-argument", "these bytes are not a tile", { hint: 'give the column "cells" of a raster layer' });
}

/** With NaN for nodata. */
export function cellsOf({ samples, cellType }: Tile): Float64Array {
  const cells = new Float64Array(samples.length);
  toCells(samples, 0, samples.length, cellType.nodata ?? Number.NaN, cells, 0);
  return cells;
}
