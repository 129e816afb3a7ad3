import { typeName } from "../data/types.js";
import { hasCode, toFirnError } from "../diagnostics/errors.js";
import { type Problem, Problems } from "../diagnostics/problems.js";
import { redactAll } from "../diagnostics/secrets.js";
import { operationOf } from "../outputs/operation.js";
import type { Target } from "../outputs/writer.js";
import type { Assertion } from "../plan/assertion.js";
import type { PartitionField } from "../plan/output.js";
import type { ViewNode } from "../runner/graph.js";
import { withJobContext } from "../runner/job.js";
import type { JobContext } from "../runner/job-context.js";
import { windowingOf } from "../runner/loads/state.js";
import type { PreparedJob } from "../runner/prepare.js";
import type { PreparedChecks } from "../runner/prepare-checks.js";
import { emptyRecord } from "../runner/result.js";
import type { Setup } from "../runner/setup.js";
import type { Task } from "../runner/tasks.js";
import { JobViews } from "../runner/views.js";
import { type JobFileOptions, openJobFile } from "./job-file.js";
import { type PlannedPipeline, plannedPipelines } from "./plan-procedure.js";

export interface PlanResult {
  readonly file: string;
  readonly ok: boolean;
  readonly problems: readonly Problem[];
  readonly jobs: readonly PlannedJob[];
}

export interface PlannedJob {
  readonly name: string;
  /** The jobs that must succeed first. */
  readonly after: readonly string[];
  /** Spark properties that the job asks for, and that are fixed when a cluster starts. */
  readonly clusterConf?: Readonly<Record<string, string>>;
  readonly views: readonly PlannedView[];
  readonly checks: readonly PlannedCheck[];
  readonly outputs: readonly PlannedOutput[];
  readonly actions: readonly { readonly name: string; readonly address: string }[];
  /** For an application's execution, whose reads and writes are known only as it runs. */
  readonly pipelines?: readonly PlannedPipeline[];
}

export interface PlannedView {
  readonly name: string;
  readonly kind: "input" | "step";
  readonly reads: readonly string[];
  readonly address?: string;
  readonly format?: string;
  /** How an incremental input finds its new rows. */
  readonly incremental?: string;
  /** As written. */
  readonly sql?: string;
  readonly functions: readonly string[];
  /** These two are known only when the view's inputs can be opened. */
  readonly columns?: readonly { readonly name: string; readonly type: string }[];
  readonly engineSql?: string;
  /** For the tiles of a raster layer: the properties that their table gets. */
  readonly properties?: Readonly<Record<string, string>>;
}

export interface PlannedCheck {
  readonly view: string;
  readonly column?: string;
  readonly test: string;
  readonly severity: "error" | "warn";
}

export interface PlannedOutput {
  readonly view: string;
  readonly address: string;
  readonly location?: string;
  readonly format: string;
  readonly operation: string;
  readonly branch?: string;
  readonly partitionedBy: readonly string[];
  readonly sortedBy: readonly string[];
  readonly checks: readonly PlannedCheck[];
}

type Resolved = Map<ViewNode, Pick<PlannedView, "columns" | "engineSql" | "properties">>;

/** Defines the job's views, to learn their columns. An input that is not there yet leaves its readers unknown. */
async function resolveViews(name: string, prepared: PreparedJob, setup: Setup, problems: Problems): Promise<Resolved> {
  const resolved: Resolved = new Map();
  const found = new Problems();
  const quiet = { ...prepared, job: { ...prepared.job, settings: { ...prepared.job.settings, previewRows: 0 } } };
  const request = { name, runId: "plan", prepared: quiet, setup, problems: found, record: emptyRecord() };
  const resolve = async (context: JobContext): Promise<void> => {
    const views = new JobViews(context, { outline: true });
    await views.define().catch((error: unknown) => {
      if (hasCode(error, "cancelled")) throw error;
    });
    for (const [node, view] of views.byNode) {
      const columns = view.columns.map((column) => ({ name: column.name, type: typeName(column.type) }));
      resolved.set(node, {
        columns,
        engineSql: context.session.sqlOf(view),
        properties: context.session.description?.(view),
      });
    }
  };
  // An engine that cannot be reached leaves all columns unknown.
  await withJobContext(request, resolve).catch((error: unknown) => {
    if (!hasCode(error, "connection", "missing-remote")) throw error;
    found.report(toFirnError(error));
  });
  for (const problem of found.list()) {
    problems.add(/^missing-|^connection$/.test(problem.code) ? { ...problem, severity: "warning" } : problem);
  }
  return resolved;
}

