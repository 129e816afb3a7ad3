#!/usr/bin/env node
// Runs main.ts as scripts/build-cli.mjs has bundled it. Another version of V8 rejects the bytecode, and compiles the script.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { Script } from "node:vm";

const besideThis = (name: string): string => fileURLToPath(new URL(name, import.meta.url));

const filename = besideThis("cli-script.js");
const cachedData = readFileSync(besideThis("cli-script.bin"));
const main = new Script(readFileSync(filename, "utf8"), { filename, cachedData }).runInThisContext();
await main({
  require: createRequire(import.meta.url),
  meta: import.meta,
  load: (name: string) => import(name),
  loaded: {},
});
