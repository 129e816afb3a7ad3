import type { Position } from "../diagnostics/position.js";
import type { SourceText } from "../diagnostics/source-text.js";
import type { Address } from "./address.js";
import type { Named } from "./job.js";
import type { Options } from "./options.js";
import type { Sql } from "./sql.js";

/** The reader's option that names a view of the messages that could not be decoded. */
export const DEAD_LETTERS_OPTION = "deadLetters";

export type Input = DatasetInput | QueryInput;

interface InputBase {
  /** The view that the input becomes. */
  readonly name: string;
  readonly incremental?: Incremental;
  /** The short forms of an incremental input. */
  readonly increment?: Increment;
  readonly at?: Position;
}

export interface DatasetInput extends InputBase {
  readonly kind: "dataset";
  readonly address: Address;
  /** In lower case. When absent: the depot's, then the file extension's, then Iceberg. */
  readonly format?: string;
  readonly isStream?: boolean;
  readonly schema?: SchemaSource;
  readonly options: Options;
}

/** A query over tables named `depot.collection.dataset`. */
export interface QueryInput extends InputBase {
  readonly kind: "query";
  readonly sql: Sql;
}

/** Text and files hold an Avro schema, Spark JSON or DDL, told apart by content. */
export type SchemaSource =
  | { readonly kind: "text"; readonly source: SourceText; readonly at?: Position }
  | { readonly kind: "file"; readonly address: Address; readonly at?: Position }
  | { readonly kind: "registry"; readonly subject?: string; readonly id?: number; readonly at?: Position };

/** `sql` reads the whole dataset as the view `context`, with each `$|key|` replaced. */
export interface Incremental {
  readonly context: string;
  readonly sql: Sql;
  readonly keys: readonly { readonly name: string; readonly sql: Sql; readonly at: Position }[];
  /** What the next run gets for `key`: another key's value, or a query's. */
  readonly state: readonly {
    readonly key: string;
    readonly from: { readonly kind: "key"; readonly name: string } | { readonly kind: "query"; readonly sql: Sql };
    readonly at: Position;
  }[];
  readonly at: Position;
}

export type Increment = CursorIncrement | PositionIncrement;

/** Reads the rows whose cursor has reached or passed the greatest value of the last run, each row once. */
export interface CursorIncrement {
  readonly by: "cursor";
  readonly cursor: Named;
  /** The Spark type as which the cursor is compared. */
  readonly type?: SourceText;
  /** The least value that the first run reads. */
  readonly start?: string;
  /** How far behind the greatest value a late row may be. */
  readonly lookBack?:
    | { readonly kind: "duration"; readonly ms: number }
    | { readonly kind: "amount"; readonly amount: bigint };
  /** With the cursor, these columns tell rows apart. When absent, all columns do. */
  readonly key?: readonly Named[];
  readonly nulls: "fail" | "skip" | "load";
  readonly at: Position;
}

/** Reads only a table's new snapshots, a folder's new files, or a topic's new messages. */
export interface PositionIncrement {
  readonly by: "snapshots" | "files" | "offsets";
  /** What to do when rows or files that were read already have changed. */
  readonly onChange: "fail" | "ignore";
  /** The most files or offsets that one window takes. */
  readonly limit?: number;
  readonly at: Position;
}
