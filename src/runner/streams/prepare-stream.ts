import { sameName } from "../../data/types.js";
import { unsupported } from "../../diagnostics/errors.js";
import { Problems } from "../../diagnostics/problems.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import { expandMacros } from "../../dialect/macros.js";
import { bracketed, sql } from "../../dialect/spark-text.js";
import { type Aggregation, aggregationOf } from "../../dialect/streams/aggregation.js";
import { type Obstacle, obstacleIn } from "../../dialect/streams/row-wise.js";
import { operationOf } from "../../outputs/operation.js";
import type { Streaming } from "../../plan/job.js";
import type { Output } from "../../plan/output.js";
import type { FunctionCall } from "../../plan/step.js";
import { stepFunctions } from "../../steps/registry.js";
import type { ViewNode } from "../graph.js";
import { windowingOf } from "../loads/state.js";
import type { Preparation } from "../preparation.js";
import type { PreparedInput, PreparedStep } from "../prepare.js";
import type { PreparedOutput } from "../prepare-output.js";
import { isStream } from "./inputs.js";

/** How a step's query gets the whole stream so far, where one batch will not do. */
export interface Total {
  /** With this, it may get by on totals that are kept from batch to batch. Without, the stream is read again. */
  readonly aggregation?: Aggregation;
  readonly obstacle: Obstacle;
}

export interface PreparedStream {
  readonly streaming: Streaming;
  /** The steps that must see the whole stream, and that read a view of one batch. */
  readonly totals: ReadonlyMap<ViewNode, Total>;
  /** The views that hold only the changed rows of the view that they read. */
  readonly changes: readonly ViewNode[];
  readonly checkpoint?: string;
}

/** A view is absent when it reads no stream. `batch`: the rows of one batch. `whole`: the answer for all so far. */
type Kinds = Map<ViewNode, "batch" | "whole">;

const BATCH_HINT = 'set "outputMode: complete" or "update"; or "forEachBatchMode: true" to work on each batch alone';

function textsIn(value: unknown): SourceText[] {
  if (typeof value !== "object" || value === null) return [];
  return "text" in value && "anchors" in value ? [value as SourceText] : Object.values(value).flatMap(textsIn);
}

function inFunction(
  call: FunctionCall,
  reads: (name: string) => boolean,
  { library }: Preparation,
): Obstacle | undefined {
  const builtIn = library.stepFunctions.has(call.name.toLowerCase())
    ? undefined
    : stepFunctions.get(call.name.toLowerCase());
  if (!builtIn || builtIn.acrossRows) return { what: `the function ${call.name}`, at: call.at };
  for (const text of textsIn(call.args)) {
    // Some of these texts are types or patterns, which do not parse.
    const found = new Problems().attempt(call.at, () => {
      const query = expandMacros(sql`SELECT ${bracketed(text)} FROM firn_rows`, "spark", library.macros);
      return obstacleIn(query, "spark", (name) => name === "firn_rows" || reads(name));
    });
    if (found) return { ...found, at: call.at };
  }
  return undefined;
}

function classify(steps: readonly PreparedStep[], kinds: Kinds, preparation: Preparation): Map<ViewNode, Total> {
  const totals = new Map<ViewNode, Total>();
  // The views that a function's arguments read are not in the graph.
  const isAnyStream = (name: string): boolean => [...kinds.keys()].some((node) => sameName(node.name, name));
  for (const { step, node } of steps) {
    const read = node?.reads.map((other) => kinds.get(other));
    if (!node || !read?.some(Boolean)) continue;
    const isBatch = (name: string): boolean =>
      node.reads.some((other) => kinds.has(other) && sameName(other.name, name));
    const query =
      step.query?.dialect === "spark" && expandMacros(step.query.source, "spark", preparation.library.macros);
    const inQuery = query
      ? obstacleIn(query, "spark", isBatch)
      : { what: step.query ? "DuckDB SQL" : "a module's step", at: step.at };
    const obstacle = inQuery ?? step.functions.map((call) => inFunction(call, isAnyStream, preparation)).find(Boolean);
    const readsWhole = read.includes("whole");
    kinds.set(node, obstacle || readsWhole ? "whole" : "batch");
    if (kinds.get(node) === "batch" || !read.includes("batch")) continue;
    const aggregation = query && !readsWhole ? aggregationOf(query, isBatch) : undefined;
    totals.set(node, { aggregation, obstacle: obstacle ?? { what: "a query that also reads totals", at: step.at } });
  }
  return totals;
}

