import { randomUUID } from "node:crypto";
import { expect } from "vitest";
import { stringify } from "yaml";
import { SqlShell, statementsIn } from "../../src/api/sql.js";
import { rowFormats } from "../../src/cli/row-formats.js";
import { run } from "../../src/index.js";
import { parseAnswer } from "./answers.js";
import { writeFiles } from "./folders.js";

/** Rows in an order of their own, so that two engines' can be compared. */
export function sorted(rows: unknown[][]) {
  const keyed = rows.map((row) => [JSON.stringify(row), row]);
  return keyed.sort(([a], [b]) => (a < b ? -1 : Number(a > b))).map(([, row]) => row);
}

/** `depot.collection.dataset` as an address. */
export function addressOf(table: string) {
  const [depot, ...path] = table.split(".");
  return `dataos://${depot}:${path.join("/")}`;
}

export function workflow(name: string, job: object) {
  const spec = { stack: "flare:7.0", stackSpec: { job } };
  return { version: "v1", name, type: "workflow", workflow: { dag: [{ name, spec }] } };
}

/** A job that writes a query's rows to a table. `options` are the output's; the save mode is `append` by default. */
export function writeJob(table: string, query: string, { inputs = [], ...options } = {}) {
  const dataset = `${addressOf(table)}?acl=rw`;
  const output = { name: "rows", dataset, format: "iceberg", options: { saveMode: "append", ...options } };
  return { inputs, steps: [{ sequence: [{ name: "rows", sql: query }] }], outputs: [output] };
}

export function actionJob(table: string, action: object) {
  return {
    inputs: [{ name: "maintained", dataset: `${addressOf(table)}?acl=rw`, format: "iceberg" }],
    actions: [action],
  };
}

/** Output options that merge on `id`. */
export function mergeOnId(whenClause = "MATCHED THEN UPDATE SET * WHEN NOT MATCHED THEN INSERT *") {
  return { iceberg: { merge: { onClause: "old.id = new.id", whenClause } } };
}

/** firn as its users drive it: job files and SQL, in the project folder `cwd` with these depots. */
export function lakehouse(cwd: string, depots: object) {
  writeFiles(cwd, { "firn.yaml": stringify({ depots }) });
  function jobFile(job: object) {
    const name = `job-${randomUUID().slice(0, 8)}`;
    writeFiles(cwd, { [`${name}.yaml`]: stringify(workflow(name, job)) });
    return `${name}.yaml`;
  }
  const attempt = (job: object, options = {}) => run(jobFile(job), { cwd, ...options });
  const errorsOf = ({ problems }) => problems.filter((problem) => problem.severity === "error");
  async function succeed(job: object) {
    const result = await attempt(job);
    expect(errorsOf(result)).toEqual([]);
    return result.jobs[0];
  }
  async function execute(queries: string[]) {
    const shell = await SqlShell.open({ cwd });
    const all = [];
    try {
      for (const query of queries) {
        let line = "";
        for await (const part of rowFormats.json(await shell.execute(statementsIn(query)[0]))) line += part;
        all.push(parseAnswer(line));
      }
      return all;
    } finally {
      await shell.close();
    }
  }
  /** The sorted rows of each query. */
  const answers = async (queries: string[]) => (await execute(queries)).map(({ rows }) => sorted(rows));
  return {
    cwd,
    answer: async (query: string) => (await execute([query]))[0],
    jobFile,
    attempt,
    answers,
    rows: async (query: string) => (await answers([query]))[0],
    /** The first error of a job, if any. */
    errorOf: async (job: object) => errorsOf(await attempt(job))[0],
    write: async (table: string, query: string, options = {}) =>
      (await succeed(writeJob(table, query, options))).outputs[0],
    act: async (table: string, name: string, settings = {}) =>
      (await succeed(actionJob(table, { name, ...settings }))).actions[0],
  };
}
