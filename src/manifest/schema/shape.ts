import { z } from "zod";

/** What a definition says through `.meta()`, beyond its type. */
export interface Traits {
  /** Makes a mapping a section of the reference and a definition in the JSON Schema. */
  readonly title?: string;
  readonly description?: string;
  /** Other spellings of the key. */
  readonly aliases?: readonly string[];
  /** Ignoring the key could destroy data or skip a check: it is an error to misspell it, or also to misplace it. */
  readonly guard?: "spelling" | "place";
  /** Words that people write for a guarded key, though they do not resemble it. */
  readonly mistakenAs?: readonly string[];
  /** The hint for a key that is not safe to take as absent when it is left empty. */
  readonly needsValue?: string;
  /** It changes no result, so that a repeat of it is harmless. */
  readonly label?: boolean;
  /** The mapping keeps keys that it does not know: see `restOf`. */
  readonly passThrough?: boolean;
  /** Guarded keys of other places that are harmless in this mapping. */
  readonly tolerates?: readonly string[];
  /** What a `z.custom` is given: text with its positions, flat options, or the YAML node. */
  readonly takes?: "source" | "options" | "node";
  /** How a node will be read later. */
  readonly readAs?: z.ZodType;
  /** A union told apart by a key keeps every mapping as plain data. `asMember` tells how a member reads it. */
  readonly open?: boolean;
}

export type Form =
  | { readonly kind: "text" | "source" | "number" | "boolean" | "options" | "node" }
  | { readonly kind: "choice"; readonly choices: readonly string[] }
  | { readonly kind: "list"; readonly item: z.ZodType }
  | { readonly kind: "record"; readonly value: z.ZodType }
  | { readonly kind: "mapping"; readonly keys: ReadonlyMap<string, z.ZodType>; readonly strict: boolean }
  | { readonly kind: "either"; readonly members: readonly z.ZodType[] }
  | { readonly kind: "tagged"; readonly tag: string; readonly members: ReadonlyMap<string, z.ZodType> };

/** A zod definition as the reader, the JSON Schema and the reference see it. */
export interface Shape {
  readonly form: Form;
  readonly traits: Traits;
  readonly required: boolean;
  /** The definition without its wrappers. */
  readonly core: z.ZodType;
}

const shapes = new WeakMap<z.ZodType, Shape>();

export function shapeOf(schema: z.ZodType): Shape {
  const shape = shapes.get(schema) ?? analyse(schema);
  shapes.set(schema, shape);
  return shape;
}

function analyse(schema: z.ZodType): Shape {
  const traits = (schema.meta() ?? {}) as Traits;
  const optional = schema instanceof z.ZodOptional || schema instanceof z.ZodDefault;
  const inner = optional ? schema.unwrap() : schema instanceof z.ZodPipe ? schema.in : undefined;
  if (!inner || (traits.takes && !optional))
    return { form: formOf(schema, traits), traits, required: true, core: schema };
  const shape = shapeOf(inner as z.ZodType);
  return { ...shape, traits: { ...shape.traits, ...traits }, required: shape.required && !optional };
}

function formOf(schema: z.ZodType, traits: Traits): Form {
  if (traits.takes) return { kind: traits.takes };
  if (schema instanceof z.ZodString) return { kind: "text" };
  if (schema instanceof z.ZodNumber) return { kind: "number" };
  if (schema instanceof z.ZodBoolean) return { kind: "boolean" };
  if (schema instanceof z.ZodEnum) return { kind: "choice", choices: schema.options.map(String) };
  if (schema instanceof z.ZodLiteral) return { kind: "choice", choices: [...schema.values].map(String) };
  if (schema instanceof z.ZodArray) return { kind: "list", item: schema.element as z.ZodType };
  if (schema instanceof z.ZodRecord) return { kind: "record", value: schema.valueType as z.ZodType };
  if (schema instanceof z.ZodObject) {
    const strict = schema.def.catchall instanceof z.ZodNever;
    return { kind: "mapping", keys: new Map(Object.entries(schema.shape)), strict };
  }
  if (schema instanceof z.ZodDiscriminatedUnion) {
    const tag = schema.def.discriminator;
    const members = (schema.options as z.ZodObject[]).map(
      (member) => [String(member.shape[tag].value), member] as const,
    );
    return { kind: "tagged", tag, members: new Map(members) };
  }
  if (schema instanceof z.ZodUnion) return { kind: "either", members: schema.options as z.ZodType[] };
  throw new Error(`a manifest cannot hold a zod ${schema.def.type}`);
}

/** The definitions directly inside one, each with the step that a path takes to reach it. */
export function partsOf({ form, traits }: Shape): (readonly [step: string, schema: z.ZodType])[] {
  switch (form.kind) {
    case "mapping":
      return [...form.keys].map(([key, schema]) => [`.${key}`, schema]);
    case "list":
      return [["[]", form.item]];
    case "record":
      return [[".*", form.value]];
    case "either":
    case "tagged":
      return [...form.members.values()].map((member) => ["", member]);
    default:
      return traits.readAs ? [["", traits.readAs]] : [];
  }
}
