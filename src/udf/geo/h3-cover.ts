import { cellToChildren, cellToChildrenSize, cellToLatLng, getHexagonEdgeLengthAvg, getRes0Cells } from "h3-js";
import { EARTH_RADIUS } from "../../dialect/functions/geo-templates.js";
import { badArgument } from "../spark/row-function.js";
import type { Box, Rings } from "./geometry.js";
import { INSIDE, locate, narrowed, patchOf, SHIFTS } from "./patches.js";

const MOST_CELLS = 2_000_000;
const DEGREES = 180 / Math.PI;
/** In radians, by resolution: no descendant's centre is farther from a cell's. The true bound is about 1.15 mean edges. */
const REACH = Array.from({ length: 16 }, (_, level) => (1.5 * getHexagonEdgeLengthAvg(level, "m")) / EARTH_RADIUS);
const BASE_BOXES = new Map(getRes0Cells().map((cell) => [cell, boxesRound(cell, 0)]));

/** Together they hold the centres of all the cell's descendants, at each longitude that a polygon may use. */
function boxesRound(cell: string, level: number): Box[] {
  const [lat, lon] = cellToLatLng(cell);
  const reach = REACH[level] as number;
  const [south, north] = [lat - reach * DEGREES, lat + reach * DEGREES];
  if (south <= -90 || north >= 90) return [{ west: -Infinity, south, east: Infinity, north }];
  const width = Math.asin(Math.sin(reach) / Math.cos(lat / DEGREES)) * DEGREES;
  return SHIFTS.map((shift) => ({ west: lon + shift - width, south, east: lon + shift + width, north }));
}

/** The cells whose centres are inside. The library's own cover would read an edge of over 180 degrees differently. */
export function cover(polygons: readonly Rings[], resolution: number): string[] {
  const whollyInside: string[] = [];
  let count = 0;
  const allow = (cells: number): void => {
    if (cells <= MOST_CELLS) return;
    const message = `a polygon has over ${MOST_CELLS} H3 cells at resolution ${resolution}`;
    throw badArgument(message, "use a coarser resolution, or cut the polygon up");
  };
  // Coarse cells first, so that a polygon that is far too large is refused at once.
  const wholes = polygons.map(patchOf);
  let doubtful = [{ cells: [...BASE_BOXES.keys()], outer: wholes }];
  for (let level = 0; level < resolution; level++) {
    const next: typeof doubtful = [];
    for (const { cells, outer } of doubtful) {
      for (const cell of cells) {
        const boxes = BASE_BOXES.get(cell) ?? boxesRound(cell, level);
        const patches = outer.flatMap((patch) => boxes.flatMap((box) => narrowed(patch, box) ?? []));
        if (patches.some(({ edges, ends }) => edges.length + ends.length === 0)) {
          count += cellToChildrenSize(cell, resolution);
          whollyInside.push(cell);
        } else if (patches.length > 0) next.push({ cells: cellToChildren(cell, level + 1), outer: patches });
      }
      allow(count + next.length);
    }
    doubtful = next;
  }
  const onEdge = doubtful.flatMap(({ cells, outer }) =>
    cells.filter((cell) => locate(outer, ...cellToLatLng(cell)) === INSIDE),
  );
  allow(count + onEdge.length);
  return whollyInside.flatMap((cell) => cellToChildren(cell, resolution)).concat(onEdge);
}
