import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { init, test as runTests } from "../../src/index.js";
import { firn } from "../support/cli.js";
import { readJunit } from "../support/junit.js";
import { project } from "../support/project.js";

const COPY = `name: copy
job:
  inputs: [{ name: a, dataset: a.csv, schemaString: "id tinyint, price decimal(5,2), note string", options: { header: true, delimiter: ";" } }]
  steps: [{ sequence: [{ name: b, sql: "select * from a order by id" }] }]
  outputs: [{ name: b, dataset: out, format: csv }]
`;

async function outcomes(job, tests, files = {}) {
  const p = project({ "job.yaml": job, "job.test.yaml": `job: job.yaml\ntests:\n${tests}`, ...files });
  const before = p.tree("");
  const result = await runTests([], { cwd: p.cwd });
  expect(p.tree("")).toEqual(before);
  return result.tests;
}

const faults = (tests) =>
  tests.map(({ mismatches, problems }) =>
    [...mismatches.map(({ message }) => message), ...problems.map(({ code, line }) => `${code}@${line}`)].join(" | "),
  );

test("the project of firn init passes its tests, and a changed job fails them with a diff", async () => {
  const p = project();
  await init(p.cwd);
  const job = readFileSync(join(p.cwd, "jobs/orders.yaml"), "utf8");
  expect(faults((await runTests([], { cwd: p.cwd })).tests)).toEqual(["", ""]);
  p.write({ "jobs/orders.yaml": job.replace("quantity * unit_price", "quantity + unit_price") });
  const { code, stdout } = await firn(p.cwd, ["test", "--junit", "junit.xml", "--name", "revenue"]);
  expect(code).toBe(3);
  expect(stdout).toBe(`FAILED  tests/orders.test.yaml: revenue is quantity times price, without cancelled orders
  tests/orders.test.yaml:12:9: output sales: 1 row different
                order_id  revenue
    ----------  --------  -------
    - expected         1    19.50
    + actual           1     9.50  <- revenue

1 test: 1 failed
`);
  expect(readJunit(p.cwd, "junit.xml").cases).toMatchObject([{ outcome: "failure", line: "5" }]);
});

test("rows are compared exactly", async () => {
  const given = `given: { a: [{ id: 2, price: 1.24, note: "null" }, { id: 1 }, { id: 1 }] }`;
  const cases = {
    "[{ id: 2, price: 1.240 }, { id: 1, price: null }, { id: 1 }]": "",
    "[{ id: 0.2e1, price: ' 124E-2' }, { id: 1 }, { id: 1 }]": "",
    "[{ id: 2 }, { id: 1 }]": "step b: 1 row not expected",
    "[{ id: 2, note: null }, { id: 1 }, { id: 1 }]": "step b: 1 row different",
    "{ ordered: true, rows: [{ id: 2 }, { id: 1 }, { id: 1 }] }": "step b: the right rows in another order",
    "[{ price: 1.239 }]": 'step b: "1.239" is no decimal(5,2), which "price" needs',
    "[{ prize: 1 }]": 'step b: there is no column "prize"; did you mean "price"?',
    "{ schema: 'id int, note string' }": 'step b: "id" is tinyint, not int',
    "[]": "step b: 3 rows not expected",
  };
  const tests = Object.keys(cases).map((rows) => `- { name: t, ${given}, expect: { steps: { b: ${rows} } } }\n`);
  expect(faults(await outcomes(COPY, tests.join("")))).toEqual(Object.values(cases));
});

