import { z } from "zod";
import type { SourceText } from "../../diagnostics/source-text.js";
import { haversine, type Point, pointWkt } from "../../dialect/functions/geo-templates.js";
import { sql, text } from "../../dialect/spark-text.js";
import { asColumn, columnArg, keyArg } from "../args.js";
import { columnOf, type Item, mapColumn, wrongType } from "../columns.js";
import { defineFunction, type FunctionInput } from "../function.js";
import { Layers } from "./layers.js";
import { guarded, named, positionArgs, positionOf } from "./values.js";

export const unwrap = guarded(
  z.boolean().default(false),
  "Reads a polygon's edge of over 180° of longitude as going the short way, across the antimeridian.",
);
export const geometryArgs = { column: columnArg("The column of geometries, as WKT or GeoJSON."), unwrap };
export const includeBoundary = guarded(z.boolean().default(false), "A point on the boundary counts as inside.");

export function geometryOf(input: FunctionInput, args: { column: string; unwrap?: boolean }): SourceText {
  const column = columnOf(input, args.column);
  if (column.type.kind !== "string" && column.type.kind !== "void")
    throw wrongType(input, column, "text", "a geometry is WKT or GeoJSON text; to_json makes that of a struct");
  return args.unwrap ? sql`geo_unwrap(${column.sql})` : column.sql;
}

/** Metres between two points that are not null. */
export const DISTANCES = {
  geodesic: (a: Point, b: Point): SourceText => sql`geodesic_distance(${a.lat}, ${a.lon}, ${b.lat}, ${b.lon})`,
  haversine,
};
export const method = guarded(
  keyArg(DISTANCES).default("geodesic"),
  "On the WGS84 ellipsoid, or on a sphere. Only `haversine` runs on Spark.",
);

const centerPrefix = guarded(z.string().default("center_"), "Goes before `lat` and `lon` in the centroid's columns.");

function centerItems(center: SourceText, prefix: string): Item[] {
  return [
    { name: `${prefix}lat`, sql: sql`${center}.lat` },
    { name: `${prefix}lon`, sql: sql`${center}.lon` },
  ];
}

const KINDS = { points: "^(MULTI)?(POINT|POLYGON)", polygons: "^(MULTI)?POLYGON" };
const SQUARE = "POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0), (1 1, 2 1, 2 2, 1 2, 1 1))";

