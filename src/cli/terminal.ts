import { inspect } from "node:util";
import type { FirnError } from "../diagnostics/errors.js";
import type { LogLevel } from "../diagnostics/log.js";
import { formatProblem, problemOf } from "../diagnostics/problems.js";
import { redact } from "../diagnostics/secrets.js";

/** Work that ends sooner than this shows no progress line. */
const QUIET_MS = 700;
const BAR_WIDTH = 20;

let progressShown = false;
let activity = { label: "", since: Date.now() };

export function clearProgress(): void {
  if (progressShown) process.stderr.write("\r\x1b[K");
  progressShown = false;
}

/** One line that rewrites itself. Only on a terminal. */
export function showProgress(label: string, fraction: number | undefined): void {
  if (label !== activity.label) activity = { label, since: Date.now() };
  const elapsed = Date.now() - activity.since;
  if (!process.stderr.isTTY || elapsed < QUIET_MS) return;
  const filled = Math.round((fraction ?? 0) * BAR_WIDTH);
  const bar =
    fraction === undefined ? "" : `[${"#".repeat(filled).padEnd(BAR_WIDTH)}] ${Math.floor(fraction * 100)}%  `;
  const line = `${bar}${label}  ${Math.floor(elapsed / 1000)} s`;
  process.stderr.write(`\r${line.slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`);
  progressShown = true;
}

/** A result, on standard output. It waits for a slow reader. */
export async function print(text: string): Promise<void> {
  clearProgress();
  await new Promise((resolve) => process.stdout.write(text, resolve));
}

/** A remark, on standard error. */
export function tell(text: string): void {
  clearProgress();
  process.stderr.write(`${text}\n`);
}

export function logToTerminal(_level: LogLevel, message: string): void {
  tell(message);
}

export function tellError(error: FirnError, debug: boolean | undefined): void {
  tell(formatProblem(problemOf(error)));
  if (debug) tell(redact(inspect(error)));
}

/** Aborts on the first Ctrl-C or SIGTERM. A second one ends the process at once, as it would by default. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  const stop = (): void => {
    process.off("SIGINT", stop).off("SIGTERM", stop);
    tell("stopping…");
    controller.abort();
  };
  process.on("SIGINT", stop).on("SIGTERM", stop);
  return controller.signal;
}
