import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { showState, validate } from "../../src/index.js";
import { firn, ROOT } from "../support/cli.js";
import { project } from "../support/project.js";
import { errorsOf, startStream } from "../support/streams.js";

const SCHEMA = "id int, kind string, n decimal(9,2), at timestamp";
const EVENTS = { name: "events", dataset: "inbox", format: "csv", isStream: true, schemaString: SCHEMA };
const KINDS = { name: "kinds", dataset: "kinds.csv" };
const table = (name, more = {}) => ({ name, dataset: `dataos://lake:log/${name}`, ...more });
const csv = (...rows) => `id,kind,n,at\n${rows.map((row) => `${row},2031-05-08 1${row[0] % 3}:00:00\n`).join("")}`;
const FILES = [csv("1,a,1.5", "2,b,2", "3,,"), csv("4,a,2.25", "5,c,"), csv("6,b,-7", "7,a,1.5", "8,,4")];
const arrival = (index) => ({ [`inbox/${index}.csv`]: FILES[index] });
const ALL = { ...arrival(0), ...arrival(1), ...arrival(2), "kinds.csv": "kind,label\na,ant\nb,bee\n" };

function job(queries, streaming = {}, { options = { maxFilesPerTrigger: 1 }, ...rest } = {}) {
  const sequence = Object.entries(queries).map(([name, step]) => ({ name, ...(step.sql ? step : { sql: step }) }));
  return {
    job: {
      streaming: { triggerMode: "AvailableNow", ...streaming },
      inputs: [{ ...EVENTS, options }, KINDS],
      steps: [{ sequence }],
      outputs: sequence.map(({ name }) => table(name)),
      ...rest,
    },
  };
}

const IDS = { out: "select id from events" };
const ids = (lake) => lake.lines("select id from lake.log.out").then((lines) => lines.join(""));
const commits = async (lake, name = "out") => (await lake.lines(`select 1 from lake.log.${name}.snapshots`)).length;

