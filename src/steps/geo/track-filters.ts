import { z } from "zod";
import { BIGINT } from "../../data/types.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import { haversine, onEarth } from "../../dialect/functions/geo-templates.js";
import { joined, sql } from "../../dialect/spark-text.js";
import type { Kernel } from "../../udf/kernel.js";
import { asText, columnOf } from "../columns.js";
import { defineFunction, type StepFunction } from "../function.js";
import { atMost, type Fix, Fixes, hop, trackArgs } from "./fixes.js";
import { Layers, real } from "./layers.js";
import { amount, asDouble, coordinateArgs, guarded, whole } from "./values.js";

/** A user going north along a meridian, and the fixes that are left, by their places. */
function example(fixes: [time: number, lat: string][], left: number[]): Omit<StepFunction["example"], "args"> {
  const values = fixes.map(([time, lat]) => `(${time}, ${lat})`).join(", ");
  const rows = fixes.filter((_, index) => left.includes(index)).map(([time, lat]) => ["a", String(time), lat, "9"]);
  return {
    input: `SELECT 'a' AS userid, *, 9 AS lon FROM VALUES ${values} AS t(timestamp, lat)`,
    output: [["userid", "timestamp", "lat", "lon"], ...rows],
  };
}

const walk = (step: number, ...lats: string[]): [number, string][] => lats.map((lat, index) => [index * step, lat]);
const SPIKE = example(walk(10, "50.0000", "50.0001", "50.0300", "50.0003", "50.0004"), [0, 1, 3, 4]);

type Five = readonly [SourceText, SourceText, SourceText, SourceText, SourceText];

function median([a, b, c, d, e]: Five): SourceText {
  // Neither the least nor the greatest of the first four can be the median.
  const low = sql`greatest(least(${a}, ${b}), least(${c}, ${d}))`;
  const high = sql`least(greatest(${a}, ${b}), greatest(${c}, ${d}))`;
  return sql`greatest(least(${low}, ${high}), least(greatest(${low}, ${high}), ${e}))`;
}

/** Of the fixes that share a time, keeps the one nearest their mean. */
function onePerTime(rows: Fixes): void {
  const { lat, lon } = rows;
  const moment = sql`PARTITION BY ${rows.user}, ${rows.time}`;
  const over = (aggregate: SourceText): SourceText => sql`${aggregate} OVER (${moment})`;
  const straddles = sql`${over(sql`max(${lon})`)} - ${over(sql`min(${lon})`)} > 180D`;
  const eastward = sql`avg(CASE WHEN ${lon} < 0D THEN ${lon} + 360D ELSE ${lon} END)`;
  const mean = rows.add({
    lat: over(sql`avg(${lat})`),
    lon: sql`CASE WHEN ${straddles} THEN ${over(eastward)} ELSE ${over(sql`avg(${lon})`)} END`,
  });
  const millimetres = sql`floor(${haversine(rows, mean)} * 1000D + 0.5D)`;
  const away = rows.one(sql`CASE WHEN ${atMost(rows, mean)} = 0D THEN 0L ELSE ${millimetres} END`);
  rows.keep(sql`${rows.one(sql`row_number() OVER (${moment} ORDER BY ${away}, ${rows.order})`)} = 1`);
}

