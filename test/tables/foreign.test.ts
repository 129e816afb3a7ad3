import { cpSync, readdirSync, readFileSync, rmSync, symlinkSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { decodeDeletionVector } from "../../src/tables/scan/deletion-vectors.js";
import { field, foreignTable, listOf, mapOf, struct } from "./foreign.js";

const ID_AND_NAME = [field(1, "id", "int"), field(2, "name", "string")];
const IDS = "{id: 1, name: 2}";
const people = (...ids) => `SELECT unnest([${ids}])::INT AS id, 'n' || id AS name`;
const ids = async (table) => (await table.read("t", "SELECT id FROM t ORDER BY id")).flat();

describe("columns match by id", () => {
  test("through drops, swaps and promotions", async () => {
    const before = [
      field(1, "a", "int"),
      field(2, "b", "string"),
      field(3, "c", "float"),
      field(4, "d", "decimal(4, 1)"),
    ];
    const after = [
      field(3, "a", "double"),
      field(5, "b", "string"),
      field(1, "c", "long"),
      field(4, "d", "decimal(20, 1)"),
    ];
    const table = await foreignTable({ schemas: [before, after] });
    await table.commit([
      await table.parquet("SELECT 1 a, 'old' b, 0.5::FLOAT c, 1.5::DECIMAL(4,1) d", "{a: 1, b: 2, c: 3, d: 4}"),
    ]);
    await table.commit([await table.parquet("SELECT 2.5::DOUBLE a, 'new' b, 5000000000 c", "{a: 3, b: 5, c: 1}")]);
    expect(await table.read("t")).toEqual([
      [0.5, null, 1n, 15n],
      [2.5, "new", 5000000000n, null],
    ]);
    expect(await table.read("t", "SELECT c FROM t WHERE b IS NULL AND c < 5000000000")).toEqual([[1n]]);
  });

  test("inside structs, lists and maps", async () => {
    const point = (id) => struct(field(id + 1, "x", "string"), field(id + 20, "z", "int"), field(id, "y", "long"));
    const table = await foreignTable({
      schemas: [
        [field(1, "s", point(4)), field(2, "l", listOf(6, point(7))), field(3, "m", mapOf(9, "string", point(11)))],
      ],
    });
    const stored = (id) => `{__duckdb_field_id: ${id[0]}, x: ${id[1]}, y: ${id[1] + 1}, z: ${id[1] + 30}}`;
    const query = "SELECT s, [s, NULL] l, MAP {'k': s} m FROM (VALUES ({x: 1, y: 'one', z: 9}), (NULL)) v(s)";
    const fileIds = `{s: ${stored([1, 4])}, l: {__duckdb_field_id: 2, element: ${stored([6, 7])}}, m: {__duckdb_field_id: 3, key: 9, value: ${stored([10, 11])}}}`;
    await table.commit([await table.parquet(query, fileIds)]);
    const one = ["one", null, 1n];
    expect(await table.read("t")).toEqual([
      [one, [one, null], [["k", one]]],
      [null, [null, null], [["k", null]]],
    ]);
  });

  test("whatever the columns and folders are called", async () => {
    const table = await foreignTable({
      schemas: [[field(1, "a b", "int"), field(2, "p", "string"), field(3, "file_row_number", "int")]],
    });
    const file = await table.parquet(
      "SELECT 1 a_x20b, 'real' p, unnest([7, 8]) file_row_number",
      "{a_x20b: 1, p: 2, file_row_number: 3}",
      {
        name: "p=null/a%2Fb*[1].parquet",
        column_sizes: null,
      },
    );
    await table.commit([file, await table.positionDeletes(file, [0])]);
    expect(await table.read("t")).toEqual([[1, "real", 8]]);
  });
});

describe("files without ids", () => {
  const schema = [
    field(1, "id", "long"),
    field(2, "a.b", struct(field(5, "x", listOf(6, "int")))),
    field(3, "day", "date"),
    field(4, "at", "timestamptz"),
  ];
  const query = "SELECT 1 old_id, {x: [2]} \"a.b\", TIMESTAMP '1970-01-01 00:00:01' \"at\", 'unmapped' AS day";

  test("are read by the name mapping, and by the partition for what they lack", async () => {
    const mapping = [
      { "field-id": 1, names: ["id", "old_id"] },
      {
        "field-id": 2,
        names: ["a.b"],
        fields: [{ "field-id": 5, names: ["x"], fields: [{ "field-id": 6, names: ["element"] }] }],
      },
      { "field-id": 4, names: ["at"] },
    ];
    const table = await foreignTable({
      schemas: [schema],
      specs: [[[3, "day", "identity", "int"]]],
      properties: { "schema.name-mapping.default": JSON.stringify(mapping) },
      conf: { "spark.sql.session.timeZone": "Asia/Tokyo" },
    });
    await table.commit([
      await table.parquet(query, undefined, { partition: [10] }),
      await table.parquet(query, undefined, { partition: [null] }),
    ]);
    expect(await table.read("t")).toEqual([
      [1n, [[2]], 10, 1_000_000n],
      [1n, [[2]], null, 1_000_000n],
    ]);
  });

  test.each([[null], [[{ key: 1, value: 1 }]]])("are refused without a mapping", async (column_sizes) => {
    const table = await foreignTable({ schemas: [ID_AND_NAME] });
    await table.commit([await table.parquet(people(1), undefined, { column_sizes })]);
    await expect(table.read("t")).rejects.toThrow(/1.parquet has no field ids/);
  });
});

describe("deletes", () => {
  test("by position apply to files of their own commit or older", async () => {
    const table = await foreignTable({ schemas: [ID_AND_NAME], spell: (path) => `file:${path}` });
    const [first, second, late] = [
      await table.parquet(people(1, 2, 3), IDS),
      await table.parquet(people(4, 5), IDS),
      await table.parquet(people(6), IDS),
    ];
    await table.commit([first, await table.positionDeletes(first, [0]), await table.positionDeletes(late, [0])]);
    await table.commit([second, late]);
    await table.commit([await table.positionDeletes(second, [1]), await table.positionDeletes(first, [0, 2])]);
    expect(await ids(table)).toEqual([2, 4, 6]);
  });

  test("by equality apply only to older files, and null matches null", async () => {
    const table = await foreignTable({ schemas: [ID_AND_NAME] });
    const deleting = (...keys) =>
      table.parquet(`SELECT unnest([${keys}])::INT id, 'other' AS name`, IDS, { content: 2, equality_ids: [1] });
    await table.commit([await table.parquet(people(1, 2, 3, "NULL"), IDS)]);
    await table.commit([await table.parquet(people(1, 4), IDS), await deleting(1, 4, "NULL")]);
    expect(await ids(table)).toEqual([1, 2, 3, 4]);
    await table.commit([await deleting(2, 4)]);
    expect(await table.read("t", "SELECT name FROM t ORDER BY name")).toEqual([["n1"], ["n3"]]);
  });

  test("by equality stay in their partition, unless their spec has none", async () => {
    const table = await foreignTable({ schemas: [ID_AND_NAME], specs: [[], [[2, "name", "identity", "string"]]] });
    const rows = (name) => table.parquet(`SELECT unnest([1, 2, 3]) id, '${name}' AS name`, IDS, { partition: [name] });
    const deleting = (id, where) =>
      table.parquet(`SELECT ${id} id`, "{id: 1}", { content: 2, equality_ids: [1], ...where });
    await table.commit([await rows("a"), await rows("b")]);
    await table.commit([
      await deleting(1, { partition: ["a"] }),
      await deleting(3, { partition: ["b"] }),
      await deleting(2, { spec: 0 }),
    ]);
    expect(await table.read("t")).toEqual([
      [1, "b"],
      [3, "a"],
    ]);
  });

  test("by equality apply through a struct member and a dropped column", async () => {
    const kept = [field(1, "id", "int"), field(3, "s", struct(field(4, "x", "int"), field(5, "y", "int")))];
    const table = await foreignTable({ schemas: [[...kept, field(2, "gone", "string")], kept] });
    const member = "s: {__duckdb_field_id: 3, y: 5}";
    await table.commit([
      await table.parquet(
        "SELECT unnest([1, 2, 3]) id, 'g' || id gone, {x: 0, y: id} s",
        `{id: 1, gone: 2, ${member.replace("y:", "x: 4, y:")}}`,
      ),
    ]);
    await table.commit([
      await table.parquet("SELECT 'g1' gone", "{gone: 2}", { content: 2, equality_ids: [2] }),
      await table.parquet("SELECT {y: 3} s", `{${member}}`, { content: 2, equality_ids: [5] }),
    ]);
    expect(await table.read("t")).toEqual([[2, [0, 2]]]);
  });

  test("still apply after firn has merged the manifests", async () => {
    const table = await foreignTable({
      schemas: [ID_AND_NAME],
      properties: { "commit.manifest.min-count-to-merge": "2" },
    });
    await table.commit([await table.parquet(people(1, 2), IDS), await table.parquet(people(3), IDS)]);
    await table.commit([
      await table.parquet(people(1, 3), IDS, { content: 2, equality_ids: [1] }),
      await table.parquet(people(3), IDS),
    ]);
    for (const id of [4, 5, 1]) await table.write("t", people(id));
    expect(await ids(table)).toEqual([1, 2, 3, 4, 5]);
    await table.write("t", people(9), { mode: "overwrite" });
    expect((await table.table("t")).metadata.snapshots.at(-1).summary).toMatchObject({ "removed-delete-files": "1" });
  });

  test("an entry marked deleted is passed over", async () => {
    const table = await foreignTable({ schemas: [ID_AND_NAME] });
    await table.commit([
      await table.parquet(people(1), IDS, { status: 2 }),
      await table.parquet(people(2), IDS, { status: 0, sequence_number: 1 }),
    ]);
    expect(await ids(table)).toEqual([2]);
  });
});

describe("version 1", () => {
  const oldest = {
    schemas: undefined,
    "current-schema-id": undefined,
    "partition-specs": undefined,
    "default-spec-id": undefined,
    "table-uuid": undefined,
    schema: struct(...ID_AND_NAME),
    "partition-spec": [{ name: "name", transform: "identity", "source-id": 2 }],
  };
  const specs = [[[2, "name", "identity", "string"]]];

  test.each([true, false])("is read with a single schema and spec (inline manifests: %s)", async (inline) => {
    const table = await foreignTable({ schemas: [ID_AND_NAME], specs, version: 1 });
    await table.commit([await table.parquet(people(1), IDS, { partition: ["n1"] })], { inline, metadata: oldest });
    expect(await table.read("t")).toEqual([[1, "n1"]]);
  });

  test("is upgraded only on request, and then mixes both kinds of manifest", async () => {
    const table = await foreignTable({ schemas: [ID_AND_NAME], specs, version: 1 });
    await table.commit([await table.parquet(people(1), IDS, { partition: ["n1"] })], {
      metadata: { ...oldest, "x-vendor": [2n ** 62n] },
    });
    await expect(table.write("t", people(2))).rejects.toMatchObject({
      code: "unsupported",
      hint: expect.stringContaining("format-version"),
    });
    await table.write("t", people(2), { properties: { "format-version": "2" } });
    expect(await ids(table)).toEqual([1, 2]);
    expect((await table.table("t")).metadata).toMatchObject({
      "format-version": 2,
      properties: {},
      "x-vendor": [2n ** 62n],
    });
  });
});

describe("version 3", () => {
  /** Frames a 64-bit Roaring bitmap that is given in hex. */
  function vector(bitmap) {
    const body = Buffer.from(`d1d33964${bitmap.replaceAll(" ", "")}`, "hex");
    const length = Buffer.alloc(4);
    length.writeUInt32BE(body.length);
    return Buffer.concat([length, body, gzipSync(body).subarray(-8, -4).reverse()]);
  }
  const ONE_BITMAP = "0100000000000000 00000000";
  const ONE_AND_THREE = vector(`${ONE_BITMAP} 3a300000 01000000 0000 0100 10000000 0100 0300`);

  test("deletion vectors decode arrays, runs and bitmaps", () => {
    expect(decodeDeletionVector(ONE_AND_THREE)).toEqual([
      [1, 1],
      [3, 1],
    ]);
    const runs = vector("0100000000000000 01000000 3b300000 01 0200 6300 0100 0a00 6300");
    expect(decodeDeletionVector(runs)).toEqual([[2 ** 32 + 2 * 65536 + 10, 100]]);
    const bitmap = vector(`${ONE_BITMAP} 3a300000 01000000 0000 feff 10000000 fe${"ff".repeat(8191)}`);
    expect(decodeDeletionVector(bitmap)).toEqual([[1, 65535]]);
    expect(() => decodeDeletionVector(Buffer.from(ONE_AND_THREE).fill(9, 36, 37))).toThrow(/checksum/);
  });

  test("is read with its vectors and defaults, and takes no writes", async () => {
    const added = [
      field(3, "n", "long", { "initial-default": -9223372036854775808n }),
      field(4, "d", "date", { "initial-default": "1970-01-03" }),
      field(5, "u", "unknown"),
    ];
    const table = await foreignTable({ schemas: [[...ID_AND_NAME, ...added]], version: 3 });
    const data = await table.parquet(people(0, 1, 2, 3), IDS);
    await table.commit([data, await table.parquet("SELECT 9 id, NULL::BIGINT n", "{id: 1, n: 3}")]);
    const file_path = join(table.location, "data", "vectors.puffin");
    writeFileSync(file_path, Buffer.concat([Buffer.from("PFA1"), ONE_AND_THREE]));
    const place = {
      referenced_data_file: data.file_path,
      content_offset: 4,
      content_size_in_bytes: ONE_AND_THREE.length,
    };
    await table.commit([await table.positionDeletes(data, [0])]);
    await table.commit([
      { content: 1, file_path, file_format: "PUFFIN", record_count: 2, file_size_in_bytes: 1, ...place },
    ]);
    expect(await table.read("t")).toEqual([
      [0, "n0", -9223372036854775808n, 2, null],
      [2, "n2", -9223372036854775808n, 2, null],
      [9, null, null, 2, null],
    ]);
    await expect(table.write("t", people(5))).rejects.toThrow(/format version 3/);
  });

  test("a transform of several columns prunes nothing", async () => {
    const table = await foreignTable({ schemas: [ID_AND_NAME], specs: [[[1, "b", "bucket[4]", "int"]]], version: 3 });
    const fields = [{ "source-ids": [1, 2], name: "b", transform: "bucket[4]", "field-id": 1000 }];
    await table.commit([await table.parquet(people(34), IDS, { partition: [0] })], {
      metadata: { "partition-specs": [{ "spec-id": 0, fields }] },
    });
    const filter = { kind: "compare", column: ["id"], operator: "=", value: { type: { kind: "int" }, value: 34 } };
    expect(await table.files("t", filter)).toHaveLength(1);
  });

  test("an unknown transform is read without pruning, and never written under", async () => {
    const table = await foreignTable({ schemas: [ID_AND_NAME], specs: [[[1, "z", "zorder", "int"]]] });
    await table.commit([await table.parquet(people(1), IDS, { partition: [77] })]);
    const filter = { kind: "compare", column: ["id"], operator: "=", value: { type: { kind: "int" }, value: 1 } };
    expect(await table.files("t", filter)).toHaveLength(1);
    await expect(table.write("t", people(2))).rejects.toThrow(/partition field "z" \(zorder\) is not supported/);
  });

  test.each([
    [{ schemas: [[field(1, "v", "variant")]] }, {}, /type variant of column "v" in dataos:\/\/lake:db\/t/],
    [{ schemas: [[field(1, "g", "geometry(srid:4326)")]] }, {}, /type geometry/],
    [{ schemas: [[field(1, "at", "timestamptz_ns")]] }, {}, /type timestamptz_ns/],
    [{ schemas: [[field(1, "at", "timestamp_ns")]] }, {}, /type timestamp_ns/],
    [{ properties: { "encryption.key-id": "k" } }, {}, /encrypted table/],
    [{ version: 4 }, {}, /format version 4/],
    [{}, { file_format: "ORC" }, /the ORC file/],
  ])("%j %j is refused by name", async (definition, file, message) => {
    const table = await foreignTable({ schemas: [ID_AND_NAME], version: 3, ...definition });
    await table.commit([await table.parquet(people(1), IDS, file)]);
    await expect(table.read("t")).rejects.toMatchObject({
      code: "unsupported",
      message: expect.stringMatching(message),
    });
  });
});

describe("manifests", () => {
  const varint = (value) => (value < 128 ? [value] : [(value & 127) | 128, ...varint(value >> 7)]);
  // Each format can hold bytes as they are: snappy as one literal, zstd as one raw block.
  const snappy = (block) => [
    ...varint(block.length),
    61 << 2,
    (block.length - 1) & 255,
    (block.length - 1) >> 8,
    ...block,
    0,
    0,
    0,
    0,
  ];
  const zstd = (block) => {
    const header = (block.length << 3) | 1;
    return [0x28, 0xb5, 0x2f, 0xfd, 0, 0x50, header & 255, (header >> 8) & 255, header >> 16, ...block];
  };

  test.each([
    ["snappy", snappy],
    ["zstandard", zstd],
  ])("are read with the codec %s", async (codec, compress) => {
    const table = await foreignTable({ schemas: [ID_AND_NAME], avro: { codec, compress } });
    await table.commit([await table.parquet(people(1), IDS, { name: `${"long".repeat(40)}.parquet` })]);
    expect(await ids(table)).toEqual([1]);
  });

  test("with another codec are refused by its name", async () => {
    const table = await foreignTable({ schemas: [ID_AND_NAME], avro: { codec: "xz" } });
    await table.commit([await table.parquet(people(1), IDS)]);
    await expect(table.read("t")).rejects.toThrow(/Avro codec "xz"/);
  });

  test.each(["snap-", "-m0"])("that were cut short are an error, wherever the cut is (%s)", async (part) => {
    const lake = await foreignTable({ schemas: [] });
    await lake.write("t", people(1));
    const folder = join(lake.location, "metadata");
    const path = join(
      folder,
      readdirSync(folder).find((name) => name.includes(part)),
    );
    const whole = readFileSync(path);
    const endOfHeader = whole.indexOf(whole.subarray(-16)) + 16;
    for (const length of [whole.length - 1, endOfHeader + 5, endOfHeader, 100, 0]) {
      truncateSync(path, length);
      await expect(lake.read("t")).rejects.toMatchObject({ code: "bad-table", message: expect.stringContaining(path) });
    }
  });
});

describe("a table in another folder than it names", () => {
  test("is read from there, deletes included, and takes no writes", async () => {
    const table = await foreignTable({ schemas: [ID_AND_NAME], spell: (path) => `file://${path}` });
    const data = await table.parquet(people(1, 2), IDS);
    await table.commit([data, await table.positionDeletes(data, [0])]);
    const copy = table.place("t2").location;
    cpSync(table.location, copy, { recursive: true });
    rmSync(table.location, { recursive: true });
    for (const address of ["t2", copy, join(copy, "metadata/v1.metadata.json")]) {
      expect(await table.read(address)).toEqual([[2, "n2"]]);
      await expect(table.write(address, people(3))).rejects.toMatchObject({ code: "read-only-table" });
    }
  });

  test("is no copy when a link leads to it", async () => {
    const table = await foreignTable({ schemas: [ID_AND_NAME] });
    await table.commit([await table.parquet(people(1), IDS)]);
    symlinkSync(table.location, table.place("link").location);
    await table.write("link", people(2));
    expect(await ids(table)).toEqual([1, 2]);
  });
});
