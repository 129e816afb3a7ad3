import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { init, sql } from "../../src/index.js";
import { firn, startFirn } from "../support/cli.js";
import { temporaryFolder } from "../support/folders.js";
import { project } from "../support/project.js";

const job = (query, output = {}, more = {}) => ({
  job: {
    steps: [{ sequence: [{ name: "rows", sql: query }] }],
    outputs: [{ name: "rows", dataset: "dataos://lake:x/t", ...output }],
    ...more,
  },
});

test("a new project plans without writing, runs, and can be queried", async () => {
  const cwd = temporaryFolder();
  expect((await firn(cwd, ["init"])).code).toBe(0);
  const before = readdirSync(cwd);
  expect((await firn(cwd, ["plan", "jobs/orders.yaml"])).stdout).toContain(
    "output sales -> dataos://lake:shop/sales (iceberg, overwrite)",
  );
  expect(readdirSync(cwd)).toEqual(before);
  expect(await firn(cwd, ["run", "jobs/orders.yaml"])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/6 rows, 2 files.*snapshot \d+/),
  });
  // 39.90 + 26.00 + 79.80 + 39.00 + 48.00 + 13.00
  const total = await firn(cwd, ["sql", "select sum(revenue) as total from lake.shop.sales", "--format", "csv"]);
  expect(total.stdout).toBe("total\n245.70\n");
  await expect(init(cwd)).rejects.toMatchObject({ code: "file-exists" });
});

test.each([
  [1, "failed", job("select raise_error('no') is null as a")],
  [2, "invalid", job("select a from nowhere")],
  [3, "rejected", job("select 1 as a", { assertions: [{ column: "a", tests: ["min > 1"] }] })],
])("exit code %i means %s, and --json prints the result alone", async (code, status, definition) => {
  const result = await firn(project({ "job.yaml": definition }).cwd, ["run", "job.yaml", "--json"]);
  expect(result.code).toBe(code);
  expect(JSON.parse(result.stdout)).toMatchObject({ status, problems: [{ severity: "error", file: "job.yaml" }] });
  expect(result.stderr).toMatch(/^job\.yaml:\d+:\d+: error\[[a-z-]+\]: /);
  expect(result.stderr).not.toMatch(/^\s+at /m);
});

test("bad usage exits with 2", async () => {
  expect((await firn(temporaryFolder(), ["run", "job.yaml", "--var", "novalue"])).code).toBe(2);
});

test("validate reports every problem of every file at its place", async () => {
  const bad = `job:
  inputs: [{name: pets, dataset: "\${NOT_SET}"}, {name: more, dataset: x, format: bigquery}]
  steps:
    - sequence:
        - name: a
          sql: |
            select 1
            from ptes
        - {name: b, sqlFile: b.sql}
`;
  const { cwd } = project({ "bad.yaml": bad, "b.sql": "select 1,\n  nope(2)", "good.yaml": job("select 1 as a") });
  const { code, stdout } = await firn(cwd, ["validate", "bad.yaml", "good.yaml", "--json"]);
  const [first, second] = stdout.trim().split("\n").map(JSON.parse);
  expect(code).toBe(2);
  expect(first.problems).toMatchObject([
    { code: "unsupported", file: "b.sql", line: 2, column: 3 },
    { code: "unset-variable", line: 2 },
    { code: "unsupported", line: 2 },
    { code: "unknown-view", line: 8, column: 18, hint: 'did you mean "pets"?' },
  ]);
  expect(second).toEqual({ file: "good.yaml", ok: true, problems: [] });
});

const VALUES = `select 9007199254740993 as l, 1.50 as d, float(0.1) as f, double('NaN') as n, date '2031-05-08' as day,
  timestamp '2031-05-08 10:00:00.123456' as t, x'00ff' as b, map('k', array(1, null)) as m, named_struct('s', 'a;"b') as s`;

