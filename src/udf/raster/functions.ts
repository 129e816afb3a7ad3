import { BINARY, DOUBLE } from "../../data/types.js";
import type { Value } from "../../data/values.js";
import { TILE_CELLS, TILE_INFO, TILE_STATS } from "../../dialect/functions/rasters.js";
import type { ColumnFunction } from "../registry.js";
import { badArgument, remembered, rowFunction } from "../spark/row-function.js";
import { cellTypeName } from "./cell-type.js";
import { resolveCrs } from "./crs.js";
import { type Point, pixelAt } from "./grid.js";
import { LON_LAT, type Move, projectionBetween } from "./projection.js";
import { cellsOf, decodeTile } from "./tile-blob.js";

function statistics(blob: Uint8Array): Value {
  const cells = cellsOf(decodeTile(blob));
  let [count, least, most, sum, squares] = [0, Infinity, -Infinity, 0, 0];
  for (let at = 0; at < cells.length; at++) {
    const value = cells[at] as number;
    if (Number.isNaN(value)) continue;
    count++;
    sum += value;
    least = Math.min(least, value);
    most = Math.max(most, value);
  }
  const mean = sum / count;
  for (let at = 0; at < cells.length; at++) {
    if (!Number.isNaN(cells[at])) squares += ((cells[at] as number) - mean) ** 2;
  }
  const figures = [least, most, sum, mean, Math.sqrt(squares / count)];
  return [BigInt(count), BigInt(cells.length - count), ...figures.map((figure) => (count > 0 ? figure : null))];
}

const fromLonLat = remembered((name): Move => {
  const { forward, inverse } = projectionBetween(LON_LAT, resolveCrs(name));
  // Far from a zone, its formulas can give any place at all.
  return (point) => {
    const there = forward(point);
    const back = there && inverse(there);
    const turns = back ? (back[0] - point[0]) / 360 : Number.NaN;
    const isSameMeridian = Math.abs(turns - Math.round(turns)) < 1e-5 || Math.abs(point[1]) === 90;
    return back && isSameMeridian && Math.abs(back[1] - point[1]) < 1e-3 ? there : undefined;
  };
});

function valueAt(blob: Uint8Array, ...lonLat: [number, number]): Value {
  if (Math.abs(lonLat[1]) > 90) throw badArgument(`${lonLat[1]} is not a latitude`, "give the longitude first");
  const { crs, cols, rows, extent, samples, cellType } = decodeTile(blob);
  const [west, south, east, north] = extent;
  const point: Point | undefined = fromLonLat(crs)(lonLat);
  if (!point) return null;
  const [x, y] = pixelAt({ west, north, cellWidth: (east - west) / cols, cellHeight: (north - south) / rows }, point);
  if (x < 0 || x >= cols || y < 0 || y >= rows) return null;
  const value = samples[Math.floor(y) * cols + Math.floor(x)] as number;
  return value === cellType.nodata || Number.isNaN(value) ? null : value;
}

export const functions: Record<string, ColumnFunction> = {
  firn_tile_stats: rowFunction([BINARY], TILE_STATS, statistics),
  firn_tile_value: rowFunction([BINARY, DOUBLE, DOUBLE], DOUBLE, valueAt),
  firn_tile_cells: rowFunction([BINARY], TILE_CELLS, (blob: Uint8Array) =>
    Array.from(cellsOf(decodeTile(blob)), (value) => (Number.isNaN(value) ? null : value)),
  ),
  firn_tile_info: rowFunction([BINARY], TILE_INFO, (blob: Uint8Array) => {
    const { cellType, cols, rows, crs, extent } = decodeTile(blob);
    return [cellTypeName(cellType), cols, rows, crs, ...extent];
  }),
};
