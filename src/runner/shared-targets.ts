import type { Problems } from "../diagnostics/problems.js";
import type { Target } from "../outputs/writer.js";
import { joinLocation } from "../storage/locations.js";

function folderOf({ place }: Target): string | undefined {
  return place.kind === "storage" ? joinLocation(place.location, "") : undefined;
}

/** Whether two outputs write to one Iceberg table or folder of files, however their addresses are spelt. */
export function isSamePlace(a: Target, b: Target): boolean {
  return folderOf(a) !== undefined && folderOf(a) === folderOf(b);
}

function isInside(outer: Target, inner: Target): boolean {
  const [above, below] = [folderOf(outer), folderOf(inner)];
  // A partition's folder is a place of its own, as in Spark.
  return !!above && !!below && below !== above && below.startsWith(above) && !below.slice(above.length).includes("=");
}

function heldOn({ output }: Target): string | undefined {
  return output.onFailure?.kind === "branch" ? output.onFailure.branch : undefined;
}

function checkPair(earlier: Target, later: Target, problems: Problems): void {
  const { at, mode, table, assertions } = later.output;
  const { label } = later.place;
  if (isInside(earlier, later) || isInside(later, earlier)) {
    problems.error("overlapping-outputs", `one of the outputs ${earlier.place.label} and ${label} lies in the other`, {
      at,
      hint: "give each a folder of its own",
    });
  }
  if (!isSamePlace(earlier, later)) return;
  const clash = (what: string, hint: string): void =>
    problems.error("overlapping-outputs", `an earlier output writes ${label} too, ${what}`, { at, hint });
  if (earlier.format !== later.format) clash(`as ${earlier.format}`, "give each a folder of its own");
  if (mode === "error-if-exists" && !table.merge) clash("so it will exist", "set saveMode to append");
  if (heldOn(later) && heldOn(later) === heldOn(earlier))
    clash("and keeps rejected rows on the same branch", "name another branch under onFailure");
  if ((earlier.output.table.branch ?? "main") !== (table.branch ?? "main")) return;
  if ([...earlier.output.assertions, ...assertions].some(({ wholeTable }) => wholeTable))
    clash("so the whole table cannot be checked beforehand", "write one union of the two views, or use two jobs");
  if (mode === "overwrite" && !table.merge && !table.dynamicOverwrite) {
    problems.warn("overwritten-output", `this output replaces what an earlier one writes to ${label}`, {
      at,
      hint: 'to keep the rows of both, set "saveMode: append" on this one',
    });
  }
}

function checkQuarantine(quarantine: Target, targets: readonly Target[], problems: Problems): void {
  const shared = targets.find(
    (target) =>
      target.place.label === quarantine.place.label ||
      isSamePlace(target, quarantine) ||
      isInside(target, quarantine) ||
      isInside(quarantine, target),
  );
  if (!shared) return;
  problems.error("overlapping-outputs", `the quarantine shares its place with the output ${shared.place.label}`, {
    at: quarantine.output.at,
    hint: "give it a table or folder of its own",
  });
}

/** Reports outputs that would get in each other's way once the first of them is published. */
export function checkSharedTargets(
  outputs: readonly { readonly target: Target; readonly quarantine?: Target }[],
  problems: Problems,
): void {
  const targets = outputs.map(({ target }) => target);
  for (const { quarantine } of outputs) if (quarantine) checkQuarantine(quarantine, targets, problems);
  for (const [index, later] of targets.entries()) {
    for (const earlier of targets.slice(0, index)) checkPair(earlier, later, problems);
  }
}