describe("append mode", () => {
  test("AvailableNow takes capped batches, joins a static input, and keeps its progress at the checkpoint", async () => {
    const out = "select id, label from events left join kinds using (kind) where id < 5";
    const lake = project({ ...ALL, "job.yaml": job({ out }, { checkpointLocation: "dataos://lake:marks/out" }) });
    const logged = [];
    const result = await lake.run({ onLog: (_, line) => logged.push(line.replace(/\d+ ms/, "T")) });
    expect(logged).toEqual([
      "batch 1: 3 rows in T, 2 files behind",
      "batch 2: 2 rows in T, 1 file behind",
      "batch 3: 3 rows in T, 0 files behind",
    ]);
    expect(result).toMatchObject({ inputs: [{ rows: 8 }, {}], outputs: [{ operation: "append", rows: 4 }] });
    await lake.run();
    expect(await lake.lines("select * from lake.log.out")).toEqual(["1,ant", "2,bee", "3,NULL", "4,ant"]);
    expect(existsSync(join(lake.cwd, ".firn/loads"))).toBe(false);
    expect(await showState("job.yaml", { cwd: lake.cwd })).toMatchObject([{ window: 3 }]);
  });

  test("AvailableNow leaves what arrives meanwhile, and Once takes everything in one batch", async () => {
    const lake = project({ ...ALL, "job.yaml": job(IDS) });
    await lake.run({ onLog: () => lake.write({ "inbox/8.csv": csv("0,a,1"), "inbox/9.csv": csv("9,a,1") }) });
    expect(await ids(lake)).toBe("12345678");
    lake.write({ "job.yaml": job(IDS, { triggerMode: "Once" }) });
    await lake.run();
    expect([await ids(lake), await commits(lake)]).toEqual(["0123456789", 4]);
  });

  test("a table's new snapshots are a stream", async () => {
    const inputs = [{ ...table("out"), isStream: true, options: { "streaming-max-files-per-micro-batch": 1 } }];
    const copy = {
      job: { streaming: { triggerMode: "AvailableNow" }, inputs, outputs: [{ ...table("copy"), name: "out" }] },
    };
    const lake = project({
      ...ALL,
      "inbox/1.csv": csv(),
      "inbox/2.csv": csv(),
      "job.yaml": job(IDS),
      "copy.yaml": copy,
    });
    await lake.run();
    await lake.run({ file: "copy.yaml" });
    lake.write({ "inbox/3.csv": FILES[1], "inbox/4.csv": FILES[2] });
    await lake.run();
    await lake.run({ file: "copy.yaml" });
    expect([await lake.lines("select * from lake.log.copy"), await commits(lake, "copy")]).toEqual([
      [..."12345678"],
      3,
    ]);
  });

  test("a batch that fails its checks stops the stream, and is taken again", async () => {
    const checked = (limit) => job(IDS, {}, { assertions: [{ column: "id", tests: [`max < ${limit}`] }] });
    const lake = project({ ...ALL, "job.yaml": checked(5) });
    expect(await lake.attempt()).toMatchObject({ status: "rejected" });
    expect(await ids(lake)).toBe("123");
    lake.write({ "job.yaml": checked(9) });
    expect((await lake.run()).checks).toHaveLength(1);
    expect(await ids(lake)).toBe("12345678");
  });

  test("actions follow each batch, also on a table that the first one creates", async () => {
    const inputs = [
      { ...EVENTS, options: { maxFilesPerTrigger: 1 } },
      { ...table("out"), name: "kept" },
    ];
    const actions = [
      { name: "expire_snapshots", input: "kept", options: { olderThanTimestamp: "2999-01-01 00:00:00" } },
    ];
    const lake = project({ ...ALL, "job.yaml": job(IDS, {}, { inputs, actions }) });
    await lake.run();
    expect([await ids(lake), await commits(lake)]).toEqual(["12345678", 1]);
  });

  test("a batch that was recorded and not committed is not taken for the one before it", async () => {
    const lake = project({ ...ALL, "job.yaml": job(IDS) });
    let left = 2;
    const onLog = (_, line) => {
      if (line.startsWith("committing") && --left === 0) throw new Error("cut off");
    };
    await lake.attempt({ debug: true, onLog });
    expect(await ids(lake)).toBe("123");
    await lake.run();
    expect(await ids(lake)).toBe("12345678");
  });

  test("forEachBatchMode treats each batch as a job", async () => {
    const outputs = [table("out", { options: { saveMode: "append" } })];
    const lake = project({
      ...ALL,
      "job.yaml": job({ out: "select count(*) id from events" }, { forEachBatchMode: true }, { outputs }),
    });
    await lake.run();
    expect(await ids(lake)).toBe("233");
  });

  test("an endless stream holds its lock, takes what arrives, and finishes its batch on SIGTERM", async () => {
    const lake = project({ ...ALL, "job.yaml": job(IDS, { triggerMode: "ProcessingTime", triggerDuration: "50 ms" }) });
    const stream = startStream(lake.cwd);
    await stream.logs(/0 files behind/);
    expect(errorsOf(await lake.attempt())).toEqual([expect.stringMatching(/^locked/)]);
    lake.write({ "inbox/9.csv": csv("9,a,1") });
    await stream.logs(/batch 4: 1 row/);
    stream.child.kill("SIGTERM");
    expect(await stream.ended).toMatchObject({ code: 0 });
    expect(await ids(lake)).toBe("123456789");
  });

  test("a signal in mid-batch lets that batch end", async () => {
    const lake = project({ ...ALL, "job.yaml": job(IDS, { triggerMode: "Continuous", showPreviewLines: 1 }) });
    const stop = new AbortController();
    await lake.run({ signal: stop.signal, onLog: () => stop.abort() });
    expect(await ids(lake)).toBe("123");
  });

  const star = (...functions) => ({ sql: "select * from events", functions });
  const problemsOf = async (out) =>
    errorsOf(await validate("job.yaml", { cwd: project({ "job.yaml": job({ out }) }).cwd }));

  test.each([
    ["select count(*) from events", "an aggregate"],
    ["with t as (select kind from events group by kind) select * from t", "an aggregate"],
    ["select distinct kind from events", "DISTINCT"],
    ["select * from (select * from events limit 3)", "LIMIT"],
    ["select rank() over (order by id) from events", "a window function"],
    ["select * from events a join events b using (id)", "a join with a stream"],
    ["select * from kinds left join events using (kind)", "the right side of a left join"],
    ["select * from events full join kinds using (kind)", "the left side of a full join"],
    ["select * from kinds semi join events using (kind)", "the right side of a semi join"],
    ["select * from kinds where kind in (select kind from events)", "a subquery"],
    ["select kind from events union select kind from events", "UNION without ALL"],
    ["select kind from events union all select kind from kinds", "a union with rows that are no stream"],
    ["select kind from kinds except select kind from events", "EXCEPT"],
    ["select * from events pivot (sum(n) for kind in ('a'))", "PIVOT"],
    ["select * from kinds", "reads no stream"],
    [star({ name: "set_variable", column: "all", expression: "(select sum(n) from events)" }), "a function's argument"],
    [star({ name: "drop_duplicates" }), "the function drop_duplicates"],
    [star({ name: "set_variable", column: "share", expression: "n / sum(n)" }), "an aggregate"],
  ])("%j is refused up front", async (query, cause) => {
    expect(await problemsOf(query)).toEqual([expect.stringMatching(new RegExp(`^unsupported: .*${cause}`))]);
  });

  test.each([
    "select * from events anti join (select distinct kind from kinds limit 1) using (kind)",
    "select * from kinds right join events using (kind) where id > (select count(*) from kinds)",
    "select id, explode(array(1, 2)) from events union all select id, 0 from events order by 1",
    star({ name: "set_variable", column: "twice", expression: "n * 2" }),
  ])("%j is right batch by batch", async (query) => expect(await problemsOf(query)).toEqual([]));
});

