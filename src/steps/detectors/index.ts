import { z } from "zod";
import { columnArg, sqlArg } from "../args.js";
import { defineFunction, type StepFunction } from "../function.js";
import { type DetectorType, detectorSettings, floodRule, groupingSettings, seconds } from "./settings.js";

const measurements = z.object({
  stream: columnArg("The column that tells the series apart.").default("stream"),
  time: columnArg("A timestamp column.").default("time"),
  value: columnArg("A numeric column.").default("value"),
  lossy: columnArg("A boolean column; by default a measurement is lossy if it has no value.").optional(),
  where: sqlArg("Rows that do not meet it only show how far event time has come.").optional(),
  arrival: columnArg("A number or timestamp that gives the order in which the rows arrived.").optional(),
  maxLateness: seconds(0, "In a load or a stream: how many seconds measurements wait for earlier ones."),
  windowDuration: seconds(0, "They then wait until the end of a window of so many seconds."),
  floodRules: z
    .array(floodRule.extend({ name: z.string().describe("Named in the summary event.") }))
    .default([])
    .describe("Each has a `name`, `interval`, `count`, `cooldown` and `severity`."),
});

export type MeasurementArgs = z.output<typeof measurements>;

const clock = (second: number): string => `1970-01-01 00:00:${String(second).padStart(2, "0")}`;

interface Showcase {
  readonly summary: string;
  readonly args: Readonly<Record<string, number | boolean>>;
  /** One a second, from 0. */
  readonly values: string;
  readonly event: readonly [severity: number, time: number, onset: number, text: string, tags?: string];
}

const SHOWCASES: Readonly<Record<DetectorType, Showcase>> = {
  baseline: {
    summary: "Finds jumps in a percentile of each stream's recent values.",
    args: { maxHistory: 3, percentile: 0.5, threshold: 10 },
    values: "20, 20, 30, 30",
    event: [18, 3, 3, "Baseline increased from 20 to 30"],
  },
  changepoint: {
    summary: "Finds lasting changes of each stream's level.",
    args: { triggerCount: 2 },
    values: "20, 20, 20, 20, 50000, 50000, 50000",
    event: [100, 6, 3, "Level increased from 20 to 50000"],
  },
  distdiff: {
    summary: "Finds where the distribution of each stream's latest values differs from that of those before.",
    args: { recentsCount: 4, dropExtremeN: 0, zThreshold: 3, useFlinkTimeWindow: false },
    values: "1, 1, 1, 1, 20000, 20000, 20000, 20000",
    event: [100, 7, 3, "Distribution changed: its mean increased from 1 to 20000", "windowed -> false"],
  },
  loss: {
    summary: "Finds lossy measurements in a row, or many among each stream's recent ones.",
    args: { maxHistory: 4, consecutiveCount: 2 },
    values: "7, NULL, NULL, 7",
    event: [50, 2, 1, "Lost 2 in a row", "type -> consecutive_loss"],
  },
  mode: {
    summary: "Finds changes of each stream's commonest value, to two digits.",
    args: { maxHistory: 5, minFrequency: 3, minProminence: 1 },
    values: "20, 20, 20, 20, 30, 30, 30",
    event: [18, 6, 6, "Mode changed from 20 to 30"],
  },
  spike: {
    summary: "Finds values that are many deviations from the mean of those before them in their stream.",
    args: { lag: 2, threshold: 3 },
    values: "20, 21, 20, 30",
    event: [18, 3, 3, "Positive"],
  },
};

function detectorFunction(type: DetectorType): StepFunction {
  const { summary, args, values, event } = SHOWCASES[type];
  const [severity, time, onset, description, tags = ""] = event;
  return {
    name: `detect_${type}`,
    summary: `${summary} See [flows](flows.md#detectors-in-jobs).`,
    args: (detectorSettings[type] as z.ZodObject).safeExtend(measurements.shape),
    example: {
      args,
      input: `SELECT 'a' AS stream, timestamp_seconds(pos) AS time, col AS value FROM (SELECT posexplode(array(${values})))`,
      output: [
        ["event_type", "stream", "severity", "time", "onset", "description", "tags", "detected_at"],
        [`${type}_events`, "a", String(severity), clock(time), clock(onset), description, `{${tags}}`, clock(time)],
      ],
    },
    usesKernel: true,
    keepsState: true,
    toSql: async (given, input) => (await import("./detect.js")).detect(type, given as MeasurementArgs, input),
  };
}

const groupEvents = defineFunction({
  name: "group_events",
  summary: "Gathers detectors' events whose onsets are close together. See [flows](flows.md#groups-of-events).",
  args: groupingSettings.extend({
    maxLateness: seconds(0, "In a load or a stream: how many seconds events wait for earlier ones."),
  }),
  example: {
    args: { maximumEventInterval: 5 },
    input:
      "SELECT 'spike_events' AS event_type, 'a' AS stream, 40 AS severity, timestamp_seconds(id) AS time FROM range(2)",
    output: [
      ["group_id", "start", "end", "event_count", "mean_severity", "mean_latency_ns", "mode_event_type", "events"],
      [
        "00b7faaf-b30e-8eb6-818b-4b2ab550c115",
        clock(0),
        clock(1),
        "2",
        "40",
        "0",
        "spike_events",
        `[${[clock(0), clock(1)].map((at) => `{spike_events, a, 40, ${at}, ${at}, , {}, ${at}}`).join(", ")}]`,
      ],
    ],
  },
  usesKernel: true,
  keepsState: true,
  toSql: async (args, input) => (await import("./group.js")).group(args, input),
});

export const detectorFunctions: readonly StepFunction[] = [
  ...(Object.keys(SHOWCASES) as DetectorType[]).map(detectorFunction),
  groupEvents,
];
