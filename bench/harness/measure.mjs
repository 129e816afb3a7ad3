import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { jars, PYTHON, peerFile } from "./peers.mjs";

const TIMED_OUT = 124;
const since = (start) => (performance.now() - start) / 1000;

/** One whole process: its time, its CPU time and its peak memory. `over` if it was stopped at `limit` seconds. */
export async function timeProcess({ command, input = "" }, cwd, limit) {
  const usage = join(cwd, "usage.txt");
  const limited = limit ? ["timeout", "--foreground", String(limit), ...command] : command;
  const start = performance.now();
  const child = spawn("/usr/bin/time", ["--quiet", "--format=%U %S %M", `--output=${usage}`, ...limited], {
    cwd,
  });
  child.stdin.on("error", () => {}).end(input);
  const [output, log, [code]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, "close")]);
  const seconds = since(start);
  const [user, system, kilobytes] = readFileSync(usage, "utf8").split(" ").map(Number);
  const sample = { seconds, cpuSeconds: user + system, bytes: kilobytes * 1024 };
  if (limit && code === TIMED_OUT) return { sample: { ...sample, seconds: limit, over: true } };
  if (code !== 0) throw new Error(`exit code ${code}\n${(output + log).slice(-2000)}`);
  return { sample, output };
}

/** A new JVM. The first run's time counts from the start of the process, though not to its end. */
export function startSpark(cwd) {
  let start = performance.now();
  const args = ["-B", peerFile("run_spark.py"), join(cwd, "lake"), ...jars("iceberg-spark-runtime-4.1_2.13")];
  const child = spawn(PYTHON, args, { cwd, env: { ...process.env, PYSPARK_PYTHON: PYTHON } });
  const [log, closed] = [text(child.stderr), once(child, "close")];
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  child.stdin.on("error", () => {});
  return {
    async run(statements) {
      start ??= performance.now();
      child.stdin.write(`${JSON.stringify(statements)}\n`);
      const { value, done } = await lines.next();
      const seconds = since(start);
      start = undefined;
      if (done) throw new Error((await log).replace(/^\s+at .*\n/gm, "").slice(-2000));
      const { results, bytes } = JSON.parse(value);
      return { sample: { seconds, bytes }, output: JSON.stringify(results) };
    },
    async stop() {
      child.stdin.end();
      await closed;
    },
  };
}