describe("update and complete mode", () => {
  const MERGED = {
    plain:
      "select kind, count(*) rows, count(n) ns, sum(n) total, avg(n) mean, avg(id) mid, min(at) early from events group by kind",
    global: "select max(id) - min(id) spread, sum(n) filter (where id > 3) late, count_if(n > 2) big from events;",
    aliased:
      "select upper(e.kind) k, sum(id) + 1 AS s from events e group by k having s > 6 and count(*) > 1 order by s desc, k limit 2",
    hidden: "with t as (select * from events where id > 1) select id % 2 id, sum(n) total from t group by id",
    joined: "select label, round(avg(n * 1e0), 3) mean from events join kinds using (kind) group by all",
    timed: "select window.start, count(*) c from events group by window(at, '2 hours')",
    ranked: "select kind, rank() over (order by count(*) desc, kind) place from events group by 1",
  };
  const REREAD = {
    distinct_count: "select count(distinct kind) c, median(id) m from events",
    deduplicated: { sql: "select kind from events", functions: [{ name: "drop_duplicates" }] },
    share: "select id, id / (select sum(rows) from plain) share from events",
  };

  async function expectBatchAnswers(lake, queries) {
    const whole = job(queries).job;
    whole.inputs[0] = { ...EVENTS, isStream: false };
    const batch = project({ ...ALL, "job.yaml": { job: whole } });
    await batch.run();
    const query = Object.keys(queries).map((name) => `select '${name}', to_json(struct(*)) from lake.log.${name}`);
    expect(await lake.lines(query.join(" union all "))).toEqual(await batch.lines(query.join(" union all ")));
  }

  test("mergeable aggregates equal the batch query across runs, without the files that were read", async () => {
    const lake = project({ "kinds.csv": ALL["kinds.csv"], "job.yaml": job(MERGED, { outputMode: "complete" }) });
    for (const index of [0, 1, 2]) {
      lake.write(arrival(index));
      expect((await lake.run()).problems).toEqual([]);
      rmSync(join(lake.cwd, `inbox/${index}.csv`));
    }
    await expectBatchAnswers(lake, MERGED);
    expect(await lake.lines("select rows, total, mean from lake.log.plain where kind = 'a'")).toEqual([
      "3,5.25,1.750000",
    ]);
  });

  test("other queries, and a query that has changed, read the stream again, or say that they cannot", async () => {
    const queries = { plain: MERGED.plain, ...REREAD };
    const before = { ...queries, plain: "select kind, count(n) rows from events group by kind" };
    const outputs = Object.keys(REREAD).map((name) => table(name));
    const lake = project({
      ...arrival(0),
      "kinds.csv": ALL["kinds.csv"],
      "job.yaml": job(before, { outputMode: "update" }, { outputs }),
    });
    await lake.run();
    lake.write({ ...arrival(1), ...arrival(2), "job.yaml": job(queries, { outputMode: "update" }) });
    const { problems } = await lake.run();
    expect(problems.filter(({ code }) => code === "stream-reread")).toHaveLength(3);
    await expectBatchAnswers(lake, queries);
    rmSync(join(lake.cwd, "inbox/0.csv"));
    lake.write({ "inbox/9.csv": csv("9,a,1") });
    expect(errorsOf(await lake.attempt())).toEqual([expect.stringMatching(/^history-gone/)]);
  });

  test("a stream that is added as the first input leaves the others' totals and history as they are", async () => {
    const queries = { plain: MERGED.plain, distinct_count: REREAD.distinct_count };
    const lake = project({
      ...arrival(0),
      "kinds.csv": ALL["kinds.csv"],
      "job.yaml": job(queries, { outputMode: "complete" }),
    });
    await lake.run();
    const inputs = [{ ...EVENTS, name: "added", dataset: "other" }, EVENTS, KINDS];
    lake.write({ ...ALL, "other/0.csv": FILES[0], "job.yaml": job(queries, { outputMode: "complete" }, { inputs }) });
    await lake.run();
    await expectBatchAnswers(lake, queries);
  });

  test("totals that an earlier release kept in the first input's state go on", async () => {
    const queries = { plain: MERGED.plain };
    const lake = project({
      ...arrival(0),
      "kinds.csv": ALL["kinds.csv"],
      "job.yaml": job(queries, { outputMode: "complete" }),
    });
    await lake.run();
    const { steps, ...data } = JSON.parse(readFileSync(join(lake.cwd, ".firn/loads/job.json"), "utf8")).data;
    data.inputs.events.state.memory = steps.totals.state;
    lake.write({ ...arrival(1), ...arrival(2), ".firn/loads/job.json": JSON.stringify({ version: 1, data }) });
    rmSync(join(lake.cwd, "inbox/0.csv"));
    await lake.run();
    await expectBatchAnswers(lake, queries);
  });

  const UPSERT = "matched then update set * when not matched then insert *";
  const SYNC = `${UPSERT} when not matched by source then delete`;
  const COUNTS = "select kind, count(*) c from events group by kind";
  function mergedJob(queries, whenClause, outputMode = "update") {
    const outputs = [table("out", { options: { merge: { onClause: "old.kind <=> new.kind", whenClause } } })];
    return project({ ...ALL, "job.yaml": job(queries, { outputMode }, { outputs }) });
  }

  test("a merge that deletes what it is not given gets the whole result", async () => {
    const lake = mergedJob({ out: `${COUNTS} having c < 3` }, SYNC);
    await lake.run();
    expect(await lake.lines("select * from lake.log.out")).toEqual(["NULL,2", "b,2", "c,1"]);
  });

  const onStream = [{ name: "set_variable", column: "c", expression: "(select count(*) from events)" }];
  test.each([
    [{ out: `${COUNTS} having c < 3` }, UPSERT, /rows may leave/],
    [{ top: `${COUNTS} order by c limit 1`, out: "select * from top" }, UPSERT, /rows may leave/],
    [{ counts: COUNTS, out: "select * from counts where c = 1" }, UPSERT, /rows may leave/],
    [{ out: `select * from (${COUNTS}) where c = 1` }, UPSERT, /rows may leave/],
    [{ out: "select * from events" }, SYNC, /BY SOURCE/],
    [{ out: { sql: COUNTS, functions: onStream } }, UPSERT, /function's argument/],
    [{ counts: COUNTS, out: "select * from counts join kinds using (kind)" }, UPSERT, /^$/],
    [{ out: "select kind, count(distinct n) c from events where id > 1 group by kind" }, UPSERT, /^$/],
  ])("%j merged with %s gives %s", async (queries, whenClause, error) => {
    const { cwd } = mergedJob(queries, whenClause);
    expect(errorsOf(await validate("job.yaml", { cwd })).join()).toMatch(error);
  });

  test("totals are made anew in another time zone", async () => {
    const out = "select hour(timestamp_seconds(id)) h, count(*) c from events group by 1";
    const zoned = (zone) =>
      job({ out }, { outputMode: "complete" }, { sparkConf: [{ "spark.sql.session.timeZone": zone }] });
    const lake = project({ ...arrival(0), "kinds.csv": ALL["kinds.csv"], "job.yaml": zoned("UTC") });
    await lake.run();
    lake.write({ ...arrival(1), "job.yaml": zoned("Asia/Tokyo") });
    await lake.run();
    expect(await lake.lines("select * from lake.log.out")).toEqual(["9,5"]);
  });

  test("update mode writes the changed rows, once each, wherever it is killed", async () => {
    const merge = {
      onClause: "old.kind <=> new.kind",
      whenClause: "matched then update set * when not matched then insert *",
    };
    const outputs = [
      table("out", { options: { merge } }),
      { ...table("changes", { options: { saveMode: "append" } }), name: "out" },
    ];
    const out = "select kind, count(*) c from events group by kind";
    const lake = project({ ...ALL, "job.yaml": job({ out }, { outputMode: "update" }, { outputs }) });
    const nodeArgs = ["--import", join(ROOT, "test/support/die-at-step.mjs")];
    for (const step of [9, 14, 12]) {
      const { signal } = await firn(lake.cwd, ["run", "job.yaml"], { env: { DIE_AT: step }, nodeArgs });
      expect(signal).toBe("SIGKILL");
    }
    await lake.run();
    expect(await lake.lines("select * from lake.log.out")).toEqual(["NULL,2", "a,3", "b,2", "c,1"]);
    const changes = ["NULL,1", "a,1", "b,1", "a,2", "c,1", "NULL,2", "a,3", "b,2"];
    expect(await lake.lines("select * from lake.log.changes")).toEqual(changes.sort());
  });
});
