import type { Position } from "../diagnostics/position.js";
import type { SourceText } from "../diagnostics/source-text.js";
import type { Address } from "./address.js";
import type { Assertion } from "./assertion.js";
import type { Named } from "./job.js";
import type { Options } from "./options.js";

export type SaveMode = "overwrite" | "append" | "ignore" | "error-if-exists";

export interface Output {
  readonly view: Named;
  /** `view` means what it meant after this many of the job's steps. */
  readonly afterSteps: number;
  readonly address: Address;
  /** In lower case. When absent: the depot's, then the file extension's, then Iceberg. */
  readonly format?: string;
  readonly mode: SaveMode;
  /** In lower case. */
  readonly compression?: string;
  readonly sort: readonly SortKey[];
  /** Columns that become `col=value` folders. */
  readonly partitionBy: readonly Named[];
  readonly table: TableOptions;
  readonly labels: Labels;
  readonly options: Options;
  readonly assertions: readonly Assertion[];
  readonly onFailure?: OnFailure;
  /** Put Flare's `__metadata` column first. */
  readonly systemColumn: boolean;
  readonly isStream?: boolean;
  readonly checkpoint?: string;
  readonly at: Position;
}

/** What becomes of rows that fail their checks, instead of being dropped. */
export type OnFailure =
  /** The whole write is kept on this branch of the table. */
  | { readonly kind: "branch"; readonly branch: string; readonly at: Position }
  /** The offending rows are appended here, and the others go on. */
  | { readonly kind: "quarantine"; readonly address: Address; readonly format?: string; readonly at: Position };

export interface SortKey {
  readonly column: Named;
  readonly descending: boolean;
}

/** What only an Iceberg table can take. */
export interface TableOptions {
  readonly properties: Options;
  /** When absent, an existing table keeps its layout. */
  readonly partitionSpec?: readonly PartitionField[];
  /** Takes the place of the save mode. */
  readonly merge?: Merge;
  readonly branch?: string;
  /** An overwrite replaces only the partitions that receive rows. When absent, the Spark properties decide. */
  readonly dynamicOverwrite?: boolean;
  /** Add the columns that the table lacks, and widen those that are too narrow. */
  readonly mergeSchema: boolean;
}

export interface PartitionField {
  readonly column: Named;
  readonly transform:
    | { readonly kind: "identity" | "year" | "month" | "day" | "hour" | "void" }
    | { readonly kind: "bucket"; readonly buckets: number }
    | { readonly kind: "truncate"; readonly width: number };
  readonly name?: string;
}

/** `MERGE INTO table old USING view new ON <on> WHEN <when>`. The first `WHEN` may be written or left out. */
export interface Merge {
  readonly on: SourceText;
  readonly when: SourceText;
  readonly at: Position;
}

export interface Labels {
  readonly title?: string;
  readonly description?: string;
  readonly tags: readonly string[];
  readonly columnTags: readonly ColumnTags[];
}

export interface ColumnTags {
  readonly tags: readonly string[];
  readonly columns: readonly string[];
  /** A regular expression, matched from the start of a column's name. */
  readonly pattern?: string;
  readonly at: Position;
}
