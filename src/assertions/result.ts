import type { Position } from "../diagnostics/position.js";

/** One test's outcome. */
export interface CheckResult {
  /** The same for this test in every run of the job. */
  readonly id: string;
  /** The view that was checked. */
  readonly view: string;
  /** The address of the output that the check guards. */
  readonly output?: string;
  readonly column?: string;
  readonly filter?: string;
  readonly test: string;
  /**
   * `warned`: it failed with `severity: warn`. `skipped`: it needs a previous run, and there is none.
   * `quarantined`: it failed, and the rows that made it fail were set aside.
   */
  readonly status: "passed" | "failed" | "warned" | "skipped" | "quarantined";
  readonly metrics: readonly MetricResult[];
  readonly note?: string;
  readonly failingRows?: FailingRows;
  readonly at: Position;
}

export interface MetricResult {
  /** The same for this measurement in every run of the job. Absent for one that is derived from a previous run. */
  readonly id?: string;
  readonly name: string;
  /** As text, with all its digits. Timestamps are in UTC. */
  readonly value: string | null;
  /** Spark's name for the type. */
  readonly type: string;
  readonly unit?: "%";
}

export interface FailingRows {
  /** Spark SQL that finds them all. */
  readonly sql: string;
  readonly columns: readonly string[];
  /** The first few. */
  readonly rows: readonly (readonly (string | null)[])[];
}
