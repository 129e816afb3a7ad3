import { type PlannedCheck, type PlannedJob, type PlannedOutput, type PlannedView, plan } from "../api/plan.js";
import type { PlannedPipeline, PlannedStep } from "../api/plan-procedure.js";
import { formatProblem } from "../diagnostics/problems.js";
import { subjectText } from "../report/check-text.js";
import { indented } from "../report/words.js";
import { type CommonFlags, commonOptions, EXIT_CODES } from "./flags.js";
import { print, tell } from "./terminal.js";

export interface PlanFlags extends CommonFlags {
  readonly json?: boolean;
  readonly select?: string[];
  readonly engineSql?: boolean;
}

function block(title: string, lines: readonly (string | false | undefined)[]): string {
  return [title, ...lines.flatMap((line) => (line ? indented(line) : []))].join("\n");
}

function listed(label: string, items: readonly string[] = []): string | false {
  return items.length > 0 && `${label}: ${items.join(", ")}`;
}

function shellWord(word: string): string {
  return /^[\w.,:/=@+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

function checkLine(check: PlannedCheck): string {
  return `check ${subjectText(check)}: ${check.test}${check.severity === "warn" ? " (warn)" : ""}`;
}

function viewBlock(view: PlannedView, withEngineSql: boolean | undefined): string {
  const sources = [...(view.address ? [`${view.address} (${view.format})`] : []), ...view.reads];
  return block(`${view.kind} ${view.name}${sources.length > 0 ? ` <- ${sources.join(", ")}` : ""}`, [
    view.incremental && `incremental, by ${view.incremental}`,
    view.sql?.trim().replace(/^/gm, "| "),
    listed("then", view.functions),
    listed(
      "columns",
      view.columns?.map(({ name, type }) => `${name} ${type}`),
    ),
    ...Object.entries(view.properties ?? {}).map(([key, value]) => `${key} = ${value}`),
    withEngineSql && view.engineSql && `engine SQL: ${view.engineSql}`,
  ]);
}

function outputBlock(output: PlannedOutput): string {
  return block(`output ${output.view} -> ${output.address} (${output.format}, ${output.operation})`, [
    output.location !== output.address && output.location && `at ${output.location}`,
    output.branch && `branch: ${output.branch}`,
    listed("partitioned by", output.partitionedBy),
    listed("sorted by", output.sortedBy),
    ...output.checks.map(checkLine),
  ]);
}

function stepBlock({ id, kind, calls, parameters, leadsTo }: PlannedStep): string {
  return block(`${kind} ${id}${calls ? `: ${calls}` : ""}`, [
    ...parameters.map(({ name, value }) => `${name} = ${value}`),
    ...leadsTo.map(({ when, step }) => `${when ? `${when} ` : ""}-> ${step ?? "end"}`),
  ]);
}

function pipelineBlock({ id, role, steps }: PlannedPipeline): string {
  const remarks = { run: "", group: " (run as a group)", deferred: " (from the pipeline manager)" };
  return block(`pipeline ${id}${remarks[role]}`, steps.map(stepBlock));
}

function jobBlock(job: PlannedJob, withEngineSql: boolean | undefined): string {
  return block(`job ${job.name}${job.after.length > 0 ? `, after ${job.after.join(", ")}` : ""}`, [
    ...Object.entries(job.clusterConf ?? {}).map(([key, value]) => `--conf ${shellWord(`${key}=${value}`)}`),
    ...job.views.map((view) => viewBlock(view, withEngineSql)),
    ...(job.pipelines ?? []).map(pipelineBlock),
    ...job.checks.map(checkLine),
    ...job.outputs.map(outputBlock),
    ...job.actions.map(({ name, address }) => `action ${name} on ${address}`),
  ]);
}

export async function planCommand(file: string, flags: PlanFlags): Promise<number> {
  const result = await plan(file, { ...commonOptions(flags), select: flags.select });
  const blocks = result.jobs.map((job) => `${jobBlock(job, flags.engineSql)}\n`);
  await print(flags.json ? `${JSON.stringify(result)}\n` : blocks.join("\n"));
  for (const problem of result.problems) tell(formatProblem(problem));
  return result.ok ? 0 : EXIT_CODES.job;
}
