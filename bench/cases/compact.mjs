import { deepStrictEqual } from "node:assert";
import { bareDuckdb, firnJob, spark } from "../harness/contenders.mjs";
import { copySql, DATASET, digests, firnRows, ordersFile, parquetIn, TABLE, TABLE_FOLDER } from "../harness/orders.mjs";
import { faster } from "../harness/targets.mjs";
import { appendRange, BY_REGION } from "./history.mjs";

const [REGIONS, FILE_ROWS] = [20, 1000];
const digest = digests();

async function compacted(output, folder) {
  deepStrictEqual(await firnRows(`SELECT count(*) FROM ${TABLE}.files`, folder), [[BigInt(REGIONS)]]);
  return digest.table(output, folder);
}

export function compact({ root, scaled }) {
  const [appends, step] = [scaled(100, 5), REGIONS * FILE_ROWS];
  const source = ordersFile(root, appends * step);
  const job = {
    inputs: [{ name: "orders", dataset: DATASET }],
    actions: [{ name: "rewrite_dataset", input: "orders" }],
  };
  return {
    title: "Compact 2,000 files of 1,000 rows, in 20 partitions",
    targets: [faster(2, "spark")],
    sources: source.make,
    async prepare(folder) {
      for (let from = 0; from < appends * step; from += step) {
        await appendRange(folder, source, [from, from + step], { iceberg: { partitionSpec: [BY_REGION] } });
      }
    },
    contenders: {
      firn: () => firnJob({ job }, compacted),
      duckdb: () =>
        bareDuckdb([copySql(`FROM ${parquetIn(`${TABLE_FOLDER}/data`)}`, { part: "region" })], digest.files),
      spark: () => spark(["CALL lake.system.rewrite_data_files('shop.orders')"], compacted),
    },
  };
}
