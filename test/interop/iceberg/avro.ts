import { describe, expect, test } from "vitest";
import { mergeOnId } from "../../support/lakehouse.js";
import { NESTED, PRIMITIVES, valuesOf } from "./samples.js";
import { expectAsSpark, expectRows, firn, inSpark, pyTable, python, spark, sparkRows } from "./world.js";

// PyIceberg reads no Avro data files.
const PEERS = { pyiceberg: false };
const AVRO = { "write.format.default": "avro" };
const SAMPLES = valuesOf({ ...PRIMITIVES, ...NESTED });
const formatsOf = (table) => sparkRows(`SELECT DISTINCT content, file_format FROM ${table}.files`);

describe("Avro data files", () => {
  test("every type, in both directions", async () => {
    const [ours, theirs] = ["files.avro.by_firn", "files.avro.by_spark"];
    await inSpark(
      `CREATE TABLE ${theirs} USING iceberg TBLPROPERTIES ('write.format.default' = 'avro',
         'write.avro.compression-codec' = 'zstd') AS SELECT * FROM ${SAMPLES}`,
    );
    const rows = await spark.rows(`SELECT * FROM ${SAMPLES}`);
    await expectRows(theirs, rows, PEERS);
    for (const [id, codec] of ["gzip", "snappy", "uncompressed"].entries()) {
      const properties = { ...AVRO, "write.avro.compression-codec": codec };
      const partitionSpec = [{ type: "year", column: "instant" }];
      await firn.write(ours, `SELECT * FROM ${theirs} WHERE id % 3 = ${id}`, {
        iceberg: { properties, partitionSpec },
      });
    }
    expect([await formatsOf(ours), await formatsOf(theirs)]).toEqual([[[0, "AVRO"]], [[0, "AVRO"]]]);
    await expectRows(ours, rows, PEERS);
    const lookups = Object.entries(PRIMITIVES).map(
      ([name, values]) => `SELECT count(*) FROM ${ours} WHERE ${name} = ${values[5]} AND id = 5`,
    );
    expect((await spark.rows(lookups.join(" UNION ALL "))).flat()).toEqual(lookups.map(() => 1));
  });

  test("uuid and fixed", async () => {
    const [table, uuid] = ["pg.avro.unusual", "f79c3e09-677c-4bbd-a479-3f349cb785e7"];
    const fields = ["uuid", "fixed[2]"].map((type, at) => ({ id: at + 1, name: `c${at}`, type, required: true }));
    await python.create(pyTable(table), { type: "struct", fields });
    await firn.write(table, `SELECT '${uuid}' AS c0, X'FF00' AS c1`, { iceberg: { properties: AVRO } });
    await expectRows(table, [[uuid, "/wA="]], PEERS);
  });

  test("among Parquet files, with an evolved schema and Avro deletes: firn reads, merges, deletes and compacts", async () => {
    const table = "files.avro.mixed";
    const rows = (from, to) =>
      `SELECT int(id) AS id, named_struct('a', int(id), 'b', 'x') AS s FROM range(${from}, ${to}, 1, 1)`;
    await inSpark(
      `CREATE TABLE ${table} USING iceberg TBLPROPERTIES ('write.delete.mode' = 'merge-on-read') AS ${rows(0, 3)}`,
      `ALTER TABLE ${table} SET TBLPROPERTIES ('write.format.default' = 'avro')`,
      `INSERT INTO ${table} ${rows(3, 7)}`,
      `DELETE FROM ${table} WHERE id IN (1, 4)`,
      `ALTER TABLE ${table} RENAME COLUMN s.a TO c`,
      `ALTER TABLE ${table} ALTER COLUMN id TYPE bigint`,
      `ALTER TABLE ${table} DROP COLUMN s.b`,
      `ALTER TABLE ${table} ADD COLUMN s.b string`,
    );
    expect((await formatsOf(table)).join(" ")).toBe("0,AVRO 0,PARQUET 1,AVRO");
    await expectAsSpark(`SELECT * FROM ${table}`);
    await firn.write(table, "SELECT explode(array(5L, 9L)) AS id, named_struct('c', 0, 'b', 'new') AS s", mergeOnId());
    await firn.act(table, "delete_from_dataset", { deleteWhere: "id = 6" });
    await firn.act(table, "rewrite_dataset", { options: { properties: { "rewrite-all": "true" } } });
    const kept = [0, 2, 3].map((id) => [id, { c: id, b: null }]);
    await expectRows(table, [...kept, ...[5, 9].map((id) => [id, { c: 0, b: "new" }])], PEERS);
    expect(await formatsOf(table)).toEqual([[0, "AVRO"]]);
  });
});
