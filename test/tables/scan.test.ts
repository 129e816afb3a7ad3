import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { ALL_ROWS } from "../../src/data/predicate.js";
import { decimalType } from "../../src/data/types.js";
import { Database } from "../../src/database/database.js";
import { commitTo } from "../../src/tables/commit/commit-loop.js";
import { readManifests } from "../../src/tables/manifest-reader.js";
import { pruner } from "../../src/tables/scan/pruning.js";
import { headOf, schemaOf } from "../../src/tables/spec/metadata.js";
import { dataTypeOf } from "../../src/tables/spec/schema.js";
import { valueSql } from "../../src/tables/spec/value-text.js";
import { field, foreignTable } from "./foreign.js";
import { testLake } from "./lake.js";

const compare = (column, operator, type, value) => ({
  kind: "compare",
  column: [column],
  operator,
  value: { type: typeof type === "string" ? dataTypeOf(type) : type, value },
});

describe("pruning", () => {
  const HOUR = 3_600_000_000n;
  const DOMAINS = {
    i: ["int", [-11, -10, -1, 0, 1, 9, 10, 34]],
    de: ["decimal(9, 2)", [-129n, -128n, -5n, 0n, 128n, 1065n]],
    d: ["double", [-Infinity, -1, -0, 0, 1.5, Infinity, Number.NaN]],
    s: ["string", ["", "a", "ab", "abc", "abcdefghijklmnopq", "abcdefghijklmnopz", "\uff5e", "😀", "😀😀"]],
    ts: ["timestamptz", [-24n * HOUR - 1n, -24n * HOUR, -1n, 0n, HOUR - 1n, HOUR, 24n * HOUR, 800n * HOUR]],
  };
  const columns = Object.entries(DOMAINS);

  function testOn([name, [type, values]]) {
    const value = fc.constantFrom(...values);
    const literal = (one) => ({ type: dataTypeOf(type), value: one });
    const column = [name];
    const tests = [
      fc.constant([{ kind: "is-null", column }, `${name} IS NULL`]),
      fc.constant([{ kind: "not-null", column }, `${name} IS NOT NULL`]),
      fc
        .array(value, { minLength: 1, maxLength: 3 })
        .map((all) => [
          { kind: "in", column, values: all.map(literal) },
          `${name} IN (${all.map((one) => valueSql(type, one))})`,
        ]),
      ...["=", "!=", "<", "<=", ">", ">="].map((operator) =>
        value.map((one) => [compare(name, operator, type, one), `${name} ${operator} ${valueSql(type, one)}`]),
      ),
    ];
    const starts = value.map((one) => [
      { kind: "starts-with", column, value: literal(one) },
      `starts_with(s, '${one}')`,
    ]);
    return fc.oneof(...tests, ...(type === "string" ? [starts] : []));
  }

  test("never skips a file with a matching row, nor calls a file wholly matching that is not", async () => {
    const lake = await testLake();
    const { database } = lake.session;
    const row = fc.tuple(
      ...columns.map(([, [type, values]]) => fc.constantFrom(null, ...values).map((one) => valueSql(type, one))),
    );
    const specs = [
      [],
      ["i"],
      ["d"],
      ["s"],
      ["bucket(3, i)", "bucket(2, s)"],
      ["truncate(10, i)"],
      ["truncate(50, de)"],
      ["truncate(2, s)"],
    ];
    for (const [seed, partition] of [...specs, ["hour(ts)"], ["day(ts)"], ["month(ts)"], ["year(ts)"]].entries()) {
      const rows = fc.sample(row, { seed, numRuns: partition.length > 0 ? 14 : 3 }).map((values) => `(${values})`);
      await lake.write("t", `FROM (VALUES ${rows}) v(${Object.keys(DOMAINS)})`, { partition });
    }
    const [table, files] = [await lake.table("t"), await lake.files("t")];
    const manifests = await readManifests(table, headOf(table.metadata));
    const single = fc.oneof(...columns.map(testOn));
    const pair = fc
      .tuple(fc.constantFrom("and", "or"), single, single)
      .map(([kind, a, b]) => [{ kind, operands: [a[0], b[0]] }, `${a[1]} ${kind} ${b[1]}`]);
    const filters = fc.sample(fc.oneof(single, single, pair), { seed: 1, numRuns: 300 });
    const counts = await database.rows(
      `SELECT filename, [${filters.map(([, sql]) => `count(*) FILTER (${sql})::INT`)}]
       FROM read_parquet([${files.map(({ path }) => `'${path}'`)}], hive_partitioning = false) GROUP BY filename`,
    );
    const matches = new Map(counts);
    const faults = [];
    let [skippable, skipped, whole, proven] = [0, 0, 0, 0];
    for (const [index, [filter, sql]] of filters.entries()) {
      const prune = pruner(table.metadata, schemaOf(table.metadata), filter);
      for (const file of files) {
        const matching = matches.get(file.path)[index];
        const isRead =
          prune.mayMatch(file) && prune.manifestMayMatch(manifests.find(({ specId }) => specId === file.specId));
        if ((matching > 0 && !isRead) || (matching < file.recordCount && prune.allMatch(file)))
          faults.push([sql, file.path]);
        skippable += Number(matching === 0);
        skipped += Number(!isRead);
        whole += Number(matching === file.recordCount);
        proven += Number(prune.allMatch(file));
      }
    }
    expect(faults).toEqual([]);
    expect(skipped / skippable).toBeGreaterThan(0.8);
    expect(proven / whole).toBeGreaterThan(0.8);
  });

  test("skips manifests unread, and counts the files that no scan needed", async () => {
    const lake = await testLake();
    for (const day of [1, 2, 3]) {
      await lake.write("t", `SELECT ${day} * 10 + range id, TIMESTAMP '1970-01-0${day} 12:00:00' ts FROM range(2)`, {
        partition: ["day(ts)", "id"],
      });
    }
    const { body } = await lake.open("t");
    await body.scan(compare("TS", ">=", "timestamp", 48n * HOUR));
    expect(body.statistics()).toMatchObject({ filesRead: 2, filesSkipped: 4 });
    await body.scan(compare("id", "<", decimalType(3, 1), 105n));
    expect(body.statistics()).toMatchObject({ filesRead: 3, filesSkipped: 3 });
    const table = await lake.table("t");
    const prune = pruner(table.metadata, schemaOf(table.metadata), compare("ts", "<", "timestamp", 24n * HOUR));
    expect((await readManifests(table, headOf(table.metadata))).map(prune.manifestMayMatch)).toEqual([
      false,
      false,
      true,
    ]);
  });

  test("compares exact numbers of any scale", async () => {
    const lake = await testLake();
    await lake.write("t", "SELECT unnest([-1, 1, 2]) i", { partition: ["i"] });
    const kept = async (operator, value, type = decimalType(3, 1)) =>
      (await lake.files("t", compare("i", operator, type, value))).map((file) => file.partition[0]).sort();
    expect([await kept(">=", 15n), await kept("<", -5n), await kept("=", 15n), await kept("=", 10n)]).toEqual([
      [2],
      [-1],
      [],
      [1],
    ]);
    expect([await kept("!=", 15n), await kept("<", 2n ** 40n, "long")]).toEqual([
      [-1, 1, 2],
      [-1, 1, 2],
    ]);
  });

  test.each([
    ["as firn counts them", 3, 1],
    ["when the counts leave out their rows", 2, 0],
  ])("knows that the members of a null struct are null, %s", async (_, values, nulls) => {
    const lake = await testLake();
    await lake.write("t", "SELECT unnest([{x: 1::DOUBLE}, NULL, {x: 2::DOUBLE}]) s");
    const [{ metadata }, [own]] = [await lake.table("t"), await lake.files("t")];
    expect([own.valueCounts, own.nullCounts]).toEqual([[{ key: 2, value: 3 }], [{ key: 2, value: 1 }]]);
    const file = { ...own, valueCounts: [{ key: 2, value: values }], nullCounts: [{ key: 2, value: nulls }] };
    const judge = (test) => pruner(metadata, schemaOf(metadata), { ...test, column: ["s", "x"] });
    expect(judge({ kind: "is-null" }).mayMatch(file)).toBe(true);
    expect(judge(compare("x", ">", "double", 0)).allMatch(file)).toBe(false);
  });

  test("allows for other writers: NaNs beside bounds, and days before 1970 that are off by one", async () => {
    const table = await foreignTable({
      schemas: [[field(1, "d", "double"), field(2, "ts", "timestamp")]],
      specs: [[[2, "day", "day", "int"]]],
    });
    const one = [{ key: 1, value: Buffer.from("000000000000f03f", "hex") }];
    const query = "SELECT unnest([1, 'nan'::DOUBLE]) d, TIMESTAMP '1969-12-31 12:00:00' ts";
    await table.commit([
      await table.parquet(query, "{d: 1, ts: 2}", { partition: [0], lower_bounds: one, upper_bounds: one }),
    ]);
    expect(await table.files("t", compare("d", ">", "double", 5))).toHaveLength(1);
    expect(await table.files("t", compare("d", "<", "double", 1))).toHaveLength(0);
    expect(await table.files("t", compare("ts", "=", "timestamp", -12n * HOUR))).toHaveLength(1);
    expect(await table.read("t", "SELECT count(*) FROM t WHERE d > 5")).toEqual([[1n]]);
  });
});

