#!/usr/bin/env node
// Runs main.ts as scripts/build-cli.mjs has bundled it.
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { Script } from "node:vm";

const besideThis = (name: string): string => fileURLToPath(new URL(name, import.meta.url));

const filename = besideThis("cli-script.js");
// V8's own check of bytecode overlooks Node's patches to it and the processor, so the name holds those.
const bytecode = besideThis(`cli-script.${process.versions.v8}-${process.platform}-${process.arch}.bin`);
const cachedData = existsSync(bytecode) ? readFileSync(bytecode) : undefined;
const main = new Script(readFileSync(filename, "utf8"), { filename, cachedData }).runInThisContext();
await main({
  require: createRequire(import.meta.url),
  meta: import.meta,
  load: (name: string) => import(name),
  loaded: {},
});
