// A spike flow against a bare loop of the same detector over arrays, and its memory against rows and streams.
// Each figure comes from a process of its own. Usage: npm run build && node bench/flows.mjs [MEASUREMENTS] [ROUNDS]
import { strictEqual } from "node:assert";
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { buildSync } from "esbuild";
import { median } from "./harness/results.mjs";

const [size = 10_000_000, rounds = 3] = process.argv.slice(2).map(Number);
const STREAMS = 100;
const root = join(import.meta.dirname, "..");
const folder = mkdtempSync(join(tmpdir(), "firn-bench-flows-"));

/** Row `i` belongs to stream `i % streams`. Its value is noise, with a spike in every 10,007th row. */
const VALUE = "100 + (i * 7919 % 1009) / 100 + (i % 10007 == 10006 ? 5000 : 0)";
const VALUE_SQL = "100 + (i * 7919 % 1009) / 100 + if(i % 10007 = 10006, 5000, 0)";

// Linux starts a process's `maxRSS` at its parent's size, so the peak comes from /proc.
const timed = (setUp, work) => `import { readFileSync } from "node:fs";
  ${setUp}
  const [start, cpu] = [performance.now(), process.cpuUsage()];
  let events = 0;
  ${work}
  const { user, system } = process.cpuUsage(cpu);
  const seconds = (performance.now() - start) / 1000;
  const megabytes = parseInt(readFileSync("/proc/self/status", "utf8").split("VmHWM:")[1], 10) / 1024;
  console.log(JSON.stringify({ events, seconds, cpu: (user + system) / 1e6, megabytes }));`;

const BARE = timed(
  `import { spike } from "./spike.mjs";
  const [times, values] = [new Float64Array(${size}), new Float64Array(${size})];
  for (let i = 0; i < ${size}; i++) [times[i], values[i]] = [Math.floor(i / ${STREAMS}) * 1e7, ${VALUE}];`,
  `const detector = spike({ lag: 50, threshold: 50, influence: 0.01, inactivityPurgeTime: 60 });
  const states = Array.from({ length: ${STREAMS} }, detector.start);
  const report = () => events++;
  for (let i = 0; i < ${size}; i++) detector.step(states[i % ${STREAMS}], times[i], values[i], false, report);`,
);

const flowScript = (name) =>
  timed(
    `import { run } from ${JSON.stringify(join(root, "dist/index.js"))};`,
    `const result = await run("${name}/flows.yaml", { onPrint() {} });
    if (result.status !== "succeeded") throw new Error(JSON.stringify(result.problems));
    events = result.jobs[0].outputs[0].rows;`,
  );

function measure(script, times = rounds) {
  const args = ["--input-type=module", "--eval", script];
  const runs = Array.from({ length: times }, () => JSON.parse(execFileSync(process.execPath, args, { cwd: folder })));
  return Object.fromEntries(Object.keys(runs[0]).map((key) => [key, median(runs.map((one) => one[key]))]));
}

const duckdb = await (await DuckDBInstance.create(":memory:")).connect();

/** Writes the data and a flow over it, and gives the script that runs that. */
async function prepare(name, rows, streams, { isNab = false, order = "" } = {}) {
  const own = join(folder, name);
  mkdirSync(join(own, "data"), { recursive: true });
  const columns = `make_timestamp(1700000000000000 + i // ${streams} * 10000000) AS time, ${VALUE_SQL} AS value`;
  for (let stream = 0; isNab && stream < streams; stream++)
    await duckdb.run(
      `COPY (SELECT ${columns} FROM range(${stream}, ${rows}, ${streams}) t(i)) TO '${own}/data/host-${stream}.csv'`,
    );
  if (!isNab) {
    const query = `SELECT 'latency--auckland--host-' || i % ${streams} AS stream, ${columns} FROM range(${rows}) t(i) ${order}`;
    await duckdb.run(`COPY (${query}) TO '${own}/data/all.parquet'`);
  }
  const source = isNab
    ? { type: "nab", config: { location: "data" } }
    : { type: "input", config: { dataset: "data/all.parquet" } };
  const instances = [{ source: [{ name: "data", datatype: "nab" }], sink: [{ name: "screen" }] }];
  const flow = {
    sources: { data: source },
    sinks: { screen: { type: "print" } },
    detectors: { jumps: { type: "spike", instances } },
  };
  writeFileSync(join(own, "flows.yaml"), JSON.stringify(flow));
  return flowScript(name);
}

try {
  const entryPoints = [join(root, "src/udf/detectors/spike.ts")];
  buildSync({ entryPoints, bundle: true, format: "esm", outfile: join(folder, "spike.mjs") });
  const bare = measure(BARE);
  const rates = {
    "bare loop": bare,
    "flow, Parquet": measure(await prepare("parquet", size, STREAMS)),
    "flow, nab files": measure(await prepare("nab", size, STREAMS, { isNab: true })),
    "flow, shuffled Parquet": measure(await prepare("shuffled", size, STREAMS, { order: "ORDER BY hash(i)" }), 1),
  };
  console.log(`${size.toLocaleString("en")} measurements, ${STREAMS} streams, ${bare.events} events\n`);
  console.log(
    "| Work | Seconds | CPU seconds | Million a second | Of the bare rate | Peak MB |\n|---|---|---|---|---|---|",
  );
  for (const [name, { events, seconds, cpu, megabytes }] of Object.entries(rates)) {
    strictEqual(events, bare.events);
    const figures = [seconds, cpu, size / seconds / 1e6, bare.seconds / seconds].map((figure) => figure.toFixed(2));
    console.log(`| ${[name, ...figures, megabytes.toFixed(0)].join(" | ")} |`);
  }
  console.log("\n| Rows | Streams | Peak MB |\n|---|---|---|");
  for (const [rows, streams] of [
    [size / 10, STREAMS],
    [size / 2, STREAMS],
    [size, STREAMS],
    [size, size / 1000],
    [size, size / 100],
  ]) {
    const { megabytes } =
      rows === size && streams === STREAMS
        ? rates["flow, Parquet"]
        : measure(await prepare(`${rows}-${streams}`, rows, streams), 1);
    console.log(`| ${rows.toLocaleString("en")} | ${streams.toLocaleString("en")} | ${megabytes.toFixed(0)} |`);
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
