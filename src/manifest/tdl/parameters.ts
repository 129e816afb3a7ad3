import { generatedText, type SourceText } from "../../diagnostics/source-text.js";
import { sql, text } from "../../dialect/spark-text.js";
import { badValue, itemsOf, namesOf, type Setting } from "./keys.js";
import { type Column, referredTo, type Source } from "./source.js";

export type Given = Pick<Setting, "key" | "value" | "at">;

/** One parameter of an operation: its entry in the reference, and how its value is read. */
export interface Parameter<T> {
  readonly type: string;
  readonly summary: string;
  /** The value, as a task would write it, when none is given. */
  readonly fallback?: string;
  readonly isOptional?: boolean;
  /** The input whose columns it refers to; by default the first. */
  readonly slot?: string;
  read(given: Given, source: Source): T;
}

export function optional<T>(parameter: Parameter<T>): Parameter<T | undefined> {
  return { ...parameter, isOptional: true };
}

export function withDefault<T>(fallback: string | number, parameter: Parameter<T>): Parameter<T> {
  return { ...parameter, fallback: String(fallback) };
}

export function columnIn(reference: string, source: Source, { at }: Given): Column {
  return source.named(referredTo(reference, [source], at)[1], at);
}

export function column(summary: string, slot?: string): Parameter<Column> {
  return { type: "column", summary, slot, read: (given, source) => columnIn(given.value.trim(), source, given) };
}

export function names(summary: string): Parameter<string[]> {
  return {
    type: "list",
    summary,
    read(given) {
      if (namesOf(given).length === 0) throw badValue(given, "list at least one");
      return namesOf(given);
    },
  };
}

export function columns(summary: string): Parameter<Column[]> {
  const { read } = names(summary);
  return {
    type: "columns",
    summary,
    read: (given, source) => read(given, source).map((reference) => columnIn(reference, source, given)),
  };
}

export function string(summary: string): Parameter<string> {
  return { type: "text", summary, read: ({ value }) => value };
}

/** Text that `parse` accepts; it gives `undefined` for any other. */
export function parsed<T>(
  type: string,
  summary: string,
  hint: string,
  parse: (text: string) => T | undefined,
): Parameter<T> {
  return {
    type,
    summary,
    read(given) {
      const value = parse(given.value.trim());
      if (value === undefined) throw badValue(given, hint);
      return value;
    },
  };
}

export function listOf<T>(item: Parameter<T>): Parameter<T[]> {
  return {
    type: "list",
    summary: item.summary,
    // As in Java, commas at the end add no items.
    read: (given, source) =>
      itemsOf(given.value.replace(/,+$/, "")).map((value) => item.read({ ...given, value }, source)),
  };
}

const INT_LIMIT = 2 ** 31;

export function integer(summary: string, least = -INT_LIMIT, most = INT_LIMIT - 1): Parameter<number> {
  const range = most < INT_LIMIT - 1 ? ` from ${least} to ${most}` : least > -INT_LIMIT ? `, at least ${least}` : "";
  return parsed("integer", summary, `give a whole number${range}`, (value) =>
    /^[+-]?\d+$/.test(value) && Number(value) >= least && Number(value) <= most ? Number(value) : undefined,
  );
}

export function realIn(value: string): number | undefined {
  const number = Number(/^([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)[df]?$/i.exec(value)?.[1]);
  return Number.isFinite(number) ? number : undefined;
}

export function real(summary: string): Parameter<number> {
  return parsed("number", summary, "give a number such as 2.5", realIn);
}

/** The table's value under the given key. */
export function choice<T>(summary: string, table: Readonly<Record<string, T>>): Parameter<T> {
  const keys = Object.keys(table);
  return parsed(keys.map((key) => `\`${key}\``).join(", "), summary, `use one of: ${keys.join(", ")}`, (value) =>
    Object.hasOwn(table, value) ? table[value] : undefined,
  );
}

export function double(value: number): SourceText {
  return generatedText(`(${value}D)`);
}

/** As in Java, where a division by zero gives an infinity or NaN. It repeats its operands. */
export function quotient(dividend: SourceText, divisor: SourceText): SourceText {
  return sql`if(${divisor} = 0, ${dividend} * double(${text("Infinity")}), ${dividend} / ${divisor})`;
}

/** A count as an integer, and a real as Java prints a double. */
export function printed(value: SourceText): SourceText {
  return sql`CAST(${value} AS string)`;
}
