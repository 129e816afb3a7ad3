import { type Field, sameName, typeName } from "../data/types.js";
import { type FirnError, invalid } from "../diagnostics/errors.js";
import type { SourceText } from "../diagnostics/source-text.js";
import { didYouMean } from "../diagnostics/suggest.js";
import { ident, joined, sql } from "../dialect/spark-text.js";
import type { FunctionColumn, FunctionInput } from "./function.js";

/** One column of a result. */
export interface Item {
  readonly name: string;
  readonly sql: SourceText;
}

/** The column of that name, or the struct member at that dotted path. */
export function findColumn(input: FunctionInput, name: string): FunctionColumn | undefined {
  const named = input.columns.filter((column) => sameName(column.name, name));
  const [only, second] = named.length > 1 ? named.filter((column) => column.name === name) : named;
  if (named.length > 1 && (!only || second)) {
    throw invalid("ambiguous-column", `${named.length} columns are named "${name}"`, {
      at: input.at,
      hint: "give them different names in the step's SQL",
    });
  }
  const dot = name.lastIndexOf(".");
  if (only || dot < 0) return only;
  const parent = findColumn(input, name.slice(0, dot));
  const members = parent?.type.kind === "struct" ? parent.type.fields : [];
  const member = members.find((field) => sameName(field.name, name.slice(dot + 1)));
  return parent && member && { ...member, name, sql: sql`${parent.sql}.${ident(member.name)}` };
}

export function columnOf(input: FunctionInput, name: string): FunctionColumn {
  const column = findColumn(input, name);
  if (column) return column;
  throw invalid("unknown-column", `there is no column "${name}"`, {
    at: input.at,
    hint: didYouMean(
      name,
      input.columns.map((other) => other.name),
    ),
  });
}

export function wrongType(input: FunctionInput, { name, type }: Field, expected: string, hint: string): FirnError {
  return invalid("type-mismatch", `the column "${name}" is ${typeName(type)}, not ${expected}`, { at: input.at, hint });
}

export function asText(column: FunctionColumn): SourceText {
  return column.type.kind === "string" ? column.sql : sql`CAST(${column.sql} AS string)`;
}

export function listOf(items: readonly Item[]): SourceText {
  return joined(items.map((item) => sql`${item.sql} AS ${ident(item.name)}`));
}

export function select(input: FunctionInput, items: readonly Item[], from = input.from): SourceText {
  if (items.length > 0) return sql`SELECT ${listOf(items)} FROM ${from}`;
  throw invalid("no-columns", "the function leaves no column", { at: input.at, hint: "keep at least one" });
}

/** Each result takes the place of the columns of its name, or else goes last. */
export function withColumns(input: FunctionInput, results: readonly Item[], from = input.from): SourceText {
  const pending = new Set(results);
  const kept = input.columns.flatMap((column): Item[] => {
    const namesakes = results.filter((result) => sameName(result.name, column.name));
    if (namesakes.length === 0) return [column];
    const isExact = ({ name }: { name: string }): boolean => namesakes.some((result) => result.name === name);
    // Where `id` and `ID` are both columns, a result named `ID` means only the second.
    if (!isExact(column) && input.columns.some(isExact)) return [column];
    return namesakes.filter((result) => (result.name === column.name || !isExact(column)) && pending.delete(result));
  });
  return select(input, [...kept, ...pending], from);
}

/** The common case: one column in, one out. */
export function mapColumn(
  input: FunctionInput,
  args: { readonly column: string; readonly asColumn?: string },
  compute: (column: FunctionColumn) => SourceText,
  from = input.from,
): SourceText {
  const column = columnOf(input, args.column);
  return withColumns(input, [{ name: args.asColumn ?? column.name, sql: compute(column) }], from);
}

/** `input.from` with one more column, under a name that is free. */
export function withScratch(input: FunctionInput, value: SourceText): { from: SourceText; scratch: SourceText } {
  let name = "firn_scratch";
  while (input.columns.some((column) => sameName(column.name, name))) name += "_";
  return { from: sql`(SELECT *, ${value} AS ${ident(name)} FROM ${input.from}) AS scratch`, scratch: ident(name) };
}
