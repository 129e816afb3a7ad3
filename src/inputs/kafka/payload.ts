import type { Field } from "../../data/types.js";

/** How messages' values become columns. */
export interface Payload {
  readonly columns: readonly Field[];
  /**
   * A DuckDB query on a table of messages, in its order. It gives all of that table's columns, then `c0`, `c1`, …,
   * then `fault`: what is wrong with the value, or null. A tombstone has no fault.
   */
  decode(messages: string): Promise<string>;
}
