import { firnJob, pyiceberg, spark } from "../harness/contenders.mjs";
import { BY_DAY, dataFile, digests, ordersFile, ordersSql, outputTo, runJob, TABLE } from "../harness/orders.mjs";
import { faster, peakWithin, within } from "../harness/targets.mjs";
import { SMALL_MEMORY } from "./load.mjs";

const digest = digests();
const ON = "old.id = new.id";
const WHEN = "MATCHED THEN UPDATE SET * WHEN NOT MATCHED THEN INSERT *";

/** Four fifths of the changes update rows: the newest, or every 125th. The others are new. */
function merging({ root, scaled }, rows, keys, resources) {
  const count = scaled(rows, 3000);
  const source = ordersFile(root, count);
  const updated = keys === "recent" ? `${Math.round(count * 0.992)}, ${count}` : `0, ${count}, 125`;
  const ids = `FROM range(${updated}) UNION ALL FROM range(${count}, ${Math.round(count * 1.002)})`;
  const changes = dataFile(root, `${keys}-${count}.parquet`, ordersSql(ids, count / 30, 1));
  const job = ({ path }, iceberg) => ({
    inputs: [{ name: "orders", dataset: path, format: "parquet" }],
    outputs: [outputTo("orders", { iceberg })],
  });
  const merge = `MERGE INTO ${TABLE} old USING parquet.\`${changes.path}\` new ON ${ON} WHEN ${WHEN}`;
  return {
    folder: `merge-${count}`,
    targets: [faster(2, "spark"), faster(10, "pyiceberg")],
    sources: () => source.make().then(changes.make),
    prepare: (folder) => runJob(folder, job(source, { partitionSpec: [BY_DAY] })),
    expected: () => digest.of(`FROM ${source.sql} ANTI JOIN ${changes.sql} USING (id) UNION ALL FROM ${changes.sql}`),
    contenders: {
      firn: () =>
        firnJob({ job: job(changes, { merge: { onClause: ON, whenClause: WHEN } }), ...resources }, digest.table),
      spark: () => spark([merge], digest.table),
      pyiceberg: () => pyiceberg(["upsert", changes.path], digest.printedTable),
    },
  };
}

export function recentMerge(setting) {
  return { ...merging(setting, 10e6, "recent"), title: "Merge 1% into 10 million rows, recent keys" };
}

export function scatteredMerge(setting) {
  return { ...merging(setting, 10e6, "scattered"), title: "Merge 1% into 10 million rows, scattered keys" };
}

export function largeMerge(setting) {
  const work = merging(setting, 100e6, "scattered", SMALL_MEMORY);
  return {
    ...work,
    title: "Merge 1% into 100 million rows, scattered keys, with `memory: 2Gi`",
    targets: [peakWithin(3), within(12, "merge-scattered/firn", "10 million")],
    repeats: 1,
    contenders: { firn: work.contenders.firn },
  };
}
