import type { Problems } from "../diagnostics/problems.js";
import type { Plan } from "../plan/plan.js";
import { jobFormats } from "./formats.js";
import { SourceFile } from "./source-file.js";
import { startOf } from "./text-file.js";

export interface LoadOptions {
  /** What `${NAME}` stands for: the environment, overlaid with `--var`. */
  readonly variables: Readonly<Record<string, string | undefined>>;
  readonly workingFolder: string;
}

/**
 * Compiles a job file of any format. All that is wrong with it goes to `problems`; the plan then holds the parts
 * that could be understood, so that later checks can add their own. `file` appears in positions as it is given.
 */
export async function loadPlan(file: string, options: LoadOptions, problems: Problems): Promise<Plan> {
  const source = new SourceFile(file, { ...options, problems });
  const documents = await source.documents();
  if (documents) {
    const format = jobFormats.find(({ recognises }) => documents.some(recognises));
    if (format) return { file, ...(await format.compile(documents, source)) };
    problems.error("unknown-format", documents.length === 0 ? "the file is empty" : "this is not a job file", {
      at: documents[0]?.at ?? startOf(file),
      hint: jobFormats.map(({ outline }) => outline).join("; "),
    });
  }
  return { file, depots: [], workflows: [] };
}
