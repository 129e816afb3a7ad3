import { type Problem, Problems } from "../diagnostics/problems.js";
import { type JobFileOptions, openJobFile } from "./job-file.js";

export interface Validation {
  readonly file: string;
  /** There is no error, though there may be warnings. */
  readonly ok: boolean;
  readonly problems: readonly Problem[];
}

/** Finds all that is wrong with a job file, without reading data, opening a connection or running users' code. */
export async function validate(file: string, options: JobFileOptions = {}): Promise<Validation> {
  const problems = new Problems();
  const opened = await problems.attemptAsync(undefined, () => openJobFile(file, options, problems, false));
  return { file: opened?.plan.file ?? file, ok: !problems.hasErrors, problems: problems.list() };
}
