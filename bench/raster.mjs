// A square UTM raster to a Web Mercator pyramid: firn against gdalwarp and gdaladdo, on the same cores.
// Usage: node bench/raster.mjs [SIDE] [RUNS]. It needs Linux, a build, and GDAL's commands (Debian: gdal-bin).
import { spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const [side = 10_000, runs = 1] = process.argv.slice(2).map(Number);
const CLI = fileURLToPath(new URL("../dist/cli.js", import.meta.url));
const TICKS_PER_SECOND = 100;
const folder = mkdtempSync(join(tmpdir(), "firn-bench-"));

function childrenCpu() {
  const [user, system] = readFileSync("/proc/self/stat", "utf8").split(") ")[1].split(" ").slice(13, 15);
  return (Number(user) + Number(system)) / TICKS_PER_SECOND;
}

function peakMib(pid) {
  try {
    return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]) / 1024;
  } catch {
    return 0;
  }
}

/** Runs the commands one after another. */
async function measure(...commands) {
  const [start, cpu] = [performance.now(), childrenCpu()];
  let [peak, output] = [0, ""];
  for (const [command, ...args] of commands) {
    const env = { ...process.env, PROJ_NETWORK: "OFF", GDAL_NUM_THREADS: "ALL_CPUS" };
    const child = spawn(command, args.map(String), { cwd: folder, env });
    for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
    const timer = setInterval(() => (peak = Math.max(peak, peakMib(child.pid))), 20);
    const [code] = await once(child, "close").finally(() => clearInterval(timer));
    if (code !== 0) throw new Error(`${command} failed:\n${output}`);
  }
  return { seconds: (performance.now() - start) / 1000, cpu: childrenCpu() - cpu, peak, output };
}

const words = (text) => text.trim().split(/\s+/);
const firn = (...args) => [process.execPath, CLI, ...args];

/** Hills with a little noise, as 16-bit heights at 30 m, in a tiled and deflated file that GDAL writes. */
async function writeInput() {
  const waves = (at) => 400 * Math.sin(at / 310) + 90 * Math.sin(at / 47);
  const across = Float64Array.from({ length: side }, (_, col) => waves(col));
  let seed = 1;
  const noise = () => {
    seed = Math.imul(seed, 1103515245) + 12345;
    return seed >>> 29;
  };
  for (let row = 0; row < side; row++) {
    const [down, tilt] = [1500 + waves(row * 1.3), Math.cos(row / 190)];
    appendFileSync(
      join(folder, "heights.bil"),
      new Int16Array(side).map((_, col) => down + across[col] * tilt + noise()),
    );
  }
  writeFileSync(
    join(folder, "heights.hdr"),
    `NROWS ${side}\nNCOLS ${side}\nNBITS 16\nPIXELTYPE SIGNEDINT\nBYTEORDER I\n`,
  );
  const corners = [350_000, 5_300_000, 350_000 + 30 * side, 5_300_000 - 30 * side].join(" ");
  const options = "-a_srs EPSG:32633 -a_nodata -32768 -co TILED=YES -co COMPRESS=DEFLATE -co BIGTIFF=IF_SAFER";
  await measure(words(`gdal_translate -q ${options} -a_ullr ${corners} heights.bil heights.tif`));
  rmSync(join(folder, "heights.bil"));
}

function writePipeline() {
  const scheme = { crs: "EPSG:3857", tileSize: 256 };
  const stages = {
    "read.hadoop": { uri: "heights.tif" },
    "transform.tile-to-layout": {},
    "transform.buffered-reproject": { crs: scheme.crs, scheme, resample_method: "bilinear" },
    "transform.pyramid": { resample_method: "bilinear" },
    write: { name: "heights", uri: "layers", key_index_method: { type: "zorder" } },
  };
  const list = Object.entries(stages).map(([type, keys]) => ({ type: `singleband.spatial.${type}`, ...keys }));
  writeFileSync(join(folder, "pipeline.json"), JSON.stringify(list));
}

/** GDAL gets the pixel grid that firn chose, the same kernels and codec, and an overview for each level. */
async function gdalCommands() {
  const { properties } = JSON.parse((await measure(firn("table", "describe", "layers/heights", "--json"))).output);
  const zoom = Math.max(...Object.keys(properties).map((key) => Number(/layout\.(\d+)/.exec(key)?.[1] ?? 0)));
  const cell = (2 * Math.PI * 6378137) / 256 / 2 ** zoom;
  const extent = JSON.parse(properties["firn.layer.extent"]).map(
    (edge, at) => Math[at < 2 ? "floor" : "ceil"](edge / cell) * cell,
  );
  const size = [2, 3].map((at) => Math.round((extent[at] - extent[at - 2]) / cell));
  console.log(
    `${side} × ${side} pixels become ${size.join(" × ")} at zoom ${zoom}, on ${availableParallelism()} cores`,
  );
  const factors = Array.from({ length: zoom }, (_, at) => 2 ** (at + 1)).filter((factor) => factor < Math.min(...size));
  return [
    words(`gdalwarp -q -overwrite -t_srs EPSG:3857 -te ${extent.join(" ")} -ts ${size.join(" ")} -r bilinear -multi
      -wo NUM_THREADS=ALL_CPUS -wo OPTIMIZE_SIZE=YES -wo XSCALE=1 -wo YSCALE=1
      -co TILED=YES -co COMPRESS=ZSTD -co ZSTD_LEVEL=3 -co BIGTIFF=IF_SAFER heights.tif warped.tif`),
    words(`gdaladdo -q -r average --config ZSTD_LEVEL_OVERVIEW 3 warped.tif ${factors.join(" ")}`),
  ];
}

function mibOf(name) {
  const path = join(folder, name);
  const files = statSync(path).isFile() ? [path] : readdirSync(path, { recursive: true }).map((one) => join(path, one));
  return files.reduce((sum, file) => sum + statSync(file).size, 0) / 2 ** 20;
}

function report(name, results, output) {
  const { seconds, cpu, peak } = results.sort((a, b) => a.seconds - b.seconds)[results.length >> 1];
  const figures = `${seconds.toFixed(1)} s, ${cpu.toFixed(1)} s of CPU, ${peak.toFixed(0)} MiB of memory`;
  console.log(`${name.padEnd(20)} ${figures}, ${mibOf(output).toFixed(0)} MiB written`);
  return { seconds, cpu };
}

try {
  await writeInput();
  writePipeline();
  const [own, theirs] = [[], []];
  let commands;
  for (let run = 0; run < runs; run++) {
    rmSync(join(folder, "layers"), { recursive: true, force: true });
    own.push(await measure(firn("run", "pipeline.json")));
    commands ??= await gdalCommands();
    theirs.push(await measure(...commands));
  }
  const [ours, gdal] = [report("firn", own, "layers"), report("gdalwarp + gdaladdo", theirs, "warped.tif")];
  const ratio = (key) => (ours[key] / gdal[key]).toFixed(2);
  console.log(`firn takes ${ratio("seconds")} times as long, and ${ratio("cpu")} times the CPU`);
} finally {
  rmSync(folder, { recursive: true });
}