test("a NaN is found in a file whose own bounds leave it out, as Arrow's do", async () => {
  const table = await foreignTable({ schemas: [[field(1, "d", "double")]] });
  const file = await table.parquet("SELECT unnest([1, 1.2345, 2])::DOUBLE d", "{d: 1}, COMPRESSION uncompressed");
  const bytes = readFileSync(file.file_path);
  bytes.writeDoubleLE(Number.NaN, bytes.indexOf(Buffer.from(Float64Array.of(1.2345).buffer)));
  writeFileSync(file.file_path, bytes);
  await table.commit([file]);
  expect(await table.read("t", "FROM t WHERE d > 5")).toEqual([[Number.NaN]]);
});

test("a plain table is one read_parquet, into which DuckDB pushes filters", async () => {
  const lake = await testLake();
  for (const part of [1, 2])
    await lake.write("t", `SELECT range id, ${part} part, 'x' unused FROM range(9)`, { partition: ["part"] });
  const view = await lake.open("t");
  expect((await view.body.scan(ALL_ROWS)).match(/read_parquet|UNION|JOIN/g)).toEqual(["read_parquet"]);
  expect(await lake.session.explain(await lake.duckdb("SELECT part FROM t WHERE id = 3", { t: view }))).toMatch(
    /Filters:[\s│]*f1=3/,
  );
});

