import { describe, expect, test } from "vitest";
import { Problems } from "../../src/diagnostics/problems.js";
import { icebergWriter } from "../../src/outputs/iceberg.js";
import { headOf } from "../../src/tables/spec/metadata.js";
import { field, foreignTable, struct } from "./foreign.js";
import { outputOf, testLake } from "./lake.js";

const ON_ID = "old.id = new.id";
const UPSERT = "MATCHED THEN UPDATE SET * WHEN NOT MATCHED THEN INSERT *";
const pets = (...rows) => `SELECT id::INT id, kg::INT kg FROM (VALUES ${rows.map((row) => `(${row})`)}) v(id, kg)`;
const merging = (when = UPSERT, on = ON_ID, more = {}) => ({ mode: "overwrite", merge: { on, when }, ...more });

/** Three files: ids 1 and 2, 11 and 12, 21 and 22, each weighing its id. */
async function threeFiles(output = {}) {
  const lake = await testLake();
  for (const ten of [0, 10, 20]) await lake.write("t", pets([ten + 1, ten + 1], [ten + 2, ten + 2]), output);
  return {
    ...lake,
    weights: async (options?) =>
      (await lake.read("t", undefined, options)).map((row) => row.map(String).join(":")).join(" "),
  };
}

test("an upsert makes one snapshot, and rewrites only files in which a row really changes", async () => {
  const lake = await threeFiles();
  const before = (await lake.files("t")).map(({ path }) => path);
  const staged = await lake.stage("t", pets([1, 5], [11, 11], [30, "NULL"]), merging());
  expect(await lake.rows(staged.rows)).toEqual([
    [1, 5],
    [11, 11],
    [30, null],
  ]);
  const counts = {
    rowsInserted: 1,
    rowsUpdated: 1,
    rowsDeleted: 0,
    rowsUnchanged: 1,
    filesRemoved: 1,
    filesRead: 2,
    filesSkipped: 1,
  };
  expect(await staged.commit()).toMatchObject({ operation: "merge", rows: 2, counts });
  expect(await lake.weights()).toBe("1:5 2:2 11:11 12:12 21:21 22:22 30:null");
  expect((await lake.files("t")).map(({ path }) => before.indexOf(path))).toEqual([1, 2, -1]);
  const { metadata } = await lake.table("t");
  expect(metadata.snapshots.map(({ summary }) => summary.operation)).toEqual([
    "append",
    "append",
    "append",
    "overwrite",
  ]);
  expect(await lake.write("t", pets([1, 5], [30, "NULL"]), merging())).toMatchObject({ operation: "unchanged" });
  expect(await lake.write("t", `${pets([1, 1])} WHERE false`, merging())).toMatchObject({
    operation: "unchanged",
    counts: { filesRead: 0 },
  });
  expect(await lake.rows(lake.duckdb("SELECT table_name FROM duckdb_tables() WHERE table_name LIKE 'merge%'"))).toEqual(
    [],
  );
});

