import type { Workspace } from "../database/workspace.js";
import type { Place } from "../depots/place.js";
import type { Problems } from "../diagnostics/problems.js";
import type { Maintenance } from "../plan/action.js";
import type { TableMetadata } from "../tables/spec/metadata.js";
import type { MaintenanceResult } from "./result.js";

export interface MaintainedTable {
  readonly place: Place;
  readonly branch?: string;
}

/** Another engine, which deletes files in firn's place. */
export interface Sweeper {
  /** All that only the snapshots which `before` has and `after` lacks have needed. */
  expired(before: TableMetadata, after: TableMetadata): Promise<void>;
  orphans(metadata: TableMetadata, locations: readonly string[]): Promise<void>;
}

export interface Maintainer<M extends Maintenance = Maintenance> {
  /** Reports what is wrong with the options, without opening the table. */
  check?(operation: M, problems: Problems): void;
  run(operation: M, table: MaintainedTable, workspace: Workspace, sweeper?: Sweeper): Promise<MaintenanceResult>;
}

export type Operation<K extends Maintenance["kind"]> = Extract<Maintenance, { kind: K }>;
