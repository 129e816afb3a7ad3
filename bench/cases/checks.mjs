import { aggregateSql, checks, firnAssertion, sodaContract } from "../harness/assertions.mjs";
import { bareDuckdb, firnJob, soda } from "../harness/contenders.mjs";
import { ordersFile } from "../harness/orders.mjs";
import { faster, within } from "../harness/targets.mjs";

export function checksAlone({ root, scaled }) {
  const source = ordersFile(root, scaled(10e6, 3000));
  const list = checks(50);
  const inputs = [{ name: "orders", dataset: source.path, format: "parquet" }];
  const measured = (output) => JSON.parse(output).jobs[0].checks.map(({ metrics }) => metrics[0].value);
  const query = `SELECT ${list.map((check) => aggregateSql(check))} FROM ${source.sql}`;
  return {
    title: "50 assertions on 10 million rows",
    targets: [within(1.2, "duckdb"), faster(1, "soda")],
    sources: source.make,
    contenders: {
      firn: () => firnJob({ job: { inputs, assertions: list.map(firnAssertion) } }, measured),
      duckdb: () => bareDuckdb([query], (output) => JSON.parse(output)[0][0]),
      soda: () => soda(sodaContract(list), source.path, (output) => JSON.parse(output)),
    },
  };
}
