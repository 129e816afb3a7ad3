import { describe, expect, test } from "vitest";
import { redact } from "../../src/diagnostics/secrets.js";
import { fileText, positionAt } from "../../src/diagnostics/source-text.js";
import { sqlSettings } from "../../src/dialect/settings.js";
import { parseRemote } from "../../src/engines/spark/connect/remote.js";
import { parsed } from "../../src/engines/spark/queries.js";
import { forSpark } from "../../src/engines/spark/statement.js";
import { plan, validate } from "../../src/index.js";
import { firn } from "../support/cli.js";
import { freePort } from "../support/ports.js";
import { NOW, project } from "../support/project.js";

const steps = (...sequence) => [{ sequence: sequence.map((step, index) => ({ name: `s${index}`, ...step })) }];

describe("a cluster's address", () => {
  test.each([
    ["sc://spark.test", { authority: "spark.test:15002", tls: false, headers: {} }],
    ["sc://spark.test:443/;token=a%3Bb-1", { tls: true, headers: { authorization: "Bearer a;b-1" } }],
    ["sc://[::1]:1/;token=abcd-2", { authority: "[::1]:1", tls: false }],
    [
      "sc://spark.test/;use_ssl=true;user_id=ann;X-Cluster=7",
      { tls: true, user: "ann", headers: { "x-cluster": "7" } },
    ],
  ])("%s", (text, remote) => {
    expect(parseRemote(text)).toMatchObject(remote);
  });

  test.each([
    "spark://spark.test:7077",
    "sc://spark.test;token=hidden-token",
    "sc://spark.test:70000",
    "sc://spark.test/;token=hidden-token;use_ssl=false",
    "sc://spark.test/;token=hidden-token%0A",
    "sc://spark.test/;hidden-token",
    "sc://spark.test/;use_ssl=yes",
  ])("%s is refused, and not shown", (text) => {
    const message = expect.not.stringContaining("hidden");
    expect(() => parseRemote(text)).toThrow(expect.objectContaining({ code: "bad-remote", message }));
  });

  test("makes its token a secret", () => {
    parseRemote("sc://spark.test", "from-the-environment");
    expect(redact("got from-the-environment")).toBe("got ***");
  });
});

describe("SQL for Spark", () => {
  function sent(text, columns = []) {
    const { source, references } = parsed({ dialect: "spark", source: fileText(text, "q") }, undefined);
    const settings = sqlSettings([{ key: "spark.sql.session.timeZone", value: "-01:00" }], NOW);
    return forSpark(source, { settings, columns, references, nameOf: ({ parts }) => `v_${parts.length}` }).text;
  }

  test.each([
    ["select a.x from a join b c", "select a.x from `v_1` AS `a` join `v_1` c"],
    ["with a as (table a) from a select 'from a'", "with a as (table `v_1`) from a select 'from a'"],
    ["select d.c.t.x, c.t.y from d.c.t timestamp as of now()", "select t.x, t.y from `v_3` AS `t`"],
    ["select c.t.x from d.c.t, b c", "select c.t.x from `v_3` AS `t` , `v_1` c"],
    ["select 1 from a tablesample (1 rows), b", "select 1 from `v_1` tablesample (1 rows) AS `a` , `v_1` AS `b`"],
    ["select 1 from (select true f) where (f)", "select 1 from (select true f) where ((f))"],
    [
      "select now(), current_date, unix_timestamp(x)",
      "select (TIMESTAMP '2026-01-01 00:00:00Z'), (DATE '2025-12-31'), unix_timestamp(x)",
    ],
  ])("%s", (text, expected) => {
    expect(sent(text).text.replace(/ +/g, " ").trim()).toBe(expected);
  });

  test("leaves a column that is named like the clock", () => {
    expect(sent("select current_date", ["Current_Date"]).text).toBe("select current_date");
  });

  test("keeps the place of what follows a change", () => {
    const text = sent("select now()\nfrom a where oops");
    expect(positionAt(text, text.text.indexOf("oops"))).toEqual({ file: "q", line: 2, column: 14 });
  });
});

