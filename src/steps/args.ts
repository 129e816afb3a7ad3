import { z } from "zod";
import { generatedText, type SourceText } from "../diagnostics/source-text.js";

export function columnArg(description = "The column."): z.ZodString {
  return z.string().min(1).describe(description);
}

export function columnsArg(description: string): z.ZodArray<z.ZodString> {
  return z.array(z.string().min(1)).describe(description);
}

/** Misspelt, it would overwrite the source. */
export const asColumn = z
  .string()
  .min(1)
  .optional()
  .meta({ description: "The column for the result; by default `column` itself.", guard: "spelling" });

/** Spark SQL that keeps its place in the manifest. */
export function sqlArg(description: string): z.ZodType<SourceText, string | SourceText> {
  return z
    .custom<string | SourceText>((value) => value !== undefined)
    .transform((value) => (typeof value === "string" ? generatedText(value) : value))
    .refine(({ text }) => text.trim() !== "", "give it a value")
    .meta({ description, takes: "source" });
}

/** Text that `parse` accepts; otherwise it returns what is wrong. */
export function parsedArg<T extends object>(
  parse: (text: string) => T | string,
  description: string,
): z.ZodType<T, string> {
  return z
    .string()
    .describe(description)
    .transform((text, context) => {
      const value = parse(text);
      if (typeof value !== "string") return value;
      context.addIssue({ code: "custom", message: value });
      return z.NEVER;
    });
}

/** One of the table's keys. */
export function keyArg<K extends string>(table: Readonly<Record<K, unknown>>): z.ZodEnum<{ [Key in K]: Key }> {
  return z.enum(Object.keys(table) as K[]);
}
