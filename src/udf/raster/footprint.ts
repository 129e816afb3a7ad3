import { unsupported } from "../../diagnostics/errors.js";
import type { Extent } from "../../plan/raster.js";
import { boundsOf, extentOf, type Grid, intersection, type Point, type Window, windowOver } from "./grid.js";
import { type Projection, projectionName, roundTripSlack } from "./projection.js";

/** Some pixels of a grid. */
export interface Patch {
  readonly grid: Grid;
  readonly area: Window;
}

/** Where Web Mercator's square ends. The poles themselves are infinitely far. */
export const MERCATOR_LATITUDE = 85.0511287798066;
const FINE_STEPS = 64;
const INNER_STEPS = 8;

const distance = (a: Point, b: Point): number => Math.hypot(a[0] - b[0], a[1] - b[1]);
const between = (a: Point, b: Point, share: number): Point => [
  a[0] + (b[0] - a[0]) * share,
  a[1] + (b[1] - a[1]) * share,
];

/** Points round an extent, with the first again at the end. */
export function ringOf([xmin, ymin, xmax, ymax]: Extent, steps: number): Point[] {
  const start: Point = [xmin, ymax];
  const ring = [start];
  for (const corner of [[xmax, ymax], [xmax, ymin], [xmin, ymin], start] as const) {
    const from = ring.at(-1) ?? start;
    for (let step = 1; step < steps; step++) ring.push(between(from, corner, step / steps));
    ring.push(corner);
  }
  return ring;
}

/** The part of an extent that the target can show. */
function projectable(extent: Extent, { from, to }: Projection): Extent | undefined {
  if (projectionName(from) !== "longlat") return extent;
  const latitude = projectionName(to) === "merc" ? MERCATOR_LATITUDE : 90;
  return intersection(extent, [-180, -latitude, 180, latitude]);
}

/** Whether the line between two points is torn apart, as at the antimeridian: its longer half then never shrinks. */
function isTorn(start: Point, end: Point, { forward }: Projection): boolean {
  const length = (a: Point, b: Point): number => distance(forward(a) ?? [Infinity, 0], forward(b) ?? [-Infinity, 0]);
  let [a, b] = [start, end];
  for (let halvings = 0; halvings < 16; halvings++) {
    const middle = between(a, b, 0.5);
    [a, b] = length(a, middle) > length(middle, b) ? [a, middle] : [middle, b];
  }
  return length(a, b) >= length(start, end) / 4;
}

/** The bounds of an extent in the other CRS. Undefined when it does not arrive there whole and in one piece. */
function wholeBounds(extent: Extent, projection: Projection, steps: number): Extent | undefined {
  const [xmin, ymin, xmax, ymax] = extent;
  const ring = ringOf(extent, steps);
  const inner = Array.from({ length: steps < FINE_STEPS ? 0 : (INNER_STEPS - 1) ** 2 }, (_, at): Point => {
    const [across, down] = [(at % (INNER_STEPS - 1)) + 1, Math.floor(at / (INNER_STEPS - 1)) + 1];
    return [xmin + ((xmax - xmin) * across) / INNER_STEPS, ymin + ((ymax - ymin) * down) / INNER_STEPS];
  });
  const isLonLat = projectionName(projection.from) === "longlat";
  const slack = roundTripSlack(projection.from);
  const moved: Point[] = [];
  for (const point of [...ring, ...inner]) {
    const there = projection.forward(point);
    if (!there) return undefined;
    moved.push(there);
    // A pole has every longitude, and the antimeridian two.
    if (isLonLat && (Math.abs(point[1]) === 90 || Math.abs(point[0]) === 180)) continue;
    const back = projection.inverse(there);
    if (!back || distance(back, point) > slack) return undefined;
  }
  const gaps = ring.slice(1).map((_, at) => distance(moved[at] as Point, moved[at + 1] as Point));
  const widest = gaps.indexOf(Math.max(...gaps));
  return isTorn(ring[widest] as Point, ring[widest + 1] as Point, projection) ? undefined : boundsOf(moved);
}

export interface Footprint {
  /** The part that has a place in the other CRS, in its own. */
  readonly taken: Extent;
  readonly bounds: Extent;
  /** Square pixels over `bounds`, about as many as there were. */
  readonly natural: Patch;
}

function footprintWithin(taken: Extent, grid: Grid, projection: Projection, steps: number): Footprint | undefined {
  const bounds = wholeBounds(taken, projection, steps);
  if (!bounds) return undefined;
  const [width, height] = [bounds[2] - bounds[0], bounds[3] - bounds[1]];
  const { cols, rows } = windowOver(grid, taken);
  const size = Math.hypot(width, height) / Math.hypot(cols, rows);
  const count = (side: number): number => Math.max(1, Math.round(side / size));
  const natural = {
    grid: { west: bounds[0], north: bounds[3], cellWidth: size, cellHeight: size },
    area: { col: 0, row: 0, cols: count(width), rows: count(height) },
  };
  return { taken, bounds, natural };
}

/** The size of a tile's natural pixels. Undefined for one whose padding reaches where the target has no places. */
export function naturalCellSize({ grid, area }: Patch, projection: Projection): number | undefined {
  const taken = projectable(extentOf(grid, area), projection);
  return taken && footprintWithin(taken, grid, projection, 4)?.natural.grid.cellWidth;
}

/** Undefined for pixels that lie wholly beyond what the target can show. */
export function footprintOf({ grid, area }: Patch, projection: Projection): Footprint | undefined {
  const extent = extentOf(grid, area);
  const { from, to } = projection;
  const taken = projectable(extent, projection);
  if (!taken) return undefined;
  // The edge of a map of the whole world is often rounded to just beyond it.
  const [dx, dy] = [grid.cellWidth / 100, grid.cellHeight / 100];
  const inset = [taken[0] + dx, taken[1] + dy, taken[2] - dx, taken[3] - dy] as const;
  const found =
    footprintWithin(taken, grid, projection, FINE_STEPS) ?? footprintWithin(inset, grid, projection, FINE_STEPS);
  if (found) return found;
  throw unsupported(
    `reprojecting from ${from.name} to ${to.name} a raster that crosses the antimeridian, a pole or the edge of either map`,
    { hint: `it covers ${extent.join(", ")}; cut it there first, or choose another CRS` },
  );
}
