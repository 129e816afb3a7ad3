import { randomUUID } from "node:crypto";
import { storageFor } from "../../storage/router.js";
import { applyUpdates, type Commit, creationUpdates, isMet, NO_TABLE } from "../commit/updates.js";
import type { TableMetadata } from "../spec/metadata.js";
import { flagProperty, numberProperty } from "../spec/properties.js";
import type { TableDefinition, TableState } from "./catalog.js";

// For catalogs in which the client writes the metadata files.

export function newTableMetadata(
  location: string,
  { schema, spec, sortOrder, properties }: TableDefinition,
): TableMetadata {
  const outline: TableMetadata = {
    ...NO_TABLE,
    "table-uuid": randomUUID(),
    location,
    schemas: [schema],
    "current-schema-id": schema["schema-id"],
    "partition-specs": [spec],
    "default-spec-id": spec["spec-id"],
    "sort-orders": [sortOrder],
    "default-sort-order-id": sortOrder["order-id"],
    properties,
  };
  return applyUpdates(NO_TABLE, creationUpdates(outline), Date.now());
}

/** The metadata after `commit`, with `base` in its log. Undefined when `base` does not meet the requirements. */
export function nextMetadata(base: TableState | undefined, commit: Commit): TableMetadata | undefined {
  if (!commit.requirements.every((requirement) => isMet(requirement, base?.metadata))) return undefined;
  const next = applyUpdates(base?.metadata ?? NO_TABLE, commit.updates, Date.now());
  if (!base) return next;
  const previous = { "timestamp-ms": base.metadata["last-updated-ms"], "metadata-file": base.metadataLocation };
  const kept = Math.max(1, numberProperty(next.properties, "write.metadata.previous-versions-max"));
  return { ...next, "metadata-log": [...next["metadata-log"], previous].slice(-kept) };
}

/** After a commit: deletes the files that left the log, if the table asks for that. One left behind does no harm. */
export async function deleteUnloggedMetadata(base: TableState | undefined, next: TableMetadata): Promise<void> {
  if (!base || !flagProperty(next.properties, "write.metadata.delete-after-commit.enabled")) return;
  const logged = new Set(next["metadata-log"].map((entry) => entry["metadata-file"]));
  for (const { "metadata-file": location } of base.metadata["metadata-log"]) {
    if (logged.has(location)) continue;
    await storageFor(location)
      .then((storage) => storage.delete([location]))
      .catch(() => undefined);
  }
}
