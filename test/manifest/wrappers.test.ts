import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { load, record } from "./support.js";

const untidy = readFileSync(new URL("untidy.yaml", import.meta.url), "utf8");
const JOB = "{inputs: [{name: a, dataset: a.csv}]}";
const entry = (name, more = "") => `{name: ${name}, spec: {stackSpec: {job: ${JOB}}}, ${more}}`;
const workflow = (name, ...entries) => `{name: ${name}, workflow: {dag: [${entries.join(",\n")}]}}`;

test("an untidy workflow loads with no complaint", async () => {
  const { problems, workflow } = await load(untidy);
  expect(problems).toEqual([]);
  expect(workflow).toMatchObject({
    name: "nightly_pets",
    workspace: "public",
    schedule: { cron: "15 2 * * *", timeZone: "Asia/Tokyo", endOn: "2031-05-08T10:00:00Z", concurrency: "forbid" },
    entries: [
      { retry: { count: 2, strategy: "on-transient-error", firstDelayMs: 30_000, totalMs: 5_400_000 } },
      { dependencies: ["load"], work: { job: { actions: [{ operation: { kind: "rewrite_dataset" } }] } } },
      { work: { job: { name: "older", settings: { dryRun: true } } } },
      { work: { kind: "nothing" } },
      { work: { kind: "foreign", stack: "soda+python" } },
    ],
  });
});

test("every part of its job reaches the plan", async () => {
  const { job, folder } = await load(untidy);
  expect(job).toMatchObject({
    folder,
    settings: {
      driver: { coreLimit: 0.5, cores: 1, memoryBytes: 536_870_912 },
      executor: { cores: 2, instances: 3, memoryBytes: 2_147_483_648 },
      logLevel: "warn",
      explain: true,
      previewRows: 4,
    },
    inputs: [
      {
        format: "csv",
        isStream: false,
        schema: { kind: "text", source: { text: "id int" } },
        incremental: { state: [{ key: "lo", from: { kind: "key", name: "hi" } }, { from: { kind: "query" } }] },
      },
      { kind: "query", sql: { dialect: "trino" } },
    ],
    steps: [{ name: "heavy", commands: [{ kind: "persist", view: { name: "raw" } }] }],
    streaming: { trigger: "once", intervalMs: 120_000, forEachBatch: true, outputMode: "append" },
    profile: { filters: [{ text: "legs = 4" }] },
    foreignFunctions: [{ name: "twice" }],
  });
  expect(job.outputs[0]).toMatchObject({
    address: { text: "dataos://lake:zoo/heavy?acl=rw" },
    afterSteps: 1,
    format: "iceberg",
    mode: "append",
    systemColumn: true,
    sort: [
      { column: { name: "kg" }, descending: true },
      { column: { name: "tag" }, descending: false },
    ],
    labels: { tags: ["Pets"], columnTags: [{ columns: ["tag"], tags: ["PII"] }] },
    assertions: [{ column: { name: "kg" }, tests: [{ text: "avg > 1" }], severity: "error" }],
    table: {
      branch: "audit",
      partitionSpec: [
        { name: "seen_on", transform: { kind: "day" } },
        { name: "id_b", transform: { kind: "bucket", buckets: 8 } },
        { transform: { kind: "truncate", width: 2 } },
      ],
    },
  });
  expect(record(job.outputs[0].options)).toEqual({ "bigquery.temporaryBucket": "b", sfWarehouse: "w" });
});

test("scalars keep their written text", async () => {
  const { job } = await load(untidy);
  expect(record(job.settings.conf)["spark.version.hint"]).toBe("1.10");
  expect(record(job.inputs[0].options)).toEqual({
    saveMode: "overwrite",
    "snapshot-id": "9007199254740993",
    nullValue: "NULL",
    zip: "00501",
  });
});

test.each([
  [`job: ${JOB}`, "daily"],
  [`flare: {job: ${JOB}}`, "daily"],
  [`name: mine\nSTACKSPEC: {Job: ${JOB}}`, "mine"],
  ['{"job": {\n\t"inputs": [{"name": "a", "dataset": "a.csv"}]}}', "daily"],
])("a bare job is named after its name or its file: %s", async (text, name) => {
  const { problems, workflow } = await load(text, { file: "jobs/daily.yaml" });
  expect(problems).toEqual([]);
  expect(workflow).toMatchObject({ name, entries: [{ name, work: { job: { name, inputs: [{ name: "a" }] } } }] });
});

