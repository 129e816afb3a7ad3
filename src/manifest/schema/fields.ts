import { z } from "zod";
import type { Position } from "../../diagnostics/position.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import type { Address } from "../../plan/address.js";
import type { Named } from "../../plan/job.js";
import type { Options } from "../../plan/options.js";
import type { Node } from "../yaml/node.js";
import type { Traits } from "./shape.js";

export interface Text extends SourceText {
  readonly at: Position;
}

export function withTraits<S extends z.ZodType>(schema: S, traits: Traits): S {
  return schema.meta({ ...traits });
}

export function required<S extends z.ZodType>(schema: S, description: string, traits: Traits = {}): S {
  return withTraits(schema, { description, ...traits });
}

export function optional<S extends z.ZodType>(schema: S, description: string, traits: Traits = {}): z.ZodOptional<S> {
  return required(schema.optional(), description, traits);
}

export function list<S extends z.ZodType>(
  item: S,
  description: string,
  traits: Traits = {},
): z.ZodDefault<z.ZodArray<S>> {
  return required(z.array(item).default([]), description, traits);
}

export function flag(description: string, traits: Traits = {}): z.ZodDefault<z.ZodBoolean> {
  return required(z.boolean().default(false), description, traits);
}

/** One of the table's keys, read as its value. */
export function choice<const T extends Record<string, string>>(table: T): z.ZodType<T[keyof T]> {
  return z.enum(Object.keys(table)).transform((key) => table[key] as T[keyof T]);
}

/** A mapping with its own section in the reference. */
export function section<S extends z.ZodType>(title: string, schema: S, traits: Traits = {}): S {
  return withTraits(schema, { title, ...traits });
}

/** Text that `parse` understands; `hint` says how to write it. */
export function parsed<T>(parse: (text: string) => T | undefined, hint: string): z.ZodType<T> {
  return z.string().transform((text, context) => {
    const value = parse(text.trim());
    if (value === undefined) context.addIssue({ code: "custom", message: hint });
    return value ?? z.NEVER;
  });
}

export const text = z.string();
export const word = z.string().trim().min(1);
export const lowerWord = word.toLowerCase();
export const count = z.int().min(0);
export const positive = z.int().min(1);

export const source = withTraits(
  z.custom<Text>((value) => (value as Text).text.trim() !== "", "give it a value"),
  { takes: "source" },
);
export const named = source.transform(({ text, at }): Named => ({ name: text.trim(), at }));
export const address = source.transform(
  ({ text, at }): Extract<Address, { kind: "text" }> => ({ kind: "text", text: text.trim(), at }),
);
export const options = withTraits(z.custom<Options>(), { takes: "options" });
export const node = withTraits(z.custom<Node>(), { takes: "node" });

/** Accepted with any value, and not used. */
export const ignored = optional(node, "Accepted and ignored.", { label: true });
