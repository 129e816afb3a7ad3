import { describe, expect, test } from "vitest";
import { table } from "../../../src/index.js";
import { writeJob } from "../../support/lakehouse.js";
import { refusal } from "../peers/s3.js";
import { first, isDownload, world } from "./world.js";

const T = "lake.db.t";
const QUICK = {
  iceberg: { properties: { "commit.status-check.min-wait-ms": "1", "commit.status-check.num-retries": "0" } },
};
const isCommit = ({ method, url }) => method === "PUT" && url.includes(".metadata.json");
const dataFiles = (bucket) => bucket.keys("db/t/data/");

describe("Iceberg tables", () => {
  test("only the files that survive pruning are fetched, and once", async () => {
    const lake = await world();
    await lake.write(T, "SELECT id, id % 4 AS p FROM range(8)", { iceberg: { partitionSpec: [{ column: "p" }] } });
    for (const _ of [1, 2]) expect(await lake.rows(`SELECT id FROM ${T} WHERE p = 1`)).toEqual([[1], [5]]);
    const fetched = lake.way.requests.filter(isDownload).filter(({ url }) => url.includes("/data/"));
    expect(fetched.map(({ url }) => /p%3D\d/.exec(url)[0])).toEqual(["p%3D1"]);
    expect(await table.list("lake", { cwd: lake.cwd })).toEqual(["dataos://lake:db/t"]);
    expect((await table.files(T, { cwd: lake.cwd })).length).toBe(4);
  });

  test("appends that race all land once", async () => {
    const lake = await world();
    await lake.write(T, "SELECT 0 AS id");
    await Promise.all([1, 2, 3, 4].map((id) => lake.write(T, `SELECT ${id} AS id`)));
    expect((await lake.rows(`SELECT id FROM ${T}`)).flat()).toEqual([0, 1, 2, 3, 4]);
  });

  test("a commit whose answer is lost is made once; without any answer it is unknown, and keeps its files", async () => {
    const lake = await world();
    const lost = first(1, isCommit);
    lake.way.handle = (request, forward) => (lost(request) ? forward().then(() => undefined) : forward());
    await lake.write(T, "SELECT 1 AS id", QUICK);

    let isDown = false;
    lake.way.handle = async (request, forward) => {
      const answer = isDown ? undefined : await forward();
      isDown ||= isCommit(request);
      return isDown ? undefined : answer;
    };
    expect((await lake.errorOf(writeJob(T, "SELECT 2 AS id"))).code).toBe("commit-unknown");
    lake.way.handle = (_, forward) => forward();
    expect(await lake.rows(`SELECT id FROM ${T}`)).toEqual([[1], [2]]);
  });

  test.each([
    [
      "ignores If-None-Match",
      "unsupported",
      ({ headers: { "if-none-match": _, ...headers } }, forward) => forward({ headers }),
    ],
    [
      "refuses If-None-Match",
      "unsupported",
      ({ headers }, forward) => (headers["if-none-match"] ? refusal(501, "NotImplemented") : forward()),
    ],
    [
      "denies the commit",
      "access-denied",
      (request, forward) => (isCommit(request) ? refusal(403, "AccessDenied") : forward()),
    ],
  ])("a store that %s is left as it was", async (_, code, handle) => {
    const lake = await world();
    lake.way.handle = handle;
    expect((await lake.errorOf(writeJob(T, "SELECT 1 AS id"))).code).toBe(code);
    expect(await lake.bucket.keys()).toEqual([]);
  });

  test("rows that fail their check leave nothing, and a commit that has begun is not cancelled", async () => {
    const lake = await world();
    const job = writeJob(T, "SELECT 1 AS id");
    const assertions = [{ column: "id", tests: ["min > 5"] }];
    expect((await lake.errorOf({ ...job, outputs: [{ ...job.outputs[0], assertions }] })).code).toBe("check-failed");
    expect(await lake.bucket.keys()).toEqual([]);

    const controller = new AbortController();
    lake.way.handle = (request, forward) => {
      if (isCommit(request)) controller.abort();
      return forward();
    };
    expect((await lake.attempt(job, { signal: controller.signal })).jobs[0].outputs).toMatchObject([{ rows: 1 }]);
  });

  test("expiry and orphan removal spare tags, young files and the table next door, and stop when a read fails", async () => {
    const lake = await world({ "db/t2/data/other.parquet": "x" });
    for (const id of [1, 2, 3]) {
      await lake.write(T, `SELECT ${id} AS id`, { saveMode: "overwrite" });
      if (id === 1) await table.tag(T, "first", { cwd: lake.cwd });
    }
    await table.maintain(T, { name: "expire_snapshots", olderThan: new Date() }, { cwd: lake.cwd });
    expect((await dataFiles(lake.bucket)).length).toBe(2);

    await lake.bucket.put("db/t/data/stray.parquet", "x");
    const sweep = async (address = T) =>
      (await table.maintain(address, { name: "remove_orphans" }, { cwd: lake.cwd })).deletedFiles;
    expect(await sweep()).toEqual([]);
    const aged = async ({ url }, forward) => {
      if (!url.includes("list-type")) return forward();
      const answer = await forward({ url: `${url}&max-keys=4` });
      return { ...answer, body: String(answer.body).replace(/<LastModified>\d{4}/g, "<LastModified>2001") };
    };
    lake.way.handle = (request, forward) =>
      request.url.includes("-m0.avro") ? refusal(403, "AccessDenied") : aged(request, forward);
    await expect(sweep()).rejects.toMatchObject({ code: "access-denied" });
    lake.way.handle = aged;
    expect(await sweep()).toEqual([`s3://${lake.bucket.name}/db/t/data/stray.parquet`]);
    expect(await lake.answers([`SELECT * FROM ${T}`, `SELECT * FROM ${T} VERSION AS OF 'first'`])).toEqual([
      [[3]],
      [[1]],
    ]);
    expect(await lake.bucket.keys("db/t2")).toHaveLength(1);
  });
});
