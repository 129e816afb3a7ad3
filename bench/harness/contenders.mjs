// How each contender is started. A case gives it the work, and `answer`, which finds out afterwards what it did.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { version } from "@duckdb/node-api";
import { jars, PYTHON, peerFile, pythonVersionOf, ROOT, SODA_PYTHON } from "./peers.mjs";

const CLI = [process.execPath, join(ROOT, "dist/cli.js")];
const icebergJar = () => /-([\d.]+)\.jar$/.exec(basename(jars("iceberg-spark-runtime-4.1_2.13")[0]))[1];

export const CONTENDERS = {
  firn: { label: "firn", version: () => JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")).version },
  duckdb: { label: "bare DuckDB", version: () => version().slice(1) },
  psql: {
    label: "psql and DuckDB",
    version: () => `(PostgreSQL ${/\d[\d.]*/.exec(execFileSync("psql", ["--version"], { encoding: "utf8" }))[0]})`,
  },
  pyiceberg: { label: "PyIceberg", isLimited: true, version: () => pythonVersionOf("python", "pyiceberg") },
  soda: { label: "Soda Core", isLimited: true, version: () => pythonVersionOf("soda", "soda_core") },
  spark: { label: "Spark", version: () => `${pythonVersionOf("python", "pyspark")} with Iceberg ${icebergJar()}` },
};

export function firnJob(manifest, answer) {
  return { files: { "job.yaml": JSON.stringify(manifest) }, command: [...CLI, "run", "job.yaml", "--json"], answer };
}

export function firnSql(statements, inputs, answer) {
  const flags = Object.entries(inputs).flatMap(([name, address]) => ["--input", `${name}=${address}`]);
  return { command: [...CLI, "sql", "-", "--format", "json", ...flags], input: statements.join(";\n"), answer };
}

export function bareDuckdb(statements, answer) {
  const command = [process.execPath, peerFile("duckdb.mjs"), "statements.json"];
  return { files: { "statements.json": JSON.stringify(statements) }, command, answer };
}

/** Commands one after another, as one process. */
export function inTurn(contenders, answer) {
  const quoted = (word) => `'${word.replaceAll("'", "'\\''")}'`;
  const script = contenders.map(({ command }) => command.map(quoted).join(" ")).join(" && ");
  return { files: Object.assign({}, ...contenders.map(({ files }) => files)), command: ["sh", "-c", script], answer };
}

/** Prints the table's new metadata file. */
export function pyiceberg(args, answer) {
  return { command: [PYTHON, "-B", peerFile("run_pyiceberg.py"), ...args], answer };
}

export function soda(contract, source, answer) {
  return {
    files: { "contract.yaml": JSON.stringify(contract) },
    command: [SODA_PYTHON, "-B", peerFile("run_soda.py"), "contract.yaml", source],
    answer,
  };
}

export function spark(statements, answer) {
  return { statements, answer };
}