test.each([
  [
    "the first clause whose condition is true wins",
    ON_ID,
    `WHEN MATCHED AND new.kg < 0 THEN DELETE WHEN MATCHED AND new.kg > 50 THEN UPDATE SET kg = old.kg + new.kg
     WHEN MATCHED THEN UPDATE SET old.kg = 0 WHEN NOT MATCHED AND kg > 50 THEN INSERT (id) VALUES (id + 1)
     WHEN NOT MATCHED AND new.kg > 0 THEN INSERT *`,
    [
      [1, -1],
      [2, 60],
      [11, "NULL"],
      [40, 60],
      [50, 5],
      [60, "NULL"],
    ],
    "2:62 11:0 12:12 21:21 22:22 41:null 50:5",
  ],
  [
    "rows that the source lacks",
    ON_ID,
    "NOT MATCHED BY SOURCE AND kg > 20 THEN DELETE WHEN NOT MATCHED BY SOURCE AND old.id > 10 THEN UPDATE SET kg = -kg",
    [
      [11, 0],
      [21, 0],
    ],
    "1:1 2:2 11:11 12:-12 21:21",
  ],
  ["an ON with OR", "old.id = new.id or old.kg = new.kg", "matched then delete", [[1, 22]], "2:2 11:11 12:12 21:21"],
  [
    "an ON that is no equality",
    "old.id > new.id AND old.id < 20",
    "MATCHED THEN UPDATE SET kg = new.kg",
    [[1, 7]],
    "1:1 2:7 11:7 12:7 21:21 22:22",
  ],
  [
    "a part of ON about the table alone",
    "old.id = new.id AND old.kg > 10 -- heavy",
    UPSERT,
    [
      [1, 7],
      [11, 7],
    ],
    "1:1 1:7 2:2 11:7 12:12 21:21 22:22",
  ],
  [
    "a key that changes",
    ON_ID,
    "MATCHED THEN UPDATE SET id = old.kg + 100, kg = old.id - 1",
    [[2, 0]],
    "1:1 11:11 12:12 21:21 22:22 102:1",
  ],
  [
    "null keys match nothing",
    ON_ID,
    UPSERT,
    [
      ["NULL", 1],
      ["NULL", 2],
    ],
    "1:1 2:2 11:11 12:12 21:21 22:22 null:1 null:2",
  ],
  [
    "a repeated key that is new",
    ON_ID,
    UPSERT,
    [
      [3, 7],
      [3, 8],
    ],
    "1:1 2:2 3:7 3:8 11:11 12:12 21:21 22:22",
  ],
  [
    "repeated keys that only insert",
    ON_ID,
    "NOT MATCHED THEN INSERT *",
    [
      [1, 7],
      [1, 8],
      [3, 3],
    ],
    "1:1 2:2 3:3 11:11 12:12 21:21 22:22",
  ],
  [
    "repeated keys that only delete",
    ON_ID,
    "MATCHED THEN DELETE",
    [
      [1, 7],
      [1, 8],
      [2, 0],
    ],
    "11:11 12:12 21:21 22:22",
  ],
])("%s", async (_, on, when, rows, expected) => {
  const lake = await threeFiles();
  await lake.write("t", pets(...rows), merging(when, on));
  expect(await lake.weights()).toBe(expected);
});

test("<=> pairs null keys, in files that no other key reaches", async () => {
  const lake = await threeFiles();
  await lake.write("t", pets(["NULL", 1]));
  await lake.write("t", pets(["NULL", 9], [1, 9]), merging(UPSERT, "new.id <=> old.id"));
  expect(await lake.weights()).toBe("1:9 2:2 11:11 12:12 21:21 22:22 null:9");
});

test("many keys prune by their range, and keys of another type prune nothing wrongly", async () => {
  const lake = await threeFiles();
  const many = await lake.write(
    "t",
    "SELECT range id, 0 kg FROM range(22, 5000)",
    merging("MATCHED THEN UPDATE SET *"),
  );
  expect(many.counts).toMatchObject({ filesRead: 1, rowsUpdated: 1 });
  await lake.write("t", "SELECT unnest(['02', '11']) id", merging("MATCHED THEN DELETE"));
  expect(await lake.weights()).toBe("1:1 12:12 21:21 22:0");
});

test.each([
  ["[-11, -1, 2]", "['-01', ' 2', 'x']", "bucket(8, k)", [0], 2],
  ["[1, 2, NULL]", "['x']", "k", [0, 1], 1, "<=>"],
  ["['01', '1', '2']", "[1]", "k", [2], 3],
  ["[1, 2, 3]", "[1.0, 2.5]", "k", [1, 2], 1],
  ["['1969-12-31', '1970-01-01', '2031-05-08']::DATE[]", "['1969-12-31 12:00']", "k", [1, 2], 1],
  ["['1969-12-31', '1970-01-01']::DATE[]", "['1969-12-31', '1970-01-01 12:00']::TIMESTAMP[]", "k", [1], 2],
  ["['1969-12-31', '1969-12-31 12:00']::TIMESTAMPTZ[]", "['1969-12-31']::DATE[]", "hour(k)", [1], 1],
  ["[0.1, 0.5]::FLOAT[]", "[0.1, 0.5]::DOUBLE[]", "k", [0], 2],
  ["[0.1, 0.5]::DOUBLE[]", "[0.1, 0.5]::FLOAT[]", "k", [0], 1],
  ["['nan', '-0.0', '1']::DOUBLE[]", "['nan', '0']::DOUBLE[]", "k", [2], 2],
])("the keys %s meet %s as Spark compares them", async (own, keys, partition, left, filesRead, equals = "=") => {
  const lake = await testLake();
  await lake.write("t", `SELECT unnest(${own}) k, unnest(range(len(${own})))::INT n`, { partition: [partition] });
  const merge = merging("MATCHED THEN DELETE", `old.k ${equals} new.k`);
  const { counts } = await lake.write("t", `SELECT unnest(${keys}) k`, merge);
  expect([(await lake.read("t", "SELECT n FROM t ORDER BY n")).flat(), counts.filesRead]).toEqual([left, filesRead]);
});

