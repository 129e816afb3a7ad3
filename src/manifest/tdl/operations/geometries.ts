import type { SourceText } from "../../../diagnostics/source-text.js";
import { onEarth } from "../../../dialect/functions/geo-templates.js";
import { ident, joined, sql, text } from "../../../dialect/spark-text.js";
import type { Call } from "../call.js";
import { defineOperation, type Made, named, one, POINT, POLYGON } from "../operation.js";
import { column, double, optional, printed, real } from "../parameters.js";
import { LINES } from "../shape.js";
import { POSITION } from "./cells.js";
import {
  attaching,
  center,
  chosenNames,
  fieldProperties,
  geometries,
  joinedPoints,
  type Properties,
  property,
  propertyEntry,
} from "./geometry-properties.js";

const DEFAULT_RADIUS = optional(real("The `_radius`, in metres, of points that have none of their own."));
const CENTROID = center(sql`center_lat`, sql`center_lon`);

function radiusProperty(radius: SourceText | undefined): Properties {
  return radius ? [["_radius", radius]] : [];
}

function fromGeoJson(kind: "point" | "polygon", radius: number | undefined, call: Call<"rows">): Made {
  const { rows } = call.inputs;
  const view = call.step(sql`SELECT ${rows.line} AS outline FROM ${rows.unsplit}`, [
    "read_geojson",
    { column: "outline", as: `${kind}s` },
  ]);
  const chosen = chosenNames(rows, call)?.names.map(text);
  const all = sql`transform_values(properties, (key, value) -> coalesce(value, 'null'))`;
  const own =
    radius === undefined ? undefined : sql`coalesce(try_element_at(properties, '_radius'), ${printed(double(radius))})`;
  return geometries(
    {
      kind,
      geometry: kind === "point" ? sql`center_lat AS lat, center_lon AS lon` : sql`outline`,
      properties: [...radiusProperty(own), ...CENTROID],
      more: chosen ? sql`map_filter(${all}, (key, value) -> key IN (${joined([text("_radius"), ...chosen])}))` : all,
      rest: ident(view),
    },
    call,
  );
}

