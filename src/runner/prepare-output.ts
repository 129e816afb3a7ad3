import { formatOf } from "../depots/format.js";
import { operationOf } from "../outputs/operation.js";
import type { Target } from "../outputs/writer.js";
import { choiceOption, findOption } from "../plan/options.js";
import type { OnFailure, Output } from "../plan/output.js";
import { findNode, type Names, upstream, type ViewNode } from "./graph.js";
import type { Preparation } from "./preparation.js";
import { type PreparedChecks, prepareChecks } from "./prepare-checks.js";
import { isStream } from "./streams/inputs.js";

export interface PreparedOutput {
  readonly target: Target;
  /** Where rows that fail their checks go. */
  readonly quarantine?: Target;
  readonly node: ViewNode;
  readonly checks: readonly PreparedChecks[];
}

async function targetOf(output: Output, { job, setup, problems }: Preparation): Promise<Target | undefined> {
  const place = problems.attempt(output.address.at ?? output.at, () =>
    setup.depots.resolve(output.address, job.folder),
  );
  if (!place) return undefined;
  const overwriteMode = problems.attempt(output.at, () =>
    choiceOption(setup.conf(job.settings.conf), "spark.sql.sources.partitionOverwriteMode", ["static", "dynamic"]),
  );
  const table = { ...output.table, dynamicOverwrite: output.table.dynamicOverwrite ?? overwriteMode === "dynamic" };
  const target = { output: { ...output, table }, place, format: formatOf(place, output.format) };
  await setup.engine.checkTarget(target, problems);
  return target;
}

function quarantineOutput(output: Output, { address, format, at }: OnFailure & { kind: "quarantine" }): Output {
  return {
    view: output.view,
    afterSteps: output.afterSteps,
    address,
    format,
    mode: "append",
    sort: [],
    partitionBy: [],
    table: { properties: [], dynamicOverwrite: false, mergeSchema: false },
    labels: { tags: [], columnTags: [] },
    options: [],
    assertions: [],
    systemColumn: false,
    at,
  };
}

function checkAgainstFormat(target: Target, node: ViewNode, { job, problems }: Preparation): void {
  const { output, format, place } = target;
  const { onFailure, assertions, table, at } = output;
  const upsert = findOption(output.options, "upsertKeys");
  if (upsert && (place.kind !== "system" || format === "jdbcquery")) {
    problems.error("unsupported", `upsertKeys needs a database table, not ${format}`, {
      at: upsert.at,
      hint: "use a merge",
    });
  }
  const tableOnly = [
    ...(onFailure?.kind === "branch" ? [{ what: "keeping a rejected write on a branch", at: onFailure.at }] : []),
    ...assertions
      .filter((assertion) => assertion.wholeTable)
      .map(({ at }) => ({ what: "a check of the whole table", at })),
  ];
  for (const { what, at } of format === "iceberg" ? [] : tableOnly) {
    problems.error("unsupported", `${what} needs an Iceberg output, not ${format}`, { at });
  }
  if (onFailure?.kind === "branch" && onFailure.branch === (table.branch ?? "main")) {
    problems.error("bad-option", `rejected rows cannot be kept on "${onFailure.branch}", which publishes them`, {
      at: onFailure.at,
    });
  }
  const isLoad = [...upstream(node)].some(({ origin }) => "increment" in origin && origin.increment);
  const { forEachBatch, outputMode } = job.streaming ?? {};
  // A stream's output mode decides instead.
  const keepsSaveMode = !job.inputs.some(isStream) || (forEachBatch && outputMode === "append");
  if (isLoad && keepsSaveMode && operationOf(target) === "overwrite") {
    problems.warn("overwritten-load", "each run will replace this output with only its own new rows", {
      at,
      hint: 'set "saveMode: append", or merge',
    });
  }
}

/** Empty when the output is too broken to go on with. */
export async function prepareOutput(output: Output, names: Names, preparation: Preparation): Promise<PreparedOutput[]> {
  const { problems } = preparation;
  const node = findNode(names, output.view.name, output.view.at, problems);
  const target = await targetOf(output, preparation);
  const { onFailure } = output;
  const quarantine =
    onFailure?.kind === "quarantine" ? await targetOf(quarantineOutput(output, onFailure), preparation) : undefined;
  const checks = await prepareChecks(output.assertions, node, names, preparation, true);
  if (!node || !target) return [];
  node.readers += quarantine ? 2 : 1;
  checkAgainstFormat(target, node, preparation);
  return [{ target, quarantine, node, checks }];
}
