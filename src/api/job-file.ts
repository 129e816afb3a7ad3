import type { Problems } from "../diagnostics/problems.js";
import { loadPlan } from "../manifest/load.js";
import type { Plan } from "../plan/plan.js";
import type { PreparedJob } from "../runner/prepare.js";
import type { Setup } from "../runner/setup.js";
import { prepareTasks, selectTasks, type Task, tasksOf } from "../runner/tasks.js";
import { type CommonOptions, loadOptions, loadSetup } from "./project.js";

export interface JobFileOptions extends CommonOptions {
  /** Only these entries or workflows. `+name` adds what it depends on, and `name+` what depends on it. */
  readonly select?: readonly string[];
}

export interface JobFile {
  readonly plan: Plan;
  readonly setup: Setup;
  readonly tasks: readonly Task[];
  readonly prepared: ReadonlyMap<Task, PreparedJob>;
}

/** Loads and checks a job file, reading no data. It is fit to run only if `problems` gained no error. */
export async function openJobFile(
  file: string,
  options: JobFileOptions,
  problems: Problems,
  runsCode = true,
): Promise<JobFile> {
  const plan = await loadPlan(file, { ...loadOptions(options), runsCode }, problems);
  const setup = await loadSetup(options, problems, plan, runsCode);
  for (const { schedule } of plan.workflows) {
    if (schedule)
      await problems.attemptAsync(schedule.at, async () =>
        (await import("../runner/schedule/ticks.js")).ticksOf(schedule),
      );
  }
  const all = tasksOf(plan.workflows);
  const tasks = problems.hasErrors ? all : (problems.attempt(undefined, () => selectTasks(all, options.select)) ?? []);
  return { plan, setup, tasks, prepared: await prepareTasks(tasks, setup, problems) };
}
