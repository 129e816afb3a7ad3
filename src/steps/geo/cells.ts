import { z } from "zod";
import type { SourceText } from "../../diagnostics/source-text.js";
import { geohash, japanMesh, LONGEST_GEOHASH, MESH_LENGTHS, onMesh } from "../../dialect/functions/geo-templates.js";
import { joined, sql } from "../../dialect/spark-text.js";
import { asColumn, columnArg } from "../args.js";
import { asText, columnOf, mapColumn } from "../columns.js";
import { defineFunction } from "../function.js";
import { Layers, real } from "./layers.js";
import { geometryArgs, geometryOf } from "./shapes.js";
import { guarded, named, onInvalid, positionArgs, positionOf, radiusArgs, radiusOf, whole } from "./values.js";

const resolution = guarded(whole(0, 15).default(9), "From 0, the coarsest, to 15.");
const cellColumn = columnArg("The column of cells, as hexadecimal or decimal indexes.");
const cellArgs = {
  as: guarded(z.enum(["hex", "long"]).default("hex"), "A cell is 15 hexadecimal digits, or a `bigint`."),
  asColumn: named("h3", "The column for the cell."),
};

function cellAs(args: { as: string; asColumn: string }, cell: SourceText): { name: string; sql: SourceText } {
  return { name: args.asColumn, sql: args.as === "hex" ? cell : sql`h3_to_long(${cell})` };
}

/** The mean edge of each resolution in metres, as version 3 of H3 gave it. */
const EDGES = [
  1107712.591, 418676.0055, 158244.6558, 59810.85794, 22606.3794, 8544.408276, 3229.482772, 1220.629759, 461.3546837,
  174.3756681, 65.90780749, 24.9105614, 9.415526211, 3.559893033, 1.348574562, 0.509713273,
];

const CELL = "SELECT '89283082803ffff' AS cell";
const TOWER = "SELECT 35.6586 AS lat, 139.7454 AS lon";
const towerWith = (name: string, value: string): [string[], string[]] => [
  ["lat", "lon", name],
  ["35.6586", "139.7454", value],
];