/** A batch's rows are added. A whole result replaces the last, unless it goes where only its changes should. */
function streamed(prepared: PreparedOutput, kind: "batch" | "whole", streaming: Streaming): PreparedOutput {
  const { target, node, checks } = prepared;
  const { output } = target;
  const written = (change: Partial<Output>): PreparedOutput => ({
    ...prepared,
    target: { ...target, output: { ...output, ...change, table: { ...output.table, dynamicOverwrite: false } } },
  });
  if (output.mode === "ignore" || output.mode === "error-if-exists")
    throw unsupported(`the save mode ${output.mode} in a stream`, { hint: "leave saveMode out" });
  const operation = operationOf(target);
  if (kind === "batch") return operation.endsWith("overwrite") ? written({ mode: "append" }) : prepared;
  if (streaming.outputMode === "complete" || operation.endsWith("overwrite"))
    return operation === "append" || operation.endsWith("overwrite") ? written({ mode: "overwrite" }) : prepared;
  const changes: ViewNode = { ...node, reads: [node], readers: 2 };
  node.readers += 2;
  const moved = checks.map((group) => (group.node === node ? { ...group, node: changes } : group));
  return { ...prepared, node: changes, checks: moved };
}

/** Refuses what cannot be right batch by batch, and settles how each output is written. */
export function prepareStream(
  job: { inputs: readonly PreparedInput[]; steps: readonly PreparedStep[]; outputs: readonly PreparedOutput[] },
  preparation: Preparation,
): { stream: PreparedStream; outputs: readonly PreparedOutput[] } {
  const { problems, job: plan } = preparation;
  const usual = {
    trigger: "back-to-back",
    outputMode: "append",
    forEachBatch: false,
    options: [],
    at: plan.at,
  } as const;
  const streaming: Streaming = plan.streaming ?? usual;
  const checkpoint = plan.outputs.find((output) => output.checkpoint)?.checkpoint ?? streaming.checkpoint;
  if (streaming.trigger === "processing-time" && streaming.intervalMs === undefined)
    problems.warn("no-interval", "ProcessingTime has no triggerDuration, so batches run back to back", streaming);
  if (problems.hasErrors || (streaming.forEachBatch && streaming.outputMode === "append"))
    return { stream: { streaming, totals: new Map(), changes: [], checkpoint }, outputs: job.outputs };

  const kinds: Kinds = new Map();
  for (const { input, node, deadLetters } of job.inputs) {
    if (isStream(input)) for (const own of [node, deadLetters ?? node]) kinds.set(own, "batch");
    else if (windowingOf(input)?.remembers || node.reads.some((read) => kinds.has(read)))
      problems.report(
        unsupported("beside a stream, an incremental input or a query input that reads the stream"),
        input.at,
      );
  }
  const totals = classify(job.steps, kinds, preparation);
  if (streaming.outputMode === "append") {
    for (const [node, { obstacle }] of totals) {
      const message = `in append mode, ${obstacle.what} on a stream would give other rows than on all of its data`;
      problems.error("unsupported", message, { at: obstacle.at ?? node.origin.at, hint: BATCH_HINT });
    }
  }
  const outputs = job.outputs.map((output) => {
    const { at, view } = output.target.output;
    const kind = kinds.get(output.node);
    if (kind) return problems.attempt(at, () => streamed(output, kind, streaming)) ?? output;
    problems.error("unsupported", `"${view.name}" reads no stream, so every batch would write it again`, {
      at,
      hint: "write it in a job of its own",
    });
    return output;
  });
  const changes = outputs.flatMap(({ node }, index) => (node === job.outputs[index]?.node ? [] : node));
  return { stream: { streaming, totals, changes, checkpoint }, outputs };
}
