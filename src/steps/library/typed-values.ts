import { z } from "zod";
import { type DataType, DOUBLE, decimalType, type Field, INT, STRING, TIMESTAMP } from "../../data/types.js";
import type { SaveMode } from "../../plan/output.js";
import type { Host } from "./host.js";
import { anything, expression, flag, integer, listOf, mapOf, oneOf, text, typed } from "./step.js";

interface AttributeType {
  readonly baseType: string;
  readonly valueType?: AttributeType;
  readonly nameType?: AttributeType;
  readonly schema?: Schema;
}

export interface Schema {
  readonly attributes: readonly { readonly name: string; readonly dataType: AttributeType }[];
}

const attributeType: z.ZodType<AttributeType> = z.lazy(() =>
  z.preprocess(
    (value) => (typeof value === "string" ? { baseType: value } : value),
    typed({
      baseType: text,
      valueType: attributeType.optional(),
      nameType: attributeType.optional(),
      schema: schema.optional(),
    }),
  ),
);

export const schema: z.ZodType<Schema> = typed({
  attributes: listOf(
    typed({ name: text, dataType: attributeType, nullable: flag.optional(), metadata: anything.optional() }),
  ),
});

const SIMPLE_TYPES = new Map([
  ["string", STRING],
  ["integer", INT],
  ["double", DOUBLE],
  ["decimal", decimalType(10, 0)],
  ["timestamp", TIMESTAMP],
]);

function typeOf(type: AttributeType | undefined, host: Host): DataType {
  const base = type?.baseType.toLowerCase() ?? "string";
  if (base === "array") return { kind: "array", element: typeOf(type?.valueType, host) };
  if (base === "map") return { kind: "map", key: typeOf(type?.nameType, host), value: typeOf(type?.valueType, host) };
  if (base === "struct") return { kind: "struct", fields: fieldsOf(type?.schema ?? { attributes: [] }, host) };
  if (!SIMPLE_TYPES.has(base)) {
    const hint = `the others are ${[...SIMPLE_TYPES.keys()].slice(1).join(", ")}, array, map and struct; cast in SQL for more`;
    host.warn("unknown-type", `the baseType "${type?.baseType}" means string`, hint);
  }
  return SIMPLE_TYPES.get(base) ?? STRING;
}

export function fieldsOf({ attributes }: Schema, host: Host): Field[] {
  return attributes.map(({ name, dataType }) => ({ name, type: typeOf(dataType, host) }));
}

export const transformations = typed({
  columnDetails: listOf(
    typed({ outputField: text, inputAliases: listOf(text).default([]), expression: expression.optional() }),
  ).default([]),
  filter: expression.optional(),
  standardizeColumnNames: flag.default(false),
});

export const saveMode = oneOf<SaveMode>({
  overwrite: "overwrite",
  append: "append",
  ignore: "ignore",
  error: "error-if-exists",
  errorifexists: "error-if-exists",
});

export const readerOptions = typed({
  format: text.default("parquet"),
  options: mapOf(text).default({}),
  schema: schema.optional(),
  streaming: flag.refine((streams) => !streams, "is not supported: run a stream as a YAML job").optional(),
});

export const writerOptions = typed({
  format: text.default("parquet"),
  saveMode: saveMode.default("overwrite"),
  options: mapOf(text).default({}),
  partitionBy: listOf(text).default([]),
  sortBy: listOf(text).default([]),
  bucketingOptions: typed({ numBuckets: integer.optional(), columns: listOf(text).optional() }).optional(),
  // Editors write these two, and they mean nothing to a batch's writer.
  schema: anything.optional(),
  triggerOptions: anything.optional(),
});

export type Transformations = z.output<typeof transformations>;
export type ReaderOptions = z.output<typeof readerOptions>;
export type WriterOptions = z.output<typeof writerOptions>;

export const NO_TRANSFORMATIONS = transformations.parse({});
export const READER_DEFAULTS = readerOptions.parse({});
export const WRITER_DEFAULTS = writerOptions.parse({});

/** By class name. */
export const TYPED_VALUES: ReadonlyMap<string, z.ZodType> = new Map<string, z.ZodType>([
  ["Schema", schema],
  ["Transformations", transformations],
  ["DataFrameReaderOptions", readerOptions],
  ["DataFrameWriterOptions", writerOptions],
]);
