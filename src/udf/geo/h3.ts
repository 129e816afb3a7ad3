import { cellToBoundary, cellToLatLng, cellToParent, getResolution, gridDisk, isValidCell } from "h3-js";
import { BIGINT, BOOLEAN, DOUBLE, INT, STRING } from "../../data/types.js";
import { LAT_LON, STRINGS } from "../../dialect/functions/geo-types.js";
import type { ColumnFunction, NumberFunction } from "../registry.js";
import { badArgument, rowFunction } from "../spark/row-function.js";
import { readGeometry } from "./formats.js";
import { polygonsOf, unwrapped } from "./geometry.js";
import { cover } from "./h3-cover.js";
import { writeCell } from "./h3-index.js";
import { toWkt } from "./wkt.js";

const WIDEST_DISK = 800;

function within(value: number, most: number, what: string): number {
  if (value >= 0 && value <= most) return value;
  throw badArgument(`${what} must be from 0 to ${most}, not ${value}`);
}

const checkedResolution = (value: number): number => within(value, 15, "an H3 resolution");

/** Every cell has 15 hexadecimal digits, and 18 decimal ones. */
function cellIn(text: string): string | undefined {
  const hex = /^\d{18}$/.test(text) ? BigInt(text).toString(16) : text.toLowerCase();
  return /^[\da-f]{15}$/.test(hex) && isValidCell(hex) ? hex : undefined;
}

function cellOf(text: string): string {
  const cell = cellIn(text);
  if (cell) return cell;
  throw badArgument(`"${text.slice(0, 40)}" is not an H3 cell`, "h3_is_valid tells which values are");
}

export const functions: Record<string, ColumnFunction | NumberFunction> = {
  firn_h3_cell: {
    parameters: [DOUBLE, DOUBLE, INT],
    returns: BIGINT,
    compute: ([lat = [], lon = [], resolution = []], rowCount) => {
      const words = new Uint32Array(2 * rowCount);
      for (let row = 0; row < rowCount; row++)
        writeCell(lat[row] ?? 0, lon[row] ?? 0, checkedResolution(resolution[row] ?? 0), words, 2 * row);
      return new BigInt64Array(words.buffer);
    },
  },
  firn_h3_is_valid: rowFunction([STRING], BOOLEAN, (text: string) => cellIn(text) !== undefined),
  firn_h3_to_string: rowFunction([STRING], STRING, cellOf),
  firn_h3_to_long: rowFunction([STRING], BIGINT, (text: string) => BigInt(`0x${cellOf(text)}`)),
  firn_h3_resolution: rowFunction([STRING], INT, (text: string) => getResolution(cellOf(text))),
  firn_h3_center: rowFunction([STRING], LAT_LON, (text: string) => cellToLatLng(cellOf(text))),
  firn_h3_parent: rowFunction([STRING, INT], STRING, (text: string, resolution: number) => {
    const cell = cellOf(text);
    return cellToParent(cell, within(resolution, getResolution(cell), `the resolution of a parent of ${cell}`));
  }),
  firn_h3_disk: rowFunction([STRING, INT], STRINGS, (text: string, steps: number) =>
    gridDisk(cellOf(text), within(steps, WIDEST_DISK, "the steps of an H3 disk")).sort(),
  ),
  firn_h3_boundary: rowFunction([STRING], STRING, (text: string) =>
    toWkt(unwrapped({ type: "Polygon", coordinates: [cellToBoundary(cellOf(text), true)] })),
  ),
  firn_h3_cover: rowFunction([STRING, INT], STRINGS, (text: string, resolution: number) =>
    cover(polygonsOf(readGeometry(text)), checkedResolution(resolution)),
  ),
};
