import { statSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { commitSnapshot } from "../../../src/tables/commit/snapshots.js";
import { project } from "../../support/project.js";
import { testLake } from "../../tables/lake.js";

const merging = (dataset, sql, whenClause) => ({
  job: {
    inputs: [],
    steps: [{ sequence: [{ name: "n", sql }] }],
    outputs: [
      {
        name: "n",
        dataset,
        format: "iceberg",
        options: { iceberg: { merge: { onClause: "old.id = new.id", whenClause } } },
      },
    ],
  },
});
const acting = (dataset, ...actions) => ({
  job: {
    inputs: [{ name: "t", dataset, format: "iceberg" }],
    actions: actions.map((action) => ({ input: "t", ...action })),
  },
});
const ADDING = "matched then update set n = old.n + new.n when not matched then insert *";
const REWRITE = { name: "rewrite_dataset", options: { properties: { "rewrite-all": "true" } } };

export function tables(world) {
  describe("tables", () => {
    test("another writer's deletes, specs and properties are honoured, and its history stays readable", async () => {
      const other = await testLake();
      const { location } = other.place("t");
      const properties = {
        ...Object.fromEntries(["merge", "update", "delete"].map((verb) => [`write.${verb}.mode`, "merge-on-read"])),
        "write.metadata.delete-after-commit.enabled": "true",
        "commit.manifest.min-count-to-merge": "2",
      };
      const numbers = (from, to) => `SELECT range::INT AS id, range // 5 * 100 AS n FROM range(${from}, ${to})`;
      await other.write("t", numbers(1, 8), { partition: ["n"], properties });
      const first = (await other.files("t")).find(({ partition }) => partition[0] === 0n);
      await other.write("t", numbers(8, 10), { partition: [] });
      const deletes = async (content, query, ids, more) => {
        const path = `${location}/data/${content}.parquet`;
        const [[rows]] = await other.session.database.rows(`COPY (${query}) TO '${path}' (FIELD_IDS ${ids})`);
        return { content, path, format: "parquet", recordCount: Number(rows), sizeBytes: statSync(path).size, ...more };
      };
      const added = [
        await deletes(
          "position-deletes",
          `SELECT '${first.path}' AS file_path, 0::BIGINT AS pos`,
          "{file_path: 2147483546, pos: 2147483545}",
          { specId: 0, partition: [0n] },
        ),
        await deletes("equality-deletes", "SELECT unnest([2, 5, 8]) AS id", "{id: 1}", {
          specId: 1,
          partition: [],
          equalityIds: [1],
        }),
      ];
      const { snapshot } = await commitSnapshot(await other.table("t"), { operation: "delete", runId: "other", added });
      const lake = project();
      const after = async (job) => {
        lake.write({ "job.yaml": job });
        await lake.run({ ...world.options, conf: { "spark.sql.adaptive.enabled": "true" } });
        return (await other.read("t", "SELECT id, n FROM t ORDER BY id")).join(" ");
      };
      expect(await after(merging(location, "select explode(array(2, 3)) id, 7L n", ADDING))).toBe(
        "2,7 3,7 4,0 6,100 7,100 9,100",
      );
      const deleting = { name: "delete_from_dataset", deleteWhere: "id = 6" };
      expect(await after(acting(location, { name: "rewrite_manifest" }, deleting, REWRITE))).toBe(
        "2,7 3,7 4,0 7,100 9,100",
      );
      expect(
        (
          await other.read("t", "SELECT id FROM t ORDER BY id", { "snapshot-id": String(snapshot["snapshot-id"]) })
        ).join(),
      ).toBe("3,4,6,7,9");
      const expiring = { name: "expire_snapshots", options: { expireOlderThan: String(Date.now()) } };
      expect(await after(acting(location, expiring))).toBe("2,7 3,7 4,0 7,100 9,100");
      expect(other.tree("t").filter((name) => name.endsWith(".parquet"))).toHaveLength((await other.files("t")).length);
    });

    test("a commit that lands while Spark works is not lost", async () => {
      const dataset = "dataos://lake:t/n";
      const lake = project({
        "job.yaml": merging(dataset, "select 1 as id, 1 as n", ADDING),
        "rewrite.yaml": acting(dataset, REWRITE),
      });
      await lake.run();
      const raced = async (file, statement) => {
        let rival: Promise<unknown>;
        const onLog = (_, line) => {
          if (line.includes(statement)) rival ??= lake.run();
        };
        await lake.attempt({ ...world.options, file, debug: true, onLog });
        await rival;
        return lake.lines("select * from lake.t.n");
      };
      expect(await raced("job.yaml", "MERGE INTO")).toEqual(["1,3"]);
      expect(await raced("rewrite.yaml", "rewrite_data_files")).toEqual(["1,4"]);
    });
  });
}
