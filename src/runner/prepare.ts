import type { MaintainedTable } from "../actions/registry.js";
import { usesPercent } from "../assertions/checker.js";
import { formatOf } from "../depots/format.js";
import type { Place } from "../depots/place.js";
import type { Position } from "../diagnostics/position.js";
import type { Problems } from "../diagnostics/problems.js";
import { bracketed, sql } from "../dialect/spark-text.js";
import type { Dataset } from "../inputs/reader.js";
import type { Action } from "../plan/action.js";
import { type DatasetInput, DEAD_LETTERS_OPTION, type Input } from "../plan/input.js";
import type { Job } from "../plan/job.js";
import { findOption, textOption } from "../plan/options.js";
import { sparkSql } from "../plan/sql.js";
import { findNode, type Names, type ViewNode, withNode } from "./graph.js";
import { withUnknownKeys } from "./placeholders.js";
import { checkConf, Preparation } from "./preparation.js";
import { type PreparedChecks, prepareChecks, prepareProfile } from "./prepare-checks.js";
import { type PreparedOutput, prepareOutput } from "./prepare-output.js";
import type { Setup } from "./setup.js";
import { checkSharedTargets } from "./shared-targets.js";
import { asQueryStep, type QueryStep } from "./step-forms.js";
import { declarationOf, settledCall } from "./step-functions.js";
import { isStream, withStreamInputs } from "./streams/inputs.js";
import type { PreparedStream } from "./streams/prepare-stream.js";
import type { UserLibrary } from "./user-library.js";

export interface PreparedInput {
  readonly input: Input;
  readonly node: ViewNode;
  /** Absent for a query. */
  readonly dataset?: Dataset;
  /** A further view: the messages that could not be decoded. */
  readonly deadLetters?: ViewNode;
}

export interface PreparedStep {
  readonly step: QueryStep;
  /** Absent for a step that defines no view. */
  readonly node?: ViewNode;
}

/** A job with its addresses resolved and its graph known. Making one reads no data and opens no connection. */
export interface PreparedJob {
  readonly job: Job;
  readonly library: UserLibrary;
  readonly inputs: readonly PreparedInput[];
  readonly steps: readonly PreparedStep[];
  /** The addresses of the tables that inputs and steps name in their SQL, by those names in lower case. */
  readonly namedTables: ReadonlyMap<string, string>;
  /** Where the tables lie that any of its queries name. */
  readonly namedPlaces: readonly Place[];
  readonly checks: readonly PreparedChecks[];
  readonly outputs: readonly PreparedOutput[];
  /** Present when an input is a stream. */
  readonly stream?: PreparedStream;
  readonly actions: readonly { readonly action: Action; readonly table: MaintainedTable }[];
}

async function prepareDataset(
  input: DatasetInput,
  { job, setup, problems }: Preparation,
): Promise<Dataset | undefined> {
  const { address, options, increment } = input;
  const at = address.at ?? input.at;
  const place = problems.attempt(at, () => setup.depots.resolve(address, job.folder));
  if (!place) return undefined;
  const range =
    increment && increment.by !== "cursor"
      ? { by: increment.by, onChange: increment.onChange, limit: increment.limit }
      : undefined;
  const { schema } = input;
  const registered = schema?.kind === "registry" ? schema : undefined;
  const dataset = { place, format: formatOf(place, input.format), options, range, registered, at };
  await setup.engine.checkDataset(dataset, problems);
  if (registered && !dataset.format.startsWith("kafka"))
    refuse(`a schema registry for the format "${dataset.format}"`, registered.at ?? at, problems);
  if (schema?.kind === "file")
    problems.attempt(schema.at ?? at, () => setup.depots.resolve(schema.address, job.folder));
  if (schema?.kind === "text") {
    const { parseSchemaText } = await import("../inputs/schema/index.js");
    problems.attempt(schema.at ?? at, () => parseSchemaText(schema.source));
  }
  return dataset;
}

