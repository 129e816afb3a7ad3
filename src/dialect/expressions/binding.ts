import type { DataType } from "../../data/types.js";
import { type Expr, expr } from "./expr.js";

type Each<T extends readonly unknown[]> = { -readonly [K in keyof T]: Expr };

const LONGEST_REPEATED = 500;
const HIDES_REPEATS = /\bfirn_(?!fail\()\w+\(|\blambda /;

// Variables are named by depth, so that equal expressions get equal SQL, which is how GROUP BY keys are recognised.
let depth = 0;

function withVariables<T>(count: number, build: (names: string[]) => T): T {
  const names = Array.from({ length: count }, (_, index) => `v${depth + index}`);
  depth += count;
  try {
    return build(names);
  } finally {
    depth -= count;
  }
}

/** A DuckDB lambda, for `list_transform` and the like. Its `type` is that of its body. */
export function lambda<const T extends readonly DataType[]>(types: T, body: (...variables: Each<T>) => Expr): Expr {
  return withVariables(types.length, (names) => {
    const result = body(...(types.map((type, index) => expr(names[index] ?? "", type)) as Each<T>));
    return expr(`lambda ${names.join(", ")}: ${result}`, result.type);
  });
}

/** Applies `change` to each element of an array. */
export function mapElements(array: Expr, change: (element: Expr) => Expr): Expr {
  const each = lambda([array.type.kind === "array" ? array.type.element : array.type], change);
  return expr(`list_transform(${array}, ${each})`, { kind: "array", element: each.type });
}

export function hasSubquery(sql: string): boolean {
  return /\((?:SELECT|WITH) /.test(sql);
}

function isHeavy({ sql, volatile, value }: Expr): boolean {
  if (value !== undefined) return false;
  return volatile === true || sql.length > LONGEST_REPEATED || hasSubquery(sql) || /\bfirn_[\s\S]*\bfirn_/.test(sql);
}

function bind(values: readonly Expr[], build: (...values: Expr[]) => Expr, always: boolean): Expr {
  const held = values.map((value) => always || isHeavy(value));
  if (!held.includes(true)) return build(...values);
  return withVariables(1, ([name]) => {
    // No SQL holds a NUL, so these marks can be told from users' text.
    const mark = (index: number): string => `\0${name}.f${index}\0`;
    // Whoever looked into a volatile value's call would draw it a second time.
    const standIn = (value: Expr, index: number): Expr => ({
      ...value,
      sql: mark(index),
      call: value.volatile ? undefined : value.call,
    });
    const body = build(...values.map((value, index) => (held[index] ? standIn(value, index) : value)));
    const pieces = body.sql.split(new RegExp(`\0${name}\\.f(\\d+)\0`));
    const uses = pieces.filter((_, at) => at % 2 === 1).map(Number);
    const used = [...new Set(uses)];
    const filled = (text: (index: number) => string): string =>
      pieces.map((piece, at) => (at % 2 === 1 ? text(Number(piece)) : piece)).join("");
    const repeats = always || used.length < uses.length || HIDES_REPEATS.test(pieces.slice(0, -1).join(""));
    if (used.length === 0 || !repeats) return { ...body, sql: filled((index) => `${values[index]}`) };
    const row = `struct_pack(${used.map((index) => `f${index} := ${values[index]}`).join(", ")})`;
    return { ...body, sql: `list_transform([${row}], lambda ${name}: ${filled((index) => `${name}.f${index}`)})[1]` };
  });
}

/**
 * Lets `build` use the values as often as it likes. One that is long or volatile is computed once, and the others
 * are just repeated, which is faster. A scalar function's own arguments get this treatment without asking.
 */
export function once<const T extends readonly Expr[]>(values: T, build: (...values: Each<T>) => Expr): Expr {
  return bind(values, build as (...values: Expr[]) => Expr, false);
}

/** Like `once`, but always computes the values first: for a costly value, or to keep it out of DuckDB's `try`. */
export function bound<const T extends readonly Expr[]>(values: T, build: (...values: Each<T>) => Expr): Expr {
  return bind(values, build as (...values: Expr[]) => Expr, true);
}
