import { z } from "zod";
import { sameName } from "../../data/types.js";
import { invalid } from "../../diagnostics/errors.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import { EARTH_RADIUS, type Point } from "../../dialect/functions/geo-templates.js";
import { ident, joined, sql } from "../../dialect/spark-text.js";
import { columnArg } from "../args.js";
import { columnOf, type Item, listOf } from "../columns.js";
import { defineFunction, type FunctionColumn, type FunctionInput } from "../function.js";
import { Layers, real } from "./layers.js";
import { DISTANCES, geometryOf, includeBoundary, method, unwrap } from "./shapes.js";
import { guarded, named, positionArgs, positionOf, radiusArgs, radiusOf } from "./values.js";

const attachArgs = {
  columns: guarded(z.array(z.string().min(1)).optional(), "The columns of `with` to attach; by default all."),
  prefix: guarded(z.string().optional(), "Goes before their names; by default the name of `with` and `_`."),
};

interface Attaching {
  readonly with: string;
  readonly columns?: readonly string[];
  readonly prefix?: string;
}

/** Another view, as if the function were applied to it. Its columns go by position, since their names may repeat. */
async function otherView(input: FunctionInput, name: string): Promise<Layers> {
  const fields = await input.describe(sql`SELECT * FROM ${ident(name)}`);
  const columns = fields.map((field, index) => ({ ...field, sql: ident(`c${index}`) }));
  return new Layers({
    ...input,
    columns,
    from: sql`${ident(name)} AS other (${joined(columns.map((one) => one.sql))})`,
  });
}

/** The input's columns from `p`, the attached ones from `q`, then `more`. None may take the place of another. */
function resultOf(points: Layers, other: Layers, args: Attaching, more: Item[], without?: FunctionColumn): SourceText {
  const { input } = points;
  const chosen = args.columns?.map((name) => columnOf(other.input, name)) ?? other.input.columns;
  if (args.columns && without && chosen.includes(without)) {
    throw invalid("bad-value", `the geometry "${without.name}" cannot be attached`, {
      at: input.at,
      hint: "attach a key, and join the geometry by that in the next step",
    });
  }
  const attached = chosen
    .filter((column) => column !== without)
    .map(({ name, sql: column }) => ({ name: `${args.prefix ?? `${args.with}_`}${name}`, sql: sql`q.${column}` }));
  const taken = (name: string, among: readonly Item[]): boolean => among.some((item) => sameName(item.name, name));
  const clash =
    attached.find(({ name }) => taken(name, [...input.columns, ...more])) ??
    more.find(({ name }) => taken(name, input.columns));
  if (clash) {
    throw invalid("duplicate-column", `the join would give two columns named "${clash.name}"`, {
      at: input.at,
      hint: attached.includes(clash) ? 'set another "prefix"' : 'set another "asColumn"',
    });
  }
  return listOf([
    ...input.columns.map(({ name, sql: column }) => ({ name, sql: sql`p.${column}` })),
    ...attached,
    ...more,
  ]);
}

/** Each point is paired with each size of cell that is in use, of which there are few. */
function withEverySize(points: Layers, sizes: SourceText, from: SourceText): SourceText {
  const name = ident(points.freshName("size"));
  points.from = sql`(SELECT * FROM ${points.from} CROSS JOIN (SELECT DISTINCT ${sizes} AS ${name} FROM ${from}) AS sizes) AS layer`;
  return name;
}

const SHAPES = {
  geodesic: { radius: 6_378_137, flattening: 1 / 298.257223563 },
  haversine: { radius: EARTH_RADIUS, flattening: 0 },
};
const AXES = ["x", "y", "z"] as const;
type Axes = Record<(typeof AXES)[number], SourceText>;

function eachAxis(value: (axis: keyof Axes) => SourceText): Axes {
  return { x: value("x"), y: value("y"), z: value("z") };
}

/** Metres from the Earth's centre. A grid in space has no antimeridian and no poles. */
function inSpace(layers: Layers, { lat, lon }: Point, shape: keyof typeof SHAPES): Axes {
  const { radius, flattening } = SHAPES[shape];
  const squared = flattening * (2 - flattening);
  const { sine, cosine } = layers.add({ sine: sql`sin(radians(${lat}))`, cosine: sql`cos(radians(${lat}))` });
  const normal = layers.one(sql`${real(radius)} / sqrt(1D - ${real(squared)} * ${sine} * ${sine})`);
  return layers.add({
    x: sql`${normal} * ${cosine} * cos(radians(${lon}))`,
    y: sql`${normal} * ${cosine} * sin(radians(${lon}))`,
    z: sql`${normal} * ${real(1 - squared)} * ${sine}`,
  });
}

/** In metres: far more than rounding can move a point in space. */
const SLACK = real(0.001);
/** No two points on Earth are farther apart in a straight line. */
const DIAMETER = real(12_800_000);

const POINTS = "SELECT * FROM VALUES ('Ada', 0.0, 179.999), ('Bo', 5.0, 5.0) AS t(name, lat, lon)";

