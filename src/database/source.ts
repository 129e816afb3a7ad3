import type { Predicate } from "../data/predicate.js";
import type { Field } from "../data/types.js";
import { duckdbType } from "../dialect/duckdb-text.js";
import type { RasterStage } from "../plan/raster.js";

/** Rows that DuckDB can read, and that are the same on every scan. */
export interface Source {
  readonly columns: readonly Field[];
  /** A second scan costs more than keeping the rows of the first, as with text that must be parsed. */
  readonly costly: boolean;
  /**
   * A DuckDB query for at least the rows that meet `filter`.
   * Its columns have, by position, exactly the `duckdbType` of `columns`; their names mean nothing.
   * If `used` is given, the columns at other positions are not read, and may be null.
   */
  scan(filter: Predicate, used?: ReadonlySet<number>): Promise<string>;
  /** For rows that are large and made on demand: all of them, as queries that each hold until the next is asked for. */
  pieces?(): AsyncIterable<string>;
  /** Properties that say what the rows mean, which a table keeps with the snapshot that holds them. */
  readonly description?: Readonly<Record<string, string>>;
  /** For pixels: what a stage makes of them. It computes nothing yet. */
  transform?(stage: RasterStage): Promise<Source>;
  /** For files: the same rows with one more column, `FILE_NAME`. */
  withFileName?(): Source;
  /** How far a source that was opened for a range reaches. */
  readonly position?: unknown;
  /** The tables that its rows come from. */
  readonly origins?: readonly Origin[];
  readonly progress?: Progress;
  /** The records that could not be decoded, each with the reason. */
  readonly malformed?: Source;
  /** What the scans so far have read. */
  statistics?(): ScanStatistics;
}

/** The table that a source was opened on. */
export interface Origin {
  /** Where the table's metadata says that it is. */
  readonly location: string;
  /** The branch whose head was read, with that head. Absent for a fixed version or a range. */
  readonly head?: { readonly branch: string; readonly snapshotId: bigint | undefined };
}

/** What lies beyond a range. */
export interface Progress {
  /** How many messages, files or snapshots. */
  readonly behind: number;
  /** The position of the range's horizon, or else of the present end. */
  readonly end: unknown;
  /** The range's limit kept it from reaching `end`. */
  readonly isCapped?: boolean;
}

export interface ScanStatistics {
  readonly filesRead: number;
  /** Files that no scan needed. */
  readonly filesSkipped: number;
  readonly snapshotId?: bigint;
}

/** A DuckDB query with these columns and no rows. */
export function emptyQuery(columns: readonly Field[]): string {
  return `SELECT ${columns.map((column) => `NULL::${duckdbType(column.type)}`).join(", ")} WHERE false`;
}
