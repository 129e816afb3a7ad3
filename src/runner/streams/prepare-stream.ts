import { sameName } from "../../data/types.js";
import { invalid, unsupported } from "../../diagnostics/errors.js";
import { Problems } from "../../diagnostics/problems.js";
import { expandMacros } from "../../dialect/macros.js";
import { bracketed, sql } from "../../dialect/spark-text.js";
import { type Aggregation, aggregationOf } from "../../dialect/streams/aggregation.js";
import { keepsItsRows } from "../../dialect/streams/lasting-rows.js";
import { type Obstacle, obstacleIn } from "../../dialect/streams/row-wise.js";
import { QUOTING } from "../../dialect/syntax/cursor.js";
import { tokenize } from "../../dialect/syntax/tokens.js";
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
import { textsIn } from "../step-functions.js";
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
  /** The views that are the answer for all of the stream so far, and not for one batch. */
  readonly wholes: ReadonlySet<ViewNode>;
  readonly checkpoint?: string;
}

/** `batch`: the rows of one batch. The others are the answer for all so far, which rows may leave if it is `shifting`. */
type Kind = "batch" | "lasting" | "shifting";
/** A view is absent when it reads no stream. */
type Kinds = Map<ViewNode, Kind>;

const BATCH_HINT = 'set "outputMode: complete" or "update"; or "forEachBatchMode: true" to work on each batch alone';

function isBuiltIn({ name, isUsers }: FunctionCall): boolean {
  return !isUsers && stepFunctions.has(name.toLowerCase());
}

/** Looks at the SQL in a function's arguments, as computed on the view `firn_rows`. */
function inArguments(call: FunctionCall, reads: (name: string) => boolean, { library }: Preparation): Obstacle[] {
  return textsIn(call.args).flatMap((text) => {
    // Some of these texts are types or patterns, which do not parse.
    const found = new Problems().attempt(call.at, () => {
      const query = expandMacros(sql`SELECT ${bracketed(text)} FROM firn_rows`, "spark", library);
      return obstacleIn(query, "spark", reads);
    });
    return found ? { ...found, at: call.at } : [];
  });
}

function inFunction(call: FunctionCall, preparation: Preparation): Obstacle | undefined {
  if (!isBuiltIn(call) || stepFunctions.get(call.name.toLowerCase())?.acrossRows)
    return { what: `the function ${call.name}`, at: call.at };
  return inArguments(call, (name) => name === "firn_rows", preparation)[0];
}

function classify(steps: readonly PreparedStep[], kinds: Kinds, preparation: Preparation): Map<ViewNode, Total> {
  const totals = new Map<ViewNode, Total>();
  const isAnyStream = (name: string): boolean => [...kinds.keys()].some((node) => sameName(node.name, name));
  for (const { step, node } of steps) {
    // The views that a function's arguments read are not in the graph, so they would see one batch only.
    for (const { at } of step.functions.flatMap((call) => inArguments(call, isAnyStream, preparation))) {
      const hint = "write the subquery in the step's SQL";
      preparation.problems.report(unsupported("a subquery on a stream in a function's argument", { at, hint }));
    }
    for (const call of step.functions.filter(isBuiltIn)) {
      if (!stepFunctions.get(call.name.toLowerCase())?.views?.(call.args).some(isAnyStream)) continue;
      const hint = "read the stream in the step's SQL, and join it with a view that is no stream";
      preparation.problems.report(unsupported(`${call.name} with a stream`, { at: call.at, hint }));
    }
    const read = node?.reads.map((other) => kinds.get(other));
    if (!node || !read?.some(Boolean)) continue;
    const isStreamed = (name: string): boolean =>
      node.reads.some((other) => kinds.has(other) && sameName(other.name, name));
    const query = step.query?.dialect === "spark" && expandMacros(step.query.source, "spark", preparation.library);
    const inQuery = query
      ? obstacleIn(query, "spark", isStreamed)
      : { what: step.query ? "DuckDB SQL" : "a module's step", at: step.at };
    const obstacle = inQuery ?? step.functions.map((call) => inFunction(call, preparation)).find(Boolean);
    const readsWhole = read.some((kind) => kind && kind !== "batch");
    if (!obstacle && !readsWhole) {
      kinds.set(node, "batch");
      continue;
    }
    const lasts =
      query &&
      !read.includes("shifting") &&
      step.functions.every((call) => isBuiltIn(call) && !stepFunctions.get(call.name)?.keepsState) &&
      (!(inQuery || readsWhole) || keepsItsRows(query, isStreamed, readsWhole));
    kinds.set(node, lasts ? "lasting" : "shifting");
    if (!read.includes("batch")) continue;
    const aggregation = query && !readsWhole ? aggregationOf(query, isStreamed) : undefined;
    totals.set(node, { aggregation, obstacle: obstacle ?? { what: "a query that also reads totals", at: step.at } });
  }
  return totals;
}

/** Such a merge takes the rows that it is given for all that there are. */
function hasBySource({ table: { merge } }: Output): boolean {
  const keys = merge ? tokenize(merge.when.text, QUOTING.spark).map(({ key }) => key) : [];
  return keys.some((key, index) => key === "BY" && keys[index + 1] === "SOURCE");
}

/** A batch's rows are added. A whole result replaces the last, unless it goes where only its changes should. */
function streamed(prepared: PreparedOutput, kind: Kind, streaming: Streaming): PreparedOutput {
  const { target, node, checks } = prepared;
  const { output } = target;
  const written = (change: Partial<Output>): PreparedOutput => ({
    ...prepared,
    target: { ...target, output: { ...output, ...change, table: { ...output.table, dynamicOverwrite: false } } },
  });
  if (output.mode === "ignore" || output.mode === "error-if-exists")
    throw unsupported(`the save mode ${output.mode} in a stream`, { hint: "leave saveMode out" });
  const operation = operationOf(target);
  if (hasBySource(output)) {
    if (kind !== "batch") return prepared;
    throw unsupported("NOT MATCHED BY SOURCE on a stream's rows, which would take in those of all earlier batches,", {
      hint: 'leave the clause out, or set "forEachBatchMode: true" if each batch holds all the rows',
    });
  }
  if (kind === "batch") return operation.endsWith("overwrite") ? written({ mode: "append" }) : prepared;
  if (kind === "shifting" && operation === "merge" && streaming.outputMode !== "append") {
    throw invalid("unsupported", `rows may leave "${node.name}" as the stream goes on, and the merge would keep them`, {
      hint: "add WHEN NOT MATCHED BY SOURCE THEN DELETE, or leave the merge out to replace the output in each batch",
    });
  }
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
    return {
      stream: { streaming, totals: new Map(), changes: [], wholes: new Set(), checkpoint },
      outputs: job.outputs,
    };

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
  const wholes = new Set([...kinds].flatMap(([node, kind]) => (kind === "batch" ? [] : node)));
  return { stream: { streaming, totals, changes, wholes, checkpoint }, outputs };
}
