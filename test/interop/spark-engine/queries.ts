import { describe, expect, test } from "vitest";
import { plan, sql } from "../../../src/index.js";
import { firn } from "../../support/cli.js";
import { project, queryLines } from "../../support/project.js";

const errorsOf = ({ problems }) => problems.filter(({ severity }) => severity === "error");

export function queries(world) {
  describe("SQL", () => {
    test("gives values of every type as DuckDB does", async () => {
      const query = `select 1Y a, 9007199254740993 b, float(0.1) c, double('NaN') d, -12345678901234567890.123456789 e, 'é😀' f,
        x'00ff' g, date '0001-01-01' h, timestamp '1969-12-31 23:59:59.999999' i, timestamp_ntz '2031-05-08 10:00:00' j,
        array(named_struct('x', map(1, array(null, 2.5)))) k, interval -14 months l, interval '1 2' day to hour m,
        make_interval(0, 1, 0, 2, 0, 0, -0.000003) n, null o, cast(null as array<int>) p, now(), current_date, 1 / 0 a`;
      const { cwd } = project();
      expect(await queryLines(cwd, query, world.options)).toEqual(await queryLines(cwd, query));
    });

    test("means tables, macros, filters and settings as on DuckDB, and has Spark's own functions", async () => {
      const lake = project({
        "firn.yaml": {
          depots: { lake: "lake" },
          macros: [{ name: "twice", params: ["x"], sql: "x * 2" }],
          engine: "spark",
          ...world.options,
        },
        "job.yaml": {
          job: {
            inputs: [],
            steps: [{ sequence: [{ name: "n", sql: "select id, id > 0 as flag from range(3)" }] }],
            outputs: [{ name: "n", dataset: "dataos://lake:t/n", options: { saveMode: "append" } }],
          },
        },
      });
      const [first] = (await lake.run({ engine: "duckdb" })).outputs;
      await lake.run({ engine: "duckdb" });
      const script = `set spark.sql.session.timeZone = +02:00;
        create temporary view n as select * from lake.t.n version as of ${first.snapshotId} where (flag);
        select (select sum(twice(id)) from n) a, sum(lake.t.n.id) b, string(timestamp_seconds(0)) c,
          java_method('java.lang.Math', 'abs', -4) d, '$' || '{x}' e from lake.t.n tablesample (100 percent)`;
      const rows = (await sql(script, { cwd: lake.cwd })).toArray().map((row) => row.toJSON());
      expect(rows).toEqual([{ a: 6n, b: 6n, c: "1970-01-01 02:00:00", d: "4", e: "$".concat("{x}") }]);
    });

    test("places an error in the step that it comes from, and writes nothing", async () => {
      const job = (first) => `sparkConf: [{ spark.sql.ansi.enabled: true }]
job:
  inputs: []
  steps:
    - sequence:
        - name: a
          sql: ${first}
        - { name: b, sql: select * from a }
  outputs: [{ name: b, dataset: "dataos://lake:t/b" }]`;
      const lake = project({ "job.yaml": job("select '😀' as s, 6 div id as n from range(0, 2, 1, 1)") });
      expect(errorsOf(await lake.attempt(world.options))).toEqual([
        expect.objectContaining({
          code: "query-failed",
          line: 7,
          message: expect.stringMatching(/^Spark: \[DIVIDE_BY_ZERO\][^\n]*$/),
        }),
      ]);
      expect(lake.tree()).toEqual([]);
      lake.write({ "job.yaml": job("select idd from range(2)") });
      expect(errorsOf(await lake.attempt(world.options))).toEqual(errorsOf(await lake.attempt()));
    });

    test("plans with the cluster's SQL and start-up properties, and runs from the command line", async () => {
      const lake = project({
        "job.yaml": {
          executor: { instances: 4, memory: "2Gi" },
          sparkConf: [{ "spark.sql.shuffle.partitions": 7 }],
          job: { inputs: [], steps: [{ sequence: [{ name: "a", sql: "select count(*) as n from range(5)" }] }] },
        },
      });
      const [job] = (await plan("job.yaml", { cwd: lake.cwd, ...world.options })).jobs;
      expect(job.clusterConf).toEqual({ "spark.executor.memory": "2048m", "spark.executor.instances": "4" });
      expect(job.views[0].columns).toEqual([{ name: "n", type: "bigint" }]);
      const args = [
        "sql",
        "--engine",
        "spark",
        "--format",
        "csv",
        "--conf",
        "spark.sql.shuffle.partitions=many",
        "select 1",
      ];
      const { code, stderr } = await firn(lake.cwd, args, { env: { SPARK_REMOTE: world.options.remote } });
      expect([code, stderr]).toEqual([2, expect.stringMatching(/bad-option.*shuffle\.partitions/)]);
    });
  });
}
