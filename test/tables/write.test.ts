import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import avsc from "avsc";
import { describe, expect, test } from "vitest";
import { rememberSecret } from "../../src/diagnostics/secrets.js";
import { readManifests } from "../../src/tables/manifest-reader.js";
import { metricOf } from "../../src/tables/spec/manifests.js";
import { headOf, schemaOf, specOf } from "../../src/tables/spec/metadata.js";
import { testLake } from "./lake.js";

const numbers = (from, to) => `SELECT range::INT AS id, (range % 3)::INT AS part FROM range(${from}, ${to})`;
const idsIn = async (lake, options = {}) => (await lake.read("t", "SELECT id FROM t ORDER BY id", options)).flat();
const metadataOf = async (lake) => (await lake.table("t")).metadata;
const text = (bound) => bound && Buffer.from(bound).toString();

const EVERY_TYPE = `
  SELECT n::INT i, n * 3000000000000000000 - 7 l, (n / 3)::FLOAT f, n / 7 d, (n * 1.28 - 1.29)::DECIMAL(9,2) de,
    (n * 1.28)::DECIMAL(38,10) wide, DATE '1969-12-31' + n::INT dt, TIME '01:02:03.000004' ti,
    TIMESTAMP '1969-12-31 23:59:59.999999' + to_hours(n) ts, TIMESTAMPTZ '2024-01-01 02:00:00+00' + to_days(n::INT * 40) tz,
    ['', 'null', '__HIVE_DEFAULT_PARTITION__'][n + 1] "1 é'""", unhex('00ff') b, n = 1 bo,
    {x: n, 'y z': [1, NULL]} s, MAP {'k': {v: [n]}} m
  FROM (VALUES (0::BIGINT), (1), (2), (NULL)) v(n)`;

describe("rows come back as they were written", () => {
  test.each([
    [[]],
    [["i", "l", "f", "d", "de", "wide", "dt", "ti", "ts", "tz", `1 é'"`, "b", "bo", "s.x"]],
    [
      [
        "bucket(4, i)",
        "bucket(4, wide)",
        "bucket(4, b)",
        "truncate(9, l)",
        "truncate(50, de)",
        "truncate(1, b)",
        "void(bo)",
      ],
    ],
    [["year(dt)", "month(tz)", "day(tz)", "hour(ts)"]],
  ])("partitioned by %j", async (partition) => {
    const lake = await testLake({ conf: { "spark.sql.session.timeZone": "America/Los_Angeles" } });
    await lake.write("t", EVERY_TYPE, { partition });
    await lake.write("t", EVERY_TYPE, { sort: ["-l"] });
    expect(await lake.read("t")).toEqual(
      await lake.rows(lake.duckdb(`${EVERY_TYPE} UNION ALL ${EVERY_TYPE} ORDER BY ALL`)),
    );
    // The sorted write takes another way to its partitions, and must find the same.
    const partitions = (await lake.files("t")).map((file) => file.partition);
    expect(partitions.slice(partitions.length / 2)).toEqual(
      expect.arrayContaining(partitions.slice(0, partitions.length / 2)),
    );
  });

  test("partition values are exact, however odd", async () => {
    const lake = await testLake();
    const long = "é/".repeat(200);
    await lake.write(
      "t",
      `FROM (VALUES ('${long}a', 0::DOUBLE), ('${long}b', '-0.0'), ('..', 'nan'), ('a' || chr(0), '-inf'), ('..', '0.1')) v(s, d)`,
      {
        partition: ["s", "d"],
      },
    );
    const partitions = (await lake.files("t")).map((file) => file.partition);
    expect(new Set(partitions)).toEqual(
      new Set([
        [`${long}a`, 0],
        [`${long}b`, -0],
        ["..", Number.NaN],
        ["a\0", -Infinity],
        ["..", 0.1],
      ]),
    );
    expect(await lake.read("t", "SELECT count(*) FROM t")).toEqual([[5n]]);
  });

  test("a partition value that its type cannot hold is refused", async () => {
    const lake = await testLake();
    const write = lake.write("t", "SELECT (-99)::DECIMAL(2, 0) d", { partition: ["truncate(1000, d)"] });
    await expect(write).rejects.toThrow('"d_trunc" is a decimal(2, 0), and cannot hold -1000');
    expect(lake.tree()).toEqual([]);
  });

  test("a new table numbers its columns as Java does, and so do its files", async () => {
    const lake = await testLake();
    await lake.write("t", "SELECT 1::TINYINT a, {x: 1} s, [1] l");
    const [{ path }] = await lake.files("t");
    const stored = await lake.rows(
      lake.duckdb(`SELECT name, field_id::INT FROM parquet_schema('${path}') WHERE field_id > 0 ORDER BY 2`),
    );
    expect(stored).toEqual([
      ["a", 1],
      ["s", 2],
      ["l", 3],
      ["x", 4],
      ["element", 5],
    ]);
    expect(await metadataOf(lake)).toMatchObject({
      "last-column-id": 5,
      "last-partition-id": 999,
      "format-version": 2,
    });
  });
});

