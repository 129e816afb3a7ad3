// Preloaded into the CLI: kills it just before its DIE_AT-th rename or link, the calls that make a write visible.
import fs from "node:fs";
import files from "node:fs/promises";
import { syncBuiltinESMExports } from "node:module";

let left = Number(process.env.DIE_AT);
for (const [owner, name] of [
  [files, "rename"],
  [files, "link"],
  [fs, "renameSync"],
]) {
  const original = owner[name];
  owner[name] = (...args) => {
    if (--left === 0) process.kill(process.pid, "SIGKILL");
    return original(...args);
  };
}
syncBuiltinESMExports();
