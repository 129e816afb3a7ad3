import type { Problems } from "../diagnostics/problems.js";
import type { Plan } from "../plan/plan.js";
import { type JobFormat, jobFormats } from "./formats.js";
import { type Loading, SourceFile } from "./source-file.js";
import { startOf } from "./text-file.js";
import type { Node } from "./yaml/node.js";

export interface LoadOptions extends Pick<Loading, "conf" | "runsCode" | "signal"> {
  /** What `${NAME}` stands for: the environment, overlaid with `--var`. */
  readonly variables: Readonly<Record<string, string | undefined>>;
  /** Those of `--var` alone, for a format that takes none from the environment. */
  readonly givenVariables?: Readonly<Record<string, string>>;
  readonly workingFolder: string;
  /** The command-line flags of the file's own format. */
  readonly args?: readonly string[];
}

async function recognise(source: SourceFile): Promise<{ format: JobFormat; documents: Node[] } | undefined> {
  const text = await source.read();
  if (text === undefined) return undefined;
  const textual = jobFormats.find(({ recognisesText }) => recognisesText?.(text, source.name));
  if (textual) return { format: textual, documents: [] };
  const documents = await source.documents();
  if (!documents) return undefined;
  const format = jobFormats.find(({ recognises }) => documents.some(recognises));
  if (format?.keepsDollars) return { format, documents: (await source.documents({ asWritten: true })) ?? [] };
  if (format) return { format, documents };
  source.problems.error("unknown-format", documents.length === 0 ? "the file is empty" : "this is not a job file", {
    at: documents[0]?.at ?? startOf(source.name),
    hint: jobFormats.map(({ outline }) => outline).join("; "),
  });
  return undefined;
}

/**
 * Compiles a job file of any format. All that is wrong with it goes to `problems`; the plan then holds the parts
 * that could be understood, so that later checks can add their own. `file` appears in positions as it is given.
 * It is empty where a format's own flags say where the job is.
 */
export async function loadPlan(file: string, options: LoadOptions, problems: Problems): Promise<Plan> {
  for (const { byArguments } of file === "" ? jobFormats : [])
    if (byArguments?.recognises(options.args ?? [])) return byArguments.load({ ...options, problems });
  const source = new SourceFile(file, { ...options, problems });
  const found = await recognise(source);
  if (!found) return { file, depots: [], workflows: [] };
  const [first] = source.args;
  if (first !== undefined && !found.format.takesArguments) {
    problems.error("bad-usage", `unknown ${first.startsWith("-") ? "option" : "argument"} ${first.split("=")[0]}`, {
      hint: "this job format has no flags of its own; set a variable with --var NAME=VALUE, or see --help",
    });
  }
  return { file, ...(await found.format.compile(found.documents, source)) };
}
