import { randomUUID } from "node:crypto";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { firnJob } from "../harness/contenders.mjs";
import { BY_DAY, dataFile, digests, FIRST_DAY, ordersSql, outputTo, runJob, TABLE_FOLDER } from "../harness/orders.mjs";
import { within } from "../harness/targets.mjs";

const TIDIES = "write.metadata.delete-after-commit.enabled";
const RAW = "dataos://lake:raw/orders";
export const BY_REGION = { type: "identity", column: "region" };
const digest = digests();

/** Appends the rows of `source` whose ids lie in a range to a table. */
export function appendRange(folder, source, [from, to], output) {
  return runJob(folder, {
    inputs: [{ name: "orders", dataset: source.path, format: "parquet" }],
    steps: [{ sequence: [{ name: "part", sql: `SELECT * FROM orders WHERE id >= ${from} AND id < ${to}` }] }],
    outputs: [outputTo("part", output)],
  });
}

/** The target starts with the source's snapshots and files, which halves the time that making them takes. */
function cloneRaw(folder, version) {
  const file = `metadata/v${version}.metadata.json`;
  const text = readFileSync(join(folder, "lake/raw/orders", file), "utf8")
    .replace(/("location":"[^"]*)\/raw\/orders"/, '$1/shop/orders"')
    .replace(/("table-uuid":)"[^"]*"/, `$1"${randomUUID()}"`)
    .replace(`"${TIDIES}":"true"`, `"${TIDIES}":"false"`);
  mkdirSync(join(folder, TABLE_FOLDER, "metadata"), { recursive: true });
  writeFileSync(join(folder, TABLE_FOLDER, file), text);
  writeFileSync(join(folder, TABLE_FOLDER, "metadata/version-hint.text"), String(version));
}

/** The source and the target both have a snapshot of 20 files for each day. Past days are small, to be made quickly. */
function increment({ root, scaled }, days) {
  const perDay = scaled(100_000, 100);
  const ids = `SELECT day * ${perDay} + n FROM range(${days}) days(day), range(40) rows(n)
    UNION ALL FROM range(${days * perDay}, ${(days + 1) * perDay}) ORDER BY 1`;
  const source = dataFile(root, `days-${days}.parquet`, ordersSql(ids, perDay));
  const iceberg = { partitionSpec: [BY_DAY, BY_REGION], properties: { [TIDIES]: true } };
  const start = new Date(FIRST_DAY + days * 86_400_000 - 1000).toISOString();
  const inputs = [{ name: "orders", dataset: RAW, incremental: { cursor: "placed_at", start } }];
  return {
    repeats: 5,
    sources: source.make,
    async prepare(folder) {
      const append = (day) =>
        appendRange(folder, source, [day * perDay, (day + 1) * perDay], { dataset: RAW, iceberg });
      for (let day = 0; day < days; day++) await append(day);
      cloneRaw(folder, days);
      await append(days);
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
