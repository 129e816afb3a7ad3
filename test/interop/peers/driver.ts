import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { type Answer, parseAnswer } from "../../support/answers.js";
import { PYTHON } from "./install.js";

/** A Python script of this folder that answers each line of JSON with one line, until its input ends. */
export function startDriver(script: string, args: string[] = [], { cwd = undefined, env = {} } = {}) {
  const driver = spawn(PYTHON, ["-B", join(import.meta.dirname, script), ...args], {
    cwd,
    env: { ...process.env, PYSPARK_PYTHON: PYTHON, ...env },
  });
  const closed = once(driver, "close");
  let log = "";
  driver.stderr.on("data", (text) => {
    log = (log + text).slice(-4000);
  });
  driver.stdin.on("error", (error) => {
    log += error.message;
  });
  const lines = createInterface({ input: driver.stdout })[Symbol.asyncIterator]();
  return {
    async ask(request: object): Promise<Answer> {
      driver.stdin.write(`${JSON.stringify(request)}\n`);
      const { value, done } = await lines.next();
      if (done) throw new Error(`${script} has stopped:\n${log}`);
      return parseAnswer(value);
    },
    async stop() {
      driver.stdin.end();
      await closed;
    },
  };
}
