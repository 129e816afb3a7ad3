import { cpSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { resetState, setState, showState } from "../../src/index.js";
import { project } from "../support/project.js";

const copy = { name: "events", dataset: "dataos://lake:log/copy", options: { saveMode: "append" } };

function loadJob(incremental, { schema = "id bigint, at timestamp, note string", output = {}, input = {} } = {}) {
  const inputs = [{ name: "events", dataset: "events.csv", schemaString: schema, incremental, ...input }];
  return { job: { inputs, outputs: [{ ...copy, ...output }] } };
}

/** A CSV source that can grow, and a job that copies it. */
function load(incremental, options = {}) {
  const lake = project({ "job.yaml": loadJob(incremental, options) });
  const rows = [];
  const add = (...more) => {
    rows.push(...more);
    lake.write({ "events.csv": ["id,at,note", ...rows, ""].join("\n") });
  };
  add();
  const ids = async () => (await lake.lines("select id from lake.log.copy")).join(" ");
  return { ...lake, add, ids, state: { cwd: lake.cwd } };
}

const codes = ({ problems }) => problems.map(({ code }) => code);

describe("Flare's form", () => {
  const weekly = {
    context: "everything",
    sql: "select * from everything where at > '$|lo|' and at <= '$|hi|'",
    keys: [
      { name: "lo", sql: "select timestamp '2025-05-01 00:00:00'" },
      { name: "hi", sql: "select to_timestamp('$|lo|') + interval 7 days" },
    ],
    state: [{ key: "lo", value: "hi" }],
  };

  test("each run takes the next window, and an empty one writes no snapshot", async () => {
    const lake = load(weekly);
    lake.add("1,2025-05-08 00:00:00,a", "2,2025-05-08 00:00:00.000001,b", "3,2025-05-23 00:00:00,c");
    expect((await lake.run()).inputs[0].window).toEqual({ lo: "2025-05-01 00:00:00", hi: "2025-05-08 00:00:00" });
    expect(await lake.ids()).toBe("1");
    await lake.run();
    const before = lake.tree();
    expect((await lake.run()).outputs).toMatchObject([{ operation: "unchanged" }]);
    expect(lake.tree()).toEqual(before);
    await lake.run();
    expect(await lake.ids()).toBe("1 2 3");
  });

  test("without state it is a fixed filter", async () => {
    const lake = load({ ...weekly, state: [] });
    lake.add("1,2025-05-02 00:00:00,a", "2,2025-06-01 00:00:00,b");
    await lake.run();
    await lake.run();
    expect(await lake.ids()).toBe("1 1");
  });

  test.each([
    ["id", "0", ["9007199254740993,,a"], ["9007199254740994,,b"], "9007199254740993"],
    [
      "at",
      "'2000-01-01'",
      ["1,2025-01-01 00:00:00.123456,a"],
      ["2,2025-01-01 00:00:00.123457,b"],
      "2025-01-01 00:00:00.123456",
    ],
    ["note", "''", ["1,,a' or 'x'='x"], ["2,,b"], "a' or 'x'='x"],
  ])("a remembered %s keeps its exact value", async (column, start, first, second, remembered) => {
    const lake = load({
      context: "everything",
      sql: `select * from everything where ${column} > ${column === "id" ? "$|last|" : "'$|last|'"}`,
      keys: [{ name: "last", sql: `select ${start}` }],
      state: [{ key: "last", value: `select max(${column}) from events` }],
    });
    lake.add(...first);
    await lake.run();
    expect((await lake.run()).inputs[0].rows).toBe(0);
    expect((await showState("job.yaml", lake.state))[0].inputs).toEqual({ events: { last: remembered } });
    lake.add(...second);
    expect((await lake.run()).inputs[0].rows).toBe(1);
  });

  test("a backfill loads its window and leaves the state alone", async () => {
    const lake = load(weekly);
    lake.add("1,2025-04-10 00:00:00,a", "2,2025-05-02 00:00:00,b", "3,2025-05-09 00:00:00,c");
    await lake.run();
    const before = await showState("job.yaml", lake.state);
    await lake.run({ window: { lo: "2025-04-01", hi: "2025-05-01" } });
    expect(await showState("job.yaml", lake.state)).toEqual(before);
    await lake.run();
    expect(await lake.ids()).toBe("1 2 3");
    expect(codes(await lake.attempt({ window: { low: "x" } }))).toEqual(["unknown-key"]);
  });
});

describe("a cursor", () => {
  const day = (id, date, note = "x") => `${id},2025-03-${date} 00:00:00,${note}`;

  test("rows that share the boundary value are neither lost nor doubled, equal ones included", async () => {
    const lake = load({ cursor: "at" });
    lake.add(day(1, "01"), day(2, "02"));
    await lake.run();
    lake.add(day(3, "02"), day(2, "02"));
    await lake.run();
    await lake.run();
    lake.add(day(4, "02"), day(5, "03"));
    await lake.run();
    expect(await lake.ids()).toBe("1 2 2 3 4 5");
  });

  test("a look-back takes late rows once, and making it longer repeats none", async () => {
    const lake = load({ cursor: "at", lookBack: "2 days" });
    lake.add(day(1, "05"), day(2, "09"), day(3, "10"));
    await lake.run();
    lake.add(day(4, "08"), day(9, "07"));
    await lake.run();
    lake.write({ "job.yaml": loadJob({ cursor: "at", lookBack: "9 days" }) });
    await lake.run();
    await lake.run();
    expect(await lake.ids()).toBe("1 2 3 4");
  });

  test("whatever arrives within the look-back is loaded exactly once", async () => {
    const batches = fc.array(
      fc.array(fc.tuple(fc.integer({ min: -2, max: 2 }), fc.constantFrom("a", "b")), { maxLength: 4 }),
      { minLength: 4, maxLength: 4 },
    );
    const property = fc.asyncProperty(batches, async (arrivals) => {
      const lake = load({ cursor: "id", lookBack: 2 });
      const all = ["0,NULL,a"];
      lake.add("0,,a");
      let greatest = 0;
      for (const batch of arrivals) {
        lake.add(...batch.map(([step, note]) => `${greatest + step},,${note}`));
        all.push(...batch.map(([step, note]) => `${greatest + step},NULL,${note}`));
        greatest += Math.max(0, ...batch.map(([step]) => step));
        await lake.run();
      }
      expect(await lake.lines("select * from lake.log.copy")).toEqual(all.sort());
    });
    await fc.assert(property, { seed: 5, numRuns: 6 });
  });

  test("with a key, a changed row at the boundary is the same row", async () => {
    const lake = load({ cursor: "at", key: ["id"] });
    lake.add(day(1, "01"));
    await lake.run();
    lake.write({ "events.csv": `id,at,note\n${day(1, "01", "edited")}\n${day(2, "01")}\n` });
    await lake.run();
    expect(await lake.ids()).toBe("1 2");
  });

  test.each([
    ["skip", "1"],
    ["load", "1 2 3"],
  ])("null cursors stop the job unless they are to %s", async (nulls, expected) => {
    const lake = load({ cursor: "at" });
    lake.add(day(1, "01"), "2,,x");
    expect(await lake.attempt()).toMatchObject({ status: "rejected", problems: [{ code: "null-cursor" }] });
    lake.write({ "job.yaml": loadJob({ cursor: "at", nulls }) });
    await lake.run();
    lake.add("3,,x");
    await lake.run();
    expect(await lake.ids()).toBe(expected);
  });

  test("text needs a type, so that 10 comes after 9", async () => {
    const schema = "id string, at string, note string";
    const lake = load({ cursor: "id" }, { schema });
    lake.add("9,,a");
    expect(codes(await lake.attempt())).toEqual(["bad-cursor"]);
    lake.write({ "job.yaml": loadJob({ cursor: "id", type: "bigint" }, { schema }) });
    await lake.run();
    lake.add("10,,a");
    await lake.run();
    expect(await lake.ids()).toBe("10 9");
  });

  test("a failed gate leaves the state alone", async () => {
    const lake = load(
      { cursor: "id" },
      { output: { assertions: [{ column: "note", tests: ["missing_count = 0", "max_length < 9"] }] } },
    );
    lake.add("1,,a");
    await lake.run();
    expect((await lake.run()).checks.map(({ status }) => status)).toEqual(["passed", "skipped"]);
    const before = await showState("job.yaml", lake.state);
    lake.add("2,,");
    expect((await lake.attempt()).status).toBe("rejected");
    expect(await showState("job.yaml", lake.state)).toEqual(before);
    lake.write({ "events.csv": "id,at,note\n1,,a\n2,,mended\n" });
    await lake.run();
    expect(await lake.lines("select note from lake.log.copy")).toEqual(["a", "mended"]);
  });

  test("set, reset, backfill and full refresh", async () => {
    const lake = load({ cursor: "id" });
    lake.add("1,,a", "2,,a", "3,,a", "4,,a");
    await setState("job.yaml", { values: { cursor: "3" } }, lake.state);
    await lake.run();
    expect(await lake.ids()).toBe("4");
    await lake.run({ window: { from: "1", to: "3" } });
    expect(await lake.ids()).toBe("1 2 4");
    await lake.run({ fullRefresh: true });
    await lake.run();
    expect(await lake.ids()).toBe("1 2 3 4");
    await resetState("job.yaml", lake.state);
    expect((await lake.run()).inputs[0].rows).toBe(4);
  });
});

describe("state that does not fit", () => {
  async function loaded() {
    const lake = load({ cursor: "id" });
    lake.add("1,,a");
    await lake.run();
    lake.add("2,,a");
    return lake;
  }

  test("a renamed job is refused until it takes over its state", async () => {
    const lake = await loaded();
    renameSync(join(lake.cwd, "job.yaml"), join(lake.cwd, "daily.yaml"));
    const { problems } = await lake.attempt({ file: "daily.yaml" });
    expect(problems).toMatchObject([{ code: "state-missing", hint: expect.stringContaining("--from job") }]);
    await setState("daily.yaml", { from: "job" }, lake.state);
    await lake.run({ file: "daily.yaml" });
    expect(await lake.ids()).toBe("1 2");
  });

  test("the table itself tells when the state is lost or old", async () => {
    const lake = await loaded();
    const [state, backup] = [join(lake.cwd, ".firn"), join(lake.cwd, "backup")];
    cpSync(state, backup, { recursive: true });
    await lake.run();
    rmSync(state, { recursive: true });
    expect(codes(await lake.attempt())).toEqual(["state-missing"]);
    cpSync(backup, state, { recursive: true });
    expect(codes(await lake.attempt())).toEqual(["state-behind"]);
    expect(await lake.ids()).toBe("1 2");
  });

  test("another load cannot use the state of its namesake", async () => {
    const lake = await loaded();
    lake.write({ "job.yaml": loadJob({ cursor: "id" }, { output: { dataset: "dataos://lake:log/other" } }) });
    expect(codes(await lake.attempt())).toEqual(["state-mismatch"]);
  });

  test("a damaged or newer state file is refused", async () => {
    const lake = await loaded();
    const file = join(lake.cwd, ".firn/loads/job.json");
    const stored = readFileSync(file, "utf8");
    writeFileSync(file, stored.slice(0, 20));
    expect(codes(await lake.attempt())).toEqual(["corrupt-state"]);
    writeFileSync(file, stored.replace('"version":1', '"version":2'));
    expect(codes(await lake.attempt())).toEqual(["newer-state"]);
  });

  test("two runs at once never take the same window", async () => {
    const lake = await loaded();
    const results = await Promise.all([lake.attempt(), lake.attempt()]);
    expect(results.flatMap(codes)).toEqual(["locked"]);
    expect(await lake.ids()).toBe("1 2");
  });
});

describe("new files and new snapshots", () => {
  test("each file of a folder is read once, whatever its name or time", async () => {
    const job = (onChange) => loadJob({ by: "files", onChange }, { input: { dataset: "in", format: "csv" } });
    const lake = project({ "job.yaml": job(), "in/m.csv": "id,at,note\n1,,a\n" });
    await lake.run();
    lake.write({ "in/a.csv": "id,at,note\n2,,a\n" });
    expect((await lake.run()).inputs[0]).toMatchObject({ rows: 1, filesRead: 1 });
    expect((await lake.run()).inputs[0].rows).toBe(0);
    lake.write({ "in/m.csv": "id,at,note\n1,,a\n3,,a\n" });
    expect(codes(await lake.attempt())).toEqual(["source-changed"]);
    lake.write({ "job.yaml": job("ignore") });
    await lake.run();
    expect(await lake.lines("select id from lake.log.copy")).toEqual(["1", "2"]);
  });

  test("a table's appends are read once; compaction is passed over and an overwrite refused", async () => {
    const source = "dataos://lake:log/source";
    const fill = {
      job: {
        inputs: [{ name: "r", query: "select ${ID} as id" }],
        outputs: [{ name: "r", dataset: source, options: { saveMode: "${MODE}" } }],
      },
    };
    const rewrite = { name: "rewrite_dataset", input: "t", options: { properties: { "rewrite-all": true } } };
    const lake = project({
      "fill.yaml": fill,
      "compact.yaml": { job: { inputs: [{ name: "t", dataset: source }], actions: [rewrite] } },
      "job.yaml": {
        job: { inputs: [{ name: "events", dataset: source, incremental: { by: "snapshots" } }], outputs: [copy] },
      },
    });
    const write = (ID, MODE = "append") => lake.run({ file: "fill.yaml", vars: { ID, MODE } });
    await write("1");
    await write("2");
    await lake.run();
    await write("3");
    await lake.run({ file: "compact.yaml" });
    await write("4");
    expect((await lake.run()).inputs[0]).toMatchObject({ rows: 2, filesRead: 2 });
    expect((await lake.run()).inputs[0].rows).toBe(0);
    await write("5", "overwrite");
    expect(codes(await lake.attempt())).toEqual(["source-changed"]);
    expect(await lake.lines("select id from lake.log.copy")).toEqual(["1", "2", "3", "4"]);
  });

  test("a cursor's filter reaches an Iceberg source", async () => {
    const source = "dataos://lake:log/source";
    const lake = project({
      "fill.yaml": {
        job: {
          inputs: [{ name: "r", query: "select ${ID} as id" }],
          outputs: [{ ...copy, name: "r", dataset: source }],
        },
      },
      "job.yaml": {
        job: { inputs: [{ name: "events", dataset: source, incremental: { cursor: "id" } }], outputs: [copy] },
      },
    });
    for (const ID of ["1", "2", "3"]) await lake.run({ file: "fill.yaml", vars: { ID } });
    await lake.run();
    await lake.run({ file: "fill.yaml", vars: { ID: "4" } });
    expect((await lake.run()).inputs[0]).toMatchObject({ rows: 1, filesRead: 2, filesSkipped: 2 });
  });
});