export const joinFunctions = [
  defineFunction({
    name: "proximity_join",
    summary: "Gives a row for each pair of a position and a place that is no farther from it than the place's radius.",
    args: z
      .object({
        with: z.string().min(1).describe("The input or earlier step that holds the places."),
        ...positionArgs,
        placeLat: named("lat", "The places' column of latitudes."),
        placeLon: named("lon", "The places' column of longitudes."),
        ...radiusArgs,
        method,
        ...attachArgs,
        asColumn: named("distance", "The column for the distance, in metres."),
      })
      .refine((args) => (args.radius ?? args.radiusColumn) !== undefined, 'give "radius" or "radiusColumn"'),
    example: {
      args: { with: "buoy", radius: 500, columns: ["id"] },
      views: { buoy: "SELECT 7 AS id, 0.0 AS lat, -180.0 AS lon" },
      input: POINTS,
      output: [
        ["name", "lat", "lon", "buoy_id", "distance"],
        ["Ada", "0.0", "179.999", "7", "111.3194907938051"],
      ],
    },
    views: (args) => [args.with],
    embeddedOnly: (args) => args.method === "geodesic",
    toSql: async (args, input) => {
      const places = await otherView(input, args.with);
      const center = positionOf(places, { ...args, lat: args.placeLat, lon: args.placeLon });
      const radius = places.one(radiusOf(places, { ...args, needed: true }));
      places.keep(sql`${center.lat} + ${radius} IS NOT NULL`);
      const reach = places.one(sql`least(${radius}, ${DIAMETER}) + ${SLACK}`);
      // A place is entered in the cubes that its ball touches, of a size that makes those few. Sizes are powers of 4.
      const size = places.one(sql`pow(4D, ceil(log2(greatest(1.5D * ${reach}, 16D)) / 2D))`);
      const points = new Layers(input);
      const position = positionOf(points, args);
      const point = inSpace(points, position, args.method);
      const pointSize = withEverySize(points, size, places.from);
      const place = inSpace(places, center, args.method);
      const cube = eachAxis((axis) =>
        places.one(
          sql`explode(sequence(floor((${place[axis]} - ${reach}) / ${size}), floor((${place[axis]} + ${reach}) / ${size})))`,
        ),
      );
      const own = points.add(eachAxis((axis) => sql`floor(${point[axis]} / ${pointSize})`));

      const inCube = AXES.map((axis) => sql`p.${own[axis]} = q.${cube[axis]}`);
      const gaps = AXES.map(
        (axis) => sql`(p.${point[axis]} - q.${place[axis]}) * (p.${point[axis]} - q.${place[axis]})`,
      );
      const squared = sql`(${joined(gaps, " + ")})`;
      const distance = DISTANCES[args.method](
        { lat: sql`p.${position.lat}`, lon: sql`p.${position.lon}` },
        { lat: sql`q.${center.lat}`, lon: sql`q.${center.lon}` },
      );
      // The way over the surface is no shorter than the chord, and longer by under (chord / 6000 km)² of it.
      // So only pairs at the very edge need their distance for the test.
      const sure = places.one(sql`greatest(${reach} / (1D + pow(${reach} / 6e6D, 2D)) - 2D * ${SLACK}, 0D)`);
      const isNear = sql`CASE WHEN ${squared} > q.${reach} * q.${reach} THEN false
        WHEN ${squared} < q.${sure} * q.${sure} THEN true
        ELSE ${distance} <= q.${radius} END`;
      return sql`SELECT ${resultOf(points, places, args, [{ name: args.asColumn, sql: distance }])}
        FROM (SELECT * FROM ${points.from}) AS p JOIN (SELECT * FROM ${places.from}) AS q
        ON p.${pointSize} = q.${size} AND ${joined(inCube, " AND ")} WHERE ${isNear}`;
    },
  }),
  defineFunction({
    name: "polygon_join",
    summary:
      "Gives a row for each pair of a position and a polygon that it is inside. The geometry itself is not attached.",
    args: z.object({
      with: z.string().min(1).describe("The input or earlier step that holds the polygons."),
      geometry: guarded(columnArg().default("geometry"), "Its column of geometries, as WKT or GeoJSON."),
      ...positionArgs,
      unwrap,
      includeBoundary,
      ...attachArgs,
    }),
    example: {
      args: { with: "zone", unwrap: true },
      views: { zone: "SELECT 'strait' AS name, 'POLYGON ((179 -1, -179 -1, -179 1, 179 1, 179 -1))' AS geometry" },
      input: POINTS,
      output: [
        ["name", "lat", "lon", "zone_name"],
        ["Ada", "0.0", "179.999", "strait"],
      ],
    },
    views: (args) => [args.with],
    embeddedOnly: () => true,
    toSql: async (args, input) => {
      const polygons = await otherView(input, args.with);
      const geometry = geometryOf(polygons.input, { column: args.geometry });
      const shape = sql`${geometry}, ${args.unwrap ? sql`true` : sql`false`}`;
      const points = new Layers(input);
      const { lat, lon } = positionOf(points, args);
      const grid = withEverySize(points, sql`firn_geo_grid(${shape})`, polygons.from);
      const { x, y } = points.add({
        x: sql`floor(${lon} * ${grid} / 360D) & (${grid} - 1)`,
        y: sql`floor(${lat} * ${grid} / 360D)`,
      });
      const tile = sql`q.${polygons.one(sql`explode(firn_geo_tiles(${shape}))`)}`;
      const isInside = sql`CASE
        WHEN p.${lon} NOT BETWEEN ${tile}.west AND ${tile}.east OR p.${lat} NOT BETWEEN ${tile}.south AND ${tile}.north THEN false
        WHEN ${tile}.patches IS NULL THEN true
        ELSE firn_geo_tile_locate(${tile}.patches, p.${lat}, p.${lon}) >= ${args.includeBoundary ? 1 : 2} END`;
      return sql`SELECT ${resultOf(points, polygons, args, [], columnOf(polygons.input, args.geometry))}
        FROM (SELECT * FROM ${points.from}) AS p JOIN (SELECT * FROM ${polygons.from}) AS q
        ON p.${grid} = ${tile}.grid AND p.${x} = ${tile}.x AND p.${y} = ${tile}.y WHERE ${isInside}`;
    },
  }),
];