function plannedChecks(groups: readonly PreparedChecks[]): PlannedCheck[] {
  const testsOf = ({ tests, schema }: Assertion): string[] => [
    ...(schema ? ["schema"] : []),
    ...tests.map(({ text }) => text.trim()),
  ];
  return groups.flatMap(({ node, assertions }) =>
    assertions.flatMap((assertion) => {
      const column = assertion.column?.name ?? assertion.columns?.map(({ name }) => name).join(", ");
      return testsOf(assertion).map((test) => ({ view: node.name, column, test, severity: assertion.severity }));
    }),
  );
}

function partitionText({ column, transform }: PartitionField): string {
  const size = "buckets" in transform ? `${transform.buckets}, ` : "width" in transform ? `${transform.width}, ` : "";
  return transform.kind === "identity" ? column.name : `${transform.kind}(${size}${column.name})`;
}

function plannedOutput(target: Target, checks: readonly PreparedChecks[]): PlannedOutput {
  const { output, place, format } = target;
  const { table } = output;
  return {
    view: output.view.name,
    address: place.label,
    location: place.kind === "storage" ? place.location : undefined,
    format,
    operation: operationOf(target),
    branch: table.branch,
    partitionedBy: table.partitionSpec?.map(partitionText) ?? output.partitionBy.map(({ name }) => name),
    sortedBy: output.sort.map(({ column, descending }) => `${column.name}${descending ? " desc" : ""}`),
    checks: plannedChecks(checks),
  };
}

function plannedJob(task: Task, prepared: PreparedJob | undefined, resolved: Resolved, setup: Setup): PlannedJob {
  const settings = prepared?.job.settings;
  const { inputs = [], steps = [], checks = [], outputs = [], actions = [] } = prepared ?? {};
  const { work } = task.entry;
  const common = (node: ViewNode) => ({
    name: node.name,
    reads: node.reads.map(({ name }) => name),
    ...resolved.get(node),
  });
  return {
    name: task.name,
    after: task.after.map(({ name }) => name),
    clusterConf:
      settings && setup.engine.startupProperties?.(settings.driver, settings.executor, setup.conf(settings.conf)),
    views: [
      ...inputs.map(({ input, node, dataset }): PlannedView => {
        const sql = (input.incremental?.sql ?? (input.kind === "query" ? input.sql : undefined))?.source.text;
        const source = {
          address: dataset?.place.label,
          format: dataset?.format,
          incremental: windowingOf(input)?.kind,
        };
        return { ...common(node), kind: "input", ...source, sql, functions: [] };
      }),
      ...steps.flatMap(({ step, node }): PlannedView[] => {
        const functions = step.functions.map(({ name }) => name);
        return node ? [{ ...common(node), kind: "step", sql: step.query?.source.text, functions }] : [];
      }),
    ],
    checks: plannedChecks(checks),
    outputs: outputs.flatMap(({ target, quarantine, checks: own }) => [
      plannedOutput(target, own),
      ...(quarantine ? [{ ...plannedOutput(quarantine, []), operation: "quarantine" }] : []),
    ]),
    actions: actions.map(({ action, table }) => ({ name: action.operation.kind, address: table.place.label })),
    pipelines: work.kind === "procedure" ? plannedPipelines(work.procedure) : undefined,
  };
}

/** Says what a job file would do. It opens the inputs for their columns, and writes nothing. */
export async function plan(file: string, options: JobFileOptions = {}): Promise<PlanResult> {
  const problems = new Problems();
  const jobs: PlannedJob[] = [];
  let name = file;
  try {
    const { tasks, prepared, setup, plan: compiled } = await openJobFile(file, options, problems);
    name = compiled.file;
    for (const task of problems.hasErrors ? [] : tasks) {
      const job = prepared.get(task);
      jobs.push(plannedJob(task, job, job ? await resolveViews(task.name, job, setup, problems) : new Map(), setup));
    }
  } catch (error) {
    problems.report(toFirnError(error));
  }
  return redactAll({ file: name, ok: !problems.hasErrors, problems: problems.list(), jobs });
}
