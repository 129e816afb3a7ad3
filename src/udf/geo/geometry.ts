import type { FirnError } from "../../diagnostics/errors.js";
import { badArgument } from "../spark/row-function.js";

/** Longitude, latitude, and perhaps a height that is only carried along. */
export type Position = readonly [lon: number, lat: number, height?: number];
export type Line = readonly Position[];
/** The outline, then the holes. */
export type Rings = readonly Line[];

/** As in GeoJSON. An empty point has no coordinates. */
export type Geometry =
  | { readonly type: "Point"; readonly coordinates: Position | readonly [] }
  | { readonly type: "MultiPoint" | "LineString"; readonly coordinates: Line }
  | { readonly type: "MultiLineString" | "Polygon"; readonly coordinates: Rings }
  | { readonly type: "MultiPolygon"; readonly coordinates: readonly Rings[] }
  | { readonly type: "GeometryCollection"; readonly geometries: readonly Geometry[] };

export interface Box {
  readonly west: number;
  readonly south: number;
  readonly east: number;
  readonly north: number;
}

export const TURN = 360;
/** Collections within collections. */
export const DEEPEST = 32;

export function badGeometry(reason: string): FirnError {
  return badArgument(reason, "a geometry is WKT or GeoJSON in degrees, with the longitude first");
}

function listOf<T>(value: unknown, item: (value: unknown) => T): T[] {
  if (Array.isArray(value)) return value.map((one) => item(one));
  throw badGeometry("its coordinates are not nested as its type requires");
}

function position(value: unknown): Position {
  if (!Array.isArray(value) || value.length < 2 || value.length > 3 || !value.every(Number.isFinite)) {
    throw badGeometry("a position must be two or three numbers");
  }
  const [lon, lat] = value;
  if (Math.abs(lat) > 90 || Math.abs(lon) > TURN)
    throw badGeometry(`longitude ${lon}, latitude ${lat} is not on Earth`);
  return value as unknown as Position;
}

function line(value: unknown): Line {
  const positions = listOf(value, position);
  if (positions.length === 1) throw badGeometry("a line needs two positions");
  return positions;
}

function ring(value: unknown): Line {
  const positions = listOf(value, position);
  const [first, last] = [positions[0], positions.at(-1)];
  if (positions.length >= 4 && first?.[0] === last?.[0] && first?.[1] === last?.[1]) return positions;
  throw badGeometry("a ring needs four positions, and must end where it starts");
}

const rings = (value: unknown): Rings => listOf(value, ring);

export const COORDINATES: Readonly<Record<string, (value: unknown) => unknown>> = {
  Point: (value) => (Array.isArray(value) && value.length === 0 ? value : position(value)),
  MultiPoint: (value) => listOf(value, position),
  LineString: line,
  MultiLineString: (value) => listOf(value, line),
  Polygon: rings,
  MultiPolygon: (value) => listOf(value, rings),
};

/** GeoJSON of before 2016 may name a system in which the same numbers are other places. */
export function checkCrs(object: unknown): void {
  const { crs } = Object(object);
  const name = crs && String(crs.properties?.name);
  if (name && !/\b(CRS84|4326)$/.test(name)) throw badGeometry(`its "crs" is ${name}, not WGS84`);
}

/** A checked geometry from a GeoJSON object. A Feature stands for its geometry. */
export function geometryFrom(value: unknown, depth = 0): Geometry {
  const { type, coordinates, geometries, geometry } = Object(value) as Record<string, unknown>;
  checkCrs(value);
  if (depth > DEEPEST) throw badGeometry("it is nested too deeply");
  if (type === "Feature" && geometry === null) return { type: "GeometryCollection", geometries: [] };
  if (type === "Feature") return geometryFrom(geometry, depth + 1);
  if (type === "GeometryCollection")
    return { type, geometries: listOf(geometries, (member) => geometryFrom(member, depth + 1)) };
  if (type === "FeatureCollection")
    throw badArgument("a FeatureCollection is not one geometry", "geo_features and read_geojson take it apart");
  if (typeof type !== "string" || !Object.hasOwn(COORDINATES, type))
    throw badGeometry(`${JSON.stringify(type) ?? "nothing"} is not a type of geometry`);
  return { type, coordinates: COORDINATES[type]?.(coordinates) } as Geometry;
}

/** The points, lines and polygons that it is made of, without the empty ones. */
export function partsOf(geometry: Geometry): Geometry[] {
  if (geometry.type === "GeometryCollection") return geometry.geometries.flatMap(partsOf);
  const type = geometry.type.replace("Multi", "");
  const members: readonly (readonly unknown[])[] =
    type === geometry.type ? [geometry.coordinates] : (geometry.coordinates as Rings);
  return members.filter(({ length }) => length > 0).map((coordinates) => ({ type, coordinates }) as Geometry);
}

export function polygonsOf(geometry: Geometry): Rings[] {
  return partsOf(geometry).flatMap((part) => (part.type === "Polygon" ? [part.coordinates] : []));
}

export function boxOf(lines: readonly Line[]): Box {
  const box = { west: Infinity, south: Infinity, east: -Infinity, north: -Infinity };
  for (const positions of lines) {
    for (const position of positions) {
      box.west = Math.min(box.west, position[0]);
      box.east = Math.max(box.east, position[0]);
      box.south = Math.min(box.south, position[1]);
      box.north = Math.max(box.north, position[1]);
    }
  }
  return box;
}

/** The same meridian, at the longitude closest to `reference`. */
export function nearest(lon: number, reference: number): number {
  return Math.abs(lon - reference) <= TURN / 2 ? lon : lon + TURN * Math.round((reference - lon) / TURN);
}

/** Each edge takes the short way round, and a ring that then circles the Earth is closed over the nearer pole. */
function unwrappedRing(positions: Line, reference: number): Line {
  let previous = reference;
  const moved = positions.map(([lon, ...rest]): Position => {
    previous = nearest(lon, previous);
    return [previous, ...rest];
  });
  const [first = [0, 0]] = moved;
  if (previous === first[0]) return moved;
  const { south, north } = boxOf([moved]);
  const pole = south + north > 0 ? 90 : -90;
  return [...moved, [previous, pole], [first[0], pole], first];
}

function unwrappedPolygon(polygon: Rings): Rings {
  // An edge from -180 to 180 is drawn for the plane, as round Antarctica or the whole world.
  const crosses = (positions: Line): boolean =>
    positions.some(([lon], index) => {
      const step = Math.abs(lon - (positions[index - 1]?.[0] ?? lon));
      return step > TURN / 2 && step < TURN;
    });
  const [outline = [], ...holes] = polygon;
  if (!crosses(outline)) return polygon;
  const drawn = boxOf([unwrappedRing(outline, outline[0]?.[0] ?? 0)]);
  const middle = (drawn.west + drawn.east) / 2;
  const shift = nearest(middle, 0) - middle;
  return [
    unwrappedRing(outline, (outline[0]?.[0] ?? 0) + shift),
    ...holes.map((hole) => unwrappedRing(hole, middle + shift)),
  ];
}

/** Polygons that jump between 180 and -180 are redrawn with longitudes that run on past them. */
export function unwrapped(geometry: Geometry): Geometry {
  switch (geometry.type) {
    case "Polygon":
      return { ...geometry, coordinates: unwrappedPolygon(geometry.coordinates) };
    case "MultiPolygon":
      return { ...geometry, coordinates: geometry.coordinates.map(unwrappedPolygon) };
    case "GeometryCollection":
      return { ...geometry, geometries: geometry.geometries.map(unwrapped) };
    default:
      return geometry;
  }
}
