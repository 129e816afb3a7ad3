import { orient2d } from "robust-predicates";
import { type Box, boxOf, type Position, type Rings, TURN } from "./geometry.js";

/**
 * As much of a polygon as decides whether it holds a point of `box`. A ray going east from the point crosses an odd
 * number of edges if it does. Edges wholly east of the box matter only by the latitudes of their ends.
 */
export interface Patch {
  readonly box: Box;
  /** Four numbers for each edge that may touch the box. */
  readonly edges: ArrayLike<number>;
  /** Each of these latitudes that lies north of the point is one more crossing. */
  readonly ends: ArrayLike<number>;
  /** One more crossing for every point of the box. */
  readonly odd: boolean;
}

const OUTSIDE = 0;
const ON_BOUNDARY = 1;
export const INSIDE = 2;

/** A polygon may run past the antimeridian, so each point is looked for in three places. */
export const SHIFTS = [0, TURN, -TURN] as const;

export function patchOf(rings: Rings): Patch {
  const edges: number[] = [];
  for (const ring of rings) {
    for (let index = 1; index < ring.length; index++) {
      const [from, to] = [ring[index - 1], ring[index]] as [Position, Position];
      edges.push(from[0], from[1], to[0], to[1]);
    }
  }
  return { box: boxOf(rings), edges, ends: [], odd: false };
}

/** The patch for the part of its box that is in `within`. Undefined if the polygon has no point there. */
export function narrowed(patch: Patch, within: Box): Patch | undefined {
  const west = Math.max(patch.box.west, within.west);
  const east = Math.min(patch.box.east, within.east);
  const south = Math.max(patch.box.south, within.south);
  const north = Math.min(patch.box.north, within.north);
  if (west > east || south > north) return undefined;
  const edges: number[] = [];
  const ends = new Set<number>();
  let { odd } = patch;
  // Where two such edges meet, their ends cancel.
  const addEnd = (lat: number): void => {
    if (lat > north) odd = !odd;
    else if (lat > south && !ends.delete(lat)) ends.add(lat);
  };
  for (let index = 0; index < patch.ends.length; index++) addEnd(patch.ends[index] as number);
  const all = patch.edges;
  for (let at = 0; at < all.length; at += 4) {
    const x1 = all[at] as number;
    const y1 = all[at + 1] as number;
    const x2 = all[at + 2] as number;
    const y2 = all[at + 3] as number;
    if ((x1 < west && x2 < west) || (y1 < south && y2 < south) || (y1 > north && y2 > north)) continue;
    if (x1 <= east || x2 <= east) edges.push(x1, y1, x2, y2);
    else {
      addEnd(y1);
      addEnd(y2);
    }
  }
  const isEmpty = edges.length === 0 && ends.size === 0 && !odd;
  return isEmpty ? undefined : { box: { west, south, east, north }, edges, ends: [...ends], odd };
}

function locateIn({ box, edges, ends, odd }: Patch, x: number, y: number): number {
  if (x < box.west || x > box.east || y < box.south || y > box.north) return OUTSIDE;
  let inside = odd;
  for (let index = 0; index < ends.length; index++) if ((ends[index] as number) > y) inside = !inside;
  for (let at = 0; at < edges.length; at += 4) {
    const y1 = edges[at + 1] as number;
    const y2 = edges[at + 3] as number;
    if ((y1 < y && y2 < y) || (y1 > y && y2 > y)) continue;
    const x1 = edges[at] as number;
    const x2 = edges[at + 2] as number;
    if (x1 < x && x2 < x) continue;
    // Exact, and negative for a point to the left of the edge.
    const side = orient2d(x1, y1, x2, y2, x, y);
    if (side === 0 && (x1 <= x || x2 <= x)) return ON_BOUNDARY;
    if (y1 > y !== y2 > y && side < 0 === y2 > y1) inside = !inside;
  }
  return inside ? INSIDE : OUTSIDE;
}

/** `INSIDE` if the point is inside any of the polygons, else `ON_BOUNDARY` if it is on one. */
export function locate(patches: readonly Patch[], lat: number, lon: number): number {
  let best = OUTSIDE;
  for (const patch of patches) {
    for (const shift of SHIFTS) best = Math.max(best, locateIn(patch, lon + shift, lat));
    if (best === INSIDE) break;
  }
  return best;
}