test("a column called new does not stand in for the new rows", async () => {
  const lake = await testLake();
  await lake.write("t", "SELECT 1 id, {op: 'I'} AS new");
  await lake.write("t", "SELECT 1 id, 'D' op", merging("MATCHED THEN DELETE", `${ON_ID} AND new.op = 'D'`));
  expect(await lake.read("t")).toEqual([]);
});

test("two new rows for one row are an error that shows the key, and change nothing", async () => {
  const lake = await threeFiles();
  const before = lake.tree();
  await expect(lake.write("t", pets([1, 5], [12, 6], [12, 7]), merging())).rejects.toMatchObject({
    code: "merge-cardinality",
    message: "2 new rows match one row of dataos://lake:db/t: id = 12",
  });
  expect(lake.tree()).toEqual(before);
});

test("the source is computed once", async () => {
  const lake = await threeFiles();
  const source =
    "SELECT DISTINCT (random() * 1e6)::INT + 100 id, 0 kg FROM range(50) UNION ALL SELECT 1, (random() * 1e6)::INT";
  const staged = await lake.stage("t", source, merging());
  const audited = await lake.rows(staged.rows);
  await staged.commit();
  expect(await lake.read("t")).toEqual(expect.arrayContaining(audited));
});

test("a row moves to its new partition, on a branch that the merge creates", async () => {
  const lake = await threeFiles({ partition: ["truncate(10, kg)"] });
  await lake.write("t", pets([1, 35]), merging(UPSERT, ON_ID, { branch: "audit" }));
  expect(await lake.weights({ branch: "audit" })).toBe("1:35 2:2 11:11 12:12 21:21 22:22");
  expect(await lake.weights()).toMatch(/^1:1 /);
  expect(lake.tree("t")).toContain("data/kg_trunc=30");
});

test.each([
  [
    UPSERT,
    [
      [1, 1],
      [2, -2],
    ],
  ],
  [
    "MATCHED THEN UPDATE SET old.kg = new.kg",
    [
      [1, 1],
      [2, -2],
    ],
  ],
  ["MATCHED THEN DELETE WHEN NOT MATCHED AND new.kg > 0 THEN INSERT *", [[1, 1]]],
  ["MATCHED THEN DELETE", []],
])("a missing table is created for %s", async (when, expected) => {
  const lake = await testLake();
  await lake.write("t", pets([1, 1], [2, -2]), merging(when));
  expect(await lake.read("t")).toEqual(expected);
});

test("* passes over the source's own columns, unless mergeSchema adds them", async () => {
  const lake = await threeFiles();
  await lake.write("t", "SELECT 'U' op, 9 KG, 1 ID", merging());
  expect(await lake.weights()).toMatch(/^1:9 2:2 /);
  await expect(lake.write("t", "SELECT 1 id, 9 kilos", merging())).rejects.toThrow(/new rows have no "kg"/);
  await lake.write("t", "SELECT 2 id, 'cat' kind", merging(UPSERT, ON_ID, { mergeSchema: true }));
  expect(await lake.weights()).toMatch(/^1:9:null 2:2:cat 11:11:null /);
});

