import type { Position } from "../diagnostics/position.js";
import type { SourceText } from "../diagnostics/source-text.js";
import type { Named } from "./job.js";
import type { Sql } from "./sql.js";

/** Conditions on the metrics of some rows or their `column`, on the columns of the one row of `sql`, or on both. */
export interface Assertion {
  /** When absent: an output's rows; for a job, the view `source`, else the first input. */
  readonly on?: Named;
  /** Check the output's table as it would be after the write, instead of the new rows. */
  readonly wholeTable?: boolean;
  readonly column?: Named;
  /** Several columns taken as one key. */
  readonly columns?: readonly Named[];
  /** A Spark SQL predicate that picks the rows for the metrics. */
  readonly filter?: SourceText;
  /** A Java regular expression that valid values contain. */
  readonly validFormat?: SourceText;
  readonly validValues?: readonly string[];
  /** A Spark SQL predicate that valid rows meet. */
  readonly validIf?: SourceText;
  /** Valid values occur in this view, under these columns; by default under their own names. */
  readonly references?: { readonly view: Named; readonly columns?: readonly Named[] };
  /** DDL for the columns that must be there, and with `exact` the only ones. */
  readonly schema?: { readonly columns: SourceText; readonly exact: boolean };
  readonly sql?: Sql;
  /** Each a Spark SQL predicate, such as `avg > 10`. */
  readonly tests: readonly SourceText[];
  readonly severity: "error" | "warn";
  readonly at: Position;
}

/** Statistics of the job's first input. */
export interface Profile {
  readonly filters: readonly SourceText[];
  readonly at: Position;
}
