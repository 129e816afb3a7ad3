import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { stringify } from "yaml";
import { table as tables } from "../../../src/index.js";
import { temporaryFolder, writeFiles } from "../../support/folders.js";
import { lakehouse, mergeOnId, sorted } from "../../support/lakehouse.js";
import { startRestCatalog } from "../peers/rest-catalog.js";
import { KEYS, type S3, startS3 } from "../peers/s3.js";
import { folder, postgres, pySqlCatalog, python, spark } from "./world.js";

describe("tables on S3", () => {
  let s3: S3;
  beforeAll(async () => {
    s3 = await startS3();
  });
  afterAll(() => s3?.stop());

  test.each(["filesystem", "sql", "rest"])(
    "PyIceberg reads what firn wrote, merged and maintained: %s",
    async (type) => {
      const [bucket, cwd] = [await s3.bucket(), temporaryFolder()];
      const warehouse = `s3://${bucket.name}`;
      // Iceberg's own S3 client is not among the peers, so the server keeps its metadata files in memory.
      const inMemory = { warehouse, "io-impl": "org.apache.iceberg.inmemory.InMemoryFileIO" };
      const uri =
        type === "rest"
          ? await startRestCatalog(spark, postgres, join(folder, "s3"), "rest_s3", inMemory)
          : postgres.url;
      const access = { endpoint: s3.endpoint, region: "us-east-1", ...KEYS };
      const depots = { far: { type: "s3", bucket: bucket.name, ...access, catalog: { type, uri } } };
      const lake = lakehouse(cwd, depots);
      writeFiles(cwd, {
        "firn.yaml": stringify({ depots, sparkConf: { "firn.s3.cache.folder": join(cwd, "cache") } }),
      });
      const partitionSpec = [{ column: "p" }];
      await lake.write("far.db.t", "SELECT id, 'a b/é' AS p FROM range(3)", { iceberg: { partitionSpec } });
      await lake.write("far.db.t", "SELECT explode(array(2L, 3L)) AS id, 'new' AS p", mergeOnId());
      await lake.act("far.db.t", "rewrite_dataset", { options: { properties: { "rewrite-all": "true" } } });
      await tables.maintain("far.db.t", { name: "expire_snapshots", olderThan: new Date() }, { cwd });
      expect(await bucket.keys("db/t/data/")).toHaveLength(2);

      const io = {
        "s3.endpoint": s3.endpoint,
        "s3.region": access.region,
        "s3.access-key-id": KEYS.accessKeyId,
        "s3.secret-access-key": KEYS.secretAccessKey,
      };
      const newest = (await bucket.keys("db/t/metadata/v")).findLast((key) => key.endsWith(".json"));
      const catalog = type === "sql" ? { ...pySqlCatalog("far", postgres), warehouse } : { name: "far", type, uri };
      const theirs =
        type === "filesystem"
          ? { metadata: `${warehouse}/${newest}`, properties: io }
          : { name: "db.t", catalog: { ...catalog, ...io } };
      const expected = [
        [0, "a b/é"],
        [1, "a b/é"],
        [2, "new"],
        [3, "new"],
      ];
      expect(sorted(await python.rows(theirs))).toEqual(expected);
      if (type === "sql") await python.append(theirs, [[4, "python"]]);
      expect(await lake.rows("SELECT * FROM far.db.t")).toEqual(
        type === "sql" ? [...expected, [4, "python"]] : expected,
      );
    },
  );
});
