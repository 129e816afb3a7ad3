import type { Named } from "../../plan/job.js";
import type { Entry, Retry, Schedule, Work, Workflow } from "../../plan/plan.js";
import { soundDependencies, withoutRepeats } from "../dependencies.js";
import { isFaulty, placeOf } from "../schema/origin.js";
import { child, type Node, textOf } from "../yaml/node.js";
import type { Context } from "./context.js";
import { compileJob } from "./job.js";
import { stackSpec } from "./schema/job.js";
import type { EntryDefinition, WorkflowDefinition } from "./schema/resource.js";

export interface WorkflowContext extends Context {
  readonly workspace?: string;
  readonly dryRun: boolean;
  /** The workflows of another file. */
  include(file: Named, context: WorkflowContext): Promise<Workflow[]>;
}

const BROKEN: Work = { kind: "nothing", reason: "it has errors" };

export async function compileWorkflow(
  { name, at }: Named,
  workflow: WorkflowDefinition,
  outer: WorkflowContext,
): Promise<Workflow> {
  const context = { ...outer, workspace: workflow.workspace ?? outer.workspace };
  const written = withoutRepeats(workflow.dag, (entry) => entry.name, "entry", context.problems);
  const dependencies = soundDependencies(
    written.map((entry) => ({
      name: entry.name,
      dependencies: [...entry.dependencies, ...(entry.spec?.dependencies ?? [])],
    })),
    context.problems,
  );
  const entries: Entry[] = [];
  for (const entry of written) {
    const retry = entry.retry ?? entry.spec?.retry;
    entries.push({
      name: entry.name.name,
      dependencies: [...new Set(dependencies.get(entry.name.name))],
      retry: retry && retryOf(retry),
      work: await workOf(entry, context),
      at: placeOf(entry),
    });
  }
  const schedule = workflow.schedule && scheduleOf(workflow.schedule);
  return { name, workspace: context.workspace, schedule, dependencies: [], entries, at };
}

function scheduleOf(schedule: NonNullable<WorkflowDefinition["schedule"]>): Schedule {
  const { cron, timezone = "UTC", endOn, concurrencyPolicy = "allow" } = schedule;
  return { cron, timeZone: timezone, endOn, concurrency: concurrencyPolicy, at: placeOf(schedule) };
}

function retryOf(retry: NonNullable<EntryDefinition["retry"]>): Retry {
  const { count, strategy = "on-failure", duration, maxDuration } = retry;
  return { count, strategy, firstDelayMs: duration, totalMs: maxDuration, at: placeOf(retry) };
}

async function workOf(entry: EntryDefinition, context: WorkflowContext): Promise<Work> {
  const { problems } = context;
  const stack = (entry.spec?.stack ?? entry.stack)?.name ?? "flare";
  const dryRun = context.dryRun || entry.dryRun === true || entry.spec?.dryRun === true;
  const [body, second] = [entry.spec?.stackSpec, entry.stackSpec, entry.spec?.file, entry.file].filter(
    (one) => one !== undefined,
  );
  if (second) {
    const message = `the entry "${entry.name.name}" has more than one "stackSpec" or "file"`;
    problems.error("conflicting-keys", message, { at: second.at, hint: "keep one of them" });
    return BROKEN;
  }
  if (body && "name" in body)
    return { kind: "workflows", workflows: await context.include(body, { ...context, dryRun }) };
  if (!/^flare(:|$)/i.test(stack)) return foreignWork(stack, body);
  if (!body && !isFaulty(entry)) {
    problems.error("missing-key", `the entry "${entry.name.name}" needs "spec.stackSpec"`, {
      at: placeOf(entry),
      hint: 'put the job under spec.stackSpec.job, or name another workflow under "file"',
    });
  }
  const spec = body && context.reader.read(stackSpec, body, '"stackSpec"');
  return spec ? { kind: "job", job: await compileJob(entry.name.name, spec, dryRun, context) } : BROKEN;
}

function foreignWork(stack: string, body: Node | undefined): Work {
  const action = child(body, "action");
  const asked = ["name", "value"].map((key) => textOf(child(action, key))?.toLowerCase()).join(" ");
  if (!/^toolbox(:|$)/i.test(stack) || asked !== "set_version latest") return { kind: "foreign", stack };
  return { kind: "nothing", reason: "every commit already publishes the table's newest version" };
}