test("a lone large file is read by position, so that threads share it, and still by its fields' ids", async () => {
  const lake = await testLake();
  await lake.write("t", "SELECT range::INTEGER a, range * 2 b, 'x' gone FROM range(200000)");
  await commitTo(await lake.table("t"), ({ metadata }) => {
    const [a, b] = schemaOf(metadata).fields;
    const fields = [field(4, "gone", "string"), { ...b, name: "a" }, { ...a, name: "b", type: "long" }];
    const updates = [
      { action: "add-schema", schema: { type: "struct", "schema-id": 1, fields }, "last-column-id": 4 },
      { action: "set-current-schema", "schema-id": 1 },
    ];
    return { requirements: [], updates };
  });
  const view = await lake.open("t");
  expect(await view.body.scan(ALL_ROWS)).not.toContain("schema = MAP");
  expect(await lake.rows(lake.duckdb("FROM t WHERE b = 150000", { t: view }))).toEqual([[null, 300_000n, 150_000n]]);
  expect(await lake.session.explain(await lake.duckdb("SELECT b FROM t WHERE a = 4", { t: view }))).toMatch(/Filters:/);
});

test("a table's footers are sampled for field ids once, not for each scan", async () => {
  const lake = await testLake();
  await lake.write("t", "SELECT 1 id");
  const view = await lake.open("t");
  const rows = vi.spyOn(Database.prototype, "rows");
  onTestFinished(() => rows.mockRestore());
  for (const _ of [1, 2]) await view.body.scan(ALL_ROWS);
  expect(rows.mock.calls.filter(([sql]) => sql.includes("parquet_schema"))).toHaveLength(1);
});

test("a view keeps the snapshot that it opened", async () => {
  const lake = await testLake();
  await lake.write("t", "SELECT 1 id");
  const view = await lake.open("t");
  await lake.write("t", "SELECT 2 id", { mode: "overwrite" });
  expect(await lake.rows(view)).toEqual([[1]]);
});

test("time travel", async () => {
  const lake = await testLake();
  const first = (await lake.write("t", "SELECT 1 id")).snapshotId;
  await lake.write("t", "SELECT 2 id, 'b' added", { mergeSchema: true });
  const ref = (name, type) => ({ action: "set-snapshot-ref", "ref-name": name, type, "snapshot-id": first });
  const { metadata } = await commitTo(await lake.table("t"), () => ({
    requirements: [],
    updates: [ref("2024", "tag"), ref("old", "branch"), ref("main", "branch")],
  }));
  const [start, second, rolledBack] = metadata["snapshot-log"].map((entry) => entry["timestamp-ms"]);
  const read = (options) => lake.read("t", "FROM t ORDER BY id", options);

  for (const options of [
    { tag: "2024" },
    { versionAsOf: "2024" },
    { versionAsOf: `${first}` },
    { "Snapshot-Id": `${first}` },
  ]) {
    expect(await read(options)).toEqual([[1]]);
  }
  expect(await read({ branch: "old" })).toEqual([[1, null]]);
  expect(await read({ "as-of-timestamp": `${second - 1}` })).toEqual([[1]]);
  expect(await read({ "as-of-timestamp": `${second}` })).toEqual([
    [1, null],
    [2, "b"],
  ]);
  expect(await read({ "as-of-timestamp": `${rolledBack}` })).toEqual([[1]]);
  expect(await lake.read(join(metadata.location, "metadata/v1.metadata.json"))).toEqual([[1]]);

  for (const options of [{ "as-of-timestamp": `${start - 1}` }, { "snapshot-id": "5" }, { branch: "toString" }]) {
    await expect(read(options)).rejects.toMatchObject({ code: "missing-snapshot" });
  }
  await expect(read({ branch: "old", tag: "2024" })).rejects.toMatchObject({ code: "bad-option" });
  await expect(read({ "start-snapshot-id": `${first}` })).rejects.toMatchObject({ code: "unsupported" });
  await expect(lake.write("t", "SELECT 3 id", { branch: "2024" })).rejects.toMatchObject({ code: "not-a-branch" });
});
