// Bundles the CLI as one script with V8's bytecode beside it, which halves the time that a small job takes to start.
// Node can cache no ES module's bytecode before version 22, and would load more than a hundred chunks one by one.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { setFlagsFromString } from "node:v8";
import { Script } from "node:vm";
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

/** Of every function, not only of the top level. V8 takes it only under the flags with which it was saved. */
function bytecodeOf(source) {
  setFlagsFromString("--no-lazy");
  const script = new Script(source, { filename: "firn/dist/cli-script.js" });
  setFlagsFromString("--lazy");
  return script.createCachedData();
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
  writeFileSync(`dist/cli-script.${process.versions.v8}-${process.platform}-${process.arch}.bin`, bytecodeOf(source));
  writeFileSync("dist/cli-script.licences.txt", INLINED.map(licenceOf).join("\n\n"));
}
