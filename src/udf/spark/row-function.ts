import type { DataType } from "../../data/types.js";
import type { Value } from "../../data/values.js";
import { FirnError, failure } from "../../diagnostics/errors.js";
import type { ColumnFunction } from "../registry.js";

const LONE_SURROGATE = /\p{Surrogate}/gu;

/** Java writes half of a surrogate pair as a question mark. */
export function wellFormed(text: string): string {
  return text.replace(LONE_SURROGATE, "?");
}

/** A column function that works a row at a time, and gives null where any argument is null. */
export function rowFunction<Arguments extends Value[]>(
  parameters: { readonly [Index in keyof Arguments]: DataType },
  returns: DataType,
  compute: (...values: Arguments) => Value,
): ColumnFunction {
  return {
    parameters,
    returns,
    apply: (columns, rowCount) =>
      Array.from({ length: rowCount }, (_, row) => {
        const values = columns.map((column) => column[row] ?? null);
        return values.includes(null) ? null : compute(...(values as Arguments));
      }),
  };
}

export function badArgument(message: string, hint?: string): FirnError {
  return failure("bad-argument", message, { hint });
}

/** What `compute` gives, or with `lenient` null in place of its complaint about an argument. */
export function attempt<T>(lenient: boolean, compute: () => T): T | null {
  try {
    return compute();
  } catch (error) {
    if (lenient && error instanceof FirnError && error.code === "bad-argument") return null;
    throw error;
  }
}

const MOST_REMEMBERED = 256;

/** `make`, remembering its latest results: patterns and formats rarely change from row to row. */
export function remembered<T>(make: (key: string) => T): (key: string) => T {
  const known = new Map<string, T>();
  return (key) => {
    const result = known.get(key) ?? make(key);
    if (known.size >= MOST_REMEMBERED) known.clear();
    known.set(key, result);
    return result;
  };
}
