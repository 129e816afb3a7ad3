import type { Workspace } from "../database/workspace.js";
import type { Place } from "../depots/place.js";
import type { Problems } from "../diagnostics/problems.js";
import type { Maintenance } from "../plan/action.js";
import type { MaintenanceResult } from "./result.js";

export interface MaintainedTable {
  readonly place: Place;
  readonly branch?: string;
}

export interface Maintainer<M extends Maintenance = Maintenance> {
  /** Reports what is wrong with the options, without opening the table. */
  check?(operation: M, problems: Problems): void;
  run(operation: M, table: MaintainedTable, workspace: Workspace): Promise<MaintenanceResult>;
}

export type Operation<K extends Maintenance["kind"]> = Extract<Maintenance, { kind: K }>;
