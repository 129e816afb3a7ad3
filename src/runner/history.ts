import { hostname } from "node:os";
import { withoutValues } from "../assertions/profile/result.js";
import { hasCode } from "../diagnostics/errors.js";
import { readDocument, type Store, writeDocument } from "../state/store.js";
import type { JobChoices } from "./job.js";
import type { RunResult, RunStatus } from "./result.js";

/** A run as history keeps it: without the rows and values that its checks and profile showed, since those are the user's data. */
export interface PastRun extends Omit<RunResult, "status"> {
  /** `interrupted`: its process ended before the run did. */
  readonly status: RunStatus | "running" | "interrupted";
  /** The names of the workflows in its file. */
  readonly workflows: readonly string[];
  /** What the run was asked for. Resuming it asks for the same. */
  readonly choices?: Pick<JobChoices, "window" | "fullRefresh"> & { readonly select?: readonly string[] };
}

interface StoredRun extends PastRun {
  readonly process?: { readonly host: string; readonly id: number };
}

export function saveRun(store: Store, run: PastRun): Promise<void> {
  const jobs = run.jobs.map((job) => ({
    ...job,
    profile: job.profile && withoutValues(job.profile),
    checks: job.checks.map(({ failingRows, ...check }) => ({
      ...check,
      failingRows: failingRows && { ...failingRows, rows: [] },
    })),
    actions: job.actions.map((action) => ({ ...action, deletedFiles: undefined })),
  }));
  const stored: StoredRun = {
    ...run,
    jobs,
    process: run.status === "running" ? { host: hostname(), id: process.pid } : undefined,
  };
  // The key sorts by time.
  return writeDocument(store, "runs", `${run.startedAt.replace(/\D/g, "")}-${run.runId}`, stored);
}

function hasEnded({ host, id }: NonNullable<StoredRun["process"]>): boolean {
  try {
    return host === hostname() && !process.kill(id, 0);
  } catch (error) {
    return hasCode(error, "ESRCH");
  }
}

/** Newest first. Each is read only when it is asked for. */
export async function* pastRuns(store: Store): AsyncGenerator<PastRun> {
  for (const key of (await store.keys("runs")).reverse()) {
    const stored = await readDocument<StoredRun>(store, "runs", key);
    if (!stored) continue;
    const { process: owner, ...run } = stored;
    yield owner && hasEnded(owner) ? { ...run, status: "interrupted" } : run;
  }
}
