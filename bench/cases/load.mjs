import { checks, firnAssertion } from "../harness/assertions.mjs";
import { bareDuckdb, firnJob, pyiceberg, spark } from "../harness/contenders.mjs";
import { BY_DAY, copySql, DAY_KEY, digests, ordersFile, outputTo, TABLE } from "../harness/orders.mjs";
import { faster, peakWithin, within } from "../harness/targets.mjs";

export const SMALL_MEMORY = { executor: { memory: "2Gi" } };
const digest = digests(["amount"]);

export function derivedFrom(orders) {
  return `SELECT id, placed_at, customer, product, upper(region) AS region, status, quantity, price,
    CAST(price * quantity AS decimal(14,2)) AS amount, note FROM ${orders} WHERE status <> 'cancelled'`;
}

export function loadJob(input, output) {
  const steps = [{ sequence: [{ name: "kept", sql: derivedFrom("orders") }] }];
  return { job: { inputs: [{ name: "orders", ...input }], steps, outputs: [output] } };
}

function loading({ root, scaled }, rows, { resources, ...output } = {}) {
  const source = ordersFile(root, scaled(rows, 3000));
  const input = { dataset: source.path, format: "parquet" };
  const manifest = loadJob(input, outputTo("kept", { iceberg: { partitionSpec: [BY_DAY] }, ...output }));
  const firn = () => firnJob({ ...manifest, ...resources }, digest.table);
  const kept = derivedFrom(source.sql);
  return { source, kept, firn, sources: source.make, expected: () => digest.of(kept), contenders: { firn } };
}

export function load(setting) {
  const { source, kept, firn, sources } = loading(setting, 10e6);
  const select = derivedFrom(`parquet.\`${source.path}\``);
  return {
    title: "Load: 10 million rows, filter and derive, into 30 day partitions",
    targets: [within(1.2, "duckdb"), faster(2, "spark"), faster(1, "pyiceberg")],
    sources,
    contenders: {
      firn,
      duckdb: () => bareDuckdb([copySql(kept, DAY_KEY)], digest.files),
      spark: () =>
        spark([`CREATE TABLE ${TABLE} USING iceberg PARTITIONED BY (days(placed_at)) AS ${select}`], digest.table),
      pyiceberg: () => pyiceberg(["load", source.path], digest.printedTable),
    },
  };
}

export function gatedLoad(setting) {
  return {
    ...loading(setting, 10e6, { assertions: checks(20).map(firnAssertion) }),
    title: "The load with 20 assertions as a gate, one of them for unique ids",
    targets: [within(1.3, "load/firn", "the load")],
  };
}

export function sortedLoad(setting) {
  const { kept, firn, sources } = loading(setting, 10e6, { sort: { columns: [{ name: "customer" }] } });
  // DuckDB's partitioned write keeps no order, so the floor is one sorted file.
  const sorted = `${kept} ORDER BY ${DAY_KEY.day}, customer`;
  const copy = `COPY (${sorted}) TO 'out' (FORMAT parquet, COMPRESSION zstd, FILE_SIZE_BYTES '64GiB')`;
  return {
    title: "The load, sorted by customer",
    targets: [],
    sources,
    contenders: { firn, duckdb: () => bareDuckdb([copy], digest.files) },
  };
}

export function largeLoad(setting) {
  return {
    ...loading(setting, 100e6, { resources: SMALL_MEMORY }),
    title: "Load 100 million rows with `memory: 2Gi`",
    targets: [peakWithin(3), within(12, "load/firn", "10 million")],
    repeats: 1,
  };
}
