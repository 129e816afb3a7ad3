import { ancestorsOf, headOf, MAIN, type Properties, type Snapshot, type TableMetadata } from "../spec/metadata.js";
import { applyUpdates, type Commit, type Update } from "./updates.js";

// Iceberg's properties belong to the table, and not to a snapshot. Those that say what the rows mean are therefore
// kept in each snapshot's summary too, and the table's own follow the head of main.

export const DESCRIPTION_PREFIX = "firn.layer.";

function describing(properties: Properties = {}): Properties {
  return Object.fromEntries(Object.entries(properties).filter(([key]) => key.startsWith(DESCRIPTION_PREFIX)));
}

/** The properties that describe the rows of `snapshot`. */
export function descriptionOf(metadata: TableMetadata, snapshot: Snapshot | undefined): Properties {
  // Other engines do not hand the description on from one snapshot to the next.
  const knows = (one: Snapshot): boolean =>
    one.summary?.["engine-name"] === "firn" || one["parent-snapshot-id"] === undefined;
  const last = snapshot && knows(snapshot) ? snapshot : ancestorsOf(metadata, snapshot).find(knows);
  return describing(last ? last.summary : metadata.properties);
}

/** `commit`, and with it whatever keeps the table's properties true to the rows of main. */
export function withDescription(metadata: TableMetadata, commit: Commit): Commit {
  const { updates } = commit;
  if (!updates.some((update) => update.action === "set-snapshot-ref" && update["ref-name"] === MAIN)) return commit;
  const after = applyUpdates(metadata, updates, 0);
  const wanted = descriptionOf(after, headOf(after));
  const changed = Object.entries(wanted).filter(([key, value]) => after.properties[key] !== value);
  const removals = Object.keys(describing(after.properties)).filter((key) => !(key in wanted));
  const further: Update[] = [];
  if (changed.length > 0) further.push({ action: "set-properties", updates: Object.fromEntries(changed) });
  if (removals.length > 0) further.push({ action: "remove-properties", removals });
  return { ...commit, updates: [...updates, ...further] };
}
