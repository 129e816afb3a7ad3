import type { Routine } from "./procedure.js";

export type CastType =
  "string" | "boolean" | "byte" | "short" | "int" | "long" | "bigint" | "float" | "double" | "decimal";

/** The part of a stored entry that is meant: all of it, or of a step's outcome its value or its named values. */
export type StoredPart = "whole" | "value" | "named";

/** Gives a value when a procedure runs, or nothing. A path descends into maps and objects. */
export type Expression =
  | { readonly kind: "nothing" }
  | { readonly kind: "literal"; readonly value: null | boolean | number | bigint | string }
  | { readonly kind: "list"; readonly items: readonly Expression[] }
  | { readonly kind: "record"; readonly entries: readonly (readonly [string, Expression])[] }
  /** The first that is neither nothing nor null. */
  | { readonly kind: "first"; readonly choices: readonly Expression[] }
  /** The parts as one text. One that is a list or an object takes the place of the whole. */
  | { readonly kind: "template"; readonly parts: readonly TemplatePart[] }
  | { readonly kind: "cast"; readonly to: CastType; readonly value: Expression }
  | { readonly kind: "variable"; readonly path: readonly string[] }
  /** From the running routine's store, or from that of the routine with which the path starts. */
  | { readonly kind: "stored"; readonly part: StoredPart; readonly path: readonly string[] }
  /** From the outcome of the step before. */
  | { readonly kind: "previous"; readonly part: StoredPart; readonly path: readonly string[] }
  /** If the value is text, it is read as an expression. */
  | { readonly kind: "indirect"; readonly value: Expression }
  | { readonly kind: "credential"; readonly path: readonly string[] }
  | { readonly kind: "routine-named"; readonly id: string }
  | { readonly kind: "routine"; readonly routine: Routine };

export interface TemplatePart {
  readonly value: Expression;
  readonly written: string;
}

/** The expression and all its parts, at any depth. */
export function expressionsIn(expression: Expression): Expression[] {
  return [expression, ...partsOf(expression).flatMap(expressionsIn)];
}

function partsOf(expression: Expression): readonly Expression[] {
  switch (expression.kind) {
    case "list":
      return expression.items;
    case "record":
      return expression.entries.map(([, value]) => value);
    case "first":
      return expression.choices;
    case "template":
      return expression.parts.map(({ value }) => value);
    case "cast":
    case "indirect":
      return [expression.value];
    default:
      return [];
  }
}
