import type { Predicate } from "../data/predicate.js";
import type { Field } from "../data/types.js";
import type { Log } from "../diagnostics/log.js";
import type { Problems } from "../diagnostics/problems.js";
import type { SourceText } from "../diagnostics/source-text.js";
import type { SqlSettings } from "../dialect/contract.js";
import type { Database } from "./database.js";
import type { Origin, Source } from "./source.js";

/** What readers, writers and actions are given to work with on the embedded engine. */
export interface Workspace {
  readonly database: Database;
  readonly settings: SqlSettings;
  readonly runId: string;
  readonly log: Log;
  /** Where the output `print` sends whole lines; by default to standard output. */
  readonly print?: (text: string) => void | Promise<void>;
  /** Warnings added here are logged and kept in the run result. */
  readonly problems: Problems;
  readonly signal?: AbortSignal;
  /** The tables that the job has opened so far, first things first. */
  readonly origins: readonly Origin[];
  /** A Spark SQL query as a source. It reads `sources` by name, before the job's own views. */
  compile(query: SourceText, sources: Readonly<Record<string, Source>>): Promise<Source>;
  /**
   * What a Spark SQL condition, on rows with `columns` that are called `alias`, says of single columns.
   * It is `exact` when a row meets the one if and only if it meets the other.
   */
  predicate(
    condition: SourceText,
    alias: string,
    columns: readonly Field[],
  ): Promise<{ readonly predicate: Predicate; readonly exact: boolean }>;
}