describe("staging", () => {
  test("shows nothing before the commit, and leaves nothing when discarded", async () => {
    const lake = await testLake();
    const staged = await lake.stage("t", numbers(0, 5), { partition: ["part"] });
    await expect(lake.open("t")).rejects.toMatchObject({ code: "missing-table" });
    await staged.discard();
    await expect(lake.write("t", "SELECT if(range = 4, error('late'), 1) a FROM range(5)")).rejects.toThrow("late");
    expect(lake.tree()).toEqual([]);
  });

  test("gives the very rows that will be published, under the view's names", async () => {
    const lake = await testLake();
    await lake.write("t", "SELECT 'x' AS name, 0::DOUBLE r, 1 extra WHERE false");
    const staged = await lake.stage("t", "SELECT random() R, 'a' AS NAME FROM range(3)");
    const audited = await lake.rows(staged.rows);
    expect(staged.rows.columns.map(({ name }) => name)).toEqual(["R", "NAME"]);
    await staged.commit();
    await staged.discard();
    expect(await lake.read("t", "SELECT r, name FROM t")).toEqual(audited);
  });

  test("a new table and its first snapshot are one commit", async () => {
    const lake = await testLake();
    const result = await lake.write("t", numbers(0, 5));
    const { metadata, metadataLocation } = await lake.table("t");
    expect(metadataLocation).toMatch(/v1.metadata.json$/);
    expect(result).toMatchObject({
      operation: "append",
      rows: 5,
      files: 1,
      snapshotId: metadata["current-snapshot-id"],
    });
    expect(readFileSync(metadataLocation, "utf8")).toContain(`"current-snapshot-id":${result.snapshotId}`);
    expect(headOf(metadata).summary).toMatchObject({
      "firn.run-id": "test",
      "total-records": "5",
      "total-equality-deletes": "0",
    });
  });
});

