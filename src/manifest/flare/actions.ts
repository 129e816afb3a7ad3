import type { Problems } from "../../diagnostics/problems.js";
import { type SourceText, sliceText } from "../../diagnostics/source-text.js";
import type { Action, Cutoff, Maintenance } from "../../plan/action.js";
import type { Named } from "../../plan/job.js";
import type { Text } from "../schema/fields.js";
import { isFaulty, placeOf } from "../schema/origin.js";
import { oneOf } from "./context.js";
import type { ActionDefinition } from "./schema/action.js";

export function compileAction(
  action: ActionDefinition,
  inputs: readonly Named[],
  problems: Problems,
): Action | undefined {
  const at = placeOf(action);
  const operation = operationOf(action, problems);
  if (isFaulty(action)) return undefined;
  const [only, second] = inputs;
  const input = action.input ?? (only && !second ? { name: only.name, at } : undefined);
  if (input) return { input, operation, at };
  const hint = only ? `name one of: ${inputs.map(({ name }) => name).join(", ")}` : 'add the table under "inputs"';
  problems.error("missing-key", `${action.name} needs "input"`, { at, hint });
  return undefined;
}

function operationOf(action: ActionDefinition, problems: Problems): Maintenance {
  if (action.name === "rewrite_manifest") return { kind: action.name };
  const dryRun = action.dryRun === true || action.options?.dryRun === true;
  switch (action.name) {
    case "rewrite_dataset": {
      const { sortOrder, strategy = sortOrder ? "sort" : "binpack", where, properties = [] } = action.options ?? {};
      return { kind: action.name, strategy, sortOrder: sortOrder && tidyOrder(sortOrder), where, properties, dryRun };
    }
    case "expire_snapshots": {
      const { retainLast, snapshotIds = [] } = action.options ?? {};
      return { kind: action.name, olderThan: cutoffOf(action.options, problems), retainLast, snapshotIds, dryRun };
    }
    case "remove_orphans": {
      const location = action.options?.location?.name;
      return { kind: action.name, olderThan: cutoffOf(action.options, problems), location, dryRun };
    }
    case "delete_from_dataset":
      return { kind: action.name, where: action.deleteWhere, dryRun };
  }
}

/** Blanks out brackets that belong to no call, and drops a closing comma or full stop. */
function tidyOrder(order: SourceText): SourceText {
  const text = order.text.replace(/`[^`]*`|(?:zorder\s*|\w)\([^()]*\)|[()[\]{}]/gi, (part) =>
    part.length > 1 ? part : " ",
  );
  const start = Math.max(0, text.search(/\S/));
  const end = text.split("").findLastIndex((character) => !/[\s,.]/.test(character)) + 1;
  return sliceText({ ...order, text }, start, end);
}

const CUTOFF_KEYS = ["olderThanMillis", "olderThanTimestamp", "olderThan"] as const;

/** As milliseconds this is March 1973; as seconds, the year 5138. */
const LEAST_LIKELY_MILLIS = 1e11;

function cutoffOf(
  options: Partial<Record<(typeof CUTOFF_KEYS)[number], Text>> | undefined,
  problems: Problems,
): Cutoff | undefined {
  const key = options && oneOf(options, CUTOFF_KEYS, problems);
  const value = key && options[key];
  if (!value) return undefined;
  const { at } = value;
  const text = value.text.trim();
  const millis = /^\d+$/.test(text) ? Number(text) : undefined;
  if (millis === undefined ? key === "olderThanMillis" : Number.isNaN(new Date(millis).getTime())) {
    problems.error("bad-value", `"${key}" cannot be "${text}"`, { at, hint: "give milliseconds since 1970" });
    return undefined;
  }
  if (millis === undefined) return { kind: "text", text, at };
  if (millis < LEAST_LIKELY_MILLIS) {
    problems.warn("suspicious-value", `${text} is read as milliseconds, which is ${new Date(millis).toISOString()}`, {
      at,
      hint: `if it is in seconds, write ${text}000`,
    });
  }
  return { kind: "millis", millis, at };
}
