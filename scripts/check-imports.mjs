// Fails when a folder of src imports one that is not below it. The linter finds cycles between files.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";

/** From the top down. Folders on one line may not import each other. */
const LAYERS = [
  ["cli", "index.ts"],
  ["api"],
  ["report"],
  ["testing"],
  ["manifest"],
  ["runner"],
  ["assertions", "steps", "state"],
  ["engines"],
  ["inputs", "outputs", "actions"],
  ["connections"],
  ["depots"],
  ["tables"],
  ["database"],
  ["udf"],
  ["dialect", "storage"],
  ["plan"],
  ["data"],
  ["diagnostics"],
];
/** Imports that point down but would give a folder a second job. */
const FORBIDDEN = {
  tables: ["plan"],
  storage: ["plan"],
  dialect: ["plan"],
  runner: ["tables", "database"],
  steps: ["tables", "database"],
  assertions: ["tables", "database"],
};

const root = process.argv[2] ?? "src";
const folderOf = (file) => relative(root, file).split(sep)[0];
const layerOf = (folder) => LAYERS.findIndex((layer) => layer.includes(folder));
const faults = [];

for (const name of readdirSync(root, { recursive: true }).filter((name) => name.endsWith(".ts"))) {
  const file = join(root, name);
  const from = folderOf(file);
  if (layerOf(from) < 0) faults.push(`${file}: "${from}" has no place in the layers`);
  for (const [, path] of readFileSync(file, "utf8").matchAll(/(?:from |import ?\(?)"(\.[^"]+)"/g)) {
    const to = folderOf(join(dirname(file), path));
    if (to !== from && (layerOf(to) <= layerOf(from) || FORBIDDEN[from]?.includes(to))) {
      faults.push(`${file}: "${from}" may not import "${to}"`);
    }
  }
}
console.log(faults.join("\n") || "imports point down");
process.exitCode = faults.length > 0 ? 1 : 0;
