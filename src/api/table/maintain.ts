import { randomUUID } from "node:crypto";
import { invalid } from "../../diagnostics/errors.js";
import { throwFirstError } from "../../diagnostics/problems.js";
import { fileText, type SourceText } from "../../diagnostics/source-text.js";
import { sqlSettings } from "../../dialect/settings.js";
import type { Maintenance as Operation } from "../../plan/action.js";
import { optionsFrom } from "../../plan/options.js";
import { type ActionResult, elapsedSince } from "../../runner/result.js";
import { inProject, millisOf, placeOf, snapshotIdOf } from "./open.js";
import type { ChangeOptions } from "./refs.js";

/** An action, with the options that it has in a manifest. A time given as text is in UTC unless it has an offset. */
export type Maintenance =
  | {
      readonly name: "rewrite_dataset";
      readonly strategy?: "binpack" | "sort";
      readonly sortOrder?: string;
      readonly where?: string;
      readonly properties?: Readonly<Record<string, string>>;
      readonly branch?: string;
    }
  | { readonly name: "rewrite_manifest"; readonly branch?: string }
  | {
      readonly name: "expire_snapshots";
      readonly olderThan?: Date | string;
      readonly retainLast?: number;
      readonly snapshotIds?: readonly (string | bigint)[];
    }
  | { readonly name: "remove_orphans"; readonly olderThan?: Date | string; readonly location?: string }
  | { readonly name: "delete_from_dataset"; readonly where: string; readonly branch?: string };

function sourceOf(text: string | undefined, label: string): SourceText | undefined {
  return text === undefined ? undefined : fileText(text, `<${label}>`);
}

function operationOf(action: Maintenance, dryRun: boolean): Operation {
  const time = "olderThan" in action ? action.olderThan : undefined;
  const olderThan = time === undefined ? undefined : ({ kind: "millis", millis: millisOf(time) } as const);
  switch (action.name) {
    case "rewrite_dataset": {
      const { sortOrder, strategy = sortOrder === undefined ? "binpack" : "sort", where, properties = {} } = action;
      const texts = { sortOrder: sourceOf(sortOrder, "sort order"), where: sourceOf(where, "where") };
      return { kind: action.name, strategy, ...texts, properties: optionsFrom(properties), dryRun };
    }
    case "rewrite_manifest":
      return { kind: action.name, dryRun };
    case "expire_snapshots": {
      const { retainLast, snapshotIds = [] } = action;
      if (retainLast !== undefined && !(Number.isInteger(retainLast) && retainLast > 0)) {
        throw invalid("bad-value", `the number of snapshots to retain must be at least 1, not ${retainLast}`);
      }
      return { kind: action.name, olderThan, retainLast, snapshotIds: snapshotIds.map(snapshotIdOf), dryRun };
    }
    case "remove_orphans":
      return { kind: action.name, olderThan, location: action.location, dryRun };
    case "delete_from_dataset":
      return { kind: action.name, where: fileText(action.where, "<where>"), dryRun };
    default:
      throw invalid("bad-value", `there is no action "${(action as { name: unknown }).name}"`);
  }
}

/** Runs one action on a table. `deletedFiles` lists what was deleted from storage, or in a dry run would be. */
export function maintain(address: string, action: Maintenance, options: ChangeOptions = {}): Promise<ActionResult> {
  return inProject(options, async (project) => {
    const start = performance.now();
    const { engine, depots, conf, now, signal, log, problems } = project;
    const operation = operationOf(action, options.dryRun === true);
    await engine.checkMaintenance(operation, undefined, problems);
    throwFirstError(problems);
    const table = { place: placeOf(address, project, options), branch: "branch" in action ? action.branch : undefined };
    const context = { runId: randomUUID(), settings: sqlSettings(conf([]), now()), driver: {}, executor: {} };
    const session = await engine.open({ ...context, depots, log, problems, signal });
    try {
      const result = await session.maintain(operation, table, new Map());
      const snapshotId = result.snapshotId?.toString();
      return { name: action.name, address: table.place.label, ...result, snapshotId, durationMs: elapsedSince(start) };
    } finally {
      await session.close();
    }
  });
}