test("rows come from files, and hold any type; the clock and the variables are the test's", async () => {
  const job = COPY.replace("select * from a order by id", "select *, current_date() as day, '${WHO:-}' as who from a");
  const tests = `
- name: files
  now: 2031-05-08 23:00:00-02:00
  vars: { WHO: me }
  given: { a: { file: in.csv } }
  expect: { steps: { a: { file: rows.jsonl } }, outputs: { b: { file: out.csv } } }
- name: types
  given:
    a:
      schema: n bigint, d double, at timestamp, bytes binary, list array<date>, m map<int,struct<x:boolean>>
      rows: [{ n: 9007199254740993, d: .nan, at: "2031-05-08T10:00:00.000001+01:00", bytes: /w==, list: [2031-05-08, null], m: { 1: { x: true }, 2: null } }]
  expect:
    outputs:
      b: [{ n: 9007199254740993, d: NaN, at: 2031-05-08 09:00:00.000001, bytes: /w==, list: [2031-05-08, null], m: { 2: null, 1: { x: true } }, day: 2000-01-01 }]
- { name: none, given: { a: [] }, expect: { steps: { b: [] }, outputs: { b: [] } } }
`;
  const files = {
    "in.csv": "id;price;note\n1;2.50;$HOME\n",
    "rows.jsonl": '{"id":1,"price":2.50,"note":"$HOME"}\n',
    "out.csv": "price,day,who\n2.5,2031-05-09,me\n",
  };
  expect(faults(await outcomes(job, tests, files))).toEqual(["", "", ""]);
});

test("a merge starts from the rows and the state that the test gives", async () => {
  const job = `name: load
job:
  inputs: [{ name: a, dataset: a.json, schemaString: "id int, v string, seq int", incremental: { cursor: seq } }]
  outputs:
    - name: a
      dataset: dataos://lake:s/t
      format: iceberg
      options: { iceberg: { merge: { onClause: old.id = new.id, whenClause: matched then update set * when not matched then insert * } } }
      onFailure: { quarantine: rejects.csv }
      assertions: [{ column: v, tests: [missing_count = 0] }]
`;
  const tests = `
- name: merge
  given: { a: [{ id: 1, v: stale, seq: 1 }, { id: 2, v: new, seq: 6 }, { id: 3, v: added, seq: 7 }, { id: 4, seq: 8 }] }
  before: { a: [{ id: 1, v: kept, seq: 2 }, { id: 2, v: old, seq: 3 }] }
  state: { cursor: 5 }
  expect:
    outputs:
      lake.s.t: [{ id: 1, v: kept }, { id: 2, v: new }, { id: 3, v: added }]
      rejects.csv: [{ id: 4, _reasons: "v: missing_count = 0" }]
    checks: [{ column: v, status: quarantined }]
    state: { cursor: 8 }
- name: wrong
  given: { a: [{ id: 1, v: x, seq: 1 }] }
  expect: { status: succeeded, checks: [{ column: v, status: warned }, { column: w, status: passed }], state: { cursor: 2 } }
`;
  expect(faults(await outcomes(job, tests))).toEqual([
    "",
    "the check a.v: missing_count = 0 passed; expected: warned | no check ran that matches w | state cursor is 1; expected: 2",
  ]);
});

test("an upsert into a database keeps the rows that it does not match", async () => {
  const job = COPY.replace(
    "dataset: out, format: csv",
    "dataset: 'dataos://db:public/t', options: { upsertKeys: [id] }",
  );
  const tests = `- name: upsert
  given: { a: [{ id: 1, note: new }, { note: new }, { id: 3 }] }
  before: { b: [{ id: 1, note: old }, { note: old }, { id: 2, note: old }] }
  expect: { outputs: { b: [{ id: 1, note: new }, { note: new }, { id: 2, note: old }, { id: 3 }] } }`;
  const config = "depots: { db: { type: postgresql, host: 127.0.0.1, port: 1, password: { fromFile: absent } } }";
  expect(faults(await outcomes(job, tests, { "firn.yaml": config }))).toEqual([""]);
});

