import { invalid } from "../../diagnostics/errors.js";
import type { Target } from "../../outputs/writer.js";
import { upstream } from "../graph.js";
import type { PreparedJob } from "../prepare.js";
import { destinationOf, loadedInputs, tablesBehind } from "./state.js";

/** In a full refresh, the first output to each place that the load feeds replaces what is there. */
export function replacing(target: Target, prepared: PreparedJob): Target {
  const place = destinationOf(target);
  const twins = prepared.outputs.filter((output) => destinationOf(output.target) === place);
  const isFed = loadedInputs(prepared).some((input) => twins.some(({ node }) => upstream(node).has(input.node)));
  if (twins[0]?.target !== target || !isFed) return target;
  if ([...tablesBehind(prepared, twins).values()].includes(place)) {
    throw invalid("bad-usage", `a full refresh cannot replace ${place}, since the job reads it`, {
      at: target.output.at,
      hint: "delete its rows yourself, and use firn state reset",
    });
  }
  const merge = target.format === "iceberg" ? target.output.table.merge : undefined;
  const table = { ...target.output.table, merge, dynamicOverwrite: false };
  return { ...target, replaces: true, output: { ...target.output, mode: "overwrite", table } };
}
