import { type DataType, type Field, typeName } from "../../data/types.js";
import type { Value } from "../../data/values.js";
import { type FirnError, invalid, unsupported } from "../../diagnostics/errors.js";
import { duckdbType, quoteName, quoteText } from "../duckdb-text.js";

/** What is known of an expression beyond its type. A function need give none of it, but may give `value`. */
export interface Facts {
  /** Its value, if that is known already: a literal's, say. */
  readonly value?: Value;
  /** It reads no row and always gives the same value. */
  readonly foldable?: boolean;
  /** Each evaluation may give another value. */
  readonly volatile?: boolean;
  /** How Spark prints it in a generated column name. */
  readonly label?: string;
  /** The call or `cast` that it is, with the arguments as they were before any coercion. */
  readonly call?: { readonly name: string; readonly args: readonly Expr[] };
  /** Of a decimal: at most this many digits are in use, where that is fewer than the type's precision. */
  readonly digits?: number;
}

/** DuckDB SQL whose type is exactly `duckdbType(type)`. It needs no brackets as an operand, and prints as its SQL. */
export interface Expr extends Facts {
  readonly sql: string;
  readonly type: DataType;
  toString(): string;
}

export type Sql = Expr | string;

function printed(this: Expr): string {
  return this.sql;
}

/** For SQL that is known to have the right DuckDB type, and to need no brackets. */
export function expr(sql: string, type: DataType, facts?: Facts): Expr {
  return { ...facts, sql, type, toString: printed };
}

/** Gives `sql` the DuckDB type of `type` by DuckDB's own cast, which costs nothing if it has it already. */
export function typed(sql: Sql, type: DataType): Expr {
  return expr(`CAST(${sql} AS ${duckdbType(type)})`, type);
}

/** A generic DuckDB function of a constant null gives a null of no type, which a table would store as an integer. */
export function keepingType(result: Expr, inputs: readonly Expr[]): Expr {
  const mayBeNull = ({ foldable, value }: Expr): boolean => foldable === true && (value ?? null) === null;
  return result.value === undefined && inputs.some(mayBeNull)
    ? { ...result, sql: typed(result, result.type).sql }
    : result;
}

/** A column or a literal: it costs nothing to repeat, and cannot fail. */
export function isPlain({ sql, value }: Expr): boolean {
  return value !== undefined || /^k\d+$/.test(sql);
}

/** SQL that stops the query. `message` is SQL for a text. */
export function failSql(code: string, message: Sql): string {
  return `firn_fail(${quoteText(code)}, ${message})`;
}

export function callsUser({ sql }: Expr): boolean {
  return /\buser_function_\w+\(/.test(sql);
}

/** Whether computing it for a row that Spark would skip might stop the query. */
export function mayFail(value: Expr): boolean {
  return /\b(?:firn_fail|map)\(/.test(value.sql) || callsUser(value);
}

/** `result`, or an error where that is null although no input is. It repeats the inputs. */
export function orFail(result: Expr, inputs: readonly Sql[], code: string, message: Sql): Expr {
  const given = inputs.map((input) => `${input} IS NOT NULL`).join(" AND ");
  return expr(`coalesce(${result}, CASE WHEN ${given} THEN ${failSql(code, message)} END)`, result.type);
}

export function mismatch(message: string, hint?: string): FirnError {
  return invalid("type-mismatch", message, { hint });
}

export function typeList(values: readonly Expr[]): string {
  return [...new Set(values.map((value) => typeName(value.type)))].join(" and ");
}

export function fieldsOf(type: DataType): readonly Field[] {
  return type.kind === "struct" ? type.fields : [];
}

/** A struct's member by its place, counted from 0. */
export function memberAt(struct: Expr, index: number): Expr {
  const field = fieldsOf(struct.type)[index];
  if (!field) throw mismatch(`${typeName(struct.type)} has no member number ${index + 1}`);
  return expr(`struct_extract(${struct}, ${quoteText(field.name)})`, field.type);
}

export function membersOf(struct: Expr): Expr[] {
  return fieldsOf(struct.type).map((_, index) => memberAt(struct, index));
}

export function structOf(members: readonly (readonly [name: string, value: Expr])[]): Expr {
  const names = new Set(members.map(([name]) => name.toLowerCase()));
  if (members.length === 0 || names.has("")) throw unsupported("a struct without members, or with a nameless one");
  if (names.size < members.length) throw unsupported("a struct with two members of one name");
  const sql = `struct_pack(${members.map(([name, value]) => `${quoteName(name)} := ${value}`).join(", ")})`;
  return expr(sql, { kind: "struct", fields: members.map(([name, { type }]) => ({ name, type })) });
}
