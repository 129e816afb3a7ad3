// Bundles the CLI as one script with V8's bytecode beside it, which halves the time that a small job takes to start.
// Node can cache no ES module's bytecode before version 22, and would load more than a hundred chunks one by one.
import { spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { build } from "esbuild";

/** Every job needs these. All other packages are loaded from node_modules, when a job first needs them. */
const INLINED = ["@duckdb/node-api", "avsc", "commander", "lossless-json", "yaml", "zod"];

const isInlined = (path) => INLINED.some((name) => path === name || path.startsWith(`${name}/`));

/** A script cannot import, so it asks the `host` of src/cli/launch.ts. A package is still loaded as an ES module. */
const STAND_INS = {
  required: (name) => `module.exports = host.require("${name}");`,
  imported: (name) =>
    `import "loading:${name}"; export * from "loaded:${name}"; export default host.loaded["${name}"].default;`,
  loading: (name) => `host.loaded["${name}"] = await host.load("${name}"); export {};`,
  loaded: (name) => `module.exports = host.loaded["${name}"];`,
};

const throughHost = {
  name: "through-host",
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^[^./]/ }, ({ path, kind, namespace }) => {
      if (namespace === "imported") return { namespace: path.split(":")[0], path: path.split(":")[1] };
      if (isInlined(path)) return undefined;
      return { path, namespace: isBuiltin(path) || kind === "require-call" ? "required" : "imported" };
    });
    for (const [namespace, source] of Object.entries(STAND_INS)) {
      onLoad({ filter: /./, namespace }, ({ path }) => ({ contents: source(path) }));
    }
  },
};

function licenceOf(name) {
  const file = readdirSync(`node_modules/${name}`).find((entry) => entry.startsWith("LICENSE"));
  return `${name}\n\n${readFileSync(`node_modules/${name}/${file}`, "utf8")}`;
}

/** Runs the starter project's job, for the bytecode that a job needs. That of every function would be slower to load. */
export function saveBytecode() {
  const cwd = mkdtempSync(join(tmpdir(), "firn-build-"));
  cpSync("templates/project", cwd, { recursive: true });
  const preload = new URL("save-bytecode.mjs", import.meta.url).href;
  const args = ["--import", preload, resolve("dist/cli.js"), "run", "jobs/orders.yaml"];
  const { status, stderr } = spawnSync(process.execPath, args, { cwd, encoding: "utf8" });
  rmSync(cwd, { recursive: true });
  if (status !== 0) console.warn(`The built CLI could not run the starter project:\n${stderr}`);
}

export async function buildCli(options) {
  const { outputFiles } = await build({
    ...options,
    entryPoints: ["./src/cli/main.ts"],
    write: false,
    plugins: [throughHost],
    define: { "import.meta": "host.meta" },
    logOverride: { "unsupported-dynamic-import": "error" },
  });
  const source = `(async (host) => {"use strict";\n${outputFiles[0].text}})`;
  writeFileSync("dist/cli-script.js", source);
  writeFileSync("dist/cli-script.licences.txt", INLINED.map(licenceOf).join("\n\n"));
}
