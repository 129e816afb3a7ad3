import { expect, test } from "vitest";
import { load, record, withAction, withOutput } from "./support.js";

const MERGE = "{onClause: old.id = new.id, whenClause: matched then delete}";

test.each([
  [
    `options: {saveMode: overwrite, iceberg: {merge: ${MERGE}}}`,
    { table: { merge: { on: { text: "old.id = new.id" } } } },
  ],
  [`options: {merge: ${MERGE}, properties: {a: b}}`, { table: { merge: {}, properties: [{ key: "a" }] } }],
  [`iceberg: {merge: ${MERGE}}`, { table: { merge: { when: { text: "matched then delete" } } } }],
  [
    "options: {iceberg: {properties: {overwrite-mode: DYNAMIC}}}",
    { table: { dynamicOverwrite: true, properties: [] } },
  ],
  ["options: {extraOptions: {partitionOverwriteMode: dynamic}}", { table: { dynamicOverwrite: true }, options: [] }],
  ["options: {extraOptions: {merge-schema: true}}", { table: { mergeSchema: true } }],
  ["options: {mergeSchema: 'true'}", { table: { mergeSchema: true } }],
  ["options: {file: {saveMode: Append, outputType: Parquet}}", { mode: "append", format: "parquet" }],
  ["options: {saveMode: errorifexists, compressionType: GZIP}", { mode: "error-if-exists", compression: "gzip" }],
  [
    "options: {partitionBy: day, header: false, title: t}",
    { partitionBy: [{ name: "day" }], options: [{ key: "header" }] },
  ],
  ["checkpointLocation: far, options: {checkpointLocation: near}", { checkpoint: "near" }],
  ["options: ", { mode: "overwrite", systemColumn: false, table: { dynamicOverwrite: undefined, mergeSchema: false } }],
])("an output with %s", async (keys, expected) => {
  const { problems, job } = await load(withOutput(keys));
  expect(problems).toEqual([]);
  expect(job.outputs).toMatchObject([expected]);
});

test("sinks write to their place after their own group, which may be in a file", async () => {
  const { problems, job } = await load(
    `job:
  inputs: [{name: a, dataset: a}]
  outputs: [{name: dest, depot: "dataos://lake:zoo?acl=rw", driver: x}, {name: dir, depot: /data/out/}]
  steps:
    - sink: [{sequenceName: b, outputName: dest, datasetName: big, outputType: Iceberg, outputOptions: {saveMode: append}}]
      sequence: [{name: b, sql: select 1}]
    - /home/other/project/steps/more.yaml`,
    {
      files: {
        "steps/more.yaml":
          "sequence: [{name: b, sqlFile: b.sql}]\nsink: [{sequenceName: b, outputName: dir, datasetName: two}]",
        "steps/b.sql": "select 2",
      },
    },
  );
  expect(problems).toEqual([]);
  expect(job.steps.map(({ body }) => body.sql.source.text)).toEqual(["select 1", "select 2"]);
  expect(job.outputs).toMatchObject([
    { address: { text: "dataos://lake:zoo/big?acl=rw" }, afterSteps: 1, mode: "append", format: "iceberg" },
    { address: { text: "/data/out/two" }, afterSteps: 2, mode: "overwrite" },
  ]);
});

test("standalone connections become addresses", async () => {
  const { problems, job } = await load(`job:
  inputs:
    - {name: a, inputType: file, file: {path: /in/a.csv, format: CSV, options: {sep: ";"}}}
    - {name: b, inputType: bigquery, bigquery: {projected: p, dataset: d, table: t}}
    - {name: c, inputType: Kafka, kafka: {brokers: "h:1", topic: t, isBatch: true, options: {startingOffsets: earliest}}}
  outputs:
    - {name: a, outputType: file, file: {format: iceberg, warehousePath: /w, schemaName: s, tableName: t, options: {saveMode: append}}}
    - {name: a, outputType: jdbc, jdbc: {url: "jdbc:postgresql://h/d", table: t, options: {driver: org.D}}}`);
  expect(problems).toEqual([]);
  expect(job.inputs).toMatchObject([
    { address: { kind: "text", text: "/in/a.csv" }, format: "csv", options: [{ key: "sep", value: ";" }] },
    { address: { kind: "connection", system: "bigquery" } },
    { address: { system: "kafka" }, isStream: false, options: [{ key: "startingOffsets" }] },
  ]);
  expect(record(job.inputs[1].address.settings)).toEqual({ projectId: "p", dataset: "d", table: "t" });
  expect(job.outputs).toMatchObject([
    { address: { kind: "warehouse", warehouse: "/w", namespace: "s", table: "t" }, mode: "append" },
    { address: { kind: "connection", system: "jdbc" }, options: [{ key: "driver" }] },
  ]);
});

