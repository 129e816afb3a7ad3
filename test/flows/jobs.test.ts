import { expect, test } from "vitest";
import { resetState, showState, table } from "../../src/index.js";
import { interrupt } from "../support/interrupt.js";
import { project } from "../support/project.js";
import { errorsOf } from "../support/streams.js";
import { codes, eventfulSeries, KEEN, stamp } from "./support.js";

const SCHEMA = "stream string, time timestamp, value double";
const csv = (rows) =>
  `stream,time,value\n${rows.map(([second, value]) => `a,${stamp(second)},${value ?? ""}\n`).join("")}`;
const from = (first, ...values) => csv(values.map((value, index) => [first + index, value]));
const appended = (name, dataset = name) => ({
  name,
  dataset: `dataos://lake:log/${dataset}`,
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

test("a window that fails its checks moves the state only if its branch is published", async () => {
  const written = job(
    { lag: 2, influence: 0 },
    { assertions: [{ on: "events", column: "severity", tests: ["max < 10"] }] },
  );
  written.job.outputs[0].onFailure = { branch: "held" };
  const lake = project({ "job.yaml": written, "inbox/0.csv": from(0, 20, 20, 20, 30) });
  for (const _ of ["first", "again"])
    expect(await lake.attempt()).toMatchObject({ status: "rejected", jobs: [{ outputs: [{ rows: 1 }] }] });
  await table.fastForward("dataos://lake:log/events", "held", { cwd: lake.cwd });
  lake.write({ "inbox/1.csv": from(4, 30) });
  expect(codes(await lake.run())).toEqual([]);
  expect(await events(lake)).toEqual(["3,18", "4,1"]);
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

test("a window that is finished by a changed job leaves the changed job's state", async () => {
  const lake = project({ "job.yaml": job({ lag: 2, maxLateness: 9 }), "inbox/0.csv": from(0, 20, 20, 20, 30) });
  // As it is recorded, its four rows wait.
  await interrupt(lake, "record");
  lake.write({ "job.yaml": job({ lag: 2 }) });
  await lake.run();
  lake.write({ "inbox/1.csv": from(4, 20) });
  await lake.run();
  expect(await events(lake)).toEqual(["3,18"]);
});

test("interrupted before and after its commit, a load ends with the events and groups of an unbroken one", async () => {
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
  const series = eventfulSeries(5, 900);
  const [broken, whole] = [project({ "job.yaml": written }), project({ "job.yaml": written })];
  for (const step of ["record", "notePublished"]) {
    const file = { [`inbox/${step}.csv`]: csv(series.splice(0, 300)) };
    for (const lake of [broken, whole]) lake.write(file);
    await interrupt(broken, step);
    expect(codes(await broken.run())).toEqual([]);
  }
  for (const lake of [broken, whole]) lake.write({ "inbox/rest.csv": csv(series) });
  await broken.run();
  await whole.run();
  const query = "select to_json(struct(*)) from lake.log.groups";
  const expected = await whole.lines(query);
  expect(expected.length).toBeGreaterThan(4);
  expect(await broken.lines(query)).toEqual(expected);
});
