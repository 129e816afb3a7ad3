import { setTimeout as sleep } from "node:timers/promises";
import { onTestFinished } from "vitest";
import { startFirn } from "./cli.js";

/** Starts a job that goes on until it is stopped. */
export function startStream(cwd: string, options = {}) {
  const started = startFirn(cwd, ["run", "job.yaml", "--json"], options);
  const { child, seen } = started;
  onTestFinished(() => void child.kill("SIGKILL"));
  return {
    ...started,
    /** Waits until it logs something new that matches. */
    async logs(pattern: RegExp) {
      const from = seen.stderr.length;
      while (!pattern.test(seen.stderr.slice(from))) {
        if (child.exitCode !== null) throw new Error(`the stream has ended:\n${seen.stderr}`);
        await sleep(10);
      }
    },
  };
}

export function errorsOf({ problems }) {
  return problems.filter(({ severity }) => severity === "error").map(({ code, message }) => `${code}: ${message}`);
}
