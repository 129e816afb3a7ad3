import type { DataType } from "./types.js";
import type { Scalar } from "./values.js";

/** A non-null constant. Its type is the column's own, or both are exact numbers (integral or decimal). */
export interface Literal {
  readonly type: DataType;
  readonly value: Scalar;
}

/** A column's name as its source spells it, then the names of struct members. */
export type ColumnPath = readonly string[];

export type Comparison = "=" | "!=" | "<" | "<=" | ">" | ">=";

/**
 * A condition that every wanted row meets, so that a source may skip what cannot meet it. The query still filters.
 * As in SQL, null meets no comparison; as in Spark, NaN equals itself and ranks above all other numbers.
 */
export type Predicate<V = Literal> =
  | { readonly kind: "true" | "false" }
  | { readonly kind: "and" | "or"; readonly operands: readonly Predicate<V>[] }
  | { readonly kind: "is-null" | "not-null"; readonly column: ColumnPath }
  | { readonly kind: "compare"; readonly column: ColumnPath; readonly operator: Comparison; readonly value: V }
  | { readonly kind: "in"; readonly column: ColumnPath; readonly values: readonly V[] }
  | { readonly kind: "starts-with"; readonly column: ColumnPath; readonly value: V };

export type ColumnTest<V = Literal> = Extract<Predicate<V>, { column: ColumnPath }>;

export const ALL_ROWS = { kind: "true" } as const;
export const NO_ROWS = { kind: "false" } as const;

function combine<V>(kind: "and" | "or", operands: readonly Predicate<V>[]): Predicate<V> {
  const [neutral, decisive] = kind === "and" ? [ALL_ROWS, NO_ROWS] : [NO_ROWS, ALL_ROWS];
  const kept = operands
    .flatMap((operand) => (operand.kind === kind ? operand.operands : [operand]))
    .filter((operand) => operand.kind !== neutral.kind);
  if (kept.some((operand) => operand.kind === decisive.kind)) return decisive;
  return kept.length > 1 ? { kind, operands: kept } : (kept[0] ?? neutral);
}

export function allOf<V>(operands: readonly Predicate<V>[]): Predicate<V> {
  return combine("and", operands);
}

export function anyOf<V>(operands: readonly Predicate<V>[]): Predicate<V> {
  return combine("or", operands);
}

/** Replaces each test of a column. As there is no negation, `ALL_ROWS` is always a safe replacement. */
export function mapTests<V, W>(predicate: Predicate<V>, replace: (test: ColumnTest<V>) => Predicate<W>): Predicate<W> {
  if ("column" in predicate) return replace(predicate);
  if (!("operands" in predicate)) return predicate;
  return combine(
    predicate.kind,
    predicate.operands.map((operand) => mapTests(operand, replace)),
  );
}