export const shapeFunctions = [
  defineFunction({
    name: "distance",
    summary: "Adds the distance between two positions, in metres.",
    args: z.object({
      ...positionArgs,
      toLat: columnArg("The column of the other latitudes."),
      toLon: columnArg("The column of the other longitudes."),
      method,
      asColumn: named("distance", "The column for the result."),
    }),
    example: {
      args: { toLat: "lat2", toLon: "lon2" },
      input: "SELECT 0 AS lat, 179.5 AS lon, 0 AS lat2, -179.5 AS lon2",
      output: [
        ["lat", "lon", "lat2", "lon2", "distance"],
        ["0", "179.5", "0", "-179.5", "111319.49079327357"],
      ],
    },
    embeddedOnly: (args) => args.method === "geodesic",
    toSql: (args, input) => {
      const layers = new Layers(input);
      const from = positionOf(layers, args);
      const to = positionOf(layers, { ...args, lat: args.toLat, lon: args.toLon });
      const metres = sql`CASE WHEN ${from.lat} + ${to.lat} IS NOT NULL THEN ${DISTANCES[args.method](from, to)} END`;
      return layers.select({ name: args.asColumn, sql: metres });
    },
  }),
  defineFunction({
    name: "point_in_polygon",
    summary: "Adds whether a row's position is inside the row's polygon, and not in a hole.",
    args: z.object({
      ...geometryArgs,
      ...positionArgs,
      includeBoundary,
      asColumn: named("inside", "The column for the result."),
    }),
    example: {
      args: { column: "area", asColumn: "area" },
      input: `SELECT *, '${SQUARE}' AS area FROM VALUES (3.0, 3.0), (1.5, 1.5), (0.0, 2.0) AS t(lat, lon)`,
      output: [
        ["lat", "lon", "area"],
        ["3.0", "3.0", "true"],
        ["1.5", "1.5", "false"],
        ["0.0", "2.0", "false"],
      ],
    },
    embeddedOnly: () => true,
    toSql: (args, input) => {
      const layers = new Layers(input);
      const { lat, lon } = positionOf(layers, args);
      const test = args.includeBoundary ? sql`geo_covers` : sql`geo_contains`;
      return layers.select({ name: args.asColumn, sql: sql`${test}(${geometryOf(input, args)}, ${lat}, ${lon})` });
    },
  }),
  defineFunction({
    name: "make_point",
    summary: "Adds a position as a WKT point.",
    args: z.object({ ...positionArgs, asColumn: named("geometry", "The column for the result.") }),
    example: {
      args: {},
      input: "SELECT 59.9 AS lat, 10.7 AS lon",
      output: [
        ["lat", "lon", "geometry"],
        ["59.9", "10.7", "POINT (10.7 59.9)"],
      ],
    },
    toSql: (args, input) => {
      const layers = new Layers(input);
      return layers.select({ name: args.asColumn, sql: pointWkt(positionOf(layers, args)) });
    },
  }),
  defineFunction({
    name: "convert_geometry",
    summary: "Writes a geometry as WKT or as GeoJSON.",
    args: z.object({ ...geometryArgs, to: z.enum(["wkt", "geojson"]).describe("The format."), asColumn }),
    example: {
      args: { column: "place", to: "geojson" },
      input: "SELECT 'POINT (10.7 59.9)' AS place",
      output: [["place"], ['{"type":"Point","coordinates":[10.7,59.9]}']],
    },
    embeddedOnly: () => true,
    toSql: (args, input) =>
      mapColumn(
        input,
        args,
        () => sql`${args.to === "wkt" ? sql`geo_as_wkt` : sql`geo_as_geojson`}(${geometryOf(input, args)})`,
      ),
  }),
  defineFunction({
    name: "centroid",
    summary: "Adds a geometry's centroid in the plane of longitude and latitude.",
    args: z.object({ ...geometryArgs, prefix: centerPrefix }),
    example: {
      args: { column: "area" },
      input: "SELECT 'POLYGON ((0 0, 6 0, 0 3, 0 0))' AS area",
      output: [
        ["area", "center_lat", "center_lon"],
        ["POLYGON ((0 0, 6 0, 0 3, 0 0))", "1.0", "2.0"],
      ],
    },
    embeddedOnly: () => true,
    toSql: (args, input) => {
      const layers = new Layers(input);
      return layers.select(...centerItems(layers.one(sql`geo_centroid(${geometryOf(input, args)})`), args.prefix));
    },
  }),
  defineFunction({
    name: "read_geojson",
    summary:
      "Gives a row for each feature of a GeoJSON document: its geometry as WKT, its properties as a map of text, and its centroid. A row with no feature is lost.",
    args: z.object({
      column: columnArg("The column of documents: each a FeatureCollection, a Feature or a geometry."),
      as: guarded(
        z.enum(["features", "points", "polygons"]).default("features"),
        "`polygons` gives a row for each Polygon and each member of a MultiPolygon, and skips other geometries. `points` gives their centroids, and likewise the Points and the members of MultiPoints.",
      ),
      unwrap,
      asColumn,
      propertiesColumn: named("properties", "The column for the properties."),
      prefix: centerPrefix,
    }),
    example: {
      args: { column: "shop", as: "points" },
      input: `SELECT '{"type": "Feature", "properties": {"floors": 2}, "geometry": {"type": "MultiPoint", "coordinates": [[10.7, 59.9], [5.3, 60.4]]}}' AS shop`,
      output: [
        ["shop", "properties", "center_lat", "center_lon"],
        ["POINT (10.7 59.9)", "{floors -> 2}", "59.9", "10.7"],
        ["POINT (5.3 60.4)", "{floors -> 2}", "60.4", "5.3"],
      ],
    },
    embeddedOnly: () => true,
    toSql: (args, input) => {
      const layers = new Layers(input);
      const feature = layers.one(sql`explode(geo_features(${geometryOf(input, { column: args.column })}))`);
      let shape = layers.one(args.unwrap ? sql`geo_unwrap(${feature}.geometry)` : sql`${feature}.geometry`);
      if (args.as !== "features")
        shape = layers.keep(sql`${shape} RLIKE ${text(KINDS[args.as])}`).one(sql`explode(geo_parts(${shape}))`);
      const center = layers.one(sql`geo_centroid(${shape})`);
      if (args.as === "points") shape = pointWkt({ lat: sql`${center}.lat`, lon: sql`${center}.lon` });
      return layers.select(
        { name: args.asColumn ?? columnOf(input, args.column).name, sql: shape },
        { name: args.propertiesColumn, sql: sql`${feature}.properties` },
        ...centerItems(center, args.prefix),
      );
    },
  }),
];
