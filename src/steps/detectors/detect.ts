import { type DataType, isNumeric } from "../../data/types.js";
import type { Row } from "../../data/values.js";
import { plural } from "../../diagnostics/log.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import { bracketed, joined, sql } from "../../dialect/spark-text.js";
import { baseline } from "../../udf/detectors/baseline.js";
import { changepoint } from "../../udf/detectors/changepoint.js";
import { type Detector, SECOND } from "../../udf/detectors/detector.js";
import { distdiff } from "../../udf/detectors/distdiff.js";
import { EVENT_COLUMNS, eventRow } from "../../udf/detectors/events.js";
import { loss } from "../../udf/detectors/loss.js";
import { mode } from "../../udf/detectors/mode.js";
import { Monitor, type MonitorSettings, type MonitorState, type Track } from "../../udf/detectors/monitor.js";
import { spike } from "../../udf/detectors/spike.js";
import { fromStored, toStored } from "../../udf/detectors/stored.js";
import type { Batch } from "../../udf/kernel.js";
import { asText, columnOf, wrongType } from "../columns.js";
import type { FunctionColumn, FunctionInput } from "../function.js";
import { COLUMN, Feeder, ROLE } from "./feeder.js";
import type { MeasurementArgs } from "./index.js";
import { type DetectorType, detectorSettings } from "./settings.js";

const DETECTORS: Record<DetectorType, (settings: never) => Detector> = {
  baseline,
  changepoint,
  distdiff,
  loss,
  mode,
  spike,
};

interface Saved extends MonitorState {
  /** The tracks mean nothing to a detector with others. */
  readonly settings: string;
}

/** Handing over a few rows costs nearly as much as many. */
const EVENTS_AT_ONCE = 2048;
const NAN = sql`CAST('NaN' AS double)`;
const isTime = ({ kind }: DataType): boolean => kind === "timestamp" || kind === "timestamp_ntz" || kind === "date";

function checked(
  input: FunctionInput,
  name: string,
  expected: string,
  fits: (type: DataType) => boolean,
): FunctionColumn {
  const column = columnOf(input, name);
  if (fits(column.type) || column.type.kind === "void") return column;
  throw wrongType(input, column, expected, "cast it in the step's SQL");
}

/** Numbers without nulls, which reach JavaScript as typed arrays. Each costs time, so the last two may be left out. */
function measurementsOf(
  type: DetectorType,
  args: MeasurementArgs,
  input: FunctionInput,
): { query: SourceText; width: number } {
  const numberIn = (name: string, expected: string, fits: (type: DataType) => boolean): SourceText => {
    const column = checked(input, name, expected, fits);
    const plain = isTime(column.type) ? sql`unix_micros(CAST(${column.sql} AS timestamp))` : column.sql;
    return sql`coalesce(CAST(${plain} AS double), ${NAN})`;
  };
  const { lossy, arrival, where } = args;
  const value = type === "loss" && lossy ? NAN : numberIn(args.value, "a number", isNumeric);
  const isLossy = lossy
    ? checked(input, lossy, "a boolean", ({ kind }) => kind === "boolean").sql
    : sql`isnan(${value})`;
  const isMeasured = where ? sql`coalesce(${bracketed(where)}, false)` : sql`true`;
  const role = sql`CASE WHEN NOT ${isMeasured} THEN ${ROLE.clock} WHEN ${isLossy} THEN ${ROLE.lossy} ELSE ${ROLE.sound} END`;
  const columns = [
    asText(columnOf(input, args.stream)),
    numberIn(args.time, "a timestamp", isTime),
    value,
    ...(arrival || lossy || input.memory ? [role] : []),
    ...(arrival ? [numberIn(arrival, "a number or a timestamp", (own) => isNumeric(own) || isTime(own))] : []),
  ];
  const filter = input.memory ? sql`` : sql`WHERE ${isMeasured}`;
  return { query: sql`SELECT ${joined(columns)} FROM ${input.from} ${filter}`, width: columns.length };
}

function warnOfPurges(tracks: readonly Track[], { purgeAfter }: Detector, input: FunctionInput): void {
  const sparse = tracks.find(({ silences, intervals }) => silences > Math.max(1, intervals / 2));
  if (!sparse) return;
  input.warn(
    "purged-stream",
    `most measurements of "${sparse.name}" are ${sparse.shortestSilence / SECOND} s or more apart, and inactivityPurgeTime is ${purgeAfter / SECOND} s, so the detector keeps starting anew`,
    "raise inactivityPurgeTime above the data's own interval",
  );
}

function warnOfOmissions({ late }: Monitor, { unusable }: Feeder, input: FunctionInput): void {
  if (unusable > 0) input.warn("unusable-rows", `left out ${plural(unusable, "row")} without a stream or a time`);
  if (late.count === 0) return;
  const first = `the first is of "${late.stream}" at ${new Date(late.time / 1000).toISOString()}`;
  input.warn("late-rows", `left out ${plural(late.count, "late measurement")}; ${first}`, "raise maxLateness");
}

function restored(settings: string, input: FunctionInput): MonitorState | undefined {
  const saved = fromStored<Saved>(input.memory?.earlier);
  if (!saved || saved.settings === settings) return saved;
  input.warn("settings-changed", "the detector's settings have changed, so each stream starts anew");
  return { ...saved, tracks: [] };
}

export async function detect(
  type: DetectorType,
  args: MeasurementArgs & { readonly useFlinkTimeWindow?: boolean },
  input: FunctionInput,
): Promise<SourceText> {
  const { memory } = input;
  const { floodRules, maxLateness, windowDuration } = args;
  const own = detectorSettings[type].parse(args);
  const detector = DETECTORS[type](own as never);
  const identity = JSON.stringify([own, floodRules]);
  // The window of distdiff counts arrivals, and sorts them itself.
  const wantsTimeOrder = own.useFlinkTimeWindow && type !== "distdiff";
  const hasArrival = args.arrival !== undefined;
  const settings: MonitorSettings = {
    eventType: `${type}_events`,
    floodRules,
    maxLateness,
    windowDuration,
    reorders: (wantsTimeOrder || !hasArrival) && maxLateness + windowDuration > 0,
    dropsLate: wantsTimeOrder,
    keepsTies: hasArrival,
  };
  const { query, width } = measurementsOf(type, args, input);
  const { stream, time, value, role, arrival } = COLUMN;
  const followsArrival = hasArrival && (memory !== undefined || !wantsTimeOrder);
  const orderBy = [...(followsArrival ? [arrival, time] : [time, arrival]), value, role].filter((key) => key < width);

  async function* run(batches: AsyncIterable<Batch>): AsyncGenerator<Row[]> {
    const monitor = new Monitor(detector, settings, restored(identity, input));
    const feeder = new Feeder(monitor, { followsArrival, isWhole: !memory });
    for await (const batch of batches) {
      feeder.take(batch);
      if (monitor.events.length >= EVENTS_AT_ONCE) yield monitor.events.splice(0).map(eventRow);
    }
    yield monitor.events.map(eventRow);
    const { state } = monitor;
    warnOfPurges(state.tracks, detector, input);
    warnOfOmissions(monitor, feeder, input);
    const summary = `${plural(state.tracks.length, "stream")}, ${plural(state.waiting.length, "measurement")} waiting`;
    memory?.keep(toStored({ ...state, settings: identity } satisfies Saved), summary);
  }
  const kernel = { orderBy, coded: stream, checksOrder: !memory, returns: EVENT_COLUMNS, run };
  return sql`SELECT * FROM ${await input.pipe(query, kernel)}`;
}
