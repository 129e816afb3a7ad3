import { readFileSync, writeFileSync } from "node:fs";
import avsc from "avsc";
import { describe, expect, test } from "vitest";
import { field, foreignTable, listOf, struct } from "./foreign.js";
import { testLake } from "./lake.js";

const avro = (more = {}) => ({ properties: { "write.format.default": "avro", ...more } });
const headerOf = (path) => avsc.extractFileHeader(path, { decode: true }).meta;

describe("writing Avro data files", () => {
  test("avsc finds the rows, the order and the field ids", async () => {
    const lake = await testLake();
    const rows = `SELECT i::INT AS id, [i::INT] AS "a b", MAP {'k': 'v'} AS m, MAP {1: 2} AS n FROM range(3) r(i)`;
    await lake.write("t", rows, { ...avro(), sort: ["-id"] });
    const [file] = await lake.files("t");
    expect(file).toMatchObject({ format: "avro", recordCount: 3, sizeBytes: readFileSync(file.path).length });
    const records = await avsc.createFileDecoder(file.path).toArray();
    expect(JSON.parse(JSON.stringify(records))).toEqual(
      [2, 1, 0].map((id) => ({ id, a_x20b: [id], m: { k: "v" }, n: [{ key: 1, value: 2 }] })),
    );
    expect(headerOf(file.path)["avro.schema"].fields).toMatchObject([
      { "field-id": 1, default: null },
      { "field-id": 2, "iceberg-field-name": "a b", type: ["null", { "element-id": 5 }] },
      { "field-id": 3, type: ["null", { type: "map", "key-id": 6, "value-id": 7 }] },
      {
        "field-id": 4,
        type: ["null", { logicalType: "map", items: { fields: [{ "field-id": 8 }, { "field-id": 9 }] } }],
      },
    ]);
  });

  test.each([
    [{}, "deflate"],
    [{ "write.avro.compression-codec": "snappy" }, "snappy"],
    [{ "write.avro.compression-codec": "uncompressed" }, "null"],
  ])("%o gives the codec %s, and both zeros come back", async (properties, codec) => {
    const lake = await testLake();
    await lake.write("t", "SELECT if(i % 2 = 0, '0.0', '-0.0')::DOUBLE AS x FROM range(5000) r(i)", avro(properties));
    expect(headerOf((await lake.files("t"))[0].path)["avro.codec"]).toBe(codec);
    expect(await lake.read("t", "SELECT x::VARCHAR, count(*)::INT FROM t GROUP BY 1 ORDER BY 1")).toEqual([
      ["-0.0", 2500],
      ["0.0", 2500],
    ]);
  });

  test("zstd is refused, and leaves nothing", async () => {
    const lake = await testLake();
    await expect(
      lake.write("t", "SELECT 1 AS id", avro({ "write.avro.compression-codec": "zstd" })),
    ).rejects.toMatchObject({ code: "unsupported" });
    expect(lake.tree()).toEqual([]);
  });

  test("bounds skip files, and a merge rewrites Parquet and Avro files alike", async () => {
    const lake = await testLake();
    const pair = (id) => `SELECT (${id} + i)::INT AS id, 'old' AS name FROM range(2) r(i)`;
    await lake.write("t", pair(0));
    for (const id of [10, 20]) await lake.write("t", pair(id), avro());
    const merge = { on: "old.id = new.id", when: "MATCHED THEN UPDATE SET *" };
    const result = await lake.write("t", "SELECT unnest([1, 11]) AS id, 'new' AS name", { merge });
    expect(result.counts).toMatchObject({ filesRemoved: 2, filesSkipped: 1 });
    expect((await lake.read("t")).join(" ")).toBe("0,old 1,new 10,old 11,new 20,old 21,old");
    expect(new Set((await lake.files("t")).map(({ format }) => format))).toEqual(new Set(["avro"]));
  });
});

describe("reading other writers' Avro data files", () => {
  const column = (id, name, type) => ({ name, type, "field-id": id });
  const record = (name, ...fields) => ({ type: "record", name, fields });
  const ID = column(1, "id", "int");

  test("columns and members match by id, are widened, and are null or their partition's value when absent", async () => {
    const members = struct(field(5, "added", "string"), field(4, "renamed", listOf(6, "double")));
    const table = await foreignTable({
      schemas: [[field(2, "s", members), field(1, "key", "long"), field(7, "id", "int"), field(8, "p", "string")]],
      specs: [[[8, "p", "identity", "string"]]],
    });
    const inner = record(
      "inner",
      column(3, "added", "string"),
      column(4, "x", { type: "array", items: "float", "element-id": 6 }),
    );
    const file = await table.avro([ID, column(2, "s", inner)], [{ id: 1, s: { added: "dropped", x: [1.5] } }], {
      partition: ["here"],
    });
    await table.commit([file]);
    expect(await table.read("t")).toEqual([[[null, [1.5]], 1n, null, "here"]]);
  });

  test("position and equality deletes apply across both formats", async () => {
    const table = await foreignTable({ schemas: [[field(1, "id", "int")]] });
    const ids = (from, count) => Array.from({ length: count }, (_, at) => ({ id: from + at }));
    const [rows, columns] = [
      await table.avro([ID], ids(0, 5000)),
      await table.parquet("SELECT unnest([-1, -2, -3]) AS id", "{id: 1}"),
    ];
    await table.commit([rows, columns]);
    const positions = [column(2147483546, "file_path", "string"), column(2147483545, "pos", "long")];
    await table.commit([
      await table.positionDeletes(rows, [0, 4998]),
      await table.avro(positions, [{ file_path: columns.file_path, pos: 0 }], { content: 1 }),
      await table.avro([ID], [{ id: -2 }, { id: 2 }], { content: 2, equality_ids: [1] }),
    ]);
    expect((await table.read("t", "FROM t WHERE id NOT BETWEEN 3 AND 4997 ORDER BY 1")).flat()).toEqual([-3, 1, 4999]);
  });

  test("a file without ids needs a name mapping", async () => {
    const mapping = JSON.stringify([{ "field-id": 1, names: ["n"] }]);
    const read = async (properties) => {
      const table = await foreignTable({ schemas: [[field(1, "id", "int")]], properties });
      await table.commit([await table.avro([{ name: "n", type: "int" }], [{ n: 7 }])]);
      return table.read("t");
    };
    expect(await read({ "schema.name-mapping.default": mapping })).toEqual([[7]]);
    await expect(read({})).rejects.toThrow(/\.avro has no field ids/);
  });

  test("a file that is cut short is an error, even between two blocks", async () => {
    const table = await foreignTable({ schemas: [[field(1, "id", "int")]] });
    const file = await table.avro([ID], [{ id: 1 }]);
    await table.commit([file]);
    const bytes = readFileSync(file.file_path);
    for (const length of [bytes.length - 1, bytes.indexOf(bytes.subarray(-16)) + 16, 0]) {
      writeFileSync(file.file_path, bytes.subarray(0, length));
      await expect(table.read("t")).rejects.toMatchObject({
        code: "corrupt-file",
        message: expect.stringContaining(file.file_path),
      });
    }
  });
});
