import type { Field } from "../data/types.js";
import type { Row, Value } from "../data/values.js";
import { type FirnError, failure } from "../diagnostics/errors.js";

/** Some rows, by column. A column of fixed-width numbers with no null in it arrives as a typed array. */
export interface Batch {
  readonly rowCount: number;
  readonly columns: readonly ArrayLike<Value>[];
  /** What the numbers in the column `Kernel.coded` stand for. It is the same list in every batch. */
  readonly texts?: readonly string[];
}

export function outOfOrder(): FirnError {
  return failure("out-of-order", "a kernel was given rows out of order");
}

/** Sequential work that SQL cannot say, such as a state machine. It sees each row once, in bounded batches. */
export interface Kernel {
  /** The positions of the columns by which the rows are sorted, ascending and with nulls last. */
  readonly orderBy: readonly number[];
  /** The position of a string column with few distinct values, which arrives as indexes into `texts`; null is -1. */
  readonly coded?: number;
  /** It is first given the rows unsorted. If it throws `outOfOrder()`, its rows are dropped and it is run again. */
  readonly checksOrder?: boolean;
  readonly returns: readonly Field[];
  /** Called when rows are first wanted. A batch's arrays are valid only until the next is asked for. */
  run(batches: AsyncIterable<Batch>): AsyncIterable<readonly Row[]>;
}
