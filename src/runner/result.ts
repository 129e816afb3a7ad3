import type { ProfileResult } from "../assertions/profile/result.js";
import type { CheckResult } from "../assertions/result.js";
import type { FirnError } from "../diagnostics/errors.js";
import type { Problem } from "../diagnostics/problems.js";

/** `invalid`: the job file is wrong. `rejected`: a data check failed. */
export type RunStatus = "succeeded" | "failed" | "invalid" | "rejected" | "cancelled";

/** What a run did. It is plain JSON data, so 64-bit ids are text. */
export interface RunResult {
  readonly runId: string;
  readonly file: string;
  readonly status: RunStatus;
  /** ISO 8601, in UTC. */
  readonly startedAt: string;
  readonly durationMs: number;
  readonly jobs: readonly JobResult[];
  /** Every error and warning of the run. */
  readonly problems: readonly Problem[];
}

export interface JobResult {
  /** `workflow/entry`, or the one name where they are the same. */
  readonly name: string;
  /** `paused`: it asked to stop, which is no failure but keeps those that depend on it from running. */
  readonly status: RunStatus | "skipped" | "paused";
  /** Why it was skipped, or paused. */
  readonly reason?: string;
  readonly attempts: number;
  readonly durationMs: number;
  readonly inputs: readonly InputResult[];
  readonly profile?: ProfileResult;
  readonly checks: readonly CheckResult[];
  readonly outputs: readonly OutputResult[];
  readonly actions: readonly ActionResult[];
  /** What the steps of an application have recorded. */
  readonly metrics?: Readonly<Record<string, string | number | boolean>>;
}

export interface InputResult {
  readonly name: string;
  readonly address?: string;
  readonly format?: string;
  readonly filesRead?: number;
  readonly filesSkipped?: number;
  readonly snapshotId?: string;
  /** For an incremental input: what bounded this run's rows, and how many there were. */
  readonly window?: Readonly<Record<string, string | null>>;
  readonly rows?: number;
}

export interface OutputResult {
  /** The view that was written. */
  readonly name: string;
  readonly address: string;
  readonly format: string;
  /** `append`, `overwrite`, `merge` and the like; `held` on `branch`; `unchanged` or `already-published`. */
  readonly operation: string;
  readonly rows: number;
  readonly files: number;
  readonly bytes: number;
  readonly snapshotId?: string;
  readonly branch?: string;
  readonly counts?: Readonly<Record<string, number>>;
  readonly durationMs: number;
}

export interface ActionResult {
  readonly name: string;
  readonly address: string;
  readonly dryRun: boolean;
  readonly counts: Readonly<Record<string, number>>;
  readonly snapshotId?: string;
  /** In a dry run, the files that would be deleted. */
  readonly deletedFiles?: readonly string[];
  readonly durationMs: number;
}

/** What a job has done so far. It is filled in as the job goes, so that a failure loses none of it. */
export interface JobRecord {
  readonly inputs: InputResult[];
  profile?: ProfileResult;
  readonly checks: CheckResult[];
  readonly outputs: OutputResult[];
  readonly actions: ActionResult[];
  metrics?: JobResult["metrics"];
}

export function emptyRecord(): JobRecord {
  return { inputs: [], checks: [], outputs: [], actions: [] };
}

export function statusOf(error: FirnError): RunStatus {
  if (error.code === "cancelled") return "cancelled";
  return ({ job: "invalid", run: "failed", data: "rejected" } as const)[error.fault];
}

const GRAVEST_FIRST: readonly RunStatus[] = ["cancelled", "failed", "invalid", "rejected"];

export function overallStatus(jobs: readonly JobResult[]): RunStatus {
  return GRAVEST_FIRST.find((status) => jobs.some((job) => job.status === status)) ?? "succeeded";
}

export function elapsedSince(start: number): number {
  return Math.round(performance.now() - start);
}

/** Without those that are only held on a branch. */
export function rowsWritten({ outputs }: JobResult): number {
  return outputs.reduce((sum, { operation, rows }) => sum + (operation === "held" ? 0 : rows), 0);
}
