import type { SourceText } from "../../diagnostics/source-text.js";
import type { Call } from "./call.js";
import type { Parameter } from "./parameters.js";
import type { Kind, Shape } from "./shape.js";

/** The streams on one side of an operation, by slot. A task lists them in this order, unless they are named. */
export interface Slots<Slot extends string = string> {
  /** `any`: as many as the task lists, wildcards included. */
  readonly style: "positional" | "named" | "any";
  readonly kinds: Readonly<Record<Slot, readonly Kind[]>>;
  readonly optional?: readonly string[];
}

/** A stream that an operation makes. */
export interface Made {
  readonly query: SourceText;
  readonly shape: Shape;
  /** The names of a family of streams: fixed texts, between which the data supplies the rest. */
  readonly family?: readonly string[];
}

type Parameters = Readonly<Record<string, Parameter<unknown>>>;
export type ArgumentsOf<P extends Parameters> = { readonly [Name in keyof P]: ReturnType<P[Name]["read"]> };

/** One declaration gives a verb's validation, its entry in the reference and its SQL. */
export interface Operation<P extends Parameters = Parameters, Slot extends string = string> {
  readonly verb: string;
  readonly summary: string;
  readonly inputs: Slots<Slot>;
  readonly outputs: Slots;
  readonly parameters: P;
  /** For a verb whose output is built from `ds.output.columns`: the generated columns that it offers. */
  readonly generates?: readonly string[];
  /** Gives its outputs in order. */
  compile(args: ArgumentsOf<P>, call: Call<Slot>): Made | readonly Made[];
}

export function defineOperation<P extends Parameters, Slot extends string>(operation: Operation<P, Slot>): Operation {
  return operation as unknown as Operation;
}

export const CSV: readonly Kind[] = ["csv"];
export const PAIR: readonly Kind[] = ["pair"];
export const POINT: readonly Kind[] = ["point"];
export const POLYGON: readonly Kind[] = ["polygon"];

export function one(kinds = CSV): Slots<"rows"> {
  return { style: "positional", kinds: { rows: kinds } };
}

export function positional<Slot extends string>(kinds: Slots<Slot>["kinds"]): Slots<Slot> {
  return { style: "positional", kinds };
}

export function named<Slot extends string>(kinds: Slots<Slot>["kinds"], ...optional: NoInfer<Slot>[]): Slots<Slot> {
  return { style: "named", kinds, optional };
}

export function anyNumber(kinds = CSV): Slots<never> {
  return { style: "any", kinds: { rows: kinds } };
}
