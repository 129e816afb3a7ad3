import { project } from "../support/project.js";

/** 2024-03-01 08:00:00 UTC. */
export const T0 = 1_709_280_000;
export const stamp = (second) => new Date((T0 + second) * 1000).toISOString().slice(0, 19).replace("T", " ");

export function nabFile(values, step = 1) {
  return `timestamp,value\n${values.map((value, index) => `${stamp(index * step)},${value}\n`).join("")}`;
}

/** One detector from one source to one sink. */
export function flowOf(
  source,
  type,
  config,
  { datatype = source.subtype ?? "nab", sink = { type: "print" }, ...read } = {},
) {
  const instance = { source: [{ name: "in", datatype, ...read }], sink: [{ name: "out" }], config };
  return { sources: { in: source }, sinks: { out: sink }, detectors: { watch: { type, instances: [instance] } } };
}

/** A project whose runs take conf/flows.yaml, and give the lines that they print. */
export function flowProject(files) {
  const lake = project(files);
  const capturing =
    (run) =>
    async (options = {}) => {
      let text = "";
      const onPrint = (more) => {
        text += more;
      };
      const result = await run({ file: "conf/flows.yaml", onPrint, ...options });
      return { ...result, printed: text.split("\n").slice(0, -1) };
    };
  return { ...lake, run: capturing(lake.run), attempt: capturing(lake.attempt) };
}

/** A printed event as its type, stream, severity and seconds since T0. */
export function brief(line) {
  const [, type, stream, severity, seconds] =
    /event_type=(\w+)_events.*stream=([^, ]*).*severity=(\d+)i (\d+)\d{9}$/.exec(line);
  return `${type} ${stream} ${severity} ${seconds - T0}`;
}

export const codes = ({ problems }) => problems.map(({ code }) => code);

/** A seeded generator of numbers from 0 to 1. */
export function randomFrom(seed) {
  let state = seed;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}

/** `[seconds, value, lossy]` with level shifts, spikes, runs of loss and silences. */
export function eventfulSeries(seed, length) {
  const random = randomFrom(seed * 7919 + 13);
  let [time, level, outage] = [0, 20_000, 0];
  return Array.from({ length }, () => {
    time += random() < 0.004 ? 700 : 1 + Math.floor(random() * 12);
    if (random() < 0.025) level = 1000 * (2 + Math.floor(random() ** 2 * 90));
    outage = random() < 0.012 ? 1 + Math.floor(random() * 9) : Math.max(0, outage - 1);
    const value = Math.round(level * (random() < 0.02 ? 4 : 1) + random() * 120);
    return [time, outage > 0 ? null : value, outage > 0 || random() < 0.02];
  });
}

export const FLOOD_RULES = [
  { name: "quick", interval: 30, count: 2, cooldown: 60, severity: 25 },
  { name: "slow", interval: 600, count: 8, cooldown: 300, severity: 75 },
];

/** Settings under which each detector finds something in a few hundred points of `eventfulSeries`. */
export const KEEN = {
  baseline: { maxHistory: 6, percentile: 0.4, threshold: 20 },
  changepoint: { maxHistory: 12, triggerCount: 4, minimumEventInterval: 50 },
  distdiff: { recentsCount: 8, dropExtremeN: 1, zThreshold: 2.5 },
  loss: { maxHistory: 12, lossCount: 3, consecutiveCount: 2 },
  mode: { maxHistory: 9, minFrequency: 4, minProminence: 1 },
  spike: { lag: 6, threshold: 6, influence: 0.3 },
};
