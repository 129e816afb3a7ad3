import type { Source } from "../database/source.js";
import type { Workspace } from "../database/workspace.js";
import type { Place } from "../depots/place.js";
import type { Problems } from "../diagnostics/problems.js";
import type { Output } from "../plan/output.js";
import type { FileFormat } from "./files/format.js";

/** An output with its address and format settled. */
export interface Target {
  readonly output: Output;
  readonly place: Place;
  readonly format: string;
  /** The rows take the place of all earlier ones, whatever the output's options say. */
  readonly replaces?: boolean;
  /** To be published in the same commit as the rows. */
  readonly stamp?: Stamp;
}

/** Says that an output holds one window of an incremental load. */
export interface Stamp {
  /** Names the load and, within it, the output. A later stamp with this key replaces this one. */
  readonly key: string;
  /** The load's windows are numbered from 1. */
  readonly window: number;
  /** The last window that the output held when the run began. It is checked at the commit, and not stored. */
  readonly follows?: number;
  /** The run that took the window. */
  readonly runId: string;
  /** The job's name and a digest of its inputs, by which a renamed job is recognised. */
  readonly job: string;
  readonly inputs: string;
  /** It was held on a branch, and the history that would say whether it was published has expired. */
  readonly uncertain?: boolean;
}

export interface WriteResult {
  /** What was done, in a word or two: `append`, `overwrite`, `merge`, `ignored`, `unchanged`. */
  readonly operation: string;
  /** Rows written from the view; for a merge, those inserted or updated. */
  readonly rows: number;
  readonly files: number;
  readonly bytes: number;
  readonly snapshotId?: bigint;
  /** Further figures, by camel-case name: `rowsUpdated`, `filesRemoved`, `filesSkipped`. */
  readonly counts?: Readonly<Record<string, number>>;
}

/** A write that is prepared in full and that no reader can see yet. */
export interface StagedWrite<Rows = Source> {
  /** The view's rows, read back from the staged files. Given only when `Writer.rereads` says so. */
  readonly rows?: Rows;
  /** Writes that share one are all published by the first of their commits. */
  readonly transaction?: object;
  /** Publishes. Once begun, it is not cancelled. */
  commit(): Promise<WriteResult>;
  /** The table as it would be after `commit`, which from then on fails if another writer got there first. */
  preview?(): Promise<Rows>;
  /** Instead of `commit`: puts the write on `branch` alone, from where a fast-forward can publish it. */
  hold?(branch: string): Promise<WriteResult>;
  /** Removes what was staged. Safe after a failed commit: it keeps whatever may have been published. */
  discard(): Promise<void>;
}

export interface Writer {
  /** For a writer of plain files. */
  readonly files?: FileFormat;
  /** Reports what is wrong with the options, without reading data or opening a connection. */
  check?(target: Target, problems: Problems): void;
  /** Whether `stage` will give `rows`. If not, the engine keeps a checked view's rows itself before staging. */
  rereads?(target: Target): boolean;
  /** The stamps of the writes that the target holds. Only a writer that has this gives exactly-once loads. */
  stamps?(target: Target, workspace: Workspace): Promise<Stamp[]>;
  /** Does all that can fail on the data. Scans `rows` once, unless it first copies them. Cleans up if it fails. */
  stage(target: Target, rows: Source, workspace: Workspace): Promise<StagedWrite>;
}
