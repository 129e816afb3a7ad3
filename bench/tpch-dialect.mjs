// Times the TPC-H queries as DuckDB reads them and as firn translates them, on the same Parquet files.
// Usage: node bench/tpch-dialect.mjs [--scale 1] [--runs 5] [--data FOLDER] [QUERY_NUMBER...]
// The data and queries come from a peer, which `npm run test:interop` installs.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { pathToFileURL } from "node:url";
import { parseArgs } from "node:util";
import { build } from "esbuild";

const { values, positionals } = parseArgs({
  options: {
    scale: { type: "string", default: "1" },
    runs: { type: "string", default: "5" },
    data: { type: "string" },
  },
  allowPositionals: true,
});
const root = join(import.meta.dirname, "..");
const peers = process.env.FIRN_PEERS ?? join(root, ".peers");
const folder = values.data ?? join(peers, `tpch-${values.scale}`);
if (!existsSync(join(folder, "queries.json"))) {
  mkdirSync(folder, { recursive: true });
  execFileSync(join(peers, "python/bin/python"), [
    join(root, "test/interop/peers/tpc.py"),
    "tpch",
    values.scale,
    folder,
  ]);
}

// The library does not export these parts, so they are bundled here.
const outfile = join(root, "node_modules/.cache/firn-bench/dialect.mjs");
const modules = [
  "dialect/index",
  "dialect/settings",
  "dialect/duckdb-text",
  "database/database",
  "diagnostics/source-text",
];
const contents = modules.map((name) => `export * from "./src/${name}.ts";`).join("\n");
await build({
  stdin: { contents, resolveDir: root },
  outfile,
  bundle: true,
  packages: "external",
  format: "esm",
  platform: "node",
});
const { Database, generatedText, quotePath, sqlSettings, translate } = await import(pathToFileURL(outfile).href);

const database = await Database.open();
const relations = new Map();
for (const file of readdirSync(folder).filter((name) => name.endsWith(".parquet"))) {
  const name = basename(file, ".parquet");
  await database.run(`CREATE VIEW ${name} AS FROM read_parquet(${quotePath(join(folder, file))})`);
  relations.set(name, { sql: name, columns: await database.describe(`FROM ${name}`) });
}
const environment = { settings: sqlSettings([], new Date()), relation: ({ parts }) => relations.get(parts.join(".")) };

async function measure(sql, best) {
  const [start, cpuBefore] = [performance.now(), process.cpuUsage()];
  await database.run(sql());
  const { user, system } = process.cpuUsage(cpuBefore);
  best.wall = Math.min(best.wall ?? Infinity, performance.now() - start);
  best.cpu = Math.min(best.cpu ?? Infinity, (user + system) / 1000);
}

function print(name, native, translated) {
  const shown = (kind) => [
    native[kind].toFixed(0),
    translated[kind].toFixed(0),
    (translated[kind] / native[kind]).toFixed(2),
  ];
  console.log([name, ...shown("wall"), ...shown("cpu")].map((cell) => String(cell).padStart(11)).join(""));
}

console.log(
  ["query", "native ms", "firn ms", "ratio", "native CPU", "firn CPU", "ratio"]
    .map((cell) => cell.padStart(11))
    .join(""),
);
const totals = [
  { wall: 0, cpu: 0 },
  { wall: 0, cpu: 0 },
];
for (const [index, query] of JSON.parse(readFileSync(join(folder, "queries.json"), "utf8")).entries()) {
  if (positionals.length > 0 && !positionals.includes(String(index + 1))) continue;
  const [native, translated] = [{}, {}];
  for (let run = 0; run < Number(values.runs); run++) {
    await measure(() => query, native);
    await measure(() => translate(generatedText(query), "spark", environment).sql, translated);
  }
  print(index + 1, native, translated);
  for (const [side, best] of [native, translated].entries()) {
    totals[side].wall += best.wall;
    totals[side].cpu += best.cpu;
  }
}
print("all", ...totals);
database.close();
