import type { Predicate } from "../data/predicate.js";
import type { Source } from "../database/source.js";
import type { SnapshotChange } from "../tables/commit/snapshots.js";
import type { DataFile } from "../tables/spec/manifests.js";
import type { Table } from "../tables/table.js";
import type { Rewrite } from "../tables/write/rewrite.js";
import type { Staging } from "../tables/write/staging.js";
import type { MergeRequest } from "./iceberg-merge-join.js";

/** An engine's handle on some rows. */
export type Rows = Pick<Source, "columns" | "origins" | "description">;

export interface Merged<R> extends Rewrite {
  /** Every target row that mattered meets it. */
  readonly filter: Predicate;
  /** The new rows, as they were merged. They stay readable until the staging is discarded for good. */
  readonly source: R;
  readonly counts: Readonly<Record<string, number> & Record<"rowsInserted" | "rowsUpdated", number>>;
  release?(): Promise<void>;
}

/** The part of a write to a table that touches rows. All that is decided and committed is the same on every engine. */
export interface TableWork<R extends Rows> {
  /** Stages the rows as data files, and gives them as read back from those, with the columns that they came with. */
  write(rows: R, staging: Staging, compression?: string): Promise<{ added: readonly DataFile[]; written: R }>;
  merge(rows: R, request: MergeRequest, staging: Staging, compression?: string): Promise<Merged<R>>;
  /** The table as it would be after `change`. */
  after(table: Table, change: Pick<SnapshotChange, "branch" | "added" | "removal">): Promise<R>;
}
