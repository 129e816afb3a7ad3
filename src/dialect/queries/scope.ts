import { sameName } from "../../data/types.js";
import { type FirnError, invalid } from "../../diagnostics/errors.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import { member } from "../expressions/access.js";
import { type Expr, keepingType } from "../expressions/expr.js";
import type { Window } from "../syntax/tree.js";
import type { Aggregation } from "./aggregation.js";
import type { Column, Context } from "./context.js";
import type { Stages } from "./stages.js";

/** What an expression can see, and where its aggregates and window functions go, if it may have any. */
export interface Scope {
  readonly context: Context;
  /** A name means the first tier that has it. */
  readonly tiers: readonly (readonly Column[])[];
  /** What `*` stands for. */
  readonly columns: readonly Column[];
  /** The scope of the query around this one. */
  readonly outer?: Scope;
  /** The expression stands under nothing but AND, OR and NOT: of a condition on rows, or else under an odd number of NOTs. */
  readonly truth?: "filter" | "negated";
  /** It stands under nothing but AND and OR in a WHERE, HAVING or ON, which DuckDB takes apart to plan the query. */
  readonly filters?: boolean;
  /** Gathers the names by which a subquery reaches into this scope, for its generated name. */
  readonly correlated?: Set<string>;
  readonly aggregation?: Aggregation;
  readonly stages?: Stages;
  readonly windows?: ReadonlyMap<string, Window>;
}

export function scopeOf(context: Context, columns: readonly Column[], outer?: Scope): Scope {
  return { context, tiers: [columns], columns, outer };
}

export function isQualifiedBy({ qualifier = [] }: Column, parts: readonly string[]): boolean {
  const own = qualifier.slice(-parts.length);
  return own.length === parts.length && own.every((part, index) => sameName(part, parts[index] ?? ""));
}

export interface Found {
  readonly column: Column;
  /** The struct members that follow the column's name. */
  readonly members: readonly string[];
}

export function findIn(columns: readonly Column[], parts: readonly string[]): Found | undefined {
  for (let place = parts.length - 1; place >= 0; place--) {
    const name = parts[place]?.toLowerCase();
    const qualifier = parts.slice(0, place);
    const matches = columns.filter(
      (column) => column.name.toLowerCase() === name && (place > 0 ? isQualifiedBy(column, qualifier) : !column.hidden),
    );
    const [column] = matches;
    if (matches.some((other) => other.value.sql !== column?.value.sql)) {
      const choices = new Set(matches.map((match) => [...(match.qualifier ?? []), match.name].join(".")));
      const hint = choices.size > 1 ? `write ${[...choices].join(" or ")}` : "give the columns different names";
      throw invalid("ambiguous-column", `"${parts.join(".")}" could mean ${matches.length} columns`, { hint });
    }
    if (column) return { column, members: parts.slice(place + 1) };
  }
  return undefined;
}

export function find(scope: Scope, parts: readonly string[]): Found | undefined {
  for (const tier of scope.tiers) {
    const found = findIn(tier, parts);
    if (found) scope.correlated?.add(found.column.name);
    if (found) return found;
  }
  return scope.outer && find(scope.outer, parts);
}

export function unknownColumn(columns: readonly Column[], parts: readonly string[]): FirnError {
  const names = columns.map(({ qualifier = [], name }) =>
    [...(parts.length > 1 ? qualifier.slice(-1) : []), name].join("."),
  );
  return invalid("unknown-column", `there is no column "${parts.join(".")}"`, {
    hint: didYouMean(parts.join("."), names),
  });
}

export function memberOf(value: Expr, name: string, context: Context): Expr {
  const label = value.type.kind === "map" ? `${value.label}[${name}]` : `${value.label}.${name}`;
  const { foldable, volatile } = value;
  return {
    ...keepingType(member(value, name, context.settings), [value]),
    foldable,
    volatile,
    label,
    call: { name: `.${name}`, args: [value] },
  };
}

export function referenceTo({ column, members }: Found, context: Context): Expr {
  const whole: Expr = { ...(column.use?.() ?? column.value), label: column.name };
  return members.reduce((value, name) => memberOf(value, name, context), whole);
}
