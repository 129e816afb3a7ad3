// H3 against a plain h3-js loop; then how the joins and the track chain grow from a tenth of the signals to all, within
// `memory: 2Gi`. Usage: npm run build && node bench/geo.mjs [SIGNALS] [h3|proximity|tracks|polygons]...
// `polygons` runs only when it is named.
import { strictEqual } from "node:assert";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { latLngToCell } from "h3-js";
import { timeProcess } from "./harness/measure.mjs";

const [size = 10_000_000, ...chosen] = process.argv.slice(2);
const SIZES = [Math.round(size / 10), Number(size)];
const [PLACES, POLYGONS, FIXES_OF_A_USER, RESOLUTION] = [100_000, 10_000, 900, 9];
const CLI = join(import.meta.dirname, "../dist/cli.js");
const folder = mkdtempSync(join(tmpdir(), "firn-geo-"));
const duckdb = await (await DuckDBInstance.create(":memory:", { temp_directory: join(folder, "spill") })).connect();
const path = (name) => join(folder, `${name}.parquet`);
const save = (name, query) => duckdb.run(`COPY (${query}) TO '${path(name)}' (COMPRESSION zstd)`);
const written = async (aggregate) =>
  (await duckdb.runAndReadAll(`SELECT ${aggregate} FROM '${join(folder, "out/**/*.parquet")}'`)).getRows()[0][0];

await duckdb.run("CREATE MACRO chance(n, salt) AS hash(n * 16 + salt) / 18446744073709551616.0");

/** In no order. One user holds a tenth. Every 300 fixes, ten seconds apart, a user walks, drives and stays. */
const signals = (count) => `
  FROM (SELECT i * 1000003 % ${count} AS n FROM range(${count}) AS t(i))
  SELECT n, if(n < ${count / 10}, 0, 1 + n // ${FIXES_OF_A_USER}) AS u, if(u = 0, n, n % ${FIXES_OF_A_USER}) AS fix,
    (fix // 300 * 6800 + least(fix % 300, 120) * 13 + greatest(least(fix % 300, 170) - 120, 0) * 105) / 5000 AS angle,
    'user-' || u AS userid, 1700000000 + 10 * fix AS "timestamp",
    48 + chance(u, 0) + 0.045 * sin(angle) + if(chance(n, 2) < 0.002, 0.05, 0) AS lat,
    10 + 1.5 * chance(u, 1) + 0.068 * cos(angle) AS lon`;

const PLACE = "i AS id, 48 + chance(i, 3) AS lat, 10 + 1.5 * chance(i, 4) AS lon";
const CORNER = "k % 64 * pi() / 32";
const SPOKE = "size * (1 + 0.3 * (k % 2))";

const CASES = {
  h3: {
    functions: [
      { name: "h3", resolution: RESOLUTION },
      { name: "select", columns: ["h3"] },
    ],
    sizes: SIZES.slice(1),
    after: compareWithLoop,
  },
  proximity: {
    // Radii of 20 to 200 m, and one in a thousand of up to 5 km.
    other: `SELECT ${PLACE}, if(i % 1000 = 0, 5000 * chance(i, 5), 20 + 180 * chance(i, 5)) AS radius FROM range(${PLACES}) AS t(i)`,
    functions: [{ name: "proximity_join", with: "other", radiusColumn: "radius", columns: ["id"] }],
  },
  polygons: {
    other: `FROM (SELECT ${PLACE}, if(i % 1000 = 0, 0.1, 0.005) * chance(i, 5) AS size FROM range(${POLYGONS}) AS t(i))
      SELECT id, 'POLYGON ((' || array_to_string([(lon + ${SPOKE} * cos(${CORNER})) || ' ' || (lat + ${SPOKE} * sin(${CORNER})) FOR k IN range(65)], ', ') || '))' AS geometry`,
    functions: [{ name: "polygon_join", with: "other" }],
  },
  tracks: {
    functions: [
      { name: "accuracy_filter" },
      { name: "track_centroid_filter" },
      { name: "track_type_filter", types: ["pedestrian"] },
      { name: "glitch_filter" },
      { name: "slow_motion_filter" },
      { name: "track_centroid_filter" },
      { name: "repeat_filter" },
    ],
  },
};

async function runJob(count, { functions, other }) {
  const job = {
    inputs: [{ name: "signals", dataset: path(count) }, ...(other ? [{ name: "other", dataset: path("other") }] : [])],
    steps: [{ sequence: [{ name: "result", sql: "SELECT * FROM signals", functions }] }],
    outputs: [{ name: "result", dataset: join(folder, "out"), format: "parquet", options: { saveMode: "overwrite" } }],
  };
  writeFileSync(join(folder, "job.yaml"), JSON.stringify({ driver: { memory: "2Gi" }, job }));
  return (await timeProcess({ command: [process.execPath, CLI, "run", "job.yaml"] }, folder)).sample;
}

/** The loop alone is timed, on arrays in memory, while firn's time includes its start, reading and writing. */
async function compareWithLoop(count, { seconds }) {
  const result = await duckdb.stream(`SELECT lat, lon FROM '${path(count)}'`);
  let [loopSeconds, checksum] = [0, 0];
  for (let chunk = await result.fetchChunk(); chunk?.rowCount; chunk = await result.fetchChunk()) {
    const [lats, lons] = chunk.getColumns();
    const start = performance.now();
    const cells = lats.map((lat, row) => latLngToCell(lat, lons[row], RESOLUTION));
    loopSeconds += (performance.now() - start) / 1000;
    for (const cell of cells) checksum += Number.parseInt(cell.slice(4, 11), 16);
  }
  strictEqual(Number(await written("sum(('0x' || h3[5:11])::BIGINT)")), checksum);
  return `${(loopSeconds / seconds).toFixed(1)}× the h3-js loop (${loopSeconds.toFixed(1)} s)`;
}

try {
  for (const count of SIZES) await save(count, `SELECT userid, lat, lon, "timestamp" FROM (${signals(count)})`);
  console.log("| Job | Signals | Rows out | Time | CPU time | Peak memory | |\n|---|---|---|---|---|---|---|");
  for (const [name, one] of Object.entries(CASES)) {
    if (!(chosen.length > 0 ? chosen : ["h3", "proximity", "tracks"]).includes(name)) continue;
    if (one.other) await save("other", one.other);
    let smaller;
    for (const count of one.sizes ?? SIZES) {
      const sample = await runJob(count, one);
      const growth = smaller && `${(sample.seconds / smaller.seconds).toFixed(1)}× the time for 10× the rows`;
      const counts = [count, await written("count(*)")].map((rows) => rows.toLocaleString("en"));
      const times = [sample.seconds, sample.cpuSeconds].map((seconds) => `${seconds.toFixed(1)} s`);
      const note = (await one.after?.(count, sample)) ?? growth ?? "";
      console.log(`| ${[name, ...counts, ...times, `${Math.round(sample.bytes / 2 ** 20)} MiB`, note].join(" | ")} |`);
      smaller = sample;
    }
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
