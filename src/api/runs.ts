import { located } from "../diagnostics/errors.js";
import { Problems, throwFirstError } from "../diagnostics/problems.js";
import { type PastRun, pastRuns } from "../runner/history.js";
import { type CommonOptions, loadSetup } from "./project.js";

export interface RunsOptions extends CommonOptions {
  /** Only runs of the workflow or job with this name, or the run whose id starts with this. */
  readonly name?: string;
  /** The default is 20. */
  readonly limit?: number;
}

function matches({ runId, workflows, jobs }: PastRun, name: string): boolean {
  const isNamed = (job: string): boolean => job === name || job.endsWith(`/${name}`);
  return (
    workflows.includes(name) || jobs.some((job) => isNamed(job.name)) || (name.length >= 8 && runId.startsWith(name))
  );
}

/**
 * Past runs, newest first.
 * @throws FirnError
 */
export function listRuns(options: RunsOptions = {}): Promise<PastRun[]> {
  return located(undefined, async () => {
    const { name, limit = 20 } = options;
    const problems = new Problems();
    const setup = await loadSetup(options, problems);
    throwFirstError(problems);
    const store = await setup.openStore();
    try {
      const runs: PastRun[] = [];
      for await (const past of pastRuns(store)) {
        if (runs.length >= limit) break;
        if (name === undefined || matches(past, name)) runs.push(past);
      }
      return runs;
    } finally {
      await store.close();
    }
  });
}