async function prepareInput(input: Input, names: Names, preparation: Preparation): Promise<PreparedInput> {
  const reads: ViewNode[] = [];
  const node: ViewNode = { name: input.name, origin: input, reads, readers: 0 };
  if (input.kind === "query") reads.push(...(await preparation.readsOf(input.sql, names, input.at)));
  const { incremental } = input;
  if (incremental) {
    const keyNames = incremental.keys.map((key) => key.name);
    const context = withNode(names, incremental.context, { ...node });
    const queries = [
      ...incremental.keys.map((key, index) => ({ ...key, known: keyNames.slice(0, index) })),
      { ...incremental, known: keyNames },
    ];
    for (const { sql: query, known, at } of queries) {
      const filled = preparation.problems.attempt(at, () => withUnknownKeys(query, known));
      const found = filled ? await preparation.readsOf(filled, context, at) : [];
      reads.push(...found.filter(({ origin }) => origin !== input));
    }
  }
  const dataset = input.kind === "dataset" ? await prepareDataset(input, preparation) : undefined;
  const name = dataset?.format.startsWith("kafka") ? textOption(dataset.options, DEAD_LETTERS_OPTION) : undefined;
  return { input, node, dataset, deadLetters: name ? { name, origin: input, reads: [], readers: 0 } : undefined };
}

async function checkStateQueries(
  { input, node }: PreparedInput,
  names: Names,
  preparation: Preparation,
): Promise<void> {
  const { context = "", keys = [], state = [] } = input.incremental ?? {};
  for (const { from, at } of state) {
    if (from.kind !== "query") continue;
    const filled = preparation.problems.attempt(at, () =>
      withUnknownKeys(
        from.sql,
        keys.map((key) => key.name),
      ),
    );
    if (filled) await preparation.readsOf(filled, withNode(names, context, { ...node }), at);
  }
}

function refuse(feature: string, at: Position | undefined, problems: Problems, hint?: string): void {
  problems.error("unsupported", `${feature} is not supported`, { at, hint });
}

async function prepareAction(
  action: Action,
  inputs: readonly PreparedInput[],
  names: Names,
  preparation: Preparation,
): Promise<PreparedJob["actions"]> {
  const { problems, setup } = preparation;
  const { operation, input, at } = action;
  await setup.engine.checkMaintenance(operation, at, problems);
  const inputNames = new Map(inputs.map(({ node }) => [node.name.toLowerCase(), node]));
  const node = findNode(inputNames, input.name, input.at, problems);
  if (!node) return [];
  if ("where" in operation && operation.where) {
    const condition = sparkSql(sql`SELECT 1 FROM target WHERE ${bracketed(operation.where)}`);
    const reads = await preparation.readsOf(condition, withNode(names, "target", { ...node }), at);
    // The condition is computed more than once: to find the files, and to rewrite them.
    for (const read of reads) read.readers++;
  }
  const prepared = inputs.find((candidate) => candidate.node === node);
  const dataset = prepared?.dataset;
  if (dataset?.format === "iceberg") {
    const pinned = findOption(dataset.options, "tag", "snapshot-id", "as-of-timestamp", "versionAsOf", "timestampAsOf");
    if (pinned && !["expire_snapshots", "remove_orphans"].includes(operation.kind)) {
      problems.error(
        "not-a-branch",
        `${operation.kind} changes a branch, but "${input.name}" is read at a ${pinned.key}`,
        {
          at: pinned.at,
          hint: "give the action an input with the option branch, or with none for main",
        },
      );
    }
    return [{ action, table: { place: dataset.place, branch: textOption(dataset.options, "branch") } }];
  }
  if (dataset || prepared?.input.kind === "query") {
    problems.error("not-a-table", `${operation.kind} needs an Iceberg table, and "${input.name}" is none`, {
      at: input.at,
    });
  }
  return [];
}

