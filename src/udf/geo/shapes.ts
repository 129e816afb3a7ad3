import { BINARY, BOOLEAN, type DataType, DOUBLE, INT, STRING } from "../../data/types.js";
import type { Value } from "../../data/values.js";
import { FEATURES, LAT_LON, STRINGS, TILES } from "../../dialect/functions/geo-types.js";
import type { ColumnFunction } from "../registry.js";
import { attempt, rowFunction } from "../spark/row-function.js";
import { centroidOf } from "./centroid.js";
import { readFeatures, readGeometry } from "./formats.js";
import { type Geometry, partsOf, polygonsOf, type Rings, unwrapped } from "./geometry.js";
import { locate, type Patch, patchOf } from "./patches.js";
import { decode, gridFor, tilesOf } from "./tiles.js";
import { toWkt } from "./wkt.js";

function ofGeometry(returns: DataType, compute: (geometry: Geometry) => Value): ColumnFunction {
  return rowFunction([STRING], returns, (text: string) => compute(readGeometry(text)));
}

function ofPolygons(returns: DataType, compute: (polygons: Rings[]) => Value): ColumnFunction {
  return rowFunction([STRING, BOOLEAN], returns, (text: string, unwrap: boolean) =>
    compute(polygonsOf(unwrap ? unwrapped(readGeometry(text)) : readGeometry(text))),
  );
}

const MOST_REMEMBERED_CHARACTERS = 8_000_000;
const known = new Map<string, Patch[]>();
let knownCharacters = 0;

/** The same few polygons tend to come again and again, and one may be very long. */
function patchesOf(text: string): Patch[] {
  const found = known.get(text);
  if (found) return found;
  const patches = polygonsOf(readGeometry(text)).map(patchOf);
  knownCharacters += text.length;
  if (knownCharacters > MOST_REMEMBERED_CHARACTERS) {
    known.clear();
    knownCharacters = text.length;
  }
  known.set(text, patches);
  return patches;
}

export const functions: Record<string, ColumnFunction> = {
  firn_geo_as_wkt: ofGeometry(STRING, toWkt),
  firn_geo_as_geojson: ofGeometry(STRING, (geometry) => JSON.stringify(geometry)),
  firn_geo_unwrap: ofGeometry(STRING, (geometry) => toWkt(unwrapped(geometry))),
  firn_geo_parts: ofGeometry(STRINGS, (geometry) => partsOf(geometry).map(toWkt)),
  firn_geo_centroid: ofGeometry(LAT_LON, (geometry) => {
    const found = centroidOf(geometry);
    return found ? [found[1], found[0]] : null;
  }),
  firn_geo_type: rowFunction([STRING], STRING, (text: string) => attempt(true, () => readGeometry(text).type)),
  firn_geo_features: rowFunction([STRING], FEATURES, readFeatures),
  firn_geo_locate: rowFunction([STRING, DOUBLE, DOUBLE], INT, (text: string, lat: number, lon: number) =>
    locate(patchesOf(text), lat, lon),
  ),
  firn_geo_grid: ofPolygons(INT, gridFor),
  firn_geo_tiles: ofPolygons(TILES, tilesOf),
  firn_geo_tile_locate: rowFunction([BINARY, DOUBLE, DOUBLE], INT, (tile: Uint8Array, lat: number, lon: number) =>
    locate(decode(tile), lat, lon),
  ),
};
