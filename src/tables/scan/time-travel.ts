import { type FirnError, failure } from "../../diagnostics/errors.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import { headOf, MAIN, refOf, type Snapshot, schemaOf, snapshotOf } from "../spec/metadata.js";
import type { Schema } from "../spec/schema.js";
import type { Table } from "../table.js";

export type Version =
  | { readonly kind: "ref"; readonly name: string }
  | { readonly kind: "snapshot"; readonly id: bigint }
  | { readonly kind: "time"; readonly millis: number };

/** What a read sees. */
export interface TableVersion {
  /** Undefined while the table has never been written to. */
  readonly snapshot?: Snapshot;
  readonly schema: Schema;
}

function missing({ label }: Table, what: string, hint?: string): FirnError {
  return failure("missing-snapshot", `${label} has no ${what}`, { hint });
}

function timeText(millis: number): string {
  return new Date(millis).toJSON() ?? `${millis} ms`;
}

function snapshotAt(table: Table, version: Version): Snapshot {
  const { metadata } = table;
  if (version.kind === "ref") {
    const head = headOf(metadata, version.name);
    if (head) return head;
    throw missing(table, `branch or tag "${version.name}"`, didYouMean(version.name, Object.keys(metadata.refs)));
  }
  const log = metadata["snapshot-log"];
  const id =
    version.kind === "snapshot"
      ? version.id
      : log.findLast((it) => it["timestamp-ms"] <= version.millis)?.["snapshot-id"];
  const snapshot = snapshotOf(metadata, id);
  if (snapshot) return snapshot;
  if (version.kind === "snapshot") throw missing(table, `snapshot ${id}`, "it may have expired");
  const first = log[0] && `its history starts at ${timeText(log[0]["timestamp-ms"])}`;
  throw missing(table, `snapshot as old as ${timeText(version.millis)}`, first);
}

/** A branch is read with the current schema, and anything fixed in time with the schema it was written under. */
export function resolveVersion(table: Table, version: Version = { kind: "ref", name: MAIN }): TableVersion {
  const { metadata } = table;
  if (version.kind === "ref" && (version.name === MAIN || refOf(metadata, version.name)?.type === "branch")) {
    return { snapshot: headOf(metadata, version.name), schema: schemaOf(metadata) };
  }
  const snapshot = snapshotAt(table, version);
  return { snapshot, schema: schemaOf(metadata, snapshot["schema-id"] ?? undefined) };
}
