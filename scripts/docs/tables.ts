import type { z } from "zod";
import { shapeOf } from "../../src/manifest/schema/shape.js";

export const GENERATED = "<!-- Written by `npm run docs` from the definitions in src. -->";

export function table(header: readonly string[], rows: readonly (readonly string[])[]): string {
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;
  return [line(header), line(header.map(() => "---")), ...rows.map(line)].join("\n");
}

export function code(text: string): string {
  return `\`${text}\``;
}

export function link(title: string): string {
  return `[${title}](#${title.toLowerCase().replaceAll(" ", "-")})`;
}

function typeOf(schema: z.ZodType): string {
  const { form, traits } = shapeOf(schema);
  if (traits.title) return link(traits.title);
  switch (form.kind) {
    case "source":
      return "text";
    case "options":
      return "mapping";
    case "node":
      return traits.readAs ? typeOf(traits.readAs) : "any";
    case "choice":
      return form.choices.map(code).join(", ");
    case "list":
      return `list of ${typeOf(form.item)}`;
    case "record":
      return `mapping to ${typeOf(form.value)}`;
    case "either":
    case "tagged":
      return [...form.members.values()].map(typeOf).join(" or ");
    default:
      return form.kind;
  }
}

function defaultOf(schema: z.ZodType): string {
  if (shapeOf(schema).required) return "required";
  const value = schema.parse(undefined);
  return value === undefined || Array.isArray(value) ? "" : code(String(value) || '""');
}

function isIgnored(schema: z.ZodType): boolean {
  const { form, traits } = shapeOf(schema);
  return form.kind === "node" && traits.label === true;
}

/** The keys of a mapping: a table of those that are used, and a line of those that are not. */
export function keysOf(keys: ReadonlyMap<string, z.ZodType>): string[] {
  const rows = [...keys]
    .filter(([, schema]) => !isIgnored(schema))
    .map(([key, schema]) => {
      const { aliases = [], description = "" } = shapeOf(schema).traits;
      const others = aliases.length > 0 ? ` Also ${aliases.map(code).join(", ")}.` : "";
      return [code(key), typeOf(schema), defaultOf(schema), description + others];
    });
  const ignored = [...keys].filter(([, schema]) => isIgnored(schema)).map(([key]) => code(key));
  return [
    ...(rows.length > 0 ? [table(["Key", "Type", "Default", "Meaning"], rows)] : []),
    ...(ignored.length > 0 ? [`Accepted and ignored: ${ignored.join(", ")}.`] : []),
  ];
}
