import { beforeAll, describe, expect, test } from "vitest";
import { sorted } from "../../support/lakehouse.js";
import { firn, inSpark, spark } from "./world.js";

const TABLE = "files.meta.t";

describe("a metadata table has Spark's columns and rows:", () => {
  beforeAll(async () => {
    const rows = (
      id,
    ) => `SELECT * FROM VALUES (${id}, 'a', DATE'2024-01-05', 1.5D), (${id + 1}, 'a', DATE'2024-01-06', NULL),
      (${id + 2}, NULL, DATE'1969-12-31', double('NaN')) AS t (id, kind, day, score)`;
    const iceberg = {
      partitionSpec: [{ type: "month", column: "day" }],
      properties: { "write.delete.mode": "merge-on-read" },
    };
    await firn.write(TABLE, rows(10), { iceberg });
    await inSpark(
      `DELETE FROM ${TABLE} WHERE id = 10`,
      `ALTER TABLE ${TABLE} ADD PARTITION FIELD kind`,
      `INSERT INTO ${TABLE} ${rows(20)}`,
      `ALTER TABLE ${TABLE} CREATE TAG kept RETAIN 3 DAYS`,
      `ALTER TABLE ${TABLE} CREATE BRANCH side WITH SNAPSHOT RETENTION 2 SNAPSHOTS`,
    );
    await firn.write(TABLE, rows(30), { extraOptions: { branch: "side" } });
    const { snapshotId } = await firn.act(TABLE, "delete_from_dataset", { deleteWhere: "id = 21" });
    await firn.write(TABLE, rows(40));
    await inSpark(`CALL files.system.rollback_to_snapshot('meta.t', ${snapshotId})`);
  });

  test.each(["snapshots", "history", "refs", "files", "manifests", "partitions"])("%s", async (name) => {
    const { columns, rows } = await spark.sql(`SELECT * FROM ${TABLE}.${name}`);
    const ours = await firn.answer(`SELECT * FROM ${TABLE}.${name}`);
    expect(ours.columns).toEqual(columns);
    expect(sorted(ours.rows)).toEqual(sorted(rows));
  });
});