describe("save modes", () => {
  test("overwrite replaces all rows and keeps the history", async () => {
    const lake = await testLake();
    const { snapshotId } = await lake.write("t", numbers(0, 3), { partition: ["part"] });
    await lake.write("t", numbers(3, 5), { mode: "overwrite" });
    expect(await idsIn(lake)).toEqual([3, 4]);
    expect(await idsIn(lake, { "snapshot-id": String(snapshotId) })).toEqual([0, 1, 2]);
    const figures = {
      "added-records": "2",
      "deleted-records": "3",
      "deleted-data-files": "3",
      "total-data-files": "2",
    };
    expect(headOf(await metadataOf(lake)).summary).toMatchObject({ operation: "overwrite", ...figures });
    await lake.write("t", numbers(0, 0), { mode: "overwrite" });
    expect(await idsIn(lake)).toEqual([]);
    expect(headOf(await metadataOf(lake)).summary).toMatchObject({ operation: "delete", "total-files-size": "0" });
  });

  test("no rows make a new table, but no snapshot in one that exists", async () => {
    const lake = await testLake();
    await lake.write("t", numbers(0, 0), { partition: ["part"] });
    expect(await idsIn(lake)).toEqual([]);
    const before = lake.tree();
    expect(await lake.write("t", numbers(0, 0))).toMatchObject({ operation: "unchanged", snapshotId: undefined });
    expect(await lake.write("t", numbers(0, 0), { mode: "overwrite", dynamicOverwrite: true })).toMatchObject({
      operation: "unchanged",
    });
    expect(lake.tree()).toEqual(before);
  });

  test("ignore and error-if-exists yield to a table, even to one that appears while they write", async () => {
    const lake = await testLake();
    const [ignoring, failing] = [
      await lake.stage("t", numbers(5, 6), { mode: "ignore" }),
      await lake.stage("t", numbers(6, 7), { mode: "error-if-exists" }),
    ];
    await lake.write("t", numbers(0, 1), { mode: "error-if-exists" });
    expect(await ignoring.commit()).toMatchObject({ operation: "ignored" });
    await expect(failing.commit()).rejects.toMatchObject({ code: "already-exists" });
    expect(await lake.write("t", numbers(7, 8), { mode: "ignore" })).toMatchObject({ operation: "ignored" });
    await expect(lake.write("t", numbers(8, 9), { mode: "error-if-exists" })).rejects.toMatchObject({
      code: "already-exists",
    });
    expect(await idsIn(lake)).toEqual([0]);
    expect(lake.tree("t").filter((name) => name.endsWith(".parquet"))).toHaveLength(1);
  });

  const dynamic = { mode: "overwrite", dynamicOverwrite: true };

  test("a dynamic overwrite replaces only the partitions that receive rows", async () => {
    const lake = await testLake();
    await lake.write("t", `${numbers(0, 6)} UNION ALL SELECT 6, NULL`, { partition: ["part"] });
    await lake.write("t", "SELECT 10 id, 1 part UNION ALL SELECT 11, NULL", dynamic);
    expect(await idsIn(lake)).toEqual([0, 2, 3, 5, 10, 11]);
    await lake.write("u", numbers(0, 6));
    await lake.write("u", numbers(7, 8), dynamic);
    expect(await lake.read("u")).toEqual([[7, 1]]);
  });

  test("a dynamic overwrite is refused where files of an older layout may hold its rows", async () => {
    const lake = await testLake();
    const on = (id, day) => `SELECT ${id} id, DATE '${day}' d`;
    await lake.write("t", `${on(1, "2024-01-05")} UNION ALL ${on(2, "2024-01-07")}`, { partition: ["month(d)"] });
    await lake.write("t", on(3, "2024-02-01"), { ...dynamic, partition: ["day(d)"] });
    await expect(lake.stage("t", on(4, "2024-01-05"), dynamic)).rejects.toMatchObject({ code: "ambiguous-overwrite" });
    expect(await idsIn(lake)).toEqual([1, 2, 3]);
  });
});

describe("branches", () => {
  test("a missing branch starts from main, which it leaves alone", async () => {
    const lake = await testLake();
    const { snapshotId } = await lake.write("t", numbers(0, 1));
    await lake.write("t", numbers(1, 2), { branch: "audit" });
    await lake.write("t", numbers(2, 3), { branch: "audit" });
    expect(await metadataOf(lake)).toMatchObject({
      "current-snapshot-id": snapshotId,
      "snapshot-log": [{ "snapshot-id": snapshotId }],
    });
    await lake.write("t", numbers(3, 4));
    expect([await idsIn(lake), await idsIn(lake, { branch: "audit" })]).toEqual([
      [0, 3],
      [0, 1, 2],
    ]);
    expect((await metadataOf(lake)).snapshots.map((snapshot) => snapshot["sequence-number"])).toEqual([1n, 2n, 3n, 4n]);
  });

  test("a new table can start on a branch of any name", async () => {
    const lake = await testLake();
    await lake.write("t", numbers(0, 1), { branch: "constructor" });
    expect([await idsIn(lake), await idsIn(lake, { branch: "constructor" })]).toEqual([[], [0]]);
  });
});

