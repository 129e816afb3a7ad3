import { setTimeout as sleep } from "node:timers/promises";
import type { FirnError } from "../diagnostics/errors.js";
import type { Retry } from "../plan/plan.js";

const TRANSIENT = new Set(["connection", "locked", "commit-conflict"]);
const INFRASTRUCTURE = new Set([...TRANSIENT, "io", "out-of-memory"]);
const FIRST_DELAY_MS = 1000;
const LONGEST_DELAY_MS = 600_000;

const STRATEGIES: Record<Retry["strategy"], (error: FirnError) => boolean> = {
  "on-failure": (error) => error.fault !== "job",
  "on-error": (error) => INFRASTRUCTURE.has(error.code),
  "on-transient-error": (error) => TRANSIENT.has(error.code),
  always: () => true,
};

/** How long to wait before the next attempt; undefined when there is to be none. Each wait is twice the last. */
export function retryDelay(
  retry: Retry | undefined,
  error: FirnError,
  attempts: number,
  elapsedMs: number,
): number | undefined {
  if (!retry || attempts > retry.count || error.code === "cancelled" || !STRATEGIES[retry.strategy](error))
    return undefined;
  const first = retry.firstDelayMs ?? FIRST_DELAY_MS;
  const delay = Math.min(first * 2 ** (attempts - 1), Math.max(first, LONGEST_DELAY_MS));
  return elapsedMs + delay > (retry.totalMs ?? Infinity) ? undefined : delay;
}

/** Ends early, without an error, when `signal` aborts. */
export async function pause(ms: number, signal: AbortSignal | undefined): Promise<void> {
  await sleep(ms, undefined, { signal }).catch(() => undefined);
}
