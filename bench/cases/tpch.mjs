import { execFileSync } from "node:child_process";
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { bareDuckdb, firnSql, spark } from "../harness/contenders.mjs";
import { outputTo, parquetIn, runJob } from "../harness/orders.mjs";
import { PYTHON, ROOT } from "../harness/peers.mjs";
import { faster, within } from "../harness/targets.mjs";

const TABLES = ["customer", "lineitem", "nation", "orders", "part", "partsupp", "region", "supplier"];
const QUERIES = 22;

const queriesIn = (folder) => JSON.parse(readFileSync(join(folder, "queries.json"), "utf8"));
const lastResults = (output) => JSON.parse(output).slice(-QUERIES);
const printedResults = (output) => output.match(/.+/g).map((line) => JSON.parse(line).rows);

export function tpch({ scale }) {
  const addresses = Object.fromEntries(TABLES.map((name) => [name, `dataos://lake:tpch/${name}`]));
  const views = TABLES.map((name) => `CREATE VIEW ${name} AS FROM ${parquetIn(`lake/tpch/${name}/data`)}`);
  return {
    title: "TPC-H at scale 1 over Iceberg tables, all 22 queries",
    targets: [within(1.2, "duckdb"), faster(4, "spark")],
    async prepare(folder) {
      execFileSync(PYTHON, [join(ROOT, "test/interop/peers/tpc.py"), "tpch", String(Math.max(scale, 0.01)), folder]);
      await runJob(folder, {
        inputs: TABLES.map((name) => ({ name, dataset: `${name}.parquet`, format: "parquet" })),
        outputs: TABLES.map((name) => outputTo(name, { dataset: addresses[name] })),
      });
      for (const name of TABLES) rmSync(join(folder, `${name}.parquet`));
    },
    contenders: {
      firn: (folder) => firnSql(queriesIn(folder), addresses, printedResults),
      duckdb: (folder) => bareDuckdb([...views, ...queriesIn(folder)], lastResults),
      spark: (folder) => spark(["USE lake.tpch", ...queriesIn(folder)], lastResults),
    },
  };
}