describe("layout", () => {
  test("a new partition spec keeps old files, and an equal field keeps its id", async () => {
    const lake = await testLake();
    await lake.write("t", numbers(0, 3), { partition: ["part", "bucket(2, id)"] });
    await lake.write("t", numbers(3, 6), { partition: ["bucket(4, id)", "part"] });
    await lake.write("t", numbers(6, 7));
    const fields = specOf(await metadataOf(lake)).fields.map((field) => [field.name, field["field-id"]]);
    expect(fields).toEqual([
      ["id_bucket_4", 1002],
      ["part", 1000],
    ]);
    await lake.write("t", numbers(7, 8), { partition: ["part", "bucket(2, id)"] });
    await lake.write("t", numbers(8, 9), { partition: [] });
    expect((await lake.files("t")).map((file) => file.specId)).toEqual([0, 0, 0, 1, 1, 1, 1, 0, 2]);
    expect(await idsIn(lake)).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8]);
  });

  test.each([
    [{ partition: ["prat"] }, "unknown-column"],
    [{ partition: ["day(id)"] }, "bad-partition"],
    [{ partition: ["part", "PART"] }, "bad-partition"],
    [
      { partition: [{ column: { name: "id" }, transform: { kind: "bucket", buckets: 2 }, name: "part" }] },
      "bad-partition",
    ],
    [{ sort: ["nope"] }, "unknown-column"],
    [{ compression: "rar" }, "bad-option"],
    [{ properties: { "write.format.default": "orc" } }, "unsupported"],
    [{ properties: { "format-version": "3" } }, "unsupported"],
    [{ properties: { "commit.retry.num-retries": "many" } }, "bad-option"],
  ])("%j is refused before anything is written", async (output, code) => {
    const lake = await testLake();
    await expect(lake.stage("t", numbers(0, 1), output)).rejects.toMatchObject({ code });
    expect(lake.tree()).toEqual([]);
  });

  test("many interleaved partitions give a file each", async () => {
    const lake = await testLake();
    const result = await lake.write("t", "SELECT range id, range % 250 part FROM range(700000)", {
      partition: ["part"],
    });
    expect(result).toMatchObject({ files: 250, rows: 700_000 });
  });

  const noise = "SELECT (range * 7919) % 60000 id, range % 2 part, md5(range::VARCHAR) noise FROM range(60000)";
  const properties = { "write.target-file-size-bytes": "200000" };

  test.each([[[]], [["part"]]])("files stay near the target size (partitioned by %j)", async (partition) => {
    const lake = await testLake();
    await lake.write("t", noise, { partition, properties });
    const sizes = (await lake.files("t")).map((file) => file.sizeBytes);
    expect(Math.max(...sizes)).toBeLessThan(250_000);
    expect(sizes.filter((size) => size < 100_000).length).toBeLessThanOrEqual(2);
    expect(await lake.read("t", "SELECT count(*), count(DISTINCT id) FROM t")).toEqual([[60000n, 60000n]]);
  });

  test("a sort order becomes the table's, and holds within and across a partition's files", async () => {
    const lake = await testLake();
    await lake.write("t", `${noise} LIMIT 0`, { partition: ["part"], sort: ["-id"], properties });
    await lake.write("t", noise);
    const files = await lake.files("t");
    const inOrder = await lake.rows(
      lake.duckdb(`SELECT id::INT FROM read_parquet([${files.map(({ path }) => `'${path}'`)}])`),
    );
    const descending = (first) => Array.from({ length: 30000 }, (_, index) => first - 2 * index);
    expect(inOrder.flat().join()).toBe([...descending(59998), ...descending(59999)].join());
    expect(files.map((file) => file.sortOrderId)).toEqual(files.map(() => 1));
    expect(files.length).toBeGreaterThan(4);
  });

  test("data is zstd unless the table or the output says otherwise", async () => {
    const lake = await testLake();
    await lake.write("t", numbers(0, 1));
    await lake.write("t", numbers(0, 1), { compression: "gzip" });
    await lake.write("t", numbers(0, 1), {
      properties: { "write.parquet.compression-codec": "snappy", "write.data.path": join(lake.folder, "away") },
    });
    const paths = (await lake.files("t")).map(({ path }) => `'${path}'`);
    const codecs = await lake.rows(
      lake.duckdb(`SELECT compression FROM parquet_metadata([${paths}]) WHERE column_id = 0`),
    );
    expect(codecs.flat()).toEqual(["ZSTD", "GZIP", "SNAPPY"]);
    expect(paths[2]).toContain(`${lake.folder}/away/`);
  });
});

