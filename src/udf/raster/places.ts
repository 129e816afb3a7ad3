import type { Extent } from "../../plan/raster.js";
import { type Grid, type Point, partsOf, union, type Window } from "./grid.js";
import type { Places } from "./kernels.js";
import { type Projection, roundTripSlack } from "./projection.js";

// Where the centres of a target's pixels fall among a source's. Each function returns the bounds of the places.

/** Between exactly projected points, places are interpolated if that is off by at most this many source pixels. */
export const WARP_TOLERANCE = 0.02;
const LARGEST_BLOCK = 128;
/** A block this small with no place at any of its probes is taken to be off the map. */
const SMALL_BLOCK = 16;
const NOWHERE: Extent = [Infinity, Infinity, -Infinity, -Infinity];

/** Within one CRS. */
export function scaledPlaces(target: Grid, window: Window, source: Grid, { xs, ys }: Places): Extent {
  const { col, row, cols, rows } = window;
  const [west, north] = [target.west - source.west, source.north - target.north];
  for (let at = 0; at < cols; at++) xs[at] = (west + (col + at + 0.5) * target.cellWidth) / source.cellWidth;
  for (let at = 0; at < rows; at++) {
    xs.copyWithin(at * cols, 0, cols);
    ys.fill((north + (row + at + 0.5) * target.cellHeight) / source.cellHeight, at * cols, (at + 1) * cols);
  }
  return [xs[0], ys[0], xs[cols - 1], ys[rows * cols - 1]] as Extent;
}

type Corners = readonly [Point, Point, Point, Point];

const mix = (a: number, b: number, share: number): number => a + (b - a) * share;

function interpolated([nw, ne, sw, se]: Corners, axis: 0 | 1, across: number, down: number): number {
  return mix(mix(nw[axis], sw[axis], down), mix(ne[axis], se[axis], down), across);
}

function fillRow(values: Float64Array, first: number, end: number, start: number, step: number): void {
  for (let at = first, value = start + step / 2; at < end; at++, value += step) values[at] = value;
}

/** `corners` are the places of the block's outer corners, which lie half a pixel from the nearest centres. */
function fill(values: Float64Array, axis: 0 | 1, corners: Corners, block: Window, width: number): void {
  const { col, row, cols, rows } = block;
  const [nw = 0, ne = 0, sw = 0, se = 0] = corners.map((corner) => corner[axis]);
  for (let line = 0; line < rows; line++) {
    const start = mix(nw, sw, (line + 0.5) / rows);
    const first = (row + line) * width + col;
    fillRow(values, first, first + cols, start, (mix(ne, se, (line + 0.5) / rows) - start) / cols);
  }
}

/** The quarters show a bend that the middles hide, such as that of Mercator on both sides of the equator. */
const PROBES = [
  [0.5, 0.5],
  [0.5, 0],
  [0, 0.5],
  [1, 0.5],
  [0.5, 1],
  [0.25, 0.25],
  [0.75, 0.75],
] as const;

/** `projection` leads from the source's CRS to the target's. */
export function warpedPlaces(
  target: Grid,
  window: Window,
  source: Grid,
  projection: Projection,
  { xs, ys }: Places,
): Extent {
  const slack = roundTripSlack(projection.to);
  const known = new Map<number, Point | undefined>();
  const project = (col: number, row: number): Point | undefined => {
    const x = target.west + (window.col + col) * target.cellWidth;
    const y = target.north - (window.row + row) * target.cellHeight;
    const there = projection.inverse([x, y]);
    // Off the edge of a map, an inverse often gives some place on the other side of the world.
    const back = there && projection.forward(there);
    if (!there || !back || Math.hypot(back[0] - x, back[1] - y) > slack) return undefined;
    return [(there[0] - source.west) / source.cellWidth, (source.north - there[1]) / source.cellHeight];
  };
  const exact = ({ col, row, cols, rows }: Window, across: number, down: number): Point | undefined => {
    const [x, y] = [col + cols * across, row + rows * down];
    const key = 16 * y * (window.cols + 1) + 4 * x;
    if (!known.has(key)) known.set(key, project(x, y));
    return known.get(key);
  };
  let bounds = NOWHERE;
  const fillFrom = (corners: Corners, block: Window): void => {
    fill(xs, 0, corners, block, window.cols);
    fill(ys, 1, corners, block, window.cols);
    for (const [x, y] of corners) if (!Number.isNaN(x)) bounds = union(bounds, [x, y, x, y]);
  };
  const fillWith = (block: Window, place: Point = [Number.NaN, Number.NaN]): void =>
    fillFrom([place, place, place, place], block);
  const visit = (block: Window): void => {
    const side = Math.max(block.cols, block.rows);
    if (side === 1) {
      fillWith(block, exact(block, 0.5, 0.5));
      return;
    }
    const probes = PROBES.map(([across, down]) => exact(block, across, down));
    const found = [exact(block, 0, 0), exact(block, 1, 0), exact(block, 0, 1), exact(block, 1, 1)];
    const corners = found.every(Boolean) ? (found as unknown as Corners) : undefined;
    const fits = ([across, down]: Point, at: number): boolean => {
      const probe = probes[at];
      if (!probe || !corners) return false;
      const off = (axis: 0 | 1): number => probe[axis] - interpolated(corners, axis, across, down);
      return Math.hypot(off(0), off(1)) <= WARP_TOLERANCE;
    };
    if (side <= SMALL_BLOCK && ![...found, ...probes].some(Boolean)) fillWith(block);
    else if (corners && PROBES.every(fits)) fillFrom(corners, block);
    else for (const part of partsOf(block, Math.ceil(side / 2), Math.ceil(side / 2))) visit(part);
  };
  for (const block of partsOf({ ...window, col: 0, row: 0 }, LARGEST_BLOCK, LARGEST_BLOCK)) visit(block);
  return bounds;
}