export const cellFunctions = [
  defineFunction({
    name: "h3",
    summary: "Adds the H3 cell of a position.",
    args: z.object({ ...positionArgs, resolution, ...cellArgs }),
    example: { args: { resolution: 7 }, input: TOWER, output: towerWith("h3", "872f5aad8ffffff") },
    embeddedOnly: () => true,
    toSql: (args, input) => {
      const layers = new Layers(input);
      const { lat, lon } = positionOf(layers, args);
      return layers.select(cellAs(args, sql`h3_cell(${lat}, ${lon}, ${args.resolution})`));
    },
  }),
  defineFunction({
    name: "h3_parent",
    summary: "Gives the cell of a coarser resolution that a cell belongs to.",
    args: z.object({ column: cellColumn, resolution: whole(0, 15).describe("The parent's resolution."), asColumn }),
    example: { args: { column: "cell", resolution: 5 }, input: CELL, output: [["cell"], ["85283083fffffff"]] },
    embeddedOnly: () => true,
    toSql: (args, input) => mapColumn(input, args, (cell) => sql`h3_parent(${asText(cell)}, ${args.resolution})`),
  }),
  defineFunction({
    name: "h3_disk",
    summary:
      "Gives a row for a cell and for each cell within some steps of it. A radius stands for max(1, floor(radius / mean edge)) steps, by the edge lengths of H3 version 3. A row whose cell is null is lost.",
    args: z.object({
      column: cellColumn,
      steps: guarded(whole(0, 800).default(1), "For rows that have no radius. With 0, only the cell itself."),
      ...radiusArgs,
      onInvalid,
      ...cellArgs,
    }),
    example: {
      args: { column: "cell", asColumn: "cell" },
      input: "SELECT '8009fffffffffff' AS cell",
      output: [["cell"], ...["01", "07", "09", "11", "19", "1f"].map((base) => [`80${base}fffffffffff`])],
    },
    embeddedOnly: () => true,
    toSql: (args, input) => {
      const layers = new Layers(input);
      const cell = asText(columnOf(input, args.column));
      const radius = radiusOf(layers, args);
      const edges = EDGES.map((edge, level) => sql`WHEN ${level} THEN ${real(edge)}`);
      const wide = sql`CAST(greatest(1D, least(${radius} / CASE h3_resolution(${cell}) ${joined(edges, " ")} END, 1e9D)) AS int)`;
      const steps = sql`CASE WHEN ${radius} IS NULL THEN ${args.steps} ELSE ${wide} END`;
      return layers.select(cellAs(args, layers.one(sql`explode(h3_disk(${cell}, ${steps}))`)));
    },
  }),
  defineFunction({
    name: "h3_boundary",
    summary: "Gives the outline of a cell as a WKT polygon.",
    args: z.object({ column: cellColumn, asColumn }),
    example: {
      args: { column: "cell" },
      input: CELL,
      output: [
        ["cell"],
        [
          "POLYGON ((-122.41701147197293 37.7720104773324, -122.41594013984891 37.77369317299805, -122.41719971841658 37.775197782893386, -122.41953062807342 37.77501967379262, -122.42060189084884 37.7733369780061, -122.41934231331867 37.771832391440924, -122.41701147197293 37.7720104773324))",
        ],
      ],
    },
    embeddedOnly: () => true,
    toSql: (args, input) => mapColumn(input, args, (cell) => sql`h3_boundary(${asText(cell)})`),
  }),
  defineFunction({
    name: "h3_cover",
    summary: "Gives a row for each cell whose centre is inside a polygon. A row with no such cell is lost.",
    args: z.object({ ...geometryArgs, resolution, ...cellArgs }),
    example: {
      args: { column: "area", resolution: 2, asColumn: "area" },
      input: "SELECT 'POLYGON ((0 0, 4 0, 4 3, 0 3, 0 0))' AS area",
      output: [["area"], ["827547fffffffff"], ["82756ffffffffff"]],
    },
    embeddedOnly: () => true,
    toSql: (args, input) => {
      const layers = new Layers(input);
      const cell = layers.one(sql`explode(h3_cover(${geometryOf(input, args)}, ${args.resolution}))`);
      return layers.select(cellAs(args, cell));
    },
  }),
  defineFunction({
    name: "geohash",
    summary: "Adds the geohash of a position.",
    args: z.object({
      ...positionArgs,
      digits: guarded(whole(1, LONGEST_GEOHASH).default(9), "Its length, from 1 to 12."),
      asColumn: named("geohash", "The column for the result."),
    }),
    example: { args: { digits: 6 }, input: TOWER, output: towerWith("geohash", "xn76gg") },
    toSql: (args, input) => {
      const layers = new Layers(input);
      return layers.select({ name: args.asColumn, sql: geohash(positionOf(layers, args), args.digits) });
    },
  }),
  defineFunction({
    name: "japan_mesh",
    summary: "Adds the JIS X 0410 mesh code of a position from 0° to 66⅔° north and from 100° to 180° east.",
    args: z.object({
      ...positionArgs,
      level: guarded(whole(1, MESH_LENGTHS.length).default(6), "From 1, about 80 km, to 6, about 125 m."),
      asColumn: named("mesh", "The column for the result."),
    }),
    example: { args: { level: 3 }, input: TOWER, output: towerWith("mesh", "53393599") },
    toSql: (args, input) => {
      const layers = new Layers(input);
      const code = japanMesh(positionOf(layers, args, { holds: onMesh, what: "a position on the Japanese mesh" }));
      return layers.select({ name: args.asColumn, sql: sql`substr(${code}, 1, ${MESH_LENGTHS[args.level - 1] ?? 0})` });
    },
  }),
];
