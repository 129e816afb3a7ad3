// Writes the reference pages that derive from the source.
import { rmSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

// Under the project, so that the bundle finds its packages.
const outdir = "dist/docs";
await build({
  entryPoints: ["scripts/docs/pages.ts"],
  outdir,
  bundle: true,
  splitting: true,
  packages: "external",
  format: "esm",
  platform: "node",
  logLevel: "warning",
});
try {
  const { pages } = await import(`../${outdir}/pages.js`);
  for (const [path, render] of Object.entries(pages)) writeFileSync(path, await render());
} finally {
  rmSync(outdir, { recursive: true });
}
