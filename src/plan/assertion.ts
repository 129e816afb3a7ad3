import type { Position } from "../diagnostics/position.js";
import type { SourceText } from "../diagnostics/source-text.js";
import type { Named } from "./job.js";
import type { Sql } from "./sql.js";

/** Conditions on the metrics of `column`, on the columns of the one row of `sql`, or on both. */
export interface Assertion {
  /** When absent: an output's rows; for a job, the view `source`, else the first input. */
  readonly on?: Named;
  readonly column?: Named;
  /** A Spark SQL predicate that picks the rows for the column's metrics. */
  readonly filter?: SourceText;
  /** A Java regular expression that valid values contain. */
  readonly validFormat?: SourceText;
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
