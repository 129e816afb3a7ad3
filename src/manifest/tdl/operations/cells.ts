import { ident, sql } from "../../../dialect/spark-text.js";
import type { Applied } from "../call.js";
import { defineOperation, type Operation, one } from "../operation.js";
import { column, integer, printed } from "../parameters.js";
import { argument, through } from "./applied.js";
import { findProperty, propertyEntry } from "./geometry-properties.js";

export const POSITION = { "lat.column": column("The latitude."), "lon.column": column("The longitude.") };

const HASH = "_hash";
const RESOLUTION = argument("h3", "resolution", integer("The resolution, from 0 to 15."));

function hashing(verb: string, summary: string, fn: string, name: string, level = RESOLUTION): Operation {
  return defineOperation({
    verb,
    summary,
    inputs: one(),
    outputs: one(),
    parameters: { ...POSITION, "hash.level": level },
    generates: [HASH],
    compile({ "lat.column": lat, "lon.column": lon, "hash.level": value }, call) {
      const rows = through(call, call.inputs.rows, [fn, { [name]: value, asColumn: HASH }], { lat, lon });
      return call.project({ rest: rows.from, generated: { [HASH]: ident(HASH) } });
    },
  });
}

export const cellOperations = [
  hashing("h3", "Adds the H3 cell of a position, as 15 hex digits.", "h3", "resolution"),
  hashing(
    "japanMesh",
    "Adds the JIS X 0410 mesh code of a position.",
    "japan_mesh",
    "level",
    argument("japan_mesh", "level", integer("The level, from 1 to 6.")),
  ),
  defineOperation({
    verb: "h3GeoCover",
    summary:
      "Gives a record for each H3 cell, in decimal, whose centre is in a polygon. A point gives its cell, or with `_radius` the disk of max(1, floor(radius / mean edge)) steps. Other entries of the list are properties, and identical records merge.",
    inputs: one(["point", "polygon"]),
    outputs: one(),
    parameters: { "hash.level": RESOLUTION },
    generates: [HASH],
    compile({ "hash.level": resolution }, call) {
      const { rows } = call.inputs;
      const cell = { as: "long", asColumn: HASH };
      const radius = findProperty(rows, "_radius") ?? sql`NULL`;
      const functions: Applied[] =
        rows.stream.kind === "polygon"
          ? [["h3_cover", { column: "outline", resolution, ...cell }]]
          : [
              ["h3", { resolution, asColumn: HASH }],
              ["h3_disk", { column: HASH, steps: 0, radiusColumn: "_radius", ...cell }],
            ];
      const cells = rows.movedTo(
        call.step(sql`SELECT ${rows.stored}, ${radius} AS _radius FROM ${rows.from}`, ...functions),
      );
      const generated = { [HASH]: printed(ident(HASH)) };
      const { query, shape } = call.project({ rest: cells.from, generated, resolve: propertyEntry(rows) });
      return { query: sql`SELECT DISTINCT * FROM (${query}) AS cells`, shape };
    },
  }),
];
