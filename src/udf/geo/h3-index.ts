// Finds a point's H3 cell several times faster than the library, and with the same result: it projects with vectors
// instead of angles, learns each base cell's number and orientation from the library the first time that it meets it,
// and leaves to the library every point that rounding could put into another cell.
import { cellToLatLng, getPentagons, h3IndexToSplitLong, latLngToCell } from "h3-js";

type Vector = readonly [number, number, number];

const RADIANS = Math.PI / 180;
const SIN_60 = Math.sqrt(3) / 2;
/** The grids of odd resolutions are turned by this. */
const ODD_TURN = Math.asin(Math.sqrt(3 / 28));
const [ODD_COS, ODD_SIN] = [Math.cos(ODD_TURN), Math.sin(ODD_TURN)];
/** In widths of a base cell, about 0.2 mm: a hundred times what the two calculations can differ by. */
const DOUBT = 1e-10;
/** Closer than this cosine to the middle of a face, the library's arc cosine loses digits. */
const MIDDLE_OF_FACE = Math.cos(1e-3);
/** The cosine of an angle just under that from the middle of a face to its edges. */
const SURELY_ON_FACE = 0.935;
const SCALES = Float64Array.from({ length: 16 }, (_, resolution) => Math.sqrt(7) ** resolution);
/** H3's digits for the six directions, anticlockwise from the i axis. */
const DIGITS = [4, 6, 2, 3, 1, 5];
const CENTRE = 6;
/** The direction of the step (i, j), at 3 (i + 1) + j + 1. */
const DIRECTIONS = Uint8Array.of(4, 3, CENTRE, 5, CENTRE, 2, CENTRE, 0, 1);
/** The digit of a direction after some sixths of a turn, at 7 turns + direction. */
const TURNED = Uint8Array.from({ length: 42 }, (_, at) =>
  at % 7 === CENTRE ? 0 : (DIGITS[(Math.floor(at / 7) + (at % 7)) % 6] as number),
);

const squared = (x: number, y: number): number => x * x + y * y;
/** Rounded to the nearest, in integer arithmetic, for which the number is first made positive. */
const seventh = (n: number): number => (((n + 7 * 2 ** 24 + 3) / 7) | 0) - 2 ** 24;
const dot = (a: Vector, b: Vector): number => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const scaled = (a: Vector, factor: number): Vector => [a[0] * factor, a[1] * factor, a[2] * factor];
const sum = (a: Vector, b: Vector): Vector => [a[0] + b[0], a[1] + b[1], a[2] + b[2]];
const cross = ([a, b, c]: Vector, [x, y, z]: Vector): Vector => [b * z - c * y, c * x - a * z, a * y - b * x];

/** A face's normal, and its x and y axes. Its corners lie two base cells from its middle, the first on the x axis. */
function frameOf(a: Vector, b: Vector, c: Vector): number[] {
  const middle = sum(sum(a, b), c);
  const normal = scaled(middle, 1 / Math.sqrt(dot(middle, middle)));
  const toCorner = sum(scaled(a, 1 / dot(a, normal)), scaled(normal, -1));
  const x = scaled(toCorner, 2 / dot(toCorner, toCorner));
  return [...normal, ...x, ...cross(normal, x)];
}

/** Nine numbers for each face of the icosahedron, whose corners are the pentagons. */
function frames(): Float64Array {
  const corners = getPentagons(0).map((pentagon): Vector => {
    const [lat = 0, lon = 0] = cellToLatLng(pentagon).map((degrees) => degrees * RADIANS);
    return [Math.cos(lat) * Math.cos(lon), Math.cos(lat) * Math.sin(lon), Math.sin(lat)];
  });
  const laterNeighbours = (of: Vector, among: Vector[]): Vector[] =>
    among.slice(among.indexOf(of) + 1).filter((other) => dot(of, other) > 0);
  return Float64Array.from(
    corners.flatMap((a) => {
      const near = laterNeighbours(a, corners);
      return near.flatMap((b) => laterNeighbours(b, near).flatMap((c) => frameOf(a, b, c)));
    }),
  );
}

const FRAMES = frames();
/** Base cells lie at most this far from the middle of a face, in i or in j. */
const REACH = 3;
const SIDE = 2 * REACH + 1;
/** By face, base cell and first direction, on which a pentagon's orientation depends: 6 × number + turns, or -1. */
const learnt = new Int16Array(20 * SIDE * SIDE * 7).fill(-1);
/** The face of the last point, where the next is likely to be too. */
let frame = 0;
const path = new Uint8Array(16);

function askLibrary(lat: number, lon: number, resolution: number, words: Uint32Array, at: number): void {
  words.set(h3IndexToSplitLong(latLngToCell(lat, lon, resolution)), at);
}

