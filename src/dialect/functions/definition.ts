import type { DataType, Field } from "../../data/types.js";
import type { Flavour, SqlSettings } from "../contract.js";
import type { Expr, Sql } from "../expressions/expr.js";

export type Category =
  | "operator"
  | "conditional"
  | "predicate"
  | "conversion"
  | "string"
  | "regex"
  | "math"
  | "bitwise"
  | "hash"
  | "url"
  | "datetime"
  | "array"
  | "map"
  | "struct"
  | "lambda"
  | "json"
  | "csv"
  | "xml"
  | "raster"
  | "geo"
  | "misc"
  | "trino"
  | "aggregate"
  | "window"
  | "generator";

/**
 * What an argument may be; it arrives cast to that.
 * - a type: `string`, `int`, `double`, `date`, `timestamp`, `array<string>`, …
 * - a family, whose members stay as they are: `numeric` (text becomes a double), `integral`, `decimal`, `array`,
 *   `map`, `struct`, `interval`, `any`
 * - `lambda`
 * - `a|b`: whichever it is already, or else the first that it casts to
 * - with `?` at the end, it may be left out
 */
export type Parameter = string;

export interface Lambda {
  readonly arity: number;
  /** Its body, with the first `arity` of these as its parameters. They may be repeated, so pass variables. */
  apply(...parameters: Expr[]): Expr;
}

type Argument<P> = P extends "lambda"
  ? Lambda
  : P extends "lambda?"
    ? Lambda | undefined
    : P extends `${string}?`
      ? Expr | undefined
      : Expr;

export type Arguments<P extends readonly Parameter[]> = [...{ -readonly [K in keyof P]: Argument<P[K]> }, ...Expr[]];

export interface Call {
  /** As it was called, in lower case: the name or an alias. */
  readonly name: string;
  readonly settings: SqlSettings;
  readonly flavour: Flavour;
  /** For each argument, the name that a struct member made from it takes, if it is a column or has an alias. */
  readonly argumentNames: readonly (string | undefined)[];
  /** The types of the arguments that are not lambdas, before any cast. */
  readonly argumentTypes: readonly DataType[];
  /** It stands under nothing but AND and OR in a WHERE, HAVING or ON. */
  readonly filters: boolean;
  /** Says that two runs may give other results, as where the order of rows matters. */
  unrepeatable(): void;
}

export interface AggregateOptions {
  /** Entries of an ORDER BY, from `sortSql`. */
  readonly order?: string;
  /** Only the rows that meet this as well. */
  readonly where?: string;
  readonly distinct?: boolean;
}

export interface AggregateCall extends Call {
  readonly distinct: boolean;
  readonly ignoreNulls: boolean;
  /** It has an OVER clause. */
  readonly windowed: boolean;
  /** `WITHIN GROUP (ORDER BY …)`. */
  readonly within: readonly { readonly value: Expr; readonly descending: boolean; readonly nullsFirst: boolean }[];
  /** Applies a DuckDB aggregate under the call's DISTINCT, FILTER and OVER. Returns a name for its result. */
  aggregate(name: string, args: readonly Sql[], options?: AggregateOptions): string;
}

export interface WindowCall extends Call {
  readonly ignoreNulls: boolean;
  /** Computes a DuckDB window function, such as `ntile(4)`, over the call's window. Returns a name for its result. */
  over(sql: string): string;
}

/** One column of a generator. All of a call's lists are read side by side, and the shorter end in nulls. */
export interface Generated extends Field {
  /** SQL for a list with the column's value in each row. */
  readonly list: string;
}

interface Declaration<P extends readonly Parameter[], C, R> {
  readonly name: string;
  readonly aliases?: readonly string[];
  /** For the docs: `substr(text, position[, length])`. */
  readonly signature: string;
  /** It exists in this flavour only, and there it hides a common function of the same name. */
  readonly flavour?: Flavour;
  readonly args: P;
  /** Any number of further arguments. */
  readonly rest?: Parameter;
  /** The generated column name, if not `name(a, b)`. It gets the arguments' labels. */
  readonly label?: (args: readonly string[], call: C) => string;
  /** The labels that Spark shows for optional arguments that were left out. */
  readonly defaults?: readonly string[];
  /** Throws `mismatch(…)` or `unsupported(…)` to refuse; the place is added for it. */
  readonly emit: (args: Arguments<P>, call: C) => R;
}

interface Valued {
  /** With this, `emit` may return bare SQL, and it is given this type. Without, it must return an `Expr`. */
  readonly returns?: DataType;
}

interface ScalarTraits extends Valued {
  /** Each evaluation may give another value. */
  readonly volatile?: boolean;
  /** It evaluates some arguments only on some rows, and repeats none: so none is computed ahead. */
  readonly lazy?: boolean;
  /** Without arguments it needs no brackets, like `current_date`. */
  readonly bare?: boolean;
}

interface AggregateTraits extends Valued {
  readonly takesNullTreatment?: boolean;
  readonly takesWithinGroup?: boolean;
}

interface WindowTraits extends Valued {
  readonly takesNullTreatment?: boolean;
  /** The frame that Spark shows in its name. With this, a call may not give another. */
  readonly frame?: string | ((args: readonly string[]) => string);
}

type Loose = readonly Parameter[];
export type ScalarFunction = { readonly kind: "scalar" } & Declaration<Loose, Call, Sql> & ScalarTraits;
export type AggregateFunction = { readonly kind: "aggregate" } & Declaration<Loose, AggregateCall, Sql> &
  AggregateTraits;
export type WindowFunction = { readonly kind: "window" } & Declaration<Loose, WindowCall, Sql> & WindowTraits;
export type GeneratorFunction = { readonly kind: "generator"; readonly outer?: boolean } & Declaration<
  Loose,
  Call,
  Generated[]
>;
export type SqlFunction = ScalarFunction | AggregateFunction | WindowFunction | GeneratorFunction;

/** `emit` may repeat its arguments freely, in macros too: one that is long or volatile is computed once. */
export function scalar<const P extends Loose>(declaration: Declaration<P, Call, Sql> & ScalarTraits): SqlFunction {
  return { kind: "scalar", ...declaration } as unknown as SqlFunction;
}

/** It serves as a window function too. */
export function aggregate<const P extends Loose>(
  declaration: Declaration<P, AggregateCall, Sql> & AggregateTraits,
): SqlFunction {
  return { kind: "aggregate", ...declaration } as unknown as SqlFunction;
}

export function windowFunction<const P extends Loose>(
  declaration: Declaration<P, WindowCall, Sql> & WindowTraits,
): SqlFunction {
  return { kind: "window", ...declaration } as unknown as SqlFunction;
}

/** With `outer`, a call that gives no row gives one of nulls. */
export function generator<const P extends Loose>(
  declaration: Declaration<P, Call, Generated[]> & { readonly outer?: boolean },
): SqlFunction {
  return { kind: "generator", ...declaration } as unknown as SqlFunction;
}

export interface Topic {
  readonly category: Category;
  readonly functions: readonly SqlFunction[];
}

export function topic(category: Category, functions: readonly SqlFunction[]): Topic {
  return { category, functions };
}
