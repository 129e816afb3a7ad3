import { invalid } from "../../diagnostics/errors.js";
import type { Extent, Layout } from "../../plan/raster.js";
import { MERCATOR_LATITUDE, ringOf } from "./footprint.js";
import { boundsOf, type Grid, type Point } from "./grid.js";
import {
  type Crs,
  isSameCrs,
  LON_LAT,
  parametersOf,
  projectionBetween,
  projectionName,
  roundTripSlack,
} from "./projection.js";

export const DEEPEST_ZOOM = 30;

const RADIUS = 6378137;
const HALF_EQUATOR = 20037508.342789244;
export const WEB_MERCATOR_WORLD: Extent = [-HALF_EQUATOR, -HALF_EQUATOR, HALF_EQUATOR, HALF_EQUATOR];
const LON_LAT_WORLD: Extent = [-180, -89.99999, 179.99999, 89.99999];
const SINUSOIDAL_WORLD: Extent = [-20015109.355797417, -10007554.677898709, 20015109.355797417, 10007554.677898709];

function isWebMercator({ definition }: Crs): boolean {
  const { proj, a, b, R, k, k_0 = k ?? 1, units = "m", ...others } = parametersOf(definition);
  const isCentred = ["lon_0", "lat_ts", "x_0", "y_0"].every((key) => Number(others[key] ?? 0) === 0);
  const isSphere = [a ?? R, b ?? R].every((radius) => Number(radius) === RADIUS);
  return proj === "merc" && isSphere && isCentred && Number(k_0) === 1 && units === "m";
}

/** No map is so wide, even in feet, unless it holds a point that is infinitely far, as a polar map's other pole is. */
export function isBoundless([west, south, east, north]: Extent): boolean {
  return Math.max(east - west, north - south) > 20 * HALF_EQUATOR;
}

export function worldOf(crs: Crs): Extent {
  const { proj, a, R = a, lon_0 = 0 } = parametersOf(crs.definition);
  if (isWebMercator(crs)) return WEB_MERCATOR_WORLD;
  if (isSameCrs(crs, LON_LAT)) return LON_LAT_WORLD;
  if (proj === "sinu" && Number(R) === 6371007.181 && Number(lon_0) === 0) return SINUSOIDAL_WORLD;
  const outline = ringOf(LON_LAT_WORLD, 64).map(projectionBetween(LON_LAT, crs).forward);
  const world = outline.every((point) => point !== undefined) && boundsOf(outline);
  if (world && !isBoundless(world) && !/^(utm|e?tmerc)$/.test(proj ?? "")) return world;
  throw invalid("bad-scheme", `a zoomed scheme needs a map of the whole world, and ${crs.name} is none`, {
    hint: 'use EPSG:3857, or a floating scheme: {"tileCols": 256, "tileRows": 256}',
  });
}

export function zoomedLayout(crs: Crs, zoom: number, tileSize: number): Layout {
  return { extent: worldOf(crs), layoutCols: 2 ** zoom, layoutRows: 2 ** zoom, tileCols: tileSize, tileRows: tileSize };
}

function utmZone([lon, lat]: Point): number {
  if (lat >= 56 && lat < 64 && lon >= 3 && lon < 12) return 32;
  if (lat >= 72 && lon >= 0 && lon < 42) return 31 + 2 * Math.floor((lon + 3) / 12);
  return Math.min(60, Math.floor((lon + 180) / 6) + 1);
}

function groundDistance(a: Point, b: Point): number {
  if (b[1] >= -80 && b[1] <= 84) {
    const definition = `+proj=utm +zone=${utmZone(b)} +datum=WGS84`;
    const [from, to] = [a, b].map(projectionBetween(LON_LAT, { name: definition, definition }).forward);
    if (from && to) return Math.max(Math.abs(to[0] - from[0]), Math.abs(to[1] - from[1]));
  }
  const radians = Math.PI / 180;
  const haversine = (degrees: number): number => Math.sin((degrees * radians) / 2) ** 2;
  const share = haversine(b[1] - a[1]) + Math.cos(a[1] * radians) * Math.cos(b[1] * radians) * haversine(b[0] - a[0]);
  return 2 * RADIUS * Math.asin(Math.sqrt(share));
}

/** The level for pixels of so many metres. `threshold` is the share of the step to the next that may be given up. */
export function zoomForMetres(metres: number, tileSize: number, threshold: number): number {
  const resolution = (zoom: number): number => (2 * Math.PI * RADIUS) / (2 ** zoom * tileSize);
  const zoom = Math.trunc(Math.log2(resolution(0) / metres));
  const lost = (resolution(zoom) - metres) / (resolution(zoom) - resolution(zoom + 1));
  return Math.min(DEEPEST_ZOOM, Math.max(0, lost > threshold ? zoom + 1 : zoom));
}

/**
 * The size on the ground of the pixel in an extent's south-west corner. That of a map of the whole world is often off
 * the map, or where Mercator was cut and a pixel is at its smallest; the pixel in the middle then stands in for it.
 */
export function cellMetres(
  crs: Crs,
  [west, south, east, north]: Extent,
  { cellWidth, cellHeight }: Pick<Grid, "cellWidth" | "cellHeight">,
): number {
  const { forward, inverse } = projectionBetween(crs, LON_LAT);
  const measure = (x: number, y: number, leastLatitude: number): number | undefined => {
    const [from, to] = [forward([x, y]), forward([x + cellWidth, y + cellHeight])];
    const back = from && from[1] >= leastLatitude && inverse(from);
    const isOnMap = back && Math.hypot(back[0] - x, back[1] - y) <= roundTripSlack(crs);
    return isOnMap && to ? groundDistance(from, to) : undefined;
  };
  const cut = projectionName(crs) === "merc" ? 1e-3 - MERCATOR_LATITUDE : -90;
  const metres = measure(west, south, cut) || measure((west + east) / 2, (south + north) / 2, -90);
  if (metres) return metres;
  throw invalid("bad-scheme", `no zoom level can be chosen, as the data is off the map of ${crs.name}`, {
    hint: 'give "max_zoom"',
  });
}
