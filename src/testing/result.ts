import type { Position } from "../diagnostics/position.js";
import type { Problem } from "../diagnostics/problems.js";

/** `failed`: the job did something other than what is expected. `invalid`: the test or its job is written wrongly. */
export type TestStatus = "passed" | "failed" | "invalid";

export interface Mismatch {
  readonly message: string;
  /** Rows that are missing, marked `-`, and rows that are not expected, marked `+`. */
  readonly diff?: string;
  readonly at: Position;
}

export interface TestResult {
  readonly name: string;
  readonly at: Position;
  readonly status: TestStatus;
  readonly durationMs: number;
  readonly mismatches: readonly Mismatch[];
  /** The errors that stopped the test or its job, unless they were expected. */
  readonly problems: readonly Problem[];
}

export interface TestsResult {
  /** The gravest of the tests'. */
  readonly status: TestStatus;
  readonly tests: readonly TestResult[];
}
