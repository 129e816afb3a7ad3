import { invalid } from "../diagnostics/errors.js";
import type { Problems } from "../diagnostics/problems.js";
import { didYouMean } from "../diagnostics/suggest.js";
import type { Entry, Retry, Workflow } from "../plan/plan.js";
import { type PreparedJob, prepareJob } from "./prepare.js";
import type { Setup } from "./setup.js";

/** One entry of a plan, with includes and bundles flattened away. */
export interface Task {
  /** Unique in the plan: `workflow/entry`. An included job has the name that it has in its own file. */
  readonly name: string;
  /** The names by which `--select` finds it: its own, and those of all that contains it. */
  readonly aliases: readonly string[];
  readonly entry: Entry;
  readonly retry?: Retry;
  readonly after: readonly Task[];
}

interface Container {
  readonly aliases: readonly string[];
  readonly after: readonly Task[];
  readonly retry?: Retry;
}

/** Expands each item after those that it depends on. The plan has no cycles, unless errors were reported. */
function inOrder<T extends { name: string; dependencies: readonly string[] }>(
  items: readonly T[],
  expand: (item: T, after: readonly Task[]) => Task[],
): Task[] {
  const done = new Map<T, Task[]>();
  const started = new Set<T>();
  const visit = (item: T): Task[] => {
    if (!started.has(item)) {
      started.add(item);
      const after = items.filter(({ name }) => item.dependencies.includes(name)).flatMap(visit);
      done.set(item, expand(item, after));
    }
    return done.get(item) ?? [];
  };
  items.forEach(visit);
  return [...done.values()].flat();
}

function flatten(workflows: readonly Workflow[], outer: Container, taken: Set<string>): Task[] {
  return inOrder(workflows, (workflow, earlierWorkflows) =>
    inOrder(workflow.entries, (entry, earlierEntries) => {
      const own = [workflow.workspace, workflow.name, entry.name === workflow.name ? undefined : entry.name];
      const plain = own.filter(Boolean).join("/");
      const container = {
        aliases: [...outer.aliases, workflow.name, entry.name, plain],
        after: [...outer.after, ...earlierWorkflows, ...earlierEntries],
        retry: entry.retry ?? outer.retry,
      };
      if (entry.work.kind === "workflows") return flatten(entry.work.workflows, container, taken);
      let name = plain;
      for (let copy = 2; taken.has(name); copy++) name = `${plain}#${copy}`;
      taken.add(name);
      return [{ ...container, name, entry }];
    }),
  );
}

/** In an order in which they can run. */
export function tasksOf(workflows: readonly Workflow[]): Task[] {
  return flatten(workflows, { aliases: [], after: [] }, new Set());
}

function ancestors(task: Task, found = new Set<Task>()): Set<Task> {
  for (const earlier of task.after) if (!found.has(earlier)) ancestors(earlier, found.add(earlier));
  return found;
}

/** `name` picks an entry or a workflow; `+name` adds all that it depends on, and `name+` all that depends on it. */
export function selectTasks(tasks: readonly Task[], selectors: readonly string[] = []): Task[] {
  if (selectors.length === 0) return [...tasks];
  const chosen = new Set<Task>();
  for (const selector of selectors) {
    const name = selector.replace(/^\+|\+$/g, "");
    const named = tasks.filter((task) => task.name === name || task.aliases.includes(name));
    if (named.length === 0) {
      const hint = didYouMean(
        name,
        tasks.map((task) => task.entry.name),
      );
      throw invalid("unknown-entry", `no entry or workflow is called "${name}"`, { hint });
    }
    const before = selector.startsWith("+") ? named.flatMap((task) => [...ancestors(task)]) : [];
    const after = selector.endsWith("+") ? tasks.filter((task) => named.some((one) => ancestors(task).has(one))) : [];
    for (const task of [...named, ...before, ...after]) chosen.add(task);
  }
  // The order holds across the entries that are left out.
  const kept = new Map<Task, Task>();
  for (const task of tasks.filter((candidate) => chosen.has(candidate))) {
    kept.set(task, { ...task, after: [...ancestors(task)].flatMap((earlier) => kept.get(earlier) ?? []) });
  }
  return [...kept.values()];
}

/** Checks every task before any runs. A task that is no job has no entry in the result. */
export async function prepareTasks(
  tasks: readonly Task[],
  setup: Setup,
  problems: Problems,
): Promise<Map<Task, PreparedJob>> {
  const prepared = new Map<Task, PreparedJob>();
  for (const task of tasks) {
    const { work, at } = task.entry;
    if (work.kind === "job") prepared.set(task, await prepareJob(work.job, setup, problems));
    if (work.kind === "procedure")
      await (await import("./procedures/prepare.js")).checkProcedure(work.procedure, setup, problems);
    if (work.kind === "foreign") {
      problems.error("unsupported", `the stack "${work.stack}" is not supported`, {
        at,
        hint: "firn runs Flare jobs: pick the other entries with --select",
      });
    }
  }
  return prepared;
}
