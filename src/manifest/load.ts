import { unsupported } from "../diagnostics/errors.js";
import type { Problems } from "../diagnostics/problems.js";
import type { Plan } from "../plan/plan.js";

export interface LoadOptions {
  /** What `${NAME}` stands for: the environment, overlaid with `--var`. */
  readonly variables: Readonly<Record<string, string | undefined>>;
  readonly workingFolder: string;
}

/**
 * Compiles a job file of any format. All that is wrong with it goes to `problems`; the plan then holds the parts
 * that could be understood, so that later checks can add their own. `file` appears in positions as it is given.
 */
export async function loadPlan(file: string, _options: LoadOptions, problems: Problems): Promise<Plan> {
  problems.report(unsupported("this job format", { at: { file, line: 1, column: 1 } }));
  return { file, depots: [], workflows: [] };
}
