import type { z } from "zod";
import { type Form, type Shape, shapeOf } from "./shape.js";

export type JsonSchema = Record<string, unknown>;

const SCALAR = ["string", "number", "boolean"];
const VARIABLE = "\\$[{A-Za-z]";

/** A JSON Schema that completes and explains keys in an editor, and accepts whatever the reader accepts. */
export function jsonSchemaOf(root: z.ZodType, title: string): JsonSchema {
  const definitions: Record<string, JsonSchema> = {};
  const convert = (schema: z.ZodType): JsonSchema => {
    const shape = shapeOf(schema);
    const name = shape.traits.title?.replace(/\W+/g, "-").toLowerCase();
    if (name === undefined) return bodyOf(shape, convert);
    definitions[name] ??= bodyOf(shape, convert);
    return { $ref: `#/definitions/${name}` };
  };
  return { $schema: "http://json-schema.org/draft-07/schema#", title, allOf: [convert(root)], definitions };
}

type Convert = (schema: z.ZodType) => JsonSchema;

function bodyOf({ form, traits }: Shape, convert: Convert): JsonSchema {
  switch (form.kind) {
    case "text":
    case "source":
      return { type: SCALAR };
    case "number":
      return { type: ["number", "string"], pattern: `^\\s*[-+.\\d]|${VARIABLE}` };
    case "boolean":
      return { type: ["boolean", "string"], pattern: anySpelling(["true", "false", "yes", "no", "on", "off"]) };
    case "choice":
      return { anyOf: [{ enum: form.choices }, { type: "string", pattern: anySpelling(form.choices) }] };
    case "options":
      return { type: ["object", "array"] };
    case "node":
      // The same key may hold another tool's settings.
      return traits.readAs ? implies({ type: "object", required: ["job"] }, convert(traits.readAs)) : {};
    case "list": {
      const item = convert(form.item);
      return { anyOf: [{ type: "array", items: orNull(item) }, item, { type: "object", maxProperties: 0 }] };
    }
    case "record":
      return { type: "object", additionalProperties: convert(form.value) };
    case "either":
      return { anyOf: form.members.map(convert) };
    case "mapping":
      return mappingOf(form, convert);
    case "tagged": {
      const { tag, members } = form;
      const names = [...members.keys()];
      const others = traits.open ? { type: "string" } : { type: "string", pattern: anySpelling(names) };
      return {
        type: "object",
        properties: { [tag]: { anyOf: [{ enum: names }, others] } },
        allOf: [...members].map(([name, member]) =>
          implies({ properties: { [tag]: { const: name } }, required: [tag] }, convert(member)),
        ),
      };
    }
  }
}

function mappingOf({ keys }: Extract<Form, { kind: "mapping" }>, convert: Convert): JsonSchema {
  const properties: JsonSchema = {};
  const needed: JsonSchema[] = [];
  for (const [key, schema] of keys) {
    const { traits, required } = shapeOf(schema);
    const spellings = [key, ...(traits.aliases ?? [])];
    const value = required ? { allOf: [convert(schema)] } : orNull(convert(schema));
    for (const spelling of spellings) properties[spelling] = { description: traits.description, ...value };
    // Keys ignore case, which `required` cannot say.
    const inAnyCase = { not: { propertyNames: { not: { pattern: anySpelling(spellings) } } } };
    if (required) needed.push({ anyOf: [{ required: [key] }, inAnyCase] });
  }
  return { type: "object", properties, ...(needed.length > 0 && { allOf: needed }) };
}

function orNull(schema: JsonSchema): JsonSchema {
  return Object.keys(schema).length === 0 ? schema : { anyOf: [schema, { type: "null" }] };
}

function implies(condition: JsonSchema, schema: JsonSchema): JsonSchema {
  return { if: { not: condition }, else: schema };
}

function anySpelling(words: readonly string[]): string {
  const letters = (word: string): string[] =>
    [...word.replace(/[-_\s]/g, "")].map((letter) => `[${letter.toLowerCase()}${letter.toUpperCase()}]`);
  return `^(${words.map((word) => letters(word).join("[-_ ]?")).join("|")})$|${VARIABLE}`;
}