test("sql prints a line of JSON for each statement, with every digit", async () => {
  const flags = ["--format", "json", "--keep-going", "--conf", "spark.sql.session.timeZone=Asia/Tokyo"];
  const { code, stdout } = await firn(temporaryFolder(), ["sql", "-", ...flags], { input: `select nope;\n${VALUES};` });
  const [first, second] = stdout.trim().split("\n");
  expect(code).toBe(2);
  expect(JSON.parse(first)).toMatchObject({ error: { code: "unknown-column" } });
  expect(JSON.parse(second).columns[1]).toEqual({ name: "d", type: "decimal(3,2)" });
  expect(second).toContain(
    '"rows":[[9007199254740993,1.50,0.1,"NaN","2031-05-08","2031-05-08 10:00:00.123456","AP8=",{"k":[1,null]},{"s":"a;\\"b"}]]',
  );
});

test("the library gives a result as Arrow, exactly", async () => {
  const table = await sql(VALUES);
  const raw = (name) => table.getChild(name).data[0].values[0];
  expect([raw("l"), raw("d"), raw("t")]).toEqual([
    9007199254740993n,
    150,
    BigInt(Date.UTC(2031, 4, 8, 10)) * 1000n + 123456n,
  ]);
  expect(JSON.parse(JSON.stringify([table.get(0).m, table.get(0).s]))).toEqual([{ k: [1, null] }, { s: 'a;"b' }]);
});

test.each(["iceberg", "csv"])("Ctrl-C stops a long write of %s and leaves nothing", async (format) => {
  const lake = project({ "job.yaml": job("select id from range(100000000000) where id % 1000 = 0", { format }) });
  const temporary = temporaryFolder();
  const { child, seen, ended } = startFirn(lake.cwd, ["run", "job.yaml", "--debug"], { env: { TMPDIR: temporary } });
  await vi.waitFor(() => expect(seen.stderr).toContain("COPY"), { timeout: 60_000 });
  child.kill("SIGINT");
  expect(await ended).toMatchObject({ code: 1, stderr: expect.stringContaining("error[cancelled]") });
  expect(readdirSync(lake.cwd).sort()).toEqual([".firn", "job.yaml"]);
  expect(readdirSync(temporary)).toEqual([]);
});

test("a job's cores and memory bound DuckDB, which spills beyond them", async () => {
  const steps = [
    {
      name: "big",
      sql: "select id, md5(string(id)) as a, md5(string(-id)) as b from range(1500000)",
      commands: [{ name: "persist" }],
    },
    {
      name: "rows",
      dialect: "duckdb",
      sql: `select current_setting('threads') as threads, current_setting('memory_limit') as memory, count(*) as n from big`,
    },
  ];
  const definition = {
    stackSpec: { driver: { cores: 1, memory: "64m" }, job: { ...job("").job, steps: [{ sequence: steps }] } },
  };
  const lake = project({ "job.yaml": definition });
  await lake.run();
  // The kept rows hold 108 MB. A third of so little memory is kept back for the rest of the process.
  expect(await lake.lines("select * from lake.x.t")).toEqual(["1,42.6 MiB,1500000"]);
  expect(readdirSync(join(lake.cwd, "lake/lake/x/t")).sort()).toEqual(["data", "metadata"]);
});

test("a reader that leaves early does not turn a failed check into success", async () => {
  const assertions = [{ column: "n", tests: ["min > 1"] }];
  const { cwd } = project({ "job.yaml": job("select 1 as n", { assertions }) });
  const { child, ended } = startFirn(cwd, ["run", "job.yaml"]);
  child.stdout.destroy();
  child.stderr.destroy();
  expect((await ended).code).toBe(3);
});

test("a flag that neither firn nor the job's format has stops the run, with a result for --json", async () => {
  const folder = temporaryFolder({ "job.yaml": "job: {steps: [{name: one, sql: SELECT 1}]}" });
  const { code, stdout, stderr } = await firn(folder, ["run", "job.yaml", "--ful-refresh", "--json"]);
  expect(code).toBe(2);
  expect(JSON.parse(stdout).problems.map((problem) => problem.message)).toContain("unknown option --ful-refresh");
  expect(stderr).toContain("did you mean --full-refresh?");
});