export const trackFilters = [
  defineFunction({
    name: "accuracy_filter",
    summary:
      "Keeps rows whose coordinates are numbers in range, are not both 0, and are not both so round that the position is only a town's.",
    args: z.object({
      ...coordinateArgs,
      coarseDecimals: guarded(
        z.number().int().max(12).default(2),
        "A position with no more decimals than this in either coordinate goes. A negative number turns that off.",
      ),
    }),
    example: {
      args: {},
      input: "SELECT * FROM VALUES ('48.85', '2.3'), ('48.85', '2.2945'), ('91', '2.2945'), ('n/a', '') AS t(lat, lon)",
      output: [
        ["lat", "lon"],
        ["48.85", "2.2945"],
      ],
    },
    toSql: (args, input) => {
      const layers = new Layers(input);
      const read = (name: string): SourceText => {
        const column = columnOf(input, name);
        // The float 48.85 is another number than the double.
        return asDouble(input, column.type.kind === "float" ? { ...column, sql: asText(column) } : column);
      };
      const { lat, lon } = layers.add({ lat: read(args.lat), lon: read(args.lon) });
      const scale = real(10 ** args.coarseDecimals);
      const isRound = (value: SourceText): SourceText =>
        args.coarseDecimals < 0 ? sql`${value} = 0D` : sql`rint(${value} * ${scale}) / ${scale} = ${value}`;
      return layers.keep(sql`${onEarth({ lat, lon })} AND NOT (${isRound(lat)} AND ${isRound(lon)})`).select();
    },
  }),
  defineFunction({
    name: "track_centroid_filter",
    summary:
      "Keeps one fix for each time, then drops fixes that lie far from the median of themselves and their four neighbours. See [tracks](geo.md#tracks).",
    args: z.object({
      ...trackArgs,
      windowTime: amount(300, "The seconds within which the neighbours must lie."),
      minRadius: amount(200, "A fix within this many metres of the median always stays."),
      spreadFactor: amount(5, "So does one within this many times the median distance of the five."),
    }),
    example: { args: {}, ...SPIKE },
    acrossRows: true,
    toSql: (args, input) => {
      const rows = new Fixes(input, args);
      onePerTime(rows);
      rows.order = rows.time;
      const [first, ...others] = rows.around([-2, -1, 1, 2]).fixes;
      const five = [first, ...others, rows] as const;
      const lons = five.map(
        ({ lon }) =>
          sql`CASE WHEN abs(${rows.lon} - ${lon}) > 180D THEN ${lon} + 360D * sign(${rows.lon}) ELSE ${lon} END`,
      );
      const near = rows.add(Object.fromEntries(lons.map((lon, index) => [`lon${index}`, lon])));
      const center = rows.add({
        lat: median(five.map(({ lat }) => lat) as unknown as Five),
        lon: median(Object.values(near) as unknown as Five),
      });
      const within = (from: Fix, to: Fix): SourceText => sql`${hop(from, to).seconds} <= ${real(args.windowTime)}`;
      const away = haversine(rows, center);
      const isJudged = sql`${atMost(rows, center)} > ${real(args.minRadius)} AND ${within(first, rows)} AND ${within(rows, others[2])}`;
      const spread = sql`sort_array(array(${joined(five.map((fix) => haversine(fix, center)))}))[2]`;
      const limit = sql`greatest(${real(args.minRadius)}, ${real(args.spreadFactor)} * ${spread})`;
      const stays = sql`CASE WHEN ${isJudged} THEN ${away} <= ${limit} ELSE true END`;
      return rows.keep(stays).select();
    },
  }),
  defineFunction({
    name: "glitch_filter",
    summary: "Drops a fix that the user could neither have reached nor have left. See [tracks](geo.md#tracks).",
    args: z.object({
      ...trackArgs,
      distance: amount(100, "An impossible hop is longer than this many metres,"),
      speed: amount(360, "and faster than this many km/h."),
    }),
    example: { args: { speed: 200 }, ...SPIKE },
    acrossRows: true,
    toSql: (args, input) => {
      const rows = new Fixes(input, args);
      const [earlier, before, after, later] = rows.around([-2, -1, 1, 2]).fixes;
      const impossible = (from: Fix, to: Fix): SourceText => {
        const { metres, seconds } = hop(from, to);
        const isFast = sql`CASE WHEN ${seconds} = 0D THEN true ELSE ${metres} / ${seconds} * 3.6D > ${real(args.speed)} END`;
        const isPlain = sql`${atMost(from, to)} <= greatest(${real(args.distance)}, ${seconds} * ${real(args.speed / 3.6)})`;
        return sql`CASE WHEN ${seconds} IS NULL THEN NULL WHEN ${isPlain} THEN false WHEN ${metres} > ${real(args.distance)} THEN ${isFast} ELSE false END`;
      };
      const isGlitch = sql`CASE
        WHEN ${before.time} IS NULL THEN ${impossible(rows, after)} AND NOT ${impossible(after, later)}
        WHEN NOT ${impossible(before, rows)} THEN false
        WHEN ${after.time} IS NULL THEN NOT ${impossible(earlier, before)}
        ELSE ${impossible(rows, after)} END`;
      return rows.keep(sql`NOT coalesce(${isGlitch}, false)`).select();
    },
  }),
  defineFunction({
    name: "slow_motion_filter",
    summary: "Reduces each dwell to its first fix. See [tracks](geo.md#tracks).",
    args: z.object({
      ...trackArgs,
      distance: amount(50, "A dwell stays within this many metres of its first fix,"),
      duration: amount(900, "for at least this many seconds."),
    }),
    example: { args: {}, ...example(walk(600, "50.0000", "50.0001", "50.0002", "50.0100", "50.0101"), [0, 3, 4]) },
    acrossRows: true,
    readsData: true,
    usesKernel: true,
    toSql: async (args, input) => {
      const { BLOCK, droppedInDwells } = await import("../../udf/geo/dwells.js");
      const rows = new Fixes(input, args);
      // Only four columns pass through JavaScript. What comes back is a bit for each place in a track that is to go.
      const walked = sql`SELECT ${rows.user} AS owner, ${rows.time}, ${rows.lat}, ${rows.lon} FROM ${rows.from}`;
      const kernel: Kernel = {
        orderBy: [0, 1, 2, 3],
        returns: [
          ...(await input.describe(walked)).slice(0, 1),
          { name: "block", type: BIGINT },
          { name: "bits", type: BIGINT },
        ],
        run: (batches) => droppedInDwells(batches, args.distance, args.duration),
      };
      const dropped = await input.pipe(walked, kernel);
      const place = rows.one(sql`row_number() ${rows.window} - 1`);
      rows.from = sql`(SELECT layer.* FROM ${rows.from} LEFT JOIN ${dropped} AS dropped
        ON layer.${rows.user} = dropped.owner AND layer.${place} DIV ${BLOCK} = dropped.block
        WHERE shiftright(coalesce(dropped.bits, 0L), layer.${place} % ${BLOCK}) & 1 = 0) AS layer`;
      return rows.select();
    },
  }),
  defineFunction({
    name: "repeat_filter",
    summary: "Drops a fix whose rounded position is that of the fix before it. Coming back to a place later is kept.",
    args: z.object({
      ...trackArgs,
      decimals: guarded(whole(-2, 15).default(4), "The decimals of a degree that are compared; 4 is about 11 m."),
    }),
    example: { args: {}, ...example(walk(10, "50.00000", "50.00002", "50.00100", "50.00000"), [0, 2, 3]) },
    acrossRows: true,
    toSql: (args, input) => {
      const rows = new Fixes(input, args);
      const [before] = rows.around([-1]).fixes;
      const snapped = (degrees: SourceText): SourceText => sql`floor(${degrees} * 1e${args.decimals}D + 0.5D)`;
      const moved = (field: keyof Fix): SourceText => sql`${snapped(rows[field])} <> ${snapped(before[field])}`;
      return rows.keep(sql`${before.time} IS NULL OR ${moved("lat")} OR ${moved("lon")}`).select();
    },
  }),
];
