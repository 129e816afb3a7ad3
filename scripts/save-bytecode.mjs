// Preloaded into a run of the CLI: at its end, saves the bytecode of the functions that it has called.
import { writeFileSync } from "node:fs";
import { Script } from "node:vm";

const { runInThisContext } = Script.prototype;
const name = `cli-script.${process.versions.v8}-${process.platform}-${process.arch}.bin`;

Script.prototype.runInThisContext = function (...args) {
  Script.prototype.runInThisContext = runInThisContext;
  process.once("exit", () => writeFileSync(new URL(`../dist/${name}`, import.meta.url), this.createCachedData()));
  return runInThisContext.apply(this, args);
};