export const geometryOperations = [
  defineOperation({
    verb: "pointCsvSource",
    summary: "Makes a point of each record. Its columns, or those that `ds.output.columns` lists, become properties.",
    inputs: one(),
    outputs: one(POINT),
    parameters: {
      ...POSITION,
      "radius.column": optional(column("The `_radius`, in metres.")),
      "radius.default": DEFAULT_RADIUS,
    },
    compile({ "lat.column": lat, "lon.column": lon, "radius.column": own, "radius.default": general }, call) {
      const { rows } = call.inputs;
      const fallback = general === undefined ? undefined : double(general);
      const radius =
        own && fallback ? sql`if(${own.text} = '', ${fallback}, ${own.number})` : (own?.number ?? fallback);
      const point = { lat: rows.own(sql`lat`), lon: rows.own(sql`lon`) };
      const misplaced = rows.fail("a position that is not on Earth", sql`concat(${lat.text}, ' ', ${lon.text})`);
      const checked = sql`if(${onEarth(point)}, ${point.lat}, ${misplaced})`;
      return geometries(
        {
          kind: "point",
          geometry: sql`${checked} AS lat, ${point.lon}`,
          properties: [
            ...fieldProperties(rows, call),
            ...radiusProperty(radius && printed(radius)),
            ...center(checked, point.lon),
          ],
          rest: rows.widened(sql`${lat.number} AS lat, ${lon.number} AS lon`),
        },
        call,
      );
    },
  }),
  defineOperation({
    verb: "pointJsonSource",
    summary:
      "Reads each line as a GeoJSON Feature or FeatureCollection. A Point gives itself, a Polygon its centroid, and a MultiPoint or MultiPolygon a point for each member. `ds.output.columns` may list the properties to keep.",
    inputs: one(),
    outputs: one(POINT),
    parameters: { "radius.default": DEFAULT_RADIUS },
    compile: ({ "radius.default": radius }, call) => fromGeoJson("point", radius, call),
  }),
  defineOperation({
    verb: "polygonJsonSource",
    summary: "As `pointJsonSource`, but gives each Polygon and each member of a MultiPolygon, with its holes.",
    inputs: one(),
    outputs: one(POLYGON),
    parameters: {},
    compile: (_, call) => fromGeoJson("polygon", undefined, call),
  }),
  defineOperation({
    verb: "polygonH3Source",
    summary:
      "Gives the outline of each record's H3 cell. Its columns, or those that `ds.output.columns` lists, become properties.",
    inputs: one(),
    outputs: one(POLYGON),
    parameters: { "hash.column": column("The cell, in decimal or hex.") },
    compile({ "hash.column": cell }, call) {
      const { rows } = call.inputs;
      const view = call.step(
        sql`SELECT ${rows.stored}, ${cell.text} AS outline FROM ${rows.from}`,
        ["h3_boundary", { column: "outline" }],
        ["centroid", { column: "outline" }],
      );
      const properties = [...fieldProperties(rows, call), ...CENTROID];
      return geometries({ kind: "polygon", geometry: sql`outline`, properties, rest: rows.movedTo(view).from }, call);
    },
  }),
  defineOperation({
    verb: "pointCsvOutput",
    summary:
      "Writes the properties of points. On the input `near`, the list may have `near.rider`, `near._distance`, and `shops.title` from a join with `shops`.",
    inputs: one(POINT),
    outputs: one(),
    parameters: {},
    generates: [],
    compile: (_, call) => call.project({ rest: call.inputs.rows.from, resolve: propertyEntry(call.inputs.rows) }),
  }),
  defineOperation({
    verb: "polygonJsonOutput",
    summary: "Writes each polygon as a line of GeoJSON, without its properties.",
    inputs: one(POLYGON),
    outputs: one(),
    parameters: {},
    compile(_, call) {
      const view = call.step(sql`SELECT outline FROM ${call.inputs.rows.unsplit}`, [
        "convert_geometry",
        { column: "outline", to: "geojson" },
      ]);
      return { query: sql`SELECT outline AS value FROM ${ident(view)}`, shape: LINES };
    },
  }),
  defineOperation({
    verb: "proximityFilter",
    summary:
      "Gives a point for each signal and each place within whose `_radius` it lies, on the WGS84 ellipsoid. It gains `_distance`, and the place's properties as `STREAM.NAME`.",
    inputs: named({ signals: POINT, pois: POINT }),
    outputs: named({ signals: POINT }),
    parameters: {},
    compile(_, call) {
      const { signals, pois } = call.inputs;
      const radius = property(pois, "_radius", call.at(), "give their source a radius.column or a radius.default");
      const places = call.step(sql`SELECT ${pois.stored}, ${radius} AS _radius FROM ${pois.from}`);
      const join = { with: places, radiusColumn: "_radius", ...attaching(pois) };
      const view = call.step(sql`SELECT * FROM ${signals.unsplit}`, ["proximity_join", join]);
      return joinedPoints(view, signals, pois, [["_distance", printed(sql`distance`)]], call);
    },
  }),
  defineOperation({
    verb: "areaCovers",
    summary:
      "Gives a point for each signal and each polygon that it is inside, in the plane of longitude and latitude; the boundary is outside. It gains the polygon's properties as `STREAM.NAME`.",
    inputs: named({ signals: POINT, geometries: POLYGON }),
    outputs: named({ signals: POINT }),
    parameters: {},
    compile(_, call) {
      const { signals, geometries: areas } = call.inputs;
      const join = { with: areas.stream.view, geometry: "outline", ...attaching(areas) };
      return joinedPoints(
        call.step(sql`SELECT * FROM ${signals.unsplit}`, ["polygon_join", join]),
        signals,
        areas,
        [],
        call,
      );
    },
  }),
];
