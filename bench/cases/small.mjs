import { checks, firnAssertion, gateSql } from "../harness/assertions.mjs";
import { bareDuckdb, firnJob, spark } from "../harness/contenders.mjs";
import { CSV_OPTIONS, copySql, digests, ordersFile, outputTo, SCHEMA, TABLE } from "../harness/orders.mjs";
import { faster, within } from "../harness/targets.mjs";
import { derivedFrom, loadJob } from "./load.mjs";

export function small({ root, scaled }) {
  const source = ordersFile(root, scaled(10_000, 100), "csv");
  const gate = checks(5);
  const digest = digests(["amount"]);
  const input = { dataset: source.path, format: "csv", schemaString: SCHEMA };
  return {
    title: "Small job: 10,000 CSV rows, SQL, 5 assertions, Iceberg",
    targets: [within(1.5, "duckdb"), faster(15, "spark cold")],
    repeats: 9,
    coldStarts: true,
    sources: source.make,
    contenders: {
      firn: () => firnJob(loadJob(input, outputTo("kept", { assertions: gate.map(firnAssertion) })), digest.table),
      duckdb: () =>
        bareDuckdb(
          [
            `CREATE TABLE kept AS ${derivedFrom(`read_csv(${source.sql}, ${CSV_OPTIONS})`)}`,
            `SELECT CASE WHEN NOT (${gateSql(gate)}) THEN error('a check failed') END FROM kept`,
            copySql("FROM kept"),
          ],
          digest.files,
        ),
      spark: () =>
        spark(
          [
            `CREATE OR REPLACE TEMP VIEW orders (${SCHEMA}) USING csv OPTIONS (path ${source.sql}, header true)`,
            `CREATE OR REPLACE TEMP VIEW kept AS ${derivedFrom("orders")}`,
            `SELECT assert_true(${gateSql(gate, "regexp_like")}) FROM kept`,
            `CREATE TABLE ${TABLE} USING iceberg AS SELECT * FROM kept`,
          ],
          digest.table,
        ),
    },
  };
}
