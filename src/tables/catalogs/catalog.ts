import type { TableName } from "../catalog-settings.js";
import type { Commit } from "../commit/updates.js";
import type { PartitionSpec, Properties, SortOrder, TableMetadata } from "../spec/metadata.js";
import type { Schema } from "../spec/schema.js";

export interface TableState {
  readonly metadata: TableMetadata;
  readonly metadataLocation: string;
}

/** How rows are typed, split and ordered. */
export interface Layout {
  readonly schema: Schema;
  readonly spec: PartitionSpec;
  readonly sortOrder: SortOrder;
}

export interface TableDefinition extends Layout {
  readonly properties: Properties;
}

export type CommitOutcome =
  | ({ readonly kind: "committed" } & TableState)
  /** Certainly not applied, because another writer came first. */
  | { readonly kind: "conflict" }
  /** It may have been applied, or may yet be. */
  | { readonly kind: "unknown"; readonly cause: unknown };

/** Keeps the pointer to each table's current metadata. It holds nothing open that would keep the process alive. */
export interface Catalog {
  /** Undefined when there is no such table. */
  load(name: TableName): Promise<TableState | undefined>;
  /** The metadata that a new table will start from, with its location and final ids. Nothing becomes visible. */
  stageCreate(name: TableName, definition: TableDefinition): Promise<TableMetadata>;
  /**
   * Applies `commit`, which was made from `base`. Without `base` it requires `assert-create`, holds every update
   * that builds the table from nothing, and also makes the namespace. Throws only if nothing was applied.
   */
  commit(name: TableName, base: TableState | undefined, commit: Commit): Promise<CommitOutcome>;
  /** The tables in `namespace` and in those below it. */
  list(namespace: readonly string[]): Promise<TableName[]>;
}
