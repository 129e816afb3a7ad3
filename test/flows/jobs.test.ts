import { join } from "node:path";
import { expect, test } from "vitest";
import { resetState, showState } from "../../src/index.js";
import { firn, ROOT } from "../support/cli.js";
import { project } from "../support/project.js";
import { errorsOf } from "../support/streams.js";
import { codes, eventfulSeries, KEEN, stamp } from "./support.js";

const SCHEMA = "stream string, time timestamp, value double";
const csv = (rows) =>
  `stream,time,value\n${rows.map(([second, value]) => `a,${stamp(second)},${value ?? ""}\n`).join("")}`;
const from = (first, ...values) => csv(values.map((value, index) => [first + index, value]));
const appended = (name, table = name) => ({
  name,
  dataset: `dataos://lake:log/${table}`,
  options: { saveMode: "append" },
});

function job(settings = { lag: 2 }, { input = { incremental: { cursor: "time" } }, name = "events", ...rest } = {}) {
  const inputs = [{ name: "readings", dataset: "inbox", format: "csv", schemaString: SCHEMA, ...input }];
  const step = { name, sql: "select * from readings", functions: [{ name: "detect_spike", ...settings }] };
  return { job: { inputs, steps: [{ sequence: [step] }], outputs: [appended(name, "events")], ...rest } };
}

const events = (lake) => lake.lines("select second(time), severity from lake.log.events");

test("a detector's state lasts over runs, and is left alone by a backfill", async () => {
  const lake = project({ "job.yaml": job({ lag: 2, influence: 0 }), "inbox/0.csv": from(0, 20, 20, 20) });
  await lake.run();
  await lake.run();
  expect((await showState("job.yaml", { cwd: lake.cwd }))[0].steps).toEqual({
    "events: detect_spike": "1 stream, 0 measurements waiting",
  });
  lake.write({ "inbox/1.csv": from(3, 30) });
  // Alone, the 30 is a first value.
  await lake.run({ window: { from: stamp(3) } });
  expect(await events(lake)).toEqual([]);
  await lake.run();
  expect(await events(lake)).toEqual(["3,18"]);
  expect(codes(await lake.run({ fullRefresh: true }))).toEqual([]);
  expect(await events(lake)).toEqual(["3,18"]);
  await resetState("job.yaml", { cwd: lake.cwd });
  expect(codes(await lake.run())).toEqual([]);
  expect(await events(lake)).toEqual(["3,18", "3,18"]);
});

test("new settings start the streams anew but keep the rows that wait, and a renamed step is warned of", async () => {
  const lake = project({ "job.yaml": job({ lag: 5, maxLateness: 3 }), "inbox/0.csv": from(0, 7, 7, 20, 20, 20, 30) });
  await lake.run();
  lake.write({ "job.yaml": job({ lag: 2 }), "inbox/1.csv": from(6, 20) });
  expect(codes(await lake.run())).toEqual(["settings-changed"]);
  expect(await events(lake)).toEqual(["5,18"]);
  lake.write({ "job.yaml": job({ lag: 2 }, { name: "spikes" }), "inbox/2.csv": from(7, 900) });
  expect(codes(await lake.run())).toEqual(["step-forgotten"]);
});

test("a window that fails its checks leaves the state where it was", async () => {
  const assertions = [{ on: "events", column: "severity", tests: ["max < 10"] }];
  const lake = project({ "job.yaml": job({ lag: 2 }, { assertions }), "inbox/0.csv": from(0, 20, 20, 20, 30) });
  expect((await lake.attempt()).status).toBe("rejected");
  lake.write({ "job.yaml": job() });
  expect(codes(await lake.run())).toEqual([]);
  expect(await events(lake)).toEqual(["3,18"]);
});

test("rows that cannot be placed are counted, and columns of the wrong type refused", async () => {
  const lake = project({ "job.yaml": job({}, { input: {} }), "inbox/0.csv": `${from(0, 1)},${stamp(1)},1\na,,1\n` });
  expect((await lake.run()).problems).toMatchObject([
    { code: "unusable-rows", message: expect.stringContaining("2 rows") },
  ]);
  lake.write({ "job.yaml": job({ value: "stream" }, { input: {} }) });
  expect(errorsOf(await lake.attempt())).toEqual(['type-mismatch: the column "stream" is string, not a number']);
});

test("totals over a stream's events stay right when the stream is read again", async () => {
  const counting = (sql) => {
    const written = job(
      { lag: 2, influence: 0, maxLateness: 1 },
      { input: { isStream: true }, streaming: { triggerMode: "Once", outputMode: "complete" } },
    );
    written.job.steps[0].sequence.push({ name: "counts", sql });
    written.job.outputs.push({ name: "counts", dataset: "dataos://lake:log/counts" });
    return written;
  };
  const lake = project({
    "job.yaml": counting("select count(*) n from events"),
    "inbox/0.csv": from(0, 20, 20, 20, 30, 30, 30),
  });
  await lake.run();
  lake.write({ "job.yaml": counting("select count(severity) n from events"), "inbox/1.csv": from(6, 30) });
  await lake.run();
  lake.write({ "inbox/2.csv": from(7, 30) });
  await lake.run();
  expect(await events(lake)).toEqual(["3,18", "4,1", "5,1"]);
  expect(await lake.lines("select n from lake.log.counts")).toEqual(["3"]);
});

test("killed at each durable step, a load ends with the events and groups of an unbroken one", async () => {
  const written = job(
    { ...KEEN.spike, maxLateness: 20, windowDuration: 30 },
    { input: { incremental: { by: "files" } } },
  );
  written.job.steps[0].sequence.push({
    name: "groups",
    sql: "select * from events",
    functions: [{ name: "group_events" }],
  });
  written.job.outputs = [appended("groups")];
  const series = eventfulSeries(5, 4000);
  const [broken, whole] = [project({ "job.yaml": written }), project({ "job.yaml": written })];
  let steps = 0;
  for (let survived = false; !survived; ) {
    const file = { [`inbox/${steps}.csv`]: csv(series.splice(0, 130)) };
    for (const lake of [broken, whole]) lake.write(file);
    const options = { env: { DIE_AT: ++steps }, nodeArgs: ["--import", join(ROOT, "test/support/die-at-step.mjs")] };
    survived = (await firn(broken.cwd, ["run", "job.yaml"], options)).signal === null;
    expect(codes(await broken.run())).toEqual([]);
  }
  await whole.run();
  const query = "select to_json(struct(*)) from lake.log.groups";
  const expected = await whole.lines(query);
  expect(Math.min(steps, expected.length)).toBeGreaterThan(4);
  expect(await broken.lines(query)).toEqual(expected);
});
