import { run } from "../api/run.js";
import { formatProblem } from "../diagnostics/problems.js";
import type { RunStatus } from "../runner/result.js";
import { type CommonFlags, commonOptions, EXIT_CODES, type Pairs } from "./flags.js";
import { runSummary } from "./run-summary.js";
import { print, showProgress, tell } from "./terminal.js";

export interface RunFlags extends CommonFlags {
  readonly json?: boolean;
  readonly select?: string[];
  readonly resume?: boolean;
  readonly fullRefresh?: boolean;
  readonly window?: Pairs;
  readonly parallel?: number;
  readonly failingRows?: number;
  readonly junit?: string;
  readonly report?: string;
}

const EXIT_CODE_OF: Record<RunStatus, number> = {
  succeeded: 0,
  failed: EXIT_CODES.run,
  cancelled: EXIT_CODES.run,
  invalid: EXIT_CODES.job,
  rejected: EXIT_CODES.data,
};

export async function runCommand(file: string, flags: RunFlags): Promise<number> {
  const { select, resume, fullRefresh, window, parallel, failingRows, junit, report } = flags;
  const choices = { select, resume, fullRefresh, window, parallel, failingRows, junit, report };
  const onProgress = process.stderr.isTTY ? showProgress : undefined;
  const onPrint = flags.json ? (text: string) => tell(text.slice(0, -1)) : print;
  const result = await run(file, { ...commonOptions(flags), ...choices, onProgress, onPrint });
  // Standard output holds one kind of thing: the result, or else the rows that the job prints.
  const hasPrinted = result.jobs.some(({ outputs }) => outputs.some(({ format }) => format === "print"));
  if (hasPrinted && !flags.json) tell(runSummary(result).trimEnd());
  else await print(flags.json ? `${JSON.stringify(result)}\n` : runSummary(result));
  // Warnings were logged as they arose.
  for (const problem of result.problems) if (problem.severity === "error") tell(formatProblem(problem));
  return EXIT_CODE_OF[result.status];
}