export async function prepareJob(written: Job, setup: Setup, problems: Problems): Promise<PreparedJob> {
  const library = await setup.library(written.code, problems);
  const settled = written.steps.map((step) => ({
    ...step,
    functions: step.functions.flatMap((call) => settledCall(call, library, problems)),
  }));
  const job = withStreamInputs({ ...written, steps: settled }, setup, problems);
  const preparation = new Preparation(job, setup, library, problems);
  const conf = setup.conf(job.settings.conf);
  checkConf(conf, job.at, setup, problems);
  problems.attempt(job.at, () => usesPercent(conf));
  for (const { name, at } of job.foreignFunctions) {
    const key = name.toLowerCase();
    if (library.functions.has(key) || library.macros.has(key) || library.mayDefine(key)) continue;
    refuse(
      `the Scala function "${name}"`,
      at,
      problems,
      `give a macro or a module's function that name: see docs/user-code.md`,
    );
  }

  let names: Names = new Map();
  const inputs: PreparedInput[] = [];
  for (const input of job.inputs) {
    const prepared = await prepareInput(input, names, preparation);
    inputs.push(prepared);
    names = withNode(names, input.name, prepared.node);
    if (prepared.deadLetters) names = withNode(names, prepared.deadLetters.name, prepared.deadLetters);
  }

  if (job.profile && inputs[0]) await prepareProfile(job.profile, inputs[0].node, names, preparation);

  const namesAfter = [names];
  const steps: PreparedStep[] = [];
  for (const origin of job.steps) {
    const step = problems.attempt(origin.at, () => asQueryStep(origin, library));
    const reads = step?.query ? await preparation.readsOf(step.query, names, step.at) : [];
    const pixels = step?.raster && findNode(names, step.raster.from.name, step.raster.from.at, problems);
    if (pixels) reads.push(pixels);
    // A user's step may read any view, any number of times.
    for (const read of step?.supplier ? names.values() : []) {
      read.readers += 2;
      reads.push(read);
    }
    for (const call of origin.functions) {
      if (call.isUsers || library.mayDefine(call.name)) continue;
      problems.attempt(call.at, () => {
        const { usesKernel, embeddedOnly, views } = declarationOf(call, library);
        for (const read of views?.(call.args).flatMap((name) => findNode(names, name, call.at, problems) ?? []) ?? []) {
          read.readers += 2;
          if (!reads.includes(read)) reads.push(read);
        }
        if (usesKernel || embeddedOnly?.(call.args)) setup.engine.checkKernel?.(`the step function "${call.name}"`);
      });
    }
    // A broken step keeps its name, so that its readers add no errors of their own.
    const defines = step?.query || step?.supplier || step?.raster || (problems.hasErrors && !step?.commands.length);
    const readers = job.settings.previewRows > 0 ? 1 : 0;
    const node = defines ? { name: (step ?? origin).name, origin, reads, readers } : undefined;
    if (node) names = withNode(names, node.name, node);
    for (const { view } of step?.commands ?? []) findNode(names, view.name, view.at, problems);
    steps.push({ step: step ?? origin, node });
    namesAfter.push(names);
  }

  const namedTables = new Map(preparation.namedTables);
  for (const input of inputs) await checkStateQueries(input, names, preparation);
  const checks = await prepareChecks(job.assertions, names.get("source") ?? inputs[0]?.node, names, preparation);
  const outputs: PreparedOutput[] = [];
  for (const output of job.outputs) {
    outputs.push(...(await prepareOutput(output, namesAfter[output.afterSteps] ?? names, preparation)));
  }
  const streamed = job.inputs.some(isStream)
    ? (await import("./streams/prepare-stream.js")).prepareStream({ inputs, steps, outputs }, preparation)
    : undefined;
  checkSharedTargets(streamed?.outputs ?? outputs, problems);
  const actions = [];
  for (const action of job.actions) actions.push(...(await prepareAction(action, inputs, names, preparation)));
  const { namedPlaces } = preparation;
  return { job, library, inputs, steps, namedTables, namedPlaces, checks, outputs, actions, ...streamed };
}