describe("metrics", () => {
  test("follow each column's mode, and skip what is inside lists", async () => {
    const lake = await testLake();
    const properties = Object.fromEntries(
      Object.entries({ b: "full", c: "counts", d: "none", "s.x": "truncate(2)" }).map(([name, mode]) => [
        `write.metadata.metrics.column.${name}`,
        mode,
      ]),
    );
    await lake.write("t", "SELECT a, a b, a c, a d, {x: a} s, [a] l FROM (VALUES ('abcdefghijklmnopq'), (NULL)) v(a)", {
      properties,
    });
    const [file] = await lake.files("t");
    expect(file.upperBounds.map(({ key, value }) => [key, text(value)])).toEqual([
      [1, "abcdefghijklmnoq"],
      [2, "abcdefghijklmnopq"],
      [7, "ac"],
    ]);
    expect(file.nullCounts).toEqual([1, 2, 3, 7].map((key) => ({ key, value: 1 })));
    expect(file.valueCounts).toEqual([1, 2, 3, 7].map((key) => ({ key, value: 2 })));
  });

  test("are kept for the first 100 columns, and for one that sorts the table", async () => {
    const lake = await testLake();
    const columns = Array.from({ length: 102 }, (_, index) => `1 AS c${index + 1}`);
    await lake.write("t", `SELECT ${columns}`, { sort: ["c102"] });
    const [{ lowerBounds }] = await lake.files("t");
    expect(lowerBounds.map(({ key }) => key).slice(98)).toEqual([99, 100, 102]);
  });

  test("bound signed values across row groups", async () => {
    const lake = await testLake();
    const query = "SELECT (n / 100)::DECIMAL(9, 2) a, n::DECIMAL(38, 0) b FROM range(-130000, 130001) r(n)";
    await lake.write("t", query);
    const [file] = await lake.files("t");
    const hex = (bounds) => bounds.map(({ value }) => Buffer.from(value).toString("hex"));
    expect([hex(file.lowerBounds), hex(file.upperBounds)]).toEqual([
      ["fe0430", "fe0430"],
      ["01fbd0", "01fbd0"],
    ]);
  });

  test("hold for the whole file when one row group is odd", async () => {
    const lake = await testLake();
    await lake.write(
      "t",
      `SELECT CASE WHEN range = 130000 THEN repeat('z', 900) ELSE 'b' END late, CASE WHEN range = 5 THEN repeat('a', 900) ELSE 'b' END early,
         CASE WHEN range = 5 THEN 'nan'::DOUBLE ELSE 1 END nan, CASE WHEN range > 125000 THEN 'm' END sparse, range id,
         CASE WHEN range = 5 THEN '-inf'::DOUBLE ELSE 1 END low, CASE WHEN range = 5 THEN 'infinity' ELSE DATE '2020-01-01' END::DATE d
       FROM range(140000)`,
      { sort: ["id"] },
    );
    const [file] = await lake.files("t");
    expect([undefined, `${"z".repeat(15)}{`]).toContain(text(metricOf(file.upperBounds, 1)));
    expect([undefined, "a".repeat(16)]).toContain(text(metricOf(file.lowerBounds, 2)));
    expect(file.nanCounts).toEqual([
      { key: 3, value: 1 },
      { key: 6, value: 0 },
    ]);
    expect([undefined, "m"]).toContain(text(metricOf(file.lowerBounds, 4)));
    expect(metricOf(file.nullCounts, 4)).toBe(125001);
    expect([undefined, "000000000000f0ff"]).toContain(
      Buffer.from(metricOf(file.lowerBounds, 6) ?? []).toString("hex") || undefined,
    );
    expect(metricOf(file.upperBounds, 7)).toBeUndefined();
  });
});

