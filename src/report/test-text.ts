import { printable } from "../data/text-table.js";
import { formatPosition } from "../diagnostics/position.js";
import { formatProblem } from "../diagnostics/problems.js";
import type { TestResult } from "../testing/result.js";
import type { Suite } from "./junit.js";
import { indented } from "./words.js";

/** Why a test did not pass. */
export function faultsText({ mismatches, problems }: TestResult): string {
  const differences = mismatches.map(
    ({ at, message, diff }) => `${formatPosition(at)}: ${printable(message)}${diff ? `\n${indented(diff)}` : ""}`,
  );
  return [...differences, ...problems.map(formatProblem)].join("\n");
}

const OUTCOMES = { passed: undefined, failed: "failure", invalid: "error" } as const;

/** A suite for each file. */
export function testSuites(tests: readonly TestResult[]): Suite[] {
  return [...new Set(tests.map(({ at }) => at.file))].map((file) => ({
    name: file,
    cases: tests
      .filter(({ at }) => at.file === file)
      .map((test) => ({
        ...test,
        outcome: OUTCOMES[test.status],
        message: (test.mismatches[0] ?? test.problems[0])?.message,
        detail: faultsText(test),
      })),
  }));
}