test("members of structs are set alone, through another writer's deletes, within the table's rules", async () => {
  const point = struct(field(4, "x", "int"), field(5, "y", "int"));
  const lake = await foreignTable({
    schemas: [[field(1, "id", "int", { required: true }), field(2, "p", point), field(3, "__metadata", "string")]],
  });
  const data = await lake.parquet(
    "SELECT unnest([1, 2, 3]) id, {x: id, y: id} p, 'm' __metadata",
    "{id: 1, p: {__duckdb_field_id: 2, x: 4, y: 5}, __metadata: 3}",
  );
  await lake.commit([data, await lake.positionDeletes(data, [0])]);
  const source = "SELECT unnest([1, 2]) id, {x: 7, y: 8} p";
  await expect(lake.write("t", source, merging("MATCHED THEN UPDATE SET p.y = 1.5"))).rejects.toThrow(
    /column "p.y" .* cannot hold 1.5/,
  );
  await expect(lake.write("t", source, merging("NOT MATCHED THEN INSERT (p) VALUES (p)"))).rejects.toThrow(
    /column "id" .* is required/,
  );
  await lake.write("t", source, merging("MATCHED THEN UPDATE SET old.p.y = new.p.y WHEN NOT MATCHED THEN INSERT *"));
  expect(await lake.read("t")).toEqual([
    [1, [7, 8], null],
    [2, [2, 8], "m"],
    [3, [3, 3], "m"],
  ]);
});

test("a merge rounds no value, as an append does not", async () => {
  const lake = await testLake();
  await lake.write("t", "SELECT 1 id, 1.25::DECIMAL(9, 2) price");
  const refusal = { code: "lossy-write", message: expect.stringMatching(/"price" .* cannot hold 1.375$/) };
  for (const [id, output] of [
    [1, {}],
    [1, merging()],
    [2, merging()],
  ]) {
    await expect(lake.write("t", `SELECT ${id} id, 1.375 price`, output)).rejects.toMatchObject(refusal);
  }
  await lake.write("t", "SELECT 1 id", merging("MATCHED THEN UPDATE SET price = round(old.price * 1.1, 2)"));
  expect(await lake.read("t", "SELECT price::VARCHAR FROM t")).toEqual([["1.38"]]);
});

test("a value that a clause does not take cannot fail it", async () => {
  const lake = await threeFiles();
  const source = "SELECT unnest([1, 2, 3]) id, unnest([5, 1e12, 0.5]) kg";
  await lake.write("t", source, merging("MATCHED AND new.kg < 100 THEN UPDATE SET * WHEN MATCHED THEN DELETE"));
  expect(await lake.weights()).toBe("1:5 11:11 12:12 21:21 22:22");
});

describe("mistakes are shown at their place", () => {
  test.each([
    ["old.id = ", UPSERT, "bad-sql", "on.sql", 9],
    [ON_ID, "MATCHED THEN DELETE WHEN MATCHED AND true THEN DELETE", "bad-merge", "when.sql", 21],
    [ON_ID, "MATCHED AND rand() < 0.5 THEN DELETE", "bad-merge", "when.sql", 13],
    [ON_ID, "MATCHED THEN UPDATE SET kg = no_such(1)", "unsupported", "when.sql", 30],
  ])("without the table: %s, %s", async (on, when, code, file, column) => {
    const problems = new Problems();
    icebergWriter.check({ output: outputOf(merging(when, on)), place: { kind: "storage" } }, problems);
    expect(problems.list()).toMatchObject([{ code, file, column }]);
  });

  test("with it", async () => {
    const lake = await threeFiles();
    for (const [when, code, column] of [
      ["MATCHED THEN UPDATE SET gk = 1", "unknown-column", 25],
      ["MATCHED THEN UPDATE SET kg = 1, old.KG = 2", "bad-merge", 33],
      ["NOT MATCHED THEN INSERT (id) VALUES (old.id)", "unknown-column", 38],
    ]) {
      await expect(lake.write("t", pets([1, 1]), merging(when))).rejects.toMatchObject({
        code,
        at: { file: "when.sql", column },
      });
    }
  });
});

