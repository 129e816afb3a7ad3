import type { Row } from "../../data/values.js";
import { type Box, boxOf, type Rings, TURN } from "./geometry.js";
import { narrowed, type Patch, patchOf } from "./patches.js";

/** Far more than the error in finding a point's tile, so that the tile that it is sent to can answer for it. */
const MARGIN = 1e-9;
/** A point visits one tile of each size in use, so sizes are few: each is a quarter of the one before. */
const LEVEL_RATIO = 4;
const FINEST_LEVEL = 11;
const MOST_TILES_ACROSS = 128;
const HEADER = 7;

/** The number of tiles round the equator: more for a small polygon, and for one with many edges. */
export function gridFor(polygons: readonly Rings[]): number {
  const extent = polygons
    .map(boxOf)
    .reduce((most, box) => Math.max(most, box.east - box.west, box.north - box.south), 0);
  const edges = polygons.reduce(
    (most, rings) =>
      Math.max(
        most,
        rings.reduce((sum, ring) => sum + ring.length, 0),
      ),
    0,
  );
  const across = Math.min(MOST_TILES_ACROSS, Math.max(LEVEL_RATIO, Math.sqrt(edges) / 2));
  const level = Math.floor(Math.log((TURN * across) / extent) / Math.log(LEVEL_RATIO));
  return LEVEL_RATIO ** Math.min(FINEST_LEVEL, Math.max(0, level));
}

type Span = readonly [first: number, last: number];

function halves([first, last]: Span): Span[] {
  const middle = Math.floor((first + last) / 2);
  return first === last
    ? [[first, last]]
    : [
        [first, middle],
        [middle + 1, last],
      ];
}

/** Halves the patch until each piece is one tile of `size` degrees. */
function cut(whole: Patch, size: number, found: (column: number, row: number, patch: Patch) => void): void {
  const spanOf = (low: number, high: number): Span => [
    Math.floor((low - MARGIN) / size),
    Math.floor((high + MARGIN) / size),
  ];
  const visit = (outer: Patch, columns: Span, rows: Span): void => {
    const patch = narrowed(outer, {
      west: columns[0] * size - MARGIN,
      east: (columns[1] + 1) * size + MARGIN,
      south: rows[0] * size - MARGIN,
      north: (rows[1] + 1) * size + MARGIN,
    });
    if (!patch) return;
    if (columns[0] === columns[1] && rows[0] === rows[1]) found(columns[0], rows[0], patch);
    else for (const some of halves(columns)) for (const others of halves(rows)) visit(patch, some, others);
  };
  visit(whole, spanOf(whole.box.west, whole.box.east), spanOf(whole.box.south, whole.box.north));
}

function encode(patches: readonly Patch[]): Uint8Array {
  const numbers = new Float64Array(
    patches.reduce((sum, { edges, ends }) => sum + HEADER + edges.length + ends.length, 0),
  );
  let at = 0;
  for (const { box, edges, ends, odd } of patches) {
    for (const part of [
      [box.west, box.south, box.east, box.north, Number(odd), edges.length, ends.length],
      edges,
      ends,
    ]) {
      numbers.set(part, at);
      at += part.length;
    }
  }
  return new Uint8Array(numbers.buffer);
}

let scratch = new Float64Array(1024);

/** The patches of a tile. They last until the next call. */
export function decode(bytes: Uint8Array): Patch[] {
  if (scratch.byteLength < bytes.length) scratch = new Float64Array(Math.ceil(bytes.length / 4));
  new Uint8Array(scratch.buffer).set(bytes);
  const patches: Patch[] = [];
  for (let at = 0; at < bytes.length / 8; ) {
    const field = (index: number): number => scratch[at + index] as number;
    const box = { west: field(0), south: field(1), east: field(2), north: field(3) };
    const edges = scratch.subarray(at + HEADER, at + HEADER + field(5));
    const ends = scratch.subarray(at + HEADER + edges.length, at + HEADER + edges.length + field(6));
    patches.push({ box, edges, ends, odd: field(4) === 1 });
    at += HEADER + edges.length + ends.length;
  }
  return patches;
}

function boundsOf(patches: readonly Patch[]): Box {
  const extreme = (side: keyof Box, pick: (a: number, b: number) => number): number =>
    patches.map(({ box }) => box[side]).reduce((a, b) => pick(a, b));
  const [west, east] = [extreme("west", Math.min), extreme("east", Math.max)];
  const wraps = west <= -180 || east >= 180;
  const [south, north] = [extreme("south", Math.min), extreme("north", Math.max)];
  return { west: wraps ? -180 : west, south, east: wraps ? 180 : east, north };
}

/**
 * The polygons as square tiles of one grid, each a row of `grid`, `x`, `y`, bounds, and patches for `decode`. The patches
 * are null where all within the bounds is inside. A point's tile is x = floor(lon / size) mod grid, y = floor(lat / size).
 */
export function tilesOf(polygons: readonly Rings[]): Row[] {
  const grid = gridFor(polygons);
  const size = TURN / grid;
  const tiles = new Map<string, { x: number; y: number; patches: Patch[]; isFull: boolean }>();
  for (const whole of polygons.map(patchOf)) {
    cut(whole, size, (column, y, patch) => {
      const x = ((column % grid) + grid) % grid;
      const tile = tiles.get(`${x} ${y}`) ?? { x, y, patches: [], isFull: false };
      tiles.set(`${x} ${y}`, tile);
      tile.patches.push(patch);
      // No edge comes near, so the polygon's own bounds have not cut the tile short.
      tile.isFull ||= patch.edges.length === 0 && patch.ends.length === 0;
    });
  }
  return [...tiles.values()].map(({ x, y, patches, isFull }) => {
    const { west, south, east, north } = boundsOf(patches);
    return [grid, x, y, west, south, east, north, isFull ? null : encode(patches)];
  });
}
