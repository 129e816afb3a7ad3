import { z } from "zod";
import type { SourceText } from "../../diagnostics/source-text.js";
import { joined, sql, text } from "../../dialect/spark-text.js";
import { defineFunction, type FunctionInput } from "../function.js";
import { type Fix, Fixes, hop, trackArgs } from "./fixes.js";
import { real } from "./layers.js";
import { amount, guarded } from "./values.js";

export const TRACK_TYPES = ["stop", "pedestrian", "bike", "car", "non_residential", "extremely_large"] as const;

const typing = z.object({
  ...trackArgs,
  stopTime: amount(900, "The seconds that make a pause a stay, and beyond which a gap breaks a track."),
  stopSpeed: amount(0.05, "The highest speed of the type `stop`, in m/s."),
  pedestrianSpeed: amount(2, "That of `pedestrian`."),
  bikeSpeed: amount(7, "That of `bike`."),
  carSpeed: amount(14, "That of `car`."),
  nonResidentialSpeed: amount(100, "That of `non_residential`. Anything faster is `extremely_large`."),
  prefix: guarded(z.string().default(""), "Goes before the names of the four new columns."),
});
type Typing = z.output<typeof typing>;

function boundsOf(args: Typing): number[] {
  return [args.stopSpeed, args.pedestrianSpeed, args.bikeSpeed, args.carSpeed, args.nonResidentialSpeed];
}

const isRising = (args: Typing): boolean => boundsOf(args).every((bound, at, all) => bound > (all[at - 1] ?? -1));
const NOT_RISING = "the speeds must rise from stop to non_residential";

/** The first type whose test holds, or else the last. */
function typeBy(tests: readonly SourceText[]): SourceText {
  const branches = tests.map((test, index) => sql`WHEN ${test} THEN ${text(TRACK_TYPES[index] ?? "")}`);
  return sql`CASE ${joined(branches, " ")} ELSE 'extremely_large' END`;
}

function speed(from: Fix, to: Fix): SourceText {
  const { metres, seconds } = hop(from, to);
  return sql`CASE WHEN ${seconds} > 0D THEN ${metres} / ${seconds} ELSE 0D END`;
}

function typed(args: Typing, input: FunctionInput, wanted?: readonly string[]): SourceText {
  const rows = new Fixes(input, args);
  const { user } = rows;
  const bounds = boundsOf(args).map(real);
  const stopTime = real(args.stopTime);
  const { fixes, more } = rows.around([-1, 1], { place: sql`row_number() ${rows.window}` });
  const [[before, after], { place }] = [fixes, more];
  const { velocity, gap } = rows.add({
    velocity: sql`CASE WHEN ${place} = 1 THEN ${speed(rows, after)} ELSE ${speed(before, rows)} END`,
    gap: sql`coalesce(${rows.time} - ${before.time}, 0D)`,
  });
  const moves = sql`(${velocity} > ${real(args.stopSpeed)})`;
  const upTo = (end: SourceText): SourceText =>
    sql`OVER (PARTITION BY ${user} ORDER BY ${place} ROWS BETWEEN UNBOUNDED PRECEDING AND ${end})`;
  const count = (test: SourceText, window: SourceText): SourceText =>
    sql`count(CASE WHEN ${test} THEN 1 END) ${window}`;

  // A run is some `stop` points and the moving one that ends them, so that one pass tells both where a stay is.
  const run = sql`OVER (PARTITION BY ${user}, ${rows.one(count(moves, upTo(sql`1 PRECEDING`)))})`;
  const { isStay, first } = rows.add({
    isStay: sql`sum(CASE WHEN NOT ${moves} THEN CAST(${gap} AS bigint) END) ${run} / 1e6D >= ${stopTime}`,
    first: sql`min(${place}) ${run}`,
  });
  const starts = sql`${place} = 1 OR ${gap} / 1e6D > ${stopTime} AND ${moves} OR ${isStay} AND (${moves} OR ${place} = ${first})`;
  const id = rows.one(count(starts, upTo(sql`CURRENT ROW`)));

  // The lower median lies in the first band whose bound has no more of the moving points above it than not.
  const margins = bounds.slice(1).map((bound) => {
    const vote = rows.one(sql`CASE WHEN ${velocity} > ${bound} THEN -1 WHEN ${moves} THEN 1 END`);
    return sql`sum(${vote}) OVER (PARTITION BY ${user}, ${id})`;
  });
  const trackType = rows.one(
    typeBy([sql`${joined(margins.slice(0, 1))} IS NULL`, ...margins.map((margin) => sql`${margin} >= 0`)]),
  );
  if (wanted) rows.keep(sql`${trackType} IN (${joined(wanted.map(text))})`);
  return rows.select(
    { name: `${args.prefix}velocity`, sql: velocity },
    { name: `${args.prefix}point_type`, sql: typeBy(bounds.map((bound) => sql`${velocity} <= ${bound}`)) },
    { name: `${args.prefix}track_type`, sql: trackType },
    { name: `${args.prefix}track_id`, sql: id },
  );
}

const OUTING =
  "SELECT 'a' AS userid, *, 0 AS lon FROM VALUES (0, 0.0), (100, 0.001), (1100, 0.001), (1200, 0.01) AS t(timestamp, lat)";
const HEADER = ["userid", "timestamp", "lat", "lon", "velocity", "point_type", "track_type", "track_id"];
const DRIVE = ["a", "1200", "0.010", "0", "10.007557221017962", "car", "car", "3"];

export const trackTypeFunctions = [
  defineFunction({
    name: "track_type",
    summary:
      "Splits each user's fixes into stays and moving tracks, and adds `velocity` in m/s, `point_type`, `track_type` and `track_id`. See [tracks](geo.md#tracks).",
    args: typing.refine(isRising, NOT_RISING),
    example: {
      args: {},
      input: OUTING,
      output: [
        HEADER,
        ["a", "0", "0.000", "0", "1.1119508023353293", "pedestrian", "pedestrian", "1"],
        ["a", "100", "0.001", "0", "1.1119508023353293", "pedestrian", "pedestrian", "1"],
        ["a", "1100", "0.001", "0", "0.0", "stop", "stop", "2"],
        DRIVE,
      ],
    },
    acrossRows: true,
    toSql: (args, input) => typed(args, input),
  }),
  defineFunction({
    name: "track_type_filter",
    summary: "As `track_type`, but keeps only the tracks of some types.",
    args: typing
      .extend({ types: z.array(z.enum(TRACK_TYPES)).min(1).describe("The values of `track_type` to keep.") })
      .refine(isRising, NOT_RISING),
    example: { args: { types: ["car"] }, input: OUTING, output: [HEADER, DRIVE] },
    acrossRows: true,
    toSql: (args, input) => typed(args, input, args.types),
  }),
];