describe("while another writer commits", () => {
  const insert = merging("NOT MATCHED THEN INSERT *");
  const snapshotIsolation = merging(UPSERT, ON_ID, { properties: { "write.merge.isolation-level": "snapshot" } });

  test.each([
    ["inserts the same key", [pets([5, 1]), insert], [pets([5, 2]), insert], "1:1 2:2 5:2"],
    ["appends a row that would have matched", [pets([1, 9]), merging()], [pets([1, 8])], "1:9 1:9 2:2"],
    ["rewrites the same file", [pets([1, 9]), snapshotIsolation], [pets([2, 8]), merging()], "1:9 2:8"],
    [
      "deletes a row that kept it from inserting",
      [pets([1, 9], [5, 5]), insert],
      [pets([1, 0], [2, 0]), merging("MATCHED THEN DELETE")],
      "1:9 5:5",
    ],
    ["changes a row that it found up to date", [pets([1, 1]), snapshotIsolation], [pets([1, 8]), merging()], "1:1 2:2"],
  ])("it is worked out again if that one %s", async (_, mine, theirs, expected) => {
    const lake = await threeFiles();
    const slow = await lake.stage("t", ...mine);
    await lake.write("t", ...theirs);
    await slow.commit();
    expect(await lake.weights()).toBe(`${expected} 11:11 12:12 21:21 22:22`);
  });

  test("it is worked out again from the rows that were checked, and its first files go", async () => {
    const lake = await threeFiles();
    const slow = await lake.stage("t", "SELECT 1 id, (random() * 1e9)::INT kg", merging());
    const [checked] = await lake.rows(slow.rows);
    await lake.write("t", pets([1, 8]), merging());
    await slow.commit();
    expect((await lake.read("t"))[0]).toEqual(checked);
    expect(lake.tree("t").filter((name) => name.endsWith(".parquet"))).toHaveLength(5);
  });

  test.each([
    ["has checked the whole table", {}, (slow) => slow.preview()],
    ["may not retry", { properties: { "commit.retry.num-retries": "0" } }, () => undefined],
  ])("it is refused if it %s", async (_, output, look) => {
    const lake = await threeFiles();
    const slow = await lake.stage("t", pets([1, 9]), merging(UPSERT, ON_ID, output));
    await look(slow);
    const { snapshotId } = await lake.write("t", pets([1, 8]), merging());
    await expect(slow.commit()).rejects.toMatchObject({ code: "commit-conflict" });
    expect(headOf((await lake.table("t")).metadata)["snapshot-id"]).toBe(snapshotId);
  });

  test("new rows that come from the table do not undo a change made since it was read", async () => {
    const lake = await threeFiles();
    const heavier = await lake.duckdb("SELECT id, kg + 1 kg FROM t WHERE id = 1", { t: await lake.open("t") });
    await lake.write("t", pets([1, 8]));
    await expect(lake.write("t", heavier, merging())).rejects.toMatchObject({ code: "commit-conflict" });
    expect(await lake.weights()).toMatch(/^1:1 1:8 2:2 /);
  });

  test.each([
    ["touches other keys", merging(), [pets([11, 0], [40, 0]), merging()], "1:9 2:2 11:0 12:12 21:21 22:22 40:0"],
    ["appends under snapshot isolation", snapshotIsolation, [pets([1, 8])], "1:8 1:9 2:2 11:11 12:12 21:21 22:22"],
    [
      "writes to another branch",
      merging(),
      [pets([1, 8]), merging(UPSERT, ON_ID, { branch: "b" })],
      "1:9 2:2 11:11 12:12 21:21 22:22",
    ],
  ])("it lands if that one %s", async (_, output, theirs, expected) => {
    const lake = await threeFiles();
    const slow = await lake.stage("t", pets([1, 9]), output);
    await lake.write("t", ...theirs);
    await slow.commit();
    expect(await lake.weights()).toBe(expected);
  });

  test("of two that both create the table with one key, the second merges into the first", async () => {
    const lake = await testLake();
    const [first, second] = [
      await lake.stage("t", pets([1, 1]), merging()),
      await lake.stage(lake.rival("t"), pets([1, 2]), merging()),
    ];
    await first.commit();
    await second.commit();
    expect(await lake.read("t")).toEqual([[1, 2]]);
  });
});