test("cycles, unknown dependencies and repeated names are reported and left out", async () => {
  const { problems, workflow: loaded } = await load(
    workflow("w", entry("one", "dependencies: [two]"), entry("two", "dependencies: [one, onr]"), entry("one")),
  );
  expect(problems).toMatchObject([
    { line: 2, code: "dependency-cycle", message: expect.stringContaining("one -> two -> one") },
    { line: 2, code: "unknown-dependency", hint: 'did you mean "one"?' },
    { line: 3, code: "duplicate-name" },
  ]);
  expect(loaded.entries.map(({ dependencies }) => dependencies)).toEqual([["two"], []]);
});

test("an entry runs another file, found beside the including one, then in the working directory", async () => {
  const {
    problems,
    workflow: loaded,
    folder,
  } = await load(workflow("w", "{name: x, file: b.yaml}", "{name: y, spec: {file: c.yaml}}"), {
    file: "jobs/a.yaml",
    files: {
      "jobs/b.yaml": workflow("near", entry("e")),
      "b.yaml": workflow("far", entry("e")),
      "c.yaml": `job: ${JOB}`,
    },
  });
  expect(problems).toEqual([]);
  expect(loaded.entries.map(({ work }) => work.workflows[0])).toMatchObject([
    { name: "near", at: { file: "jobs/b.yaml" } },
    { name: "c", entries: [{ work: { job: { folder } } }] },
  ]);
});

test("a loop of files and a missing file are errors at the naming place", async () => {
  const { problems } = await load(workflow("w", "{name: x, file: b.yaml}", "{name: y, file: no.yaml}"), {
    files: { "b.yaml": workflow("b", "{name: x, file: ./job.yaml}") },
  });
  expect(problems).toMatchObject([
    { file: "b.yaml", code: "include-loop" },
    { file: "job.yaml", line: 2, column: 17, code: "missing-file" },
  ]);
});

test("a bundle gives depots, and workflows that wait for each other through them", async () => {
  const { problems, plan } = await load(
    `type: bundle
bundle:
  resources:
    - {id: first, workspace: sand, spec: ${workflow("one", entry("e"))}}
    - {id: store, dependencies: [first], spec: {name: inbox, type: depot, depot: {type: S3, S3: {bucket: b}}}}
    - {id: second, dependencies: [store], file: two.yaml}
    - {id: other, spec: {name: api, type: service, service: {}}}`,
    { files: { "two.yaml": workflow("two", entry("e")) } },
  );
  expect(problems).toEqual([]);
  expect(plan.depots).toMatchObject([{ name: "inbox", type: "s3", settings: [{ key: "bucket", value: "b" }] }]);
  expect(plan.workflows).toMatchObject([
    { name: "one", workspace: "sand", dependencies: [] },
    { name: "two", dependencies: ["one"] },
    { name: "api", entries: [{ work: { kind: "foreign", stack: "service" } }] },
  ]);
});

test("depots take their credentials from secrets anywhere in the file, preferring those that write", async () => {
  const { problems, plan } = await load(`name: db
type: depot
depot: {type: POSTGRES, external: true, postgresql: {host: h, port: 5432, params: {sslmode: disable}}, secrets: [{name: db-rw, allkeys: true}, {name: db-r}]}
---
name: bus
depot: {type: KAFKA, spec: {brokers: ["a:1", "b:2"]}, connectionSecret: [{acl: rw, type: key-value-properties, data: {username: u}}]}
---
name: house
type: lakehouse
lakehouse: {type: iceberg, iceberg: {storage: {depotName: lake, type: s3, s3: {bucket: b}}}}
---
{name: db-rw, type: instance-secret, instance-secret: {acl: rw, data: {username: writer}}}
---
{name: db-r, type: instance-secret, instance-secret: {acl: r, data: {username: reader}}}
---
`);
  expect(problems).toEqual([]);
  expect(plan.depots.map(({ name, type, settings }) => [name, type, record(settings)])).toEqual([
    ["db", "postgresql", { host: "h", port: "5432", "params.sslmode": "disable", username: "writer" }],
    ["bus", "kafka", { brokers: "a:1,b:2", username: "u" }],
    ["lake", "s3", { format: "iceberg", bucket: "b" }],
  ]);
});

test.each([
  ["tasks.ini", "task.operations=a\n"],
  ["app.json", '{"executions": [{"id": "a"}]}'],
  ["flows.yaml", "{sources: {}, sinks: {}, detectors: {}}"],
  ["pipeline.json", '[{"type": "singleband.spatial.read.hadoop", "uri": "a.tif"}]'],
])("an entry that names %s, of another job format, gets one error", async (name, text) => {
  const { problems } = await load(workflow("w", `{name: a, file: ${name}}`), { files: { [name]: text } });
  expect(problems).toMatchObject([{ code: "unsupported", file: "job.yaml", hint: expect.stringContaining(name) }]);
});
