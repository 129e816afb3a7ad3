import { firnJob } from "../harness/contenders.mjs";
import { BY_DAY, DATASET, dataFile, digests, FIRST_DAY, ordersSql, outputTo, runJob } from "../harness/orders.mjs";
import { within } from "../harness/targets.mjs";

const RAW = "dataos://lake:raw/orders";
export const BY_REGION = { type: "identity", column: "region" };
const digest = digests();

/** Appends the rows of `source` whose ids lie in a range to each of `datasets`. */
export function appendRange(folder, source, [from, to], datasets, iceberg) {
  return runJob(folder, {
    inputs: [{ name: "orders", dataset: source.path, format: "parquet" }],
    steps: [{ sequence: [{ name: "part", sql: `SELECT * FROM orders WHERE id >= ${from} AND id < ${to}` }] }],
    outputs: datasets.map((dataset) => outputTo("part", { dataset, iceberg })),
  });
}

/** The source and the target both have a snapshot of 20 files for each day. Past days are small, to be made quickly. */
function increment({ root, scaled }, days) {
  const perDay = scaled(100_000, 100);
  const ids = `SELECT day * ${perDay} + n FROM range(${days}) days(day), range(40) rows(n)
    UNION ALL FROM range(${days * perDay}, ${(days + 1) * perDay}) ORDER BY 1`;
  const source = dataFile(root, `days-${days}.parquet`, ordersSql(ids, perDay));
  const properties = { "write.metadata.delete-after-commit.enabled": true };
  const iceberg = { partitionSpec: [BY_DAY, BY_REGION], properties };
  const start = new Date(FIRST_DAY + days * 86_400_000 - 1000).toISOString();
  const inputs = [{ name: "orders", dataset: RAW, incremental: { cursor: "placed_at", start } }];
  return {
    repeats: 5,
    sources: source.make,
    async prepare(folder) {
      for (let day = 0; day <= days; day++) {
        await appendRange(
          folder,
          source,
          [day * perDay, (day + 1) * perDay],
          day < days ? [RAW, DATASET] : [RAW],
          iceberg,
        );
      }
    },
    expected: () => digest.of(`FROM ${source.sql}`),
    contenders: { firn: () => firnJob({ job: { inputs, outputs: [outputTo("orders")] } }, digest.table) },
  };
}

export function shortHistory(setting) {
  return {
    ...increment(setting, setting.scaled(100)),
    title: "A day's 100,000 rows from one table to another, each of 100 snapshots and 2,000 files",
    targets: [],
  };
}

export function longHistory(setting) {
  return {
    ...increment(setting, setting.scaled(1000, 2)),
    title: "The same with 1,000 snapshots and 20,000 files",
    targets: [within(1.3, "history-short/firn", "100 snapshots")],
  };
}
