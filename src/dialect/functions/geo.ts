import { BIGINT, BOOLEAN, type DataType, DOUBLE, INT, STRING } from "../../data/types.js";
import { FEATURES, LAT_LON, STRINGS, TILES } from "./geo-types.js";
import { type Expr, type SqlFunction, scalar, topic } from "./kit.js";

/** False of NaN, which DuckDB puts above all numbers. */
function onEarth(lat: Expr, lon: Expr): string {
  return `abs(${lat}) <= 90 AND abs(${lon}) <= 180`;
}

/** A call of the column function of the same name. */
function computed(signature: string, args: readonly string[], returns: DataType): SqlFunction {
  const name = signature.slice(0, signature.indexOf("("));
  const emit = (values: Expr[]): string => `${name.replace(/^(firn_)?/, "firn_")}(${values.join(", ")})`;
  return scalar({ name, signature, args, returns, emit });
}

/** The column function gives 0 outside, 1 on the boundary and 2 inside. */
function locating(name: string, least: number): SqlFunction {
  return scalar({
    name,
    signature: `${name}(geometry, lat, lon)`,
    args: ["string", "double", "double"],
    returns: BOOLEAN,
    emit: ([geometry, lat, lon]) =>
      `CASE WHEN ${onEarth(lat, lon)} THEN firn_geo_locate(${geometry}, ${lat}, ${lon}) >= ${least} END`,
  });
}

/** What only the embedded engine has. The geo functions that Spark SQL can say are in `geo-templates.ts`. */
export const geo = topic("geo", [
  scalar({
    name: "h3_cell",
    signature: "h3_cell(lat, lon, resolution)",
    args: ["double", "double", "int"],
    returns: STRING,
    emit: ([lat, lon, resolution]) =>
      `CASE WHEN ${onEarth(lat, lon)} AND ${resolution} IS NOT NULL THEN lower(hex(firn_h3_cell(${lat}, ${lon}, ${resolution}))) END`,
  }),
  computed("h3_parent(cell, resolution)", ["string", "int"], STRING),
  computed("h3_disk(cell, steps)", ["string", "int"], STRINGS),
  computed("h3_boundary(cell)", ["string"], STRING),
  computed("h3_center(cell)", ["string"], LAT_LON),
  computed("h3_cover(geometry, resolution)", ["string", "int"], STRINGS),
  computed("h3_resolution(cell)", ["string"], INT),
  computed("h3_is_valid(cell)", ["string"], BOOLEAN),
  computed("h3_to_long(cell)", ["string"], BIGINT),
  computed("h3_to_string(cell)", ["string"], STRING),
  scalar({
    name: "geodesic_distance",
    signature: "geodesic_distance(lat1, lon1, lat2, lon2)",
    args: ["double", "double", "double", "double"],
    returns: DOUBLE,
    emit: ([lat1, lon1, lat2, lon2]) =>
      `CASE WHEN ${onEarth(lat1, lon1)} AND ${onEarth(lat2, lon2)} THEN firn_geodesic_distance(${[lat1, lon1, lat2, lon2].join(", ")}) END`,
  }),
  locating("geo_contains", 2),
  locating("geo_covers", 1),
  computed("geo_as_wkt(geometry)", ["string"], STRING),
  computed("geo_as_geojson(geometry)", ["string"], STRING),
  computed("geo_type(geometry)", ["string"], STRING),
  computed("geo_parts(geometry)", ["string"], STRINGS),
  computed("geo_centroid(geometry)", ["string"], LAT_LON),
  computed("geo_unwrap(geometry)", ["string"], STRING),
  computed("geo_features(geojson)", ["string"], FEATURES),
  // The parts of `polygon_join`. The reference leaves out names that start with `firn_`.
  computed("firn_geo_grid(geometry, unwrap)", ["string", "boolean"], INT),
  computed("firn_geo_tiles(geometry, unwrap)", ["string", "boolean"], TILES),
  computed("firn_geo_tile_locate(patches, lat, lon)", ["binary", "double", "double"], INT),
]);