test("nothing real is read or written, whatever the job names", async () => {
  const real = project({
    "job.yaml": {
      name: "r",
      job: {
        inputs: [{ name: "r", query: "select 99 as id" }],
        outputs: [{ name: "r", dataset: "dataos://lake:s/real", format: "iceberg" }],
      },
    },
    "real.csv": "id\n99\n",
  });
  await real.run();
  const before = real.tree("");
  const job = `name: w
workflow:
  dag:
    - name: first
      spec:
        stack: flare
        stackSpec:
          job:
            inputs:
              - { name: file, dataset: ${real.cwd}/real.csv, schemaString: id int }
              - { name: table, dataset: "dataos://db:public/t", schemaString: id int }
            steps: [{ sequence: [{ name: ids, sql: "select id from file union all select id from \`table\` union all select id from lake.s.real" }] }]
            outputs:
              - { name: ids, dataset: ${real.cwd}/lake/s/real, format: iceberg, options: { saveMode: append } }
              - { name: ids, dataset: "dataos://db:public/ids" }
    - name: second
      dependencies: [first]
      spec:
        stack: flare
        stackSpec:
          job:
            inputs: [{ name: back, dataset: "dataos://db:public/ids" }]
            steps: [{ sequence: [{ name: total, dialect: duckdb, sql: "select sum(id)::int as n from \${FROM:-back}" }] }]
            outputs: [{ name: total, dataset: ${real.cwd}/total.csv }]
`;
  const inputs = "file: [{ id: 1 }], table: [{ id: 2 }]";
  const given = `given: { ${inputs}, lake.s.real: { schema: id int, rows: [{ id: 4 }] } }`;
  const tests = `- { name: all, ${given}, expect: { outputs: { total: [{ n: 7 }], lake.s.real: [{ id: 4 }, { id: 1 }, { id: 2 }, { id: 4 }] } } }
- { name: no table, given: { ${inputs} }, expect: { error: missing-table } }
- { name: no input, given: { file: [] }, expect: {} }
- { name: native, vars: { FROM: "read_csv('${real.cwd}/real.csv')" }, ${given}, expect: {} }
`;
  const config = `state: ${real.cwd}/.firn\ndepots:\n  lake: ${real.cwd}/lake\n  db: { type: postgresql, host: 127.0.0.1, port: 1, password: "\${FIRN_UNSET}" }\n`;
  expect(faults(await outcomes(job, tests, { "firn.yaml": config }))).toEqual([
    "",
    "",
    "missing-key@5",
    "unsupported@23",
  ]);
  expect(real.tree("")).toEqual(before);
  expect(await real.lines("select id from lake.s.real")).toEqual(["99"]);
});

test.each([
  ["- { name: t, given: { a: [] }, expect: { output: { b: [] } } }", "unknown-key@3"],
  ["- { name: t, now: 2031-02-30, expect: {} }", "bad-value@3"],
  ["- { name: t, given: { a: { schema: id int } }, expect: {} }", "bad-value@3"],
  ["- name: t\n  expect: {}\n  given:\n    a:\n    - { id: 128 }", "type-mismatch@7"],
  ["- name: t\n  expect: {}\n  given:\n    a:\n    - { idd: 1 }", "unknown-column@7"],
  ["- name: t\n  expect: {}\n  given:\n    aa: []", "unknown-view@6"],
  ["- name: t\n  given: { a: [] }\n  expect:\n    outputs: { c: [] }", "unknown-output@6"],
  ["- name: t\n  given: { a: [] }\n  expect:\n    outputs:\n      b:", "bad-value@7"],
  ["- name: t\n  given: { a: [] }\n  expect:\n    outputs:", "bad-value@6"],
  ["- name: t\n  given: { a: { file: no.csv } }\n  expect: {}", "missing-file@4"],
])("a wrong test is invalid, with its place: %j", async (tests, fault) => {
  const found = await outcomes(COPY, tests);
  expect([found[0].status, ...faults(found)]).toEqual(["invalid", fault]);
});

test("finding no test is an error", async () => {
  await expect(runTests([], { cwd: project().cwd })).rejects.toMatchObject({ code: "no-tests" });
});
