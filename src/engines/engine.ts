import type { MaintainedTable } from "../actions/registry.js";
import type { MaintenanceResult } from "../actions/result.js";
import type { Field } from "../data/types.js";
import type { Row } from "../data/values.js";
import type { Progress } from "../database/source.js";
import type { Depots } from "../depots/depots.js";
import type { Place } from "../depots/place.js";
import type { Log } from "../diagnostics/log.js";
import type { Position } from "../diagnostics/position.js";
import type { Problems } from "../diagnostics/problems.js";
import type { Extensions, ExternalFunction, RelationName, SqlSettings } from "../dialect/contract.js";
import type { Property } from "../dialect/settings.js";
import type { Dataset } from "../inputs/reader.js";
import type { Stamp, Target, WriteResult } from "../outputs/writer.js";
import type { Maintenance } from "../plan/action.js";
import type { Resources } from "../plan/job.js";
import type { RasterStage } from "../plan/raster.js";
import type { Sql } from "../plan/sql.js";
import type { Kernel } from "../udf/kernel.js";
import type { ColumnFunction } from "../udf/registry.js";

/** Rows that a session can compute. Defining a view computes nothing. */
export interface View {
  readonly columns: readonly Field[];
}

/** The views that SQL can name, by name in lower case. */
export type Scope = ReadonlyMap<string, View>;

export interface ViewOptions {
  /** The step that it belongs to, for errors. */
  readonly step?: string;
  /** Several readers will use it: compute it once where that is cheaper, or where they could see different rows. */
  readonly shared?: boolean;
  /** firn wrote all of its SQL, so no macro or function of a user's takes the place of one that it calls. */
  readonly builtInsOnly?: boolean;
  readonly at?: Position;
}

export interface ReadStatistics {
  readonly filesRead: number;
  readonly filesSkipped: number;
  readonly snapshotId?: bigint;
}

export interface StagedOutput {
  /** Exactly the rows that `commit` will publish. Only for an output that was staged as `audited`. */
  readonly rows?: View;
  /** Writes that share one are all published by the first of their commits. */
  readonly transaction?: object;
  /** The table as it would be after `commit`. */
  preview(): Promise<View>;
  commit(): Promise<WriteResult>;
  /** Instead of `commit`: keeps the write on a branch. */
  hold(branch: string): Promise<WriteResult>;
  discard(): Promise<void>;
}

/** Where a view's values come from. */
export interface Lineage {
  /** For a view that reads a dataset: its address. */
  readonly dataset?: string;
  readonly reads: readonly View[];
  /** For each column, those whose values flow into it. Absent where firn does not look into the SQL. */
  readonly columns?: readonly (readonly { readonly relation: View; readonly column: string }[])[];
}

/** One job's time on an engine. */
export interface Session {
  read(dataset: Dataset, options?: ViewOptions): Promise<View>;
  /** Names with several parts are tables of the depots. */
  define(query: Sql, scope: Scope, options?: ViewOptions): Promise<View>;
  /** What a raster stage makes of a view of rasters or tiles. */
  transform?(stage: RasterStage, input: View, options?: ViewOptions): Promise<View>;
  /** A view of rows that firn holds itself, such as its own state. */
  load(columns: readonly Field[], rows: readonly Row[]): Promise<View>;
  /** What a kernel makes of the view's rows. Absent on an engine whose `checkKernel` refuses. */
  pipe?(view: View, kernel: Kernel, options?: ViewOptions): Promise<View>;
  /** Keeps the view's rows from its first use on. */
  persist(view: View): void;
  /** Frees the kept rows, unless computing them again could give others. */
  unpersist(view: View): Promise<void>;
  /** Whether reading the view once more costs little, and gives the same rows. */
  rereads?(view: View): boolean;
  rows(view: View): AsyncIterable<Row[]>;
  /** The engine's own SQL for the view alone. */
  sqlOf(view: View): string | undefined;
  /** The engine's plan for computing the view. Cheap: it computes nothing. */
  explain(view: View): Promise<string>;
  /** The properties that a table of the view's rows would get. */
  description?(view: View): Readonly<Record<string, string>> | undefined;
  lineage?(view: View): Lineage;
  statistics(view: View): ReadStatistics | undefined;
  /** How far a view that was read with a range reaches. */
  position(view: View): unknown;
  progress?(view: View): Progress | undefined;
  /** The records of an input that could not be decoded. */
  malformed?(view: View): View | undefined;
  /** The snapshots at which the tables that SQL names directly were read, by their names in lower case. */
  namedSnapshots?(): Record<string, string>;
  /** From now on, a table that SQL names with no version is read at its snapshot here, unless that has expired. */
  pinNamed?(snapshots: Readonly<Record<string, string>>): void;
  /** From now on, a table that SQL names is read afresh, with what has been written to it since. */
  forgetNamed(): void;
  /** Undefined for a target that cannot keep stamps. */
  stamps(target: Target): Promise<Stamp[] | undefined>;
  stage(target: Target, view: View, scope: Scope, options: { readonly audited: boolean }): Promise<StagedOutput>;
  maintain(operation: Maintenance, table: MaintainedTable, scope: Scope): Promise<MaintenanceResult>;
  /** For views defined from now on. */
  configure(settings: SqlSettings): Promise<void>;
  close(): Promise<void>;
}

export interface SessionExtensions extends Extensions {
  readonly functions: ReadonlyMap<string, ColumnFunction & ExternalFunction>;
}

export interface SessionOptions {
  readonly extensions?: SessionExtensions;
  readonly runId: string;
  readonly settings: SqlSettings;
  readonly driver: Resources;
  readonly executor: Resources;
  readonly depots: Depots;
  /** All that the session is to read or write, where that is known beforehand. */
  readonly places?: readonly Place[];
  /** SQL may read only views and the depots' tables, and name no file itself. */
  readonly sealed?: boolean;
  readonly log: Log;
  readonly print?: (text: string) => void | Promise<void>;
  readonly problems: Problems;
  readonly signal?: AbortSignal;
  readonly onProgress?: (fraction: number | undefined) => void;
}

export interface Reference extends RelationName {
  /** The name may mean something that only the engine knows. */
  readonly optional?: boolean;
}

export interface Engine {
  /** These three report what cannot run here, without reading data or opening a connection. */
  checkDataset(dataset: Dataset, problems: Problems): Promise<void>;
  checkTarget(target: Target, problems: Problems): Promise<void>;
  checkMaintenance(operation: Maintenance, at: Position | undefined, problems: Problems): Promise<void>;
  /** Reports what is wrong with a statement alone, and returns a name for each time it reads a view or table. */
  checkSql(query: Sql, extensions: Extensions, at: Position | undefined, problems: Problems): Promise<Reference[]>;
  /** Throws if the engine would not give the answers that this Spark property asks for. */
  checkProperty?(property: Property): void;
  /** Throws if the engine cannot pass rows through JavaScript, which `feature` needs. */
  checkKernel?(feature: string): void;
  /** The properties that the job wants, but that only whoever starts the engine can set. */
  startupProperties?(driver: Resources, executor: Resources, conf: readonly Property[]): Record<string, string>;
  open(options: SessionOptions): Promise<Session>;
}

/** All rows at once: for results known to be small. */
export async function collect(session: Session, view: View): Promise<Row[]> {
  const batches: Row[][] = [];
  for await (const batch of session.rows(view)) batches.push(batch);
  return batches.flat();
}

export function withView(scope: Scope, name: string, view: View): Scope {
  return new Map(scope).set(name.toLowerCase(), view);
}
