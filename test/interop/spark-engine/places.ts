import { existsSync, mkdtempSync, rmSync, utimesSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { project } from "../../support/project.js";
import { httpProxy, tcpProxy } from "../../support/proxies.js";
import { type Postgres, startPostgres } from "../peers/postgres.js";
import { KEYS, startS3 } from "../peers/s3.js";
import { startRestServer } from "../peers/spark-connect.js";

const job = (sql, outputs, more = {}) => ({
  job: { inputs: [], steps: [{ sequence: [{ name: "n", sql }] }], outputs, ...more },
});
const UPSERT = {
  merge: { onClause: "old.id = new.id", whenClause: "matched then update set * when not matched then insert *" },
};
const codesOf = ({ problems }) => problems.map(({ code }) => code);

export function places(world) {
  describe("places", () => {
    let postgres: Postgres;
    let rest: Awaited<ReturnType<typeof startRestServer>>;
    let folder: string;
    beforeAll(async () => {
      folder = mkdtempSync(join(tmpdir(), "firn-rest-"));
      postgres = await startPostgres();
      rest = await startRestServer(await postgres.createDatabase("rest"), folder);
    });
    afterAll(async () => {
      await rest?.stop();
      await postgres?.stop();
      rmSync(folder, { recursive: true, force: true });
    });

    test("SQL and REST catalogs take Spark's writes, and a commit whose answer is lost is found in the table", async () => {
      let cuts = 0;
      const proxy = await httpProxy(rest.url, async ({ body }, forward) => {
        const reply = await forward();
        return body.includes("add-snapshot") && cuts++ === 0 ? undefined : reply;
      });
      const depots = {
        db: { path: "db", catalog: { type: "sql", uri: postgres.url } },
        web: { path: "web", catalog: { type: "rest", uri: proxy.url } },
      };
      const outputs = (options) =>
        ["db", "web"].map((depot) => ({ name: "n", dataset: `dataos://${depot}:t/n`, options }));
      const lake = project({
        "firn.yaml": { depots },
        "job.yaml": job("select id, 'a' as tag from range(2)", outputs({ saveMode: "append" })),
      });
      await lake.run(world.options);
      lake.write({
        "job.yaml": job(
          "select d.id + 1 as id, 'b' as tag from db.t.n d join web.t.n using (id)",
          outputs({ iceberg: UPSERT }),
        ),
      });
      await lake.run(world.options);
      expect(cuts).toBe(2);
      for (const depot of ["db", "web"])
        expect(await lake.lines(`select * from ${depot}.t.n`)).toEqual(["0,a", "1,b", "2,b"]);
    });

    test("files and tables on S3 are reached with their depot's keys", async () => {
      const s3 = await startS3();
      onTestFinished(s3.stop);
      const bucket = await s3.bucket({ "in/day=1/a.csv": "id\n1\n2\n" });
      const far = { type: "s3", bucket: bucket.name, endpoint: s3.endpoint, region: "us-east-1", ...KEYS };
      const depots = { far, unused: { ...far, bucket: "unused", secretAccessKey: "not-for-this-job" } };
      const sparkConf = { "spark.hadoop.fs.s3.impl.disable.cache": false };
      const inputs = [{ name: "a", dataset: "dataos://far:none/in", format: "csv" }];
      const output = { name: "n", dataset: "dataos://far:t/n", options: { iceberg: UPSERT } };
      const lake = project({
        "firn.yaml": { depots, sparkConf },
        "job.yaml": job("select * from a", [output], { inputs }),
      });
      let wasSent = false;
      const port = await tcpProxy(world.server.port, (sent) => {
        wasSent ||= sent.includes("not-for-this-job");
      });
      await lake.run({ remote: world.options.remote.replace(`:${world.server.port}`, `:${port}`) });
      expect(wasSent).toBe(false);
      for (const options of [{}, world.options])
        expect(await lake.lines("select * from far.t.n", options)).toEqual(["1,1", "2,1"]);
      expect((await bucket.keys()).filter((key) => key.includes("staging"))).toEqual([]);
    });

    test("a branch is written, and read under the table's present schema", async () => {
      const to = (options) => [
        { name: "n", dataset: "dataos://lake:t/n", options: { saveMode: "append", ...options } },
      ];
      const lake = project({ "job.yaml": job("select 1 as id", to({})) });
      await lake.run();
      lake.write({
        "job.yaml": job("select 2 as id, 'x' as tag", to({ mergeSchema: true, extraOptions: { branch: "next" } })),
      });
      await lake.run(world.options);
      const both = "select 'main', * from lake.t.n union all select 'next', * from lake.t.n version as of 'next'";
      expect(await lake.lines(both, world.options)).toEqual(["main,1,NULL", "next,1,NULL", "next,2,x"]);
    });

    test("Spark deletes the orphans that firn finds, and no other file", async () => {
      const lake = project({ "job.yaml": job("select 1 as id", [{ name: "n", dataset: "dataos://lake:t/n" }]) });
      await lake.run();
      const before = lake.tree();
      const [old, young] = ["old %2F.parquet", "young.parquet"].map((name) => `lake/lake/t/n/data/${name}`);
      lake.write({
        [old]: "x",
        [young]: "x",
        "job.yaml": {
          job: {
            inputs: [{ name: "n", dataset: "dataos://lake:t/n" }],
            actions: [{ name: "remove_orphans", input: "n" }],
          },
        },
      });
      for (const name of [...before, old]) utimesSync(join(lake.cwd, name), 1e9, 1e9);
      await lake.run(world.options);
      expect(lake.tree()).toEqual([...before, young].sort());
    });

    test("a database is read and written through JDBC, and its password stays out of logs and errors", async () => {
      await postgres.query("create table pets (id int primary key, name text); insert into pets values (1, 'rex')");
      const { host, port, user, password, database } = postgres;
      const depots = { pg: { type: "postgresql", host, port, user, password, database } };
      const doubling = (table) =>
        job(
          "select id + 1 as id, name from pets",
          [{ name: "n", dataset: "dataos://pg:public/pets", options: { saveMode: "append" } }],
          {
            explain: true,
            inputs: [{ name: "pets", dataset: `dataos://pg:public/${table}` }],
          },
        );
      const lake = project({ "firn.yaml": { depots }, "job.yaml": doubling("Pets") });
      const logged = [];
      const options = { ...world.options, debug: true, onLog: (_, line) => logged.push(line) };
      await lake.run(options);
      const failed = await lake.attempt(options);
      expect(failed.problems).toEqual([expect.objectContaining({ message: expect.stringContaining("pets_pkey") })]);
      expect(await postgres.query("select id from pets order by id")).toEqual([{ id: 1 }, { id: 2 }]);
      expect(JSON.stringify([logged, failed])).not.toContain(password);
    });

    test("a format goes to the cluster's connector, or the error says that it has none", async () => {
      const lake = project({
        "firn.yaml": { depots: { bq: { type: "bigquery", project: "p" } } },
        "job.yaml": job("select length from blobs", [{ name: "n", dataset: "sizes.orc" }], {
          inputs: [{ name: "blobs", dataset: "blobs", format: "binaryFile", options: { pathGlobFilter: "*.bin" } }],
        }),
        "blobs/a.bin": "abc",
        "blobs/b.txt": "d",
      });
      await lake.run(world.options);
      expect(await lake.lines("select * from sizes", { inputs: { sizes: "sizes.orc" } })).toEqual(["3"]);
      lake.write({ "job.yaml": { job: { inputs: [{ name: "t", dataset: "dataos://bq:d/t" }] } } });
      expect(codesOf(await lake.attempt(world.options))).toEqual(["missing-connector"]);
    });

    test("storage that only the cluster can reach is listed, read and guarded there", async () => {
      const lake = project({ "far/in/zip=00501/a.csv": "n\n1\n", "far/mine/keep.json": "{}" });
      const conf = {
        "spark.hadoop.fs.viewfs.mounttable.far.link./x": `file://${lake.cwd}/far`,
        "spark.hadoop.fs.viewfs.impl.disable.cache": "true",
      };
      const inputs = [{ name: "a", dataset: "viewfs://far/x/in", format: "csv" }];
      const into = (name) => ({
        "job.yaml": job("select * from a", [{ name: "n", dataset: `viewfs://far/x/${name}`, format: "json" }], {
          inputs,
        }),
      });
      lake.write(into("out"));
      expect(codesOf(await lake.run({ ...world.options, conf }))).toEqual(["not-atomic"]);
      expect(await lake.lines("select * from out", { inputs: { out: "far/out" } })).toEqual(["1,00501"]);
      lake.write(into("mine"));
      expect(codesOf(await lake.attempt({ ...world.options, conf }))).toContain("unsafe-write");
      expect(existsSync(join(lake.cwd, "far/mine/keep.json"))).toBe(true);
    });

    test("JSON that Spark would misread is refused or warned of", async () => {
      const lake = project({
        "many.json": '{\n "a": "}{"\n}\n{\n "a": "b"\n}\n',
        "one.json": '[\n {"a": "}{"},\n {"a": 0.12345678901234567}, {"b": 99999999999999.99}]',
      });
      await expect(
        lake.lines("select * from t", { ...world.options, inputs: { t: "many.json" } }),
      ).rejects.toMatchObject({ code: "unsupported" });
      const logged = [];
      const options = { ...world.options, inputs: { t: "one.json" }, onLog: (_, line) => logged.push(line) };
      expect(await lake.lines("select count(*) from t", options)).toEqual(["3"]);
      expect(logged).toEqual([expect.stringContaining("inexact-inference")]);
    });
  });
}