/** Writes the low and the high half of the cell's index to `words`, from `at`. The arguments must be in range. */
export function writeCell(lat: number, lon: number, resolution: number, words: Uint32Array, at: number): void {
  const cosLat = Math.cos(lat * RADIANS);
  const px = cosLat * Math.cos(lon * RADIANS);
  const py = cosLat * Math.sin(lon * RADIANS);
  const pz = Math.sin(lat * RADIANS);
  if (project(frame, px, py, pz) < SURELY_ON_FACE) frame = nearestFrame(px, py, pz);
  const height = project(frame, px, py, pz);
  const scale = SCALES[resolution] as number;
  const u = (project(frame + 3, px, py, pz) * scale) / height;
  const v = (project(frame + 6, px, py, pz) * scale) / height;
  const x = resolution % 2 === 1 ? u * ODD_COS + v * ODD_SIN : u;
  const y = resolution % 2 === 1 ? v * ODD_COS - u * ODD_SIN : v;

  // The nearest centre is in the row below the point or in the row above.
  const row = Math.floor(y / SIN_60);
  const below = Math.floor(x + row / 2 + 0.5);
  const above = Math.floor(x + row / 2 + 1);
  const toBelow = squared(x + row / 2 - below, y - row * SIN_60);
  const toAbove = squared(x + (row + 1) / 2 - above, y - (row + 1) * SIN_60);
  let i = (toBelow < toAbove ? below : above) | 0;
  let j = (toBelow < toAbove ? row : row + 1) | 0;
  const across = Math.abs(x + j / 2 - i);
  const toEdge = 0.5 - Math.max(across, across / 2 + Math.abs(y - j * SIN_60) * SIN_60);
  if (toEdge < DOUBT * scale || height > MIDDLE_OF_FACE) {
    askLibrary(lat, lon, resolution, words, at);
    return;
  }

  let leading = 0;
  for (let level = resolution; level > 0; level--) {
    const isOdd = level % 2 === 1;
    const upI = seventh(isOdd ? 3 * i - j : 2 * i + j);
    const upJ = seventh(isOdd ? i + 2 * j : 3 * j - i);
    const stepI = i - (isOdd ? 2 * upI + upJ : 3 * upI - upJ);
    const stepJ = j - (isOdd ? 3 * upJ - upI : upI + 2 * upJ);
    path[level] = DIRECTIONS[3 * stepI + stepJ + 4] as number;
    if (path[level] !== CENTRE) leading = level;
    i = upI;
    j = upJ;
  }
  const direction = leading > 0 ? (path[leading] as number) : CENTRE;
  const key = (((frame / 9) * SIDE + i + REACH) * SIDE + j + REACH) * 7 + direction;
  const base = learnt[key] as number;
  if (base >= 0) encode(Math.floor(base / 6), base % 6, resolution, words, at);
  else {
    askLibrary(lat, lon, resolution, words, at);
    learnt[key] = lessonFrom(words[at] as number, words[at + 1] as number, leading, direction);
  }
}

function nearestFrame(x: number, y: number, z: number): number {
  let [best, height] = [0, 0];
  for (let next = 0; next < FRAMES.length; next += 9) {
    const along = project(next, x, y, z);
    if (along > height) best = next;
    height = Math.max(height, along);
  }
  return best;
}

function project(axis: number, x: number, y: number, z: number): number {
  return (FRAMES[axis] as number) * x + (FRAMES[axis + 1] as number) * y + (FRAMES[axis + 2] as number) * z;
}

/** An index is 1 for its mode at bit 59, the resolution at 52, the base cell at 45, then fifteen digits of 3 bits. */
function encode(baseCell: number, turns: number, resolution: number, words: Uint32Array, at: number): void {
  let first = 0;
  let last = 0;
  for (let level = 1; level <= 15; level++) {
    const digit = level > resolution ? 7 : (TURNED[7 * turns + (path[level] as number)] as number);
    if (level <= 5) first = (first << 3) | digit;
    else last = (last << 3) | digit;
  }
  words[at] = (first << 30) | last;
  words[at + 1] = (1 << 27) | (resolution << 20) | (baseCell << 13) | (first >>> 2);
}

function lessonFrom(low: number, high: number, level: number, direction: number): number {
  const index = (BigInt(high) << 32n) | BigInt(low);
  const digit = Number((index >> BigInt(45 - 3 * level)) & 7n);
  const turns = direction === CENTRE ? 0 : (DIGITS.indexOf(digit) - direction + 6) % 6;
  return 6 * Number((index >> 45n) & 127n) + turns;
}
