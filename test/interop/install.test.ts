import { execFileSync } from "node:child_process";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { image, pipeline, tiff } from "../raster/fixtures.js";
import { ROOT } from "../support/cli.js";
import { temporaryFolder, writeFiles } from "../support/folders.js";
import { sampled } from "../support/sample.js";

const run = (cwd, command, ...args) => execFileSync(command, args, { cwd, encoding: "utf8", stdio: "pipe" });

const PROGRAM = `
import { run, sql, type RunResult } from "firn";
const result: RunResult = await run("jobs/orders.yaml");
const table = await sql("select count(*) as n from lake.shop.sales");
console.log(result.status, String(table.getChild("n")?.get(0)));
`;

/** From a clone, since packing builds anew, and other tests are running the build that is here. */
function packedInto(folder) {
  const clone = temporaryFolder();
  run(ROOT, "git", "clone", "--quiet", ".", clone);
  symlinkSync(join(ROOT, "node_modules"), join(clone, "node_modules"));
  return join(folder, run(clone, "npm", "pack", "--silent", "--pack-destination", folder).trim().split("\n").at(-1));
}

const SOURCES = [
  ["a packed tarball", packedInto],
  ["a git URL", () => `git+file://${ROOT}`],
];

test.each(sampled(SOURCES, 2))("installed from %s, the CLI and the typed library work", (_, source) => {
  const cwd = temporaryFolder({ "package.json": '{"type": "module"}', "program.ts": PROGRAM });
  run(cwd, "npm", "install", "--prefer-offline", source(cwd));
  run(cwd, "npx", "--no", "firn", "init");
  expect(run(cwd, "npx", "--no", "firn", "run", "jobs/orders.yaml")).toContain("orders: succeeded");
  const options = [
    "--strict",
    "--skipLibCheck",
    "--module",
    "nodenext",
    "--types",
    "node",
    "--typeRoots",
    join(ROOT, "node_modules/@types"),
  ];
  run(cwd, join(ROOT, "node_modules/.bin/tsc"), ...options, "program.ts");
  expect(run(cwd, process.execPath, "program.js")).toBe("succeeded 6\n");
  if (source !== packedInto) return;
  // So many pixels go to worker threads, which load a file of their own. They make 36 + 9 + 4 + 1 tiles.
  writeFiles(cwd, { "in/a.tif": tiff(image(1536, 1536, (col) => col)), "pipeline.json": pipeline() });
  expect(run(cwd, join(cwd, "node_modules/.bin/firn"), "run", "pipeline.json")).toContain("50 rows");
});
