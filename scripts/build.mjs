// Bundles the library and the CLI. In the library each dynamic import becomes a chunk, so a job loads only what it uses.
import { chmodSync, existsSync, readdirSync, rmSync } from "node:fs";
import { build } from "esbuild";
import { buildCli, saveBytecode } from "./build-cli.mjs";

for (const name of existsSync("dist") ? readdirSync("dist") : []) {
  if (name !== "types") rmSync(`dist/${name}`, { recursive: true });
}
const options = { bundle: true, format: "esm", platform: "node", target: "node20", logLevel: "warning" };
await Promise.all([
  build({
    ...options,
    entryPoints: {
      cli: "src/cli/launch.ts",
      index: "src/index.ts",
      "scheduled-run": "src/api/scheduled-run.ts",
      "raster-worker": "src/inputs/raster/worker.ts",
    },
    outdir: "dist",
    splitting: true,
    packages: "external",
  }),
  buildCli(options),
]);
chmodSync("dist/cli.js", 0o755);
saveBytecode();
