import { ident } from "../../../dialect/spark-text.js";
import { TRACK_TYPES } from "../../../steps/geo/track-types.js";
import { CSV, defineOperation, named, type Operation } from "../operation.js";
import { choice, column, integer, listOf, type Parameter, printed, real } from "../parameters.js";
import { passed } from "../records.js";
import type { Column } from "../source.js";
import { argument, through } from "./applied.js";

const SIGNALS = named({ signals: CSV });

/** By a task's name for each parameter: the step function's name for it, and how it is read. */
type Arguments<T> = Readonly<Record<string, readonly [string, Parameter<T>]>>;

const POSITION: Arguments<Column> = {
  "signals.lat.column": ["lat", column("The latitude.")],
  "signals.lon.column": ["lon", column("The longitude.")],
};
const FIX: Arguments<Column> = {
  ...POSITION,
  "signals.userid.column": ["user", column("Whose track it is.")],
  "signals.timestamp.column": ["time", column("Seconds since 1970, milliseconds from 10^11 on, or an ISO instant.")],
};
const TYPING: Arguments<number> = {
  "stop.time": ["stopTime", real("The seconds that make a pause a stay, and beyond which a gap breaks a track.")],
  "upper.boundary.stop": ["stopSpeed", real("The highest speed of the type `stop`, in m/s.")],
  "upper.boundary.pedestrian": ["pedestrianSpeed", real("That of `pedestrian`.")],
  "upper.boundary.bike": ["bikeSpeed", real("That of `bike`.")],
  "upper.boundary.car": ["carSpeed", real("That of `car`.")],
  "upper.boundary.non_residential": [
    "nonResidentialSpeed",
    real("That of `non_residential`. Anything faster is `extremely_large`."),
  ],
};
const TYPED = ["_velocity", "_point_type", "_track_type", "_track_id"];

interface TrackVerb {
  readonly verb: string;
  readonly fn: string;
  readonly summary: string;
  readonly fields?: Arguments<Column>;
  /** These have the function's defaults. */
  readonly amounts: Arguments<number>;
  readonly required?: Arguments<unknown>;
  readonly generates?: readonly string[];
}

function trackOperation({ verb, fn, summary, fields = FIX, amounts, required = {}, generates }: TrackVerb): Operation {
  const parameters: Record<string, Parameter<unknown>> = Object.fromEntries([
    ...Object.entries({ ...fields, ...required }).map(([key, [, parameter]]) => [key, parameter]),
    ...Object.entries(amounts).map(([key, [name, parameter]]) => [key, argument(fn, name, parameter)]),
  ]);
  return defineOperation({
    verb,
    summary: `${summary} It is the step function [\`${fn}\`](functions.md#${fn}).`,
    inputs: SIGNALS,
    outputs: SIGNALS,
    parameters,
    generates,
    compile(args, call) {
      const renamed = <T>(table: Arguments<T>): Record<string, T> =>
        Object.fromEntries(Object.entries(table).map(([key, [name]]) => [name, args[key] as T]));
      const given = { ...renamed({ ...amounts, ...required }), ...(generates && { prefix: "_" }) };
      const rows = through(call, call.inputs.signals, [fn, given], renamed(fields));
      if (!generates) return passed(rows, rows.unsplit);
      const generated = Object.fromEntries(generates.map((name) => [name, printed(ident(name))]));
      return call.project({ rest: rows.from, generated });
    },
  });
}

const TYPES = Object.fromEntries(TRACK_TYPES.map((type) => [type, type]));

export const trackOperations = [
  trackOperation({
    verb: "accuracyFilter",
    fn: "accuracy_filter",
    summary: "Drops fixes whose coordinates are no numbers, out of range, both 0, or both coarse.",
    fields: POSITION,
    amounts: {
      "coarse.decimals": [
        "coarseDecimals",
        integer("A position with no more decimals than this is coarse; if negative, none is."),
      ],
    },
  }),
  trackOperation({
    verb: "trackCentroidFilter",
    fn: "track_centroid_filter",
    summary:
      "Keeps one fix for each time, then drops those far from the median of themselves and their four neighbours.",
    amounts: {
      "window.time": ["windowTime", real("The seconds within which the neighbours must lie.")],
      "min.radius": ["minRadius", real("A fix within this many metres of the median stays.")],
      "spread.factor": ["spreadFactor", real("So does one within this many times the median distance of the five.")],
    },
  }),
  trackOperation({
    verb: "trackType",
    fn: "track_type",
    summary: "Splits each user's fixes into stays and moving tracks, and labels them by speed.",
    amounts: TYPING,
    generates: TYPED,
  }),
  trackOperation({
    verb: "trackTypeFilter",
    fn: "track_type_filter",
    summary: "As `trackType`, but keeps only the tracks of some types.",
    amounts: TYPING,
    required: { "target.type": ["types", listOf(choice(`The types to keep, of ${TRACK_TYPES.join(", ")}.`, TYPES))] },
    generates: TYPED,
  }),
  trackOperation({
    verb: "ironGlitchFilter",
    fn: "glitch_filter",
    summary: "Drops a fix that the user could neither have reached nor have left.",
    amounts: {
      "glitch.distance": ["distance", real("An impossible hop is longer than this many metres,")],
      "glitch.speed": ["speed", real("and faster than this many km/h.")],
    },
  }),
  trackOperation({
    verb: "slowMotionFilter",
    fn: "slow_motion_filter",
    summary: "Reduces each dwell to its first fix.",
    amounts: {
      "slow.distance": ["distance", real("A dwell stays within this many metres of its first fix,")],
      "slow.time": ["duration", real("for at least this many seconds.")],
    },
  }),
  trackOperation({
    verb: "aqua2",
    fn: "repeat_filter",
    summary: "Drops a fix whose rounded position is that of the fix before it.",
    amounts: { "coordinate.precision": ["decimals", integer("The decimals of a degree that are compared.")] },
  }),
];
