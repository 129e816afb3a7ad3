import type { SourceText } from "../../diagnostics/source-text.js";
import { ident, sql } from "../../dialect/spark-text.js";
import { type Item, listOf, withColumns } from "../columns.js";
import type { FunctionInput } from "../function.js";

/** A query built up as subqueries, each of which adds working columns to those of the last. */
export class Layers {
  from: SourceText;
  private count = 0;
  private readonly prefix: string;

  constructor(readonly input: FunctionInput) {
    this.from = input.from;
    let prefix = "firn_";
    while (input.columns.some(({ name }) => name.toLowerCase().startsWith(prefix))) prefix += "_";
    this.prefix = prefix;
  }

  freshName(stem: string): string {
    return `${this.prefix}${stem}_${this.count++}`;
  }

  /** Adds a column for each value, and returns how later layers refer to it. */
  add<Key extends string>(values: Record<Key, SourceText>): Record<Key, SourceText> {
    const items = Object.entries<SourceText>(values).map(([key, value]) => ({
      key,
      name: this.freshName(key),
      sql: value,
    }));
    this.from = sql`(SELECT *, ${listOf(items)} FROM ${this.from}) AS layer`;
    return Object.fromEntries(items.map(({ key, name }) => [key, ident(name)])) as Record<Key, SourceText>;
  }

  one(value: SourceText): SourceText {
    return this.add({ value }).value;
  }

  keep(condition: SourceText): this {
    this.from = sql`(SELECT * FROM ${this.from} WHERE ${condition}) AS layer`;
    return this;
  }

  /** The input's columns, and these. */
  select(...results: Item[]): SourceText {
    return withColumns(this.input, results, this.from);
  }
}

/** A double literal. */
export function real(value: number): SourceText {
  return sql`(${value}D)`;
}