test("validate reports all that cannot run on Spark, and nothing that only Spark can run", async () => {
  const { cwd } = project({
    "job.yaml": {
      sparkConf: [{ "spark.wap.branch": "b" }, { "spark.sql.legacy.interval.enabled": true }],
      job: {
        inputs: [
          { name: "book", dataset: "book.xlsx" },
          { name: "titled", dataset: "a.csv", options: { skipRows: 2 } },
          { name: "delta", dataset: "gs://bucket/table", format: "delta" },
          { name: "far", dataset: "hdfs://cluster/files", format: "parquet" },
        ],
        steps: steps(
          { sql: "from delta", dialect: "duckdb" },
          { sql: "select h3_cell(1, 2, 3)" },
          { sql: "select own_udf(1)" },
        ),
        outputs: [{ name: "far", dataset: "gs://bucket/t", format: "iceberg" }],
      },
    },
  });
  const { problems } = await validate("job.yaml", { cwd, engine: "spark" });
  expect(problems.map(({ message }) => message)).toEqual(
    [/spark.wap.branch/, /"xlsx"/, /skipRows/, /duckdb dialect/, /h3_cell/, /gs:/].map((part) =>
      expect.stringMatching(part),
    ),
  );
});

test("a format that firn only reads is not left to a connector for writing", async () => {
  const { cwd } = project({
    "job.yaml": { job: { inputs: [{ name: "a", dataset: "a.csv" }], outputs: [{ name: "a", dataset: "a.xlsx" }] } },
  });
  const { problems } = await validate("job.yaml", { cwd, engine: "spark" });
  expect(problems).toMatchObject([{ code: "unsupported", message: expect.stringContaining('"xlsx"') }]);
});

test("plan prints the properties to start a cluster with, even without one", async () => {
  const { cwd } = project({
    "job.yaml": {
      driver: { cores: 2, coreLimit: "2500m", memory: "512m" },
      sparkConf: [
        { "spark.executor.extraJavaOptions": "-Da='b c'" },
        { "spark.executorEnv.TOKEN": "xyz" },
        { "spark.sql.adaptive.enabled": true },
      ],
      job: { inputs: [], steps: steps({ sql: "select 1" }) },
    },
  });
  const { code, stdout, stderr } = await firn(cwd, ["plan", "job.yaml", "--engine", "spark"], {
    env: { SPARK_REMOTE: "" },
  });
  expect([code, stderr]).toEqual([0, expect.stringContaining("warning[missing-remote]")]);
  expect(stdout.match(/--conf .*/g)).toEqual([
    "--conf spark.driver.cores=2",
    "--conf spark.kubernetes.driver.limit.cores=2.5",
    "--conf spark.driver.memory=512m",
    String.raw`--conf 'spark.executor.extraJavaOptions=-Da='\''b c'\'''`,
    "--conf 'spark.executorEnv.TOKEN=***'",
  ]);
  expect((await plan("job.yaml", { cwd })).jobs[0].clusterConf).toBeUndefined();
});

test("a cluster that does not answer is one error", async () => {
  const remote = `sc://127.0.0.1:${await freePort()}`;
  const lake = project({
    "firn.yaml": { engine: "spark", remote },
    "job.yaml": { job: { inputs: [], steps: steps({ sql: "select 1" }, { sql: "select 2" }) } },
  });
  const { problems } = await lake.attempt();
  expect(problems).toEqual([
    expect.objectContaining({ code: "connection", message: expect.stringContaining("ECONNREFUSED") }),
  ]);
  await lake.run({ engine: "duckdb" });
});

test("a JavaScript function is refused before the cluster is asked anything", async () => {
  const lake = project({
    "own.mjs": `export const functions = { same: { args: ["int"], returns: "int", apply: (n) => n } };`,
    "job.yaml": { job: { modules: ["own.mjs"], inputs: [], steps: steps({ sql: "select SAME(1)" }) } },
  });
  const { status, problems } = await lake.attempt({ engine: "spark" });
  expect([status, problems.map(({ code, message }) => `${code} ${message}`)]).toEqual([
    "invalid",
    [expect.stringMatching(/^unsupported .*same, which runs in JavaScript/)],
  ]);
});
