import { dirname } from "node:path";
import { sameName } from "../../data/types.js";
import type { Action } from "../../plan/action.js";
import type { Job, JobSettings, Named, Resources, Streaming } from "../../plan/job.js";
import { isFaulty, isShortened, placeOf } from "../schema/origin.js";
import { compileUserCode } from "../user-code.js";
import { compileAction } from "./actions.js";
import { compileAssertions } from "./assertions.js";
import type { Context } from "./context.js";
import { compileInput } from "./inputs.js";
import { compileOutput, compileSinks } from "./outputs.js";
import type { JobDefinition, StackSpec } from "./schema/job.js";
import { compileSteps, standIn } from "./steps.js";

export async function compileJob(name: string, spec: StackSpec, dryRun: boolean, context: Context): Promise<Job> {
  const { job } = spec;
  const { problems } = context;
  const settings = settingsOf(spec, dryRun);
  checkJob(job, context);

  const compiled = job.inputs.map((input) => compileInput(input, problems));
  const inputNames = job.inputs.map((input) => input.name);
  const broken = inputNames.filter((_, index) => !compiled[index]);
  const earlier = { steps: broken.map(standIn), complete: !isShortened(job.inputs) };
  const { steps, sinks, complete } = await compileSteps(job.steps, earlier, job.dialect, context);
  const defaults = {
    dialect: job.dialect,
    systemColumn: job.variables?.keepSystemColumns ?? false,
  };
  const actions = job.actions.flatMap((action) => compileAction(action, inputNames, problems) ?? []);
  const assertions = compileAssertions(job.assertions, job.dialect, problems);
  const hasFirstInput = inputNames.length === 0 || compiled[0] !== undefined;
  const at = placeOf(job);
  const whole: Job = {
    name,
    folder: dirname(context.file.path),
    settings,
    inputs: compiled.filter((input) => input !== undefined),
    steps,
    assertions: assertions.filter(({ on }) => on || hasFirstInput),
    profile:
      job.profile && hasFirstInput
        ? { filters: job.profile.filters.map(({ expression }) => expression), at: placeOf(job.profile) }
        : undefined,
    outputs: [
      ...compileSinks(sinks, job.outputs, { defaults, complete: complete && !isFaulty(job) }, problems),
      ...job.outputs.flatMap((output) => compileOutput(output, steps.length, defaults, problems) ?? []),
    ],
    actions: [...oldCompaction(job, inputNames[0]), ...actions].filter(
      ({ input }) => !broken.some((lost) => sameName(lost.name, input.name)),
    ),
    streaming: job.streaming && streamingOf(job.streaming),
    code: compileUserCode(job, context.file),
    foreignFunctions: (job.udfs ?? []).map((udf) => ({ name: udf.key, at: udf.at ?? at })),
    at,
  };
  return complete ? whole : withoutReaders(whole);
}

/** What is left to check of a job that has lost the name of a view. */
function withoutReaders(job: Job): Job {
  const names = [...job.inputs, ...job.steps].map(({ name }) => name);
  const outputs = job.outputs.filter(({ view }) => names.some((name) => sameName(name, view.name)));
  return { ...job, assertions: [], actions: [], outputs: outputs.map((output) => ({ ...output, assertions: [] })) };
}

function checkJob(job: JobDefinition, { problems }: Context): void {
  if (job.options) {
    problems.warn("misplaced-key", '"options" has no effect here', {
      at: placeOf(job, "options"),
      hint: "indent it under its input or output",
    });
  }
  if (job.inputs.length === 0 && (job.steps.length === 0 || job.rewriteDataset) && !isFaulty(job)) {
    problems.error("missing-key", 'the job needs "inputs"', {
      at: placeOf(job),
      hint: "list the datasets to read, each with a name",
    });
  }
}

function settingsOf({ job, driver, executor, sparkConf = [] }: StackSpec, dryRun: boolean): JobSettings {
  return {
    driver: resourcesOf(driver),
    executor: resourcesOf(executor),
    conf: [...sparkConf, ...(job.sparkConf ?? [])],
    logLevel: job.logLevel ?? "info",
    explain: job.explain,
    previewRows: job.showPreviewLines ?? job.streaming?.showPreviewLines ?? 0,
    dryRun,
  };
}

function resourcesOf({ cores, coreLimit, memory, instances }: StackSpec["driver"] = {}): Resources {
  return { cores: cores && Math.ceil(cores), coreLimit, memoryBytes: memory, instances };
}

function oldCompaction(job: JobDefinition, first: Named | undefined): Action[] {
  if (!job.rewriteDataset || !first) return [];
  const at = placeOf(job, "rewriteDataset");
  const operation = { kind: "rewrite_dataset", strategy: "binpack", properties: [], dryRun: false } as const;
  return [{ input: { name: first.name, at }, operation, at }];
}

export function streamingOf(streaming: NonNullable<JobDefinition["streaming"]>): Streaming {
  const { triggerDuration: intervalMs, outputMode, checkpointLocation: checkpoint } = streaming;
  return {
    trigger: streaming.triggerMode ?? "back-to-back",
    intervalMs,
    outputMode,
    checkpoint,
    forEachBatch: streaming.forEachBatchMode || streaming.batchMode,
    options: streaming.extraOptions ?? [],
    at: placeOf(streaming),
  };
}
