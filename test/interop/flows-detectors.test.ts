import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { eventfulSeries, FLOOD_RULES, KEEN, randomFrom, T0 } from "../flows/support.js";
import { project } from "../support/project.js";
import { PYTHON } from "./peers/install.js";

const VARIANTS = [
  ...Object.keys(KEEN).map((type) => [type, type === "spike" ? { lag: 50, threshold: 50 } : {}]),
  ...Object.entries(KEEN),
  ["baseline", { ...KEEN.baseline, percentile: 0, inactivityPurgeTime: 11 }],
  ["changepoint", { ...KEEN.changepoint, ignoreOutlierNormalCount: 0, inactivityPurgeTime: 0 }],
  ["distdiff", { ...KEEN.distdiff, useFlinkTimeWindow: false, inactivityPurgeTime: 600 }],
  ["distdiff", { ...KEEN.distdiff, windowSlide: 3 }],
  ["loss", { ...KEEN.loss, floodRules: FLOOD_RULES }],
  ["spike", { ...KEEN.spike, influence: 0.01, floodRules: FLOOD_RULES }],
];
const STREAMS = [1, 2, 3, 4].map((seed) =>
  eventfulSeries(seed, 1200).map(([second, ...rest]) => [T0 + second, ...rest]),
);

function python(script, given) {
  const options = { input: JSON.stringify(given), maxBuffer: 2 ** 26 };
  return JSON.parse(execFileSync(PYTHON, [join(import.meta.dirname, "peers", script)], options));
}

function expectedEvents() {
  const cases = VARIANTS.flatMap(([type, settings]) => STREAMS.map((series) => ({ type, settings, series })));
  return python("streamevmon.py", cases).flatMap((events, index) =>
    events.map((event) => [Math.floor(index / STREAMS.length), index % STREAMS.length, ...event].join()),
  );
}

function job(input) {
  const schemaString = "stream int, second bigint, value double, lossy boolean";
  const detecting = VARIANTS.map(([type, settings], index) => ({
    name: `found${index}`,
    sql: "select *, timestamp_seconds(second) time from readings",
    functions: [{ name: `detect_${type}`, lossy: "lossy", ...settings }],
  }));
  const all = detecting.map(({ name }, index) => `select ${index} variant, * from ${name}`).join(" union all ");
  const inputs = [{ name: "readings", dataset: "inbox", format: "csv", schemaString, ...input }];
  const outputs = [{ name: "events", dataset: "dataos://lake:log/events", options: { saveMode: "append" } }];
  return { job: { inputs, steps: [{ sequence: [...detecting, { name: "events", sql: all }] }], outputs } };
}

test("each detector finds what a plain transcription of its definition does, at once and in several runs", async () => {
  const expected = expectedEvents().sort();
  expect(new Set(expected.map((line) => line.split(",")[0])).size).toBe(VARIANTS.length);
  const rows = STREAMS.flatMap((series, stream) => series.map((row) => [stream, ...row])).sort((a, b) => a[1] - b[1]);
  const csv = (some) => `stream,second,value,lossy\n${some.toReversed().join("\n")}\n`;
  const query = `select variant, stream, event_type, severity, unix_seconds(time), unix_seconds(onset),
    array_join(transform(map_entries(tags), tag -> concat(tag.key, '=', tag.value)), ';') from lake.log.events`;

  const whole = project({ "job.yaml": job({}), "inbox/all.csv": csv(rows) });
  await whole.run();
  expect(await whole.lines(query)).toEqual(expected);

  const parts = project({ "job.yaml": job({ incremental: { by: "files" } }) });
  for (const size of [101, 2500, Infinity]) {
    parts.write({ [`inbox/${size}.csv`]: csv(rows.splice(0, size)) });
    await parts.run();
  }
  expect(await parts.lines(query)).toEqual(expected);
});

test("events fall into the groups that streamevmon's timers make, at once and in several runs", async () => {
  const random = randomFrom(77);
  const upTo = (most) => Math.floor(random() ** 2 * most);
  let time = T0;
  const events = Array.from({ length: 1500 }, () => {
    time += upTo(14);
    return [time, time - (random() < 0.2 ? upTo(60) : 0), time, upTo(100)];
  });
  const expected = python("streamevmon_groups.py", { events, interval: 10, duration: 45 }).map(String).sort();
  expect(expected.length).toBeGreaterThan(200);

  const sql = `select 'spike_events' event_type, 'a' stream, severity, timestamp_seconds(onset) onset,
    timestamp_seconds(time) time from found`;
  const functions = [{ name: "group_events", maximumGroupDuration: 45 }];
  for (const [input, sizes] of [
    [{}, [Infinity]],
    [{ incremental: { by: "files" } }, [333, 600, Infinity]],
  ]) {
    const inputs = [
      {
        name: "found",
        dataset: "inbox",
        format: "csv",
        schemaString: "detected long, onset long, time long, severity int",
        ...input,
      },
    ];
    const outputs = [{ name: "groups", dataset: "dataos://lake:log/groups", options: { saveMode: "append" } }];
    const lake = project({
      "job.yaml": { job: { inputs, steps: [{ sequence: [{ name: "groups", sql, functions }] }], outputs } },
    });
    // In a load, only a later event closes the last group.
    const left = [...events, ...(input.incremental ? [[time + 99, time + 99, time + 99, 0]] : [])];
    for (const size of sizes) {
      lake.write({
        [`inbox/${size}.csv`]: `detected,onset,time,severity\n${left.splice(0, size).toReversed().join("\n")}`,
      });
      await lake.run();
    }
    const query =
      "select unix_seconds(start), unix_seconds(`end`), event_count, mean_severity, mean_latency_ns from lake.log.groups";
    expect(await lake.lines(query)).toEqual(expected);
  }
});