test("a job's dialect covers steps and SQL assertions, and each can set its own", async () => {
  const { job } = await load(`job:
  dialect: DuckDB
  steps: [{sequence: [{name: a, sql: x}, {name: b, sql: y, dialect: spark}]}]
  assertions: [{sql: z, tests: [n > 0], on: a, severity: warn}, {sql: z, dialect: spark, tests: [n > 0]}]`);
  expect(job.steps.map(({ body }) => body.sql.dialect)).toEqual(["duckdb", "spark"]);
  expect(job.assertions).toMatchObject([
    { sql: { dialect: "duckdb" }, on: { name: "a" }, severity: "warn" },
    { sql: { dialect: "spark" } },
  ]);
});

test.each([
  ["{name: rewrite_manifest, options: {useCaching: true}}", { kind: "rewrite_manifest" }],
  [
    '{name: rewrite_dataset, options: {sortOrder: "(kg DESC NULLS LAST, tag),.", properties: {rewrite-all: true}}}',
    { strategy: "sort", sortOrder: { text: "kg DESC NULLS LAST, tag" }, properties: [{ value: "true" }] },
  ],
  [
    '{name: rewrite_dataset, options: {strategy: sort, sortOrder: "zorder(a, b))."}}',
    { sortOrder: { text: "zorder(a, b)" } },
  ],
  [
    '{name: expire_snapshots, options: {expireOlderThan: "1900000000000", retainLast: "2"}}',
    { olderThan: { kind: "millis", millis: 1.9e12 }, retainLast: 2, dryRun: false },
  ],
  [
    "{name: expire_snapshots, options: {expireSnapshotId: 9007199254740993}, dryRun: true}",
    { snapshotIds: [9007199254740993n], dryRun: true },
  ],
  [
    "{name: remove_orphans, options: {olderThanTimestamp: 2031-01-02 03:04:05.000, dryRun: true, location: d}}",
    { olderThan: { kind: "text", text: "2031-01-02 03:04:05.000" }, dryRun: true, location: "d" },
  ],
  [
    "{name: Delete_From_Dataset, deleteWhere: target.id = 1, options: {dryRun: true}}",
    { where: { text: "target.id = 1" }, dryRun: true },
  ],
])("the action %s", async (action, operation) => {
  const { problems, job } = await load(withAction(action));
  expect(problems).toEqual([]);
  expect(job.actions).toMatchObject([{ input: { name: "a" }, operation }]);
});

test("function calls are checked against their declarations, and unknown ones are kept as data", async () => {
  const { brief, job } = await load(`job:
  steps:
    - sequence:
        - name: a
          sql: select 1
          functions:
            - {name: Cut_Character, COLUMN: 007, startIndex: "1", endIndex: 3}
            - {name: unpivot, columns: "*", pivotColumns: id}
            - {name: format_date, column: d, refformat: yyyy}
            - {name: set_type, columns: {password: string}}
            - {name: mine, n: 2, zip: 00501, list: [true]}
            - {name: cut_character, column: c, startIndex: 3, endIndex: 1}
            - {name: find_and_replace, column: c, sedExpression: s/a/\\2/}
            - {name: hash, column: c, algo: md6}
            - {name: rename, column: c}
            - {name: trim, column: c, asColum: d}`);
  expect(brief).toEqual([
    "12:15 error bad-value",
    "13:66 error bad-value",
    "14:45 error bad-value",
    "15:15 error missing-key",
    "16:39 error unknown-key",
  ]);
  expect(job.steps[0].functions).toMatchObject([
    { name: "cut_character", args: { column: "007", startIndex: 1, endIndex: 3 } },
    { args: { columns: ["*"], pivotColumns: ["id"], keyColumnName: "key" } },
    { args: { format: "yyyy" } },
    { args: { columns: { password: { text: "string" } } } },
    { name: "mine", args: { n: 2, zip: "00501", list: [true] }, at: { line: 11 } },
  ]);
});
