import type * as arrow from "apache-arrow";

// What a user's module exports. These types are part of firn's public interface.

/**
 * A function that SQL can call. Give `apply` or `batch`.
 *
 * Values are `boolean`, `number` (up to `int`, and floats), `bigint`, `string`, `Uint8Array`, arrays, `Map`s and plain
 * objects for structs. Decimals, dates, times and timestamps (ISO 8601, in UTC) are text, so that no digit is lost.
 */
export interface ScalarFunction {
  /** Spark types, such as `string` or `array<int>`. */
  readonly args: readonly string[];
  readonly returns: string;
  /** Also call it for rows in which an argument is null. By default their result is null. */
  readonly takesNulls?: boolean;
  /** It may give another result for the same arguments. */
  readonly volatile?: boolean;
  /** Computes one row. */
  apply?(...values: never[]): unknown;
  /** Computes a batch: it is given an array for each argument, and returns one of the same length. */
  batch?(...columns: never[]): ArrayLike<unknown>;
}

export interface ColumnInfo {
  readonly name: string;
  /** Spark's name for its type. */
  readonly type: string;
}

/** Puts any text safely into Spark SQL. */
export interface SqlQuoting {
  ident(name: string): string;
  literal(text: string): string;
}

/** An entry of a step's `functions`. It returns a Spark SQL query over `input.from`. */
export type StepFunction = (
  args: Readonly<Record<string, unknown>>,
  input: SqlQuoting & { readonly from: string; readonly columns: readonly ColumnInfo[] },
) => string | Promise<string>;

export interface StepContext extends SqlQuoting {
  readonly params: Readonly<Record<string, string>>;
  /** The columns of each view that is defined so far, by its name in lower case. */
  readonly views: Readonly<Record<string, readonly ColumnInfo[]>>;
  /** Runs Spark SQL over those views. The whole result is held in memory. */
  query(sql: string): Promise<arrow.Table>;
  /** The `apache-arrow` package, for building a result. */
  readonly arrow: typeof arrow;
}

/** Supplies a step that names it as `classpath`. It returns a Spark SQL query over the views, or the rows. */
export type ClassStep = (context: StepContext) => string | arrow.Table | Promise<string | arrow.Table>;
