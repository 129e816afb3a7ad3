// Bundles the CLI and the library. Each dynamic import becomes a chunk, so a job loads only what it uses.
import { chmodSync, existsSync, readdirSync, rmSync } from "node:fs";
import { build } from "esbuild";

for (const name of existsSync("dist") ? readdirSync("dist") : []) {
  if (name !== "types") rmSync(`dist/${name}`, { recursive: true });
}
await build({
  entryPoints: { cli: "src/cli/main.ts", index: "src/index.ts", "scheduled-run": "src/api/scheduled-run.ts" },
  outdir: "dist",
  bundle: true,
  splitting: true,
  packages: "external",
  format: "esm",
  platform: "node",
  target: "node20",
  logLevel: "warning",
});
chmodSync("dist/cli.js", 0o755);
