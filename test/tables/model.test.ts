import { existsSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { fileText } from "../../src/diagnostics/source-text.js";
import { table as api } from "../../src/index.js";
import { optionsFrom } from "../../src/plan/options.js";
import { writeFiles } from "../support/folders.js";
import { sorted } from "../support/lakehouse.js";
import { testLake } from "./lake.js";
import { TableModel } from "./model.js";

// To search further: FIRN_MODEL_RUNS=200 npx vitest run test/tables/model
const SEEDS = Array.from({ length: Number(process.env.FIRN_MODEL_RUNS ?? 3) }, (_, index) => index + 1);
const STEPS = 40;
const ADDRESS = "dataos://lake:db/t";
const KINDS = ["a", "b", "é/=", null];
/** Days since 1970, on both sides of it and of a month's end. */
const DAYS = [-32, -1, 0, 30, 31, null];

const monthOf = (day) => (day === null ? null : new Date(day * 86_400_000).toISOString().slice(0, 7));
/** Each with the partition of a row, where the model can tell. */
const SPECS = [
  { partition: [] },
  { partition: ["bucket(3, id)"] },
  { partition: ["kind"], keyOf: (row) => String(row.kind) },
  { partition: ["truncate(10, id)"], keyOf: (row) => String(Math.floor(row.id / 10)) },
  { partition: ["month(day)", "kind"], keyOf: (row) => `${monthOf(row.day)} ${row.kind}` },
];

function literal(column, value) {
  if (column === "day") return `DATE '1970-01-01' + ${value}::INT`;
  return column === "kind" ? `${value === null ? null : `'${value}'`}::VARCHAR` : `${value}::INT`;
}

/** A real table and its model, changed together. */
class Pair {
  readonly model = new TableModel();
  /** Moments at which main was known to be at a snapshot. */
  moments = [];
  spec = SPECS[0];
  isWide = false;

  constructor(
    readonly lake,
    readonly numbers: number[],
  ) {}

  below = (limit: number) => this.numbers.pop() % limit;
  pick = (choices) => choices[this.below(choices.length)];
  branch = () => this.pick(["main", ...this.model.branches.keys()]);

  newRows() {
    const ids = new Set(Array.from({ length: 1 + this.below(8) }, () => this.below(40) - 15));
    const value = (column) => this.pick({ kind: KINDS, day: DAYS }[column] ?? [this.below(100), this.below(100), null]);
    return [...ids].map((id) => ({ ...Object.fromEntries(this.model.columns.map((name) => [name, value(name)])), id }));
  }

  /** Spark SQL, and the rows for which it is true. */
  condition() {
    const [id, kind, n] = [this.below(40) - 15, this.pick(KINDS.slice(0, -1)), this.below(100)];
    return this.pick([
      [`id = ${id}`, (row) => row.id === id],
      [`id < ${id} AND n >= ${n}`, (row) => row.id < id && row.n !== null && row.n >= n],
      [`id BETWEEN ${id} AND ${id + 9}`, (row) => row.id >= id && row.id <= id + 9],
      [`kind <> '${kind}'`, (row) => row.kind !== null && row.kind !== kind],
      [`kind IS NULL OR id IN (${id}, 0)`, (row) => row.kind === null || row.id === id || row.id === 0],
      ["day < DATE'1970-01-01'", (row) => row.day !== null && row.day < 0],
      [`NOT (day <= DATE'1970-01-31' OR n < ${n})`, (row) => row.day > 30 && row.n !== null && row.n >= n],
    ]);
  }

  /** `change` gives the branch's rows from those that it has and those that are written. */
  async write(output, change, branch = this.branch()) {
    const { columns } = this.model;
    const rows = this.newRows();
    const cell = (row, name) => literal(name, row[name]) + (name === "n" && this.isWide ? "::BIGINT" : "");
    const query = `FROM (VALUES ${rows.map((row) => `(${columns.map((name) => cell(row, name))})`)}) AS t (${columns})`;
    const { snapshotId } = await this.lake.write("t", query, { branch, ...output });
    await this.expectCommit(branch, snapshotId, change(this.model.rows(branch), rows));
  }

  maintain(operation, branch = undefined) {
    return this.lake.session.maintain(
      { dryRun: false, ...operation },
      { place: this.lake.place("t"), branch },
      new Map(),
    );
  }

  async rewrite(operation, keep = () => true) {
    const branch = this.branch();
    const { snapshotId } = await this.maintain(operation, branch);
    await this.expectCommit(branch, snapshotId, this.model.rows(branch).filter(keep));
  }

  async expectCommit(branch, snapshotId, rows) {
    this.model.commit(branch, snapshotId, rows);
    await this.expectRows({ branch }, { rows, columns: this.model.columns });
  }

  async expectRows(version, { rows, columns }, [where, passes] = ["true", () => true]) {
    const t = await this.lake.open("t", version);
    const found = await this.lake.rows(this.lake.spark(`SELECT * FROM t WHERE ${where}`, { t }));
    const plain = found.map((row) => row.map((value) => (typeof value === "bigint" ? Number(value) : value)));
    const expected = rows.filter(passes).map((row) => columns.map((name) => row[name] ?? null));
    expect(sorted(plain), `${JSON.stringify(version)} where ${where}`).toEqual(sorted(expected));
  }

  /** Branches have the current columns; tags and snapshots have those of their time. */
  async expectEverything() {
    const { snapshots, branches, tags, columns } = this.model;
    const { metadata } = await this.lake.table("t");
    expect(metadata.snapshots.map((snapshot) => snapshot["snapshot-id"])).toEqual([...snapshots.keys()]);
    for (const [id, version] of snapshots) await this.expectRows({ "snapshot-id": String(id) }, version);
    for (const [tag, id] of tags) await this.expectRows({ tag }, snapshots.get(id));
    for (const [branch, id] of branches) await this.expectRows({ branch }, { ...snapshots.get(id), columns });
  }
}

const appended = (old, rows) => [...old, ...rows];

const OPERATIONS = {
  append: (pair) => pair.write({}, appended),
  appendToBranch: (pair) => pair.write({}, appended, pair.pick(["audit", "draft"])),
  overwrite: (pair) => pair.write({ mode: "overwrite" }, (_, rows) => rows),
  async dynamicOverwrite(pair) {
    const { keyOf } = pair.spec;
    if (!keyOf) return;
    const branch = pair.branch();
    // Files of an older spec may lie across the partitions to replace.
    const everything = {
      kind: "rewrite_dataset",
      strategy: "binpack",
      properties: optionsFrom({ "rewrite-all": "true" }),
    };
    pair.model.commit(branch, (await pair.maintain(everything, branch)).snapshotId, pair.model.rows(branch));
    const untouched = (old, rows) => old.filter((row) => !rows.map(keyOf).includes(keyOf(row)));
    await pair.write(
      { mode: "overwrite", dynamicOverwrite: true },
      (old, rows) => [...untouched(old, rows), ...rows],
      branch,
    );
  },
  upsert: (pair) =>
    pair.write(
      { merge: { on: "old.id = new.id", when: "MATCHED THEN UPDATE SET * WHEN NOT MATCHED THEN INSERT *" } },
      (old, rows) => [
        ...old.map((row) => rows.find(({ id }) => id === row.id) ?? row),
        ...rows.filter((row) => !old.some(({ id }) => id === row.id)),
      ],
    ),
  conditionalMerge(pair) {
    const when = `MATCHED AND new.n > 60 THEN DELETE WHEN MATCHED AND old.kind = 'a' THEN UPDATE SET day = new.day
      WHEN NOT MATCHED BY SOURCE AND old.n < 20 THEN DELETE`;
    return pair.write({ merge: { on: "old.id = new.id", when } }, (old, rows) =>
      old.flatMap((row) => {
        const match = rows.find(({ id }) => id === row.id);
        if (match ? match.n > 60 : row.n !== null && row.n < 20) return [];
        return match && row.kind === "a" ? { ...row, day: match.day } : row;
      }),
    );
  },
  delete(pair) {
    const [where, passes] = pair.condition();
    return pair.rewrite({ kind: "delete_from_dataset", where: fileText(where, "where") }, (row) => !passes(row));
  },
  evolveSchema(pair) {
    if (pair.below(3) === 0) pair.isWide = true;
    else pair.model.columns = [...pair.model.columns, `extra${pair.model.columns.length}`];
    return pair.write({ mergeSchema: true }, appended);
  },
  evolveSpec(pair) {
    pair.spec = pair.pick(SPECS);
    return pair.write({ partition: pair.spec.partition }, appended);
  },
  async tag({ model, pick, lake }) {
    const [name, at] = [pick(["t1", "t2"]), pick([...model.snapshots.keys()])];
    await api.tag(ADDRESS, name, { at, replace: true, cwd: lake.folder });
    model.tags.set(name, at);
  },
  async dropBranch({ model, lake }) {
    if (model.branches.delete("draft")) await api.branch(ADDRESS, "draft", { drop: true, cwd: lake.folder });
  },
  async fastForward({ model, lake, branch }) {
    const source = branch();
    if (source === "main") return;
    const moving = api.fastForward(ADDRESS, source, { cwd: lake.folder });
    if (!model.ancestors(model.head(source)).includes(model.head("main"))) return expect(moving).rejects.toThrow();
    await moving;
    model.branches.set("main", model.head(source));
  },
  async rollback({ model, lake, pick }) {
    const id = pick(model.ancestors(model.head("main")).slice(0, 3));
    await api.rollback(ADDRESS, id, { cwd: lake.folder });
    model.branches.set("main", id);
  },
  compact(pair) {
    const order = pair.pick([undefined, "n DESC, id", "zorder(id, day)"]);
    return pair.rewrite({
      kind: "rewrite_dataset",
      strategy: order ? "sort" : "binpack",
      sortOrder: order && fileText(order, "order"),
      where: pair.pick([undefined, fileText(pair.condition()[0], "where")]),
      properties: optionsFrom({ "min-input-files": "2" }),
    });
  },
  rewriteManifests: (pair) => pair.rewrite({ kind: "rewrite_manifest" }),
  async expire(pair) {
    const retainLast = 1 + pair.below(3);
    const olderThan = { kind: "millis", millis: Date.now() };
    await pair.maintain({ kind: "expire_snapshots", olderThan, retainLast, snapshotIds: [] });
    pair.model.expire(retainLast);
    pair.moments = [];
    await pair.expectEverything();
  },
  async removeOrphans(pair) {
    const { location } = pair.lake.place("t");
    writeFiles(location, { "data/stray.parquet": "" });
    for (const file of pair.lake.tree("t")) utimesSync(join(location, file), 0, 0);
    const { deletedFiles } = await pair.maintain({ kind: "remove_orphans" });
    // Any other would have been left behind by an operation.
    expect(deletedFiles).toEqual([join(location, "data/stray.parquet")]);
    expect(existsSync(deletedFiles[0])).toBe(false);
  },
  async travel(pair) {
    if (pair.moments.length === 0) return;
    const { millis, id } = pair.pick(pair.moments);
    await pair.expectRows({ "as-of-timestamp": String(millis) }, pair.model.snapshots.get(id), pair.condition());
  },
};

test.each(SEEDS)("random operations with the seed %i leave the table as its model says", async (seed) => {
  const numbers = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: STEPS * 400 });
  const pair = new Pair(await testLake(), numbers);
  const { model } = pair;
  const done = [];
  try {
    await OPERATIONS.evolveSpec(pair);
    while (done.length < STEPS) {
      done.push(pair.pick(Object.keys(OPERATIONS)));
      await OPERATIONS[done.at(-1)](pair);
      await pair.expectRows({}, { rows: model.rows("main"), columns: model.columns }, pair.condition());
      if (done.at(-1) !== "expire") pair.moments.push({ millis: Date.now(), id: model.head("main") });
      await sleep(2);
    }
    await pair.expectEverything();
  } catch (error) {
    error.message += `\nafter ${done.join(", ")}`;
    throw error;
  }
});