describe("metadata files", () => {
  test("manifests carry the header and the ids that other readers need", async () => {
    const lake = await testLake();
    await lake.write("t", `SELECT TIMESTAMPTZ '2020-01-01' "a b", 1.5::DECIMAL(20,2) d`, {
      partition: ["a b", "d", "day(a b)"],
    });
    const table = await lake.table("t");
    const [manifest] = await readManifests(table, headOf(table.metadata));
    const { meta } = avsc.extractFileHeader(manifest.path, { decode: false });
    const header = Object.fromEntries(Object.entries(meta).map(([key, value]) => [key, String(value)]));
    expect(header).toMatchObject({
      "format-version": "2",
      content: "data",
      "schema-id": "0",
      "partition-spec-id": "0",
    });
    expect(JSON.parse(header.schema)).toEqual(schemaOf(table.metadata));
    expect(JSON.parse(header["partition-spec"])).toEqual(specOf(table.metadata).fields);
    const fileFields = JSON.parse(header["avro.schema"]).fields.find((field) => field["field-id"] === 2).type.fields;
    const byId = (id) => fileFields.find((field) => field["field-id"] === id);
    expect(byId(102).type.fields).toMatchObject([
      { name: "a_x20b", "field-id": 1000, default: null, type: ["null", { type: "long", "adjust-to-utc": true }] },
      { type: ["null", { type: "fixed", size: 9, logicalType: "decimal" }] },
      { type: ["null", { type: "int", logicalType: "date" }] },
    ]);
    expect(byId(125).type[1]).toMatchObject({
      logicalType: "map",
      items: { fields: [{ "field-id": 126 }, { "field-id": 127 }] },
    });
    expect(byId(103).type).toBe("long");
    expect(manifest.length).toBe(readFileSync(manifest.path).length);
  });

  test("are gzipped, and their log is limited, on request", async () => {
    const lake = await testLake();
    const properties = {
      "write.metadata.compression-codec": "gzip",
      "write.metadata.previous-versions-max": "2",
      "write.metadata.delete-after-commit.enabled": "true",
    };
    for (let id = 0; id < 5; id++) await lake.write("t", numbers(id, id + 1), { properties });
    const names = lake.tree("t").filter((name) => name.endsWith(".json"));
    expect(names).toEqual([3, 4, 5].map((version) => `metadata/v${version}.gz.metadata.json`));
    const stored = JSON.parse(gunzipSync(readFileSync(join(lake.place("t").location, names[2]))));
    expect(stored["metadata-log"].map((entry) => entry["metadata-file"].split("/t/")[1])).toEqual(names.slice(0, 2));
  });

  test("manifests go where write.metadata.path says", async () => {
    const lake = await testLake();
    await lake.write("t", numbers(0, 1), { properties: { "write.metadata.path": join(lake.folder, "away") } });
    expect(lake.tree().filter((name) => name.endsWith(".avro"))).toEqual(
      [1, 2].map(() => expect.stringMatching(/^away/)),
    );
    expect(await idsIn(lake)).toEqual([0]);
  });

  test("keep labels as properties, and never a secret", async () => {
    const lake = await testLake();
    rememberSecret("hunter2-for-tables");
    const columnTags = [
      { tags: ["key"], columns: ["ID", "nope"] },
      { tags: ["pii"], columns: [], pattern: "p|d" },
    ];
    await lake.write("t", numbers(0, 1), {
      labels: { title: "Title", description: "uses hunter2-for-tables", tags: ["a", "b"], columnTags },
      properties: {
        owner: "sales",
        "s3.secret-access-key": "abcdef",
        note: "hunter2-for-tables",
        "overwrite-mode": "dynamic",
      },
    });
    expect((await metadataOf(lake)).properties).toEqual({
      "write.parquet.compression-codec": "zstd",
      comment: "uses ***",
      "firn.title": "Title",
      "firn.tags": '["a","b"]',
      "firn.column-tags": '{"id":["key"],"part":["pii"]}',
      owner: "sales",
    });
    expect(
      lake.problems
        .list()
        .map(({ code }) => code)
        .sort(),
    ).toEqual(["secret-property", "secret-property", "unknown-column"]);
  });
});
