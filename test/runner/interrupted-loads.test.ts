import { mkdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { afterEach, describe, expect, test, vi } from "vitest";
import { setState, showState, table } from "../../src/index.js";
import { Load } from "../../src/runner/loads/load.js";
import { interrupt } from "../support/interrupt.js";
import { project } from "../support/project.js";

const dataset = (name) => `dataos://lake:log/${name}`;
const append = (name, to, more = {}) => ({ name, dataset: dataset(to), options: { saveMode: "append" }, ...more });
const csv = (incremental, more = {}) => ({
  name: "events",
  dataset: "events.csv",
  schemaString: "id int, n int",
  incremental,
  ...more,
});
const byId = csv({ cursor: "id" });
const byFiles = csv({ by: "files" }, { dataset: "in", format: "csv" });
const job = (inputs, outputs, steps = {}) => ({
  job: { inputs, steps: [{ sequence: Object.entries(steps).map(([name, sql]) => ({ name, sql })) }], outputs },
});
const rows = (...lines) => ["id,n", ...lines, ""].join("\n");
const codes = ({ problems }) => problems.map(({ code }) => code);
const ids = async (lake, name) => (await lake.lines(`select id from lake.log.${name}`)).join(" ");

const expiry = (name) => ({
  job: {
    inputs: [{ name, dataset: dataset(name) }],
    actions: [
      { name: "rewrite_dataset", input: name, options: { properties: { "rewrite-all": true } } },
      { name: "expire_snapshots", input: name, options: { olderThanTimestamp: "2999-01-01 00:00:00" } },
    ],
  },
});

afterEach(() => vi.restoreAllMocks());

describe("an unfinished window", () => {
  test("is refused while its outputs to one table are in another order", async () => {
    const steps = { odd: "select * from events where id % 2 = 1", even: "select * from events where id % 2 = 0" };
    const ordered = (...views) => ({
      "job.yaml": job(
        [byId],
        views.map((view) => append(view, "a")),
        steps,
      ),
    });
    const lake = project({ ...ordered("odd", "even"), "events.csv": rows("1,1", "2,1") });
    await interrupt(lake);
    for (const views of [["even", "odd"], ["even"]]) {
      lake.write(ordered(...views));
      expect(codes(await lake.attempt())).toEqual(["state-mismatch"]);
    }
    lake.write(ordered("odd", "even"));
    await lake.run();
    expect(await ids(lake, "a")).toBe("1 2");
  });

  test("is refused while its checks would part the rows otherwise than its quarantine did", async () => {
    const atLeast = (least) => {
      const gate = {
        assertions: [{ column: "n", tests: [`min >= ${least}`] }],
        onFailure: { quarantine: dataset("bad") },
      };
      return { "job.yaml": job([byId], [append("events", "a", gate)]) };
    };
    const lake = project({ ...atLeast(1), "events.csv": rows("1,0", "2,1", "3,2") });
    await interrupt(lake);
    lake.write(atLeast(2));
    expect(codes(await lake.attempt())).toEqual(["state-mismatch"]);
    lake.write(atLeast(1));
    await lake.run();
    expect([await ids(lake, "a"), await ids(lake, "bad")]).toEqual(["2 3", "1"]);
  });

  test("is finished though the inferred types have changed", async () => {
    const input = csv({ cursor: "id" }, { schemaString: undefined, options: { inferSchema: true } });
    const outputs = [append("ids", "a"), append("ids", "b")];
    const lake = project({ "job.yaml": job([input], outputs, { ids: "select id from events" }) });
    lake.write({ "events.csv": rows("1,1") });
    await interrupt(lake);
    lake.write({ "events.csv": rows("1,1", "2,0.5") });
    await lake.run();
    expect([await ids(lake, "a"), await ids(lake, "b")]).toEqual(["1 2", "1 2"]);
  });

  test("that reached every output needs its files no more", async () => {
    const lake = project({ "job.yaml": job([byFiles], [append("events", "a")]), "in/1.csv": rows("1,1") });
    await interrupt(lake);
    rmSync(join(lake.cwd, "in/1.csv"));
    lake.write({ "in/2.csv": rows("2,1") });
    await lake.run();
    expect(await ids(lake, "a")).toBe("1 2");
  });

  test("warns of an output that was added meanwhile", async () => {
    const outputs = [append("events", "a"), append("events", "b")];
    const lake = project({ "job.yaml": job([byId], outputs), "events.csv": rows("1,1") });
    await lake.run();
    lake.write({ "events.csv": rows("1,1", "2,1") });
    await interrupt(lake);
    lake.write({ "job.yaml": job([byId], [...outputs, append("events", "c")]) });
    expect(codes(await lake.run())).toEqual(["missing-windows"]);
  });

  test("is written again where it was rolled back, even once that history has expired", async () => {
    const lake = project({ "job.yaml": job([byId], [append("events", "a")]), "expire.yaml": expiry("a") });
    lake.write({ "events.csv": rows("1,1") });
    const [{ snapshotId }] = (await lake.run()).outputs;
    lake.write({ "events.csv": rows("1,1", "2,1") });
    await interrupt(lake);
    await table.rollback(dataset("a"), snapshotId, { cwd: lake.cwd });
    await lake.run({ file: "expire.yaml" });
    expect(codes(await lake.run())).toEqual([]);
    expect(await ids(lake, "a")).toBe("1 2");
  });
});

describe.each([
  ["an input", [{ name: "own", dataset: dataset("a") }], "own"],
  ["a name in SQL", [], "lake.log.a"],
])("a job that reads its own output through %s", (_, inputs, own) => {
  async function started() {
    const unseen = `select * from events where id not in (select id from ${own})`;
    const lake = project({
      "seed.yaml": job([{ name: "r", query: "select 0 as id, 0 as n" }], [append("r", "a")]),
      "job.yaml": job([byId, ...inputs], [append("unseen", "a"), append("unseen", "b")], { unseen }),
      "expire.yaml": expiry("a"),
      "events.csv": rows("1,1"),
    });
    await lake.run({ file: "seed.yaml" });
    await interrupt(lake);
    return lake;
  }

  test("finishes its window from the snapshot that it began with, and cannot be refreshed", async () => {
    const lake = await started();
    await lake.run();
    expect(codes(await lake.attempt({ fullRefresh: true }))).toEqual(["bad-usage"]);
    expect([await ids(lake, "a"), await ids(lake, "b")]).toEqual(["0 1", "1"]);
  });

  test("is refused when that snapshot has expired", async () => {
    const lake = await started();
    await lake.run({ file: "expire.yaml" });
    expect(codes(await lake.attempt())).toContain("state-uncertain");
  });
});

describe("a held window", () => {
  async function held() {
    const output = append("events", "a", {
      assertions: [{ column: "n", tests: ["min > 0"] }],
      onFailure: { branch: "audit" },
    });
    const lake = project({ "job.yaml": job([byId], [output]), "events.csv": rows("1,1") });
    await lake.run();
    lake.write({ "events.csv": rows("1,1", "2,0") });
    expect((await lake.attempt()).status).toBe("rejected");
    return { ...lake, publish: () => table.fastForward(dataset("a"), "audit", { cwd: lake.cwd }) };
  }

  test("counts once it is published", async () => {
    const lake = await held();
    await lake.publish();
    lake.write({ "events.csv": rows("1,1", "2,0", "3,1") });
    await lake.run();
    expect(await ids(lake, "a")).toBe("1 2 3");
  });

  test("is not repeated by a run that is under way when it is published", async () => {
    const lake = await held();
    lake.write({ "events.csv": rows("1,1", "2,1") });
    const { record } = Load.prototype;
    vi.spyOn(Load.prototype, "record").mockImplementationOnce(async function (...args) {
      await lake.publish();
      await record.apply(this, args);
    });
    expect(codes(await lake.attempt())).toEqual(["commit-conflict"]);
    expect(codes(await lake.attempt())).toEqual(["state-behind"]);
    expect(await ids(lake, "a")).toBe("1 2");
  });
});

describe("a job that was edited", () => {
  test("goes on under an input's new name", async () => {
    const lake = project({ "job.yaml": job([byFiles], [append("events", "a")]), "in/1.csv": rows("1,1") });
    await lake.run();
    lake.write({ "job.yaml": job([{ ...byFiles, name: "news" }], [append("news", "a")]), "in/2.csv": rows("2,1") });
    await lake.run();
    await lake.run({ conf: { "spark.sql.session.timeZone": "Asia/Tokyo" } });
    expect(await ids(lake, "a")).toBe("1 2");
  });

  test("does not restart an input that comes back, nor mix up two, nor backfill one without bounds", async () => {
    const other = { ...byId, name: "other", dataset: "other.csv" };
    const outputs = [append("events", "a"), append("other", "b")];
    const both = { "job.yaml": job([byId, other], outputs) };
    const lake = project({ ...both, "events.csv": rows("1,1"), "other.csv": rows("7,1") });
    await lake.run();
    lake.write({ "job.yaml": job([byId], outputs.slice(0, 1)) });
    await lake.run();
    lake.write(both);
    await lake.run();
    expect(codes(await lake.attempt({ window: { "events.to": "1" } }))).toEqual(["bad-usage"]);
    lake.write({
      "job.yaml": job(
        [
          { ...byId, name: "other" },
          { ...other, name: "events" },
        ],
        outputs,
      ),
    });
    expect(codes(await lake.attempt())).toContain("state-mismatch");
    expect(await ids(lake, "b")).toBe("7");
  });

  test("does not restart when a remembered key is renamed", async () => {
    const keyed = (key) => ({
      "job.yaml": job(
        [
          csv({
            context: "everything",
            sql: `select * from everything where id > $|${key}|`,
            keys: [{ name: key, sql: "select 0" }],
            state: [{ key, value: "select max(id) from events" }],
          }),
        ],
        [append("events", "a")],
      ),
    });
    const lake = project({ ...keyed("lo"), "events.csv": rows("1,1") });
    await lake.run();
    lake.write(keyed("last"));
    expect(codes(await lake.attempt())).toEqual(["state-mismatch"]);
    await setState("job.yaml", { values: { last: "1" } }, { cwd: lake.cwd });
    await lake.run();
    expect(await ids(lake, "a")).toBe("1");
  });

  test("tells rows apart by a key that it was given later", async () => {
    const lake = project({ "job.yaml": job([byId], [append("events", "a")]), "events.csv": rows("1,1") });
    await lake.run();
    lake.write({ "job.yaml": job([csv({ cursor: "id", key: ["id"] })], [append("events", "a")]) });
    await lake.run();
    lake.write({ "events.csv": rows("1,2") });
    await lake.run();
    expect(await ids(lake, "a")).toBe("1");
  });

  test("may move with its data, but cannot share its state with a namesake", async () => {
    const load = job([byId], [append("events", "a")]);
    const lake = project({
      "eu/job.yaml": load,
      "eu/events.csv": rows("5,1"),
      "us/job.yaml": load,
      "us/events.csv": rows("1,1"),
    });
    await lake.run({ file: "eu/job.yaml" });
    expect(codes(await lake.attempt({ file: "us/job.yaml" }))).toEqual(["state-mismatch"]);
    mkdirSync(join(lake.cwd, "jobs"));
    renameSync(join(lake.cwd, "eu"), join(lake.cwd, "jobs/eu"));
    expect(codes(await lake.run({ file: "jobs/eu/job.yaml" }))).toEqual([]);
    lake.write({ "jobs/eu/job.yaml": job([{ ...byId, dataset: "../../us/events.csv" }], [append("events", "a")]) });
    expect(codes(await lake.run({ file: "jobs/eu/job.yaml" }))).toEqual(["other-source"]);
  });
});

test("a remembered time in the hour that the clocks repeat stays the same moment", async () => {
  const incremental = {
    context: "everything",
    sql: "select * from everything where at > to_timestamp('$|last|')",
    keys: [{ name: "last", sql: "select timestamp '2025-01-01'" }],
    state: [{ key: "last", value: "select max(at) from events" }],
  };
  const lake = project({
    "job.yaml": job([csv(incremental, { schemaString: "id int, at timestamp" })], [append("events", "a")]),
    "events.csv": "id,at\n1,2025-10-26T00:45:00Z\n2,2025-10-26T01:30:00Z\n",
  });
  const conf = { "spark.sql.session.timeZone": "Europe/Paris" };
  await lake.run({ conf });
  await lake.run({ conf });
  expect(await ids(lake, "a")).toBe("1 2");
  expect((await showState("job.yaml", { cwd: lake.cwd }))[0].inputs.events.last).toBe("2025-10-26 02:30:00+01:00");
});

test("a full refresh of a merge keeps to its clauses", async () => {
  const merge = { onClause: "old.id = new.id", whenClause: "not matched and new.n > 0 then insert *" };
  const lake = project({ "job.yaml": job([byId], [append("events", "a", { options: { merge } })]) });
  lake.write({ "events.csv": rows("1,1", "2,1") });
  await lake.run();
  lake.write({ "events.csv": rows("2,1", "3,0") });
  await lake.run({ fullRefresh: true });
  expect(await ids(lake, "a")).toBe("2");
});

test("a resumed backfill is still that backfill", async () => {
  const lake = project({ "job.yaml": job([byId], [append("events", "a")]) });
  expect((await lake.attempt({ window: { from: "2" } })).status).toBe("failed");
  lake.write({ "events.csv": rows("1,1", "2,1") });
  await lake.run({ resume: true });
  expect(await ids(lake, "a")).toBe("2");
});
