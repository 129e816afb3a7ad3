import type { Field } from "../data/types.js";
import type { Row, Value } from "../data/values.js";

/** Some rows, by column. A column of fixed-width numbers with no null in it arrives as a typed array. */
export interface Batch {
  readonly rowCount: number;
  readonly columns: readonly ArrayLike<Value>[];
}

/** Sequential work that SQL cannot say, such as a state machine. It sees each row once, in bounded batches. */
export interface Kernel {
  /** The positions of the columns by which the rows are sorted, ascending and with nulls last. */
  readonly orderBy: readonly number[];
  readonly returns: readonly Field[];
  /** Called at most once, when rows are first wanted. A batch's arrays are valid only until the next is asked for. */
  run(batches: AsyncIterable<Batch>): AsyncIterable<readonly Row[]>;
}
