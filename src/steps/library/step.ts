import { z } from "zod";
import { Fraction, isAbsent, isRecord, isScalar, kindOf, type LooseRecord } from "../../data/loose-values.js";
import { type FirnError, invalid } from "../../diagnostics/errors.js";
import { DataFrame, type Host } from "./host.js";

export const COMMON_PACKAGE = "com.acxiom.pipeline.steps";

/** One declaration gives a library step's validation, its entry in the reference and its work. */
export interface LibraryStep<Shape extends z.ZodRawShape = z.ZodRawShape> {
  /** `Object.function`, under each of its names. */
  readonly names: readonly string[];
  readonly package?: string;
  readonly summary: string;
  readonly parameters: Shape;
  /** Returns the step's value, or an `Outcome`. */
  run(args: z.output<z.ZodObject<Shape>>, host: Host): unknown;
}

export function defineStep<Shape extends z.ZodRawShape>(
  names: string | readonly string[],
  summary: string,
  parameters: Shape,
  run: LibraryStep<Shape>["run"],
): LibraryStep {
  return { names: [names].flat(), summary, parameters, run };
}

/** What a text means, so that a constant can be checked before anything runs. */
export type Role = "expression" | "query" | "location" | "script";

const roles = new WeakMap<z.core.$ZodType, Role>();

export function roleOf(schema: z.core.$ZodType): Role | undefined {
  const isWrapped = schema instanceof z.ZodOptional || schema instanceof z.ZodDefault;
  return roles.get(schema) ?? (isWrapped ? roleOf(schema.unwrap()) : undefined);
}

function playing<S extends z.ZodType>(role: Role | undefined, schema: S): S {
  if (role) roles.set(schema, role);
  return schema;
}

/** Whatever `convert` accepts. It gives undefined for a value that is not `noun`. */
export function converted<T>(noun: string, convert: (value: unknown) => T | undefined): z.ZodType<T> {
  return z.unknown().transform((value, context) => {
    const result = isAbsent(value) ? undefined : convert(value);
    if (result === undefined) context.addIssue({ code: "custom", message: `must be ${noun}, not ${kindOf(value)}` });
    return result ?? z.NEVER;
  });
}

const anyText = (): z.ZodType<string> => converted("text", (value) => (isScalar(value) ? String(value) : undefined));

export const text = anyText();
export const expression = playing("expression", anyText());
export const query = playing("query", anyText());
export const location = playing("location", anyText());
export const script = playing("script", anyText());
export const anything = converted("a value", (value) => value);
export const flag = converted("true or false", (value) =>
  /^(true|false)$/i.test(isScalar(value) ? String(value) : "") ? /true/i.test(String(value)) : undefined,
);
export const integer = converted("a whole number", (value) =>
  isScalar(value) && /^-?\d{1,15}(\.0)?$/.test(String(value)) ? Number(String(value)) : undefined,
);
export const frame = instance("a data frame", DataFrame);
export const map = converted("a map", (value) => (isRecord(value) ? value : undefined));

export function instance<T>(noun: string, type: new (...args: never[]) => T): z.ZodType<T> {
  return converted(noun, (value) => (value instanceof type ? value : undefined));
}

/** One value is a list of one. */
export function listOf<S extends z.ZodType>(item: S): z.ZodType<z.output<S>[]> {
  const listed = (value: unknown): unknown => (isAbsent(value) || Array.isArray(value) ? value : [value]);
  return playing(roleOf(item), z.preprocess(listed, z.array(item, "must be a list, not nothing")));
}

function present(record: LooseRecord): LooseRecord {
  return Object.fromEntries(Object.entries(record).filter(([, value]) => !isAbsent(value)));
}

export function mapOf<S extends z.ZodType>(value: S): z.ZodType<Record<string, z.output<S>>> {
  return playing(
    roleOf(value),
    map.transform(present).pipe(z.record(z.string(), value) as unknown as z.ZodType<never, LooseRecord>),
  );
}

/** A typed value. Null is the same as leaving a key out; an unknown key is an error, since it is likely misspelt. */
export function typed<Shape extends z.ZodRawShape>(shape: Shape): z.ZodType<z.output<z.ZodObject<Shape>>> {
  const error = (issue: z.core.$ZodRawIssue): string | undefined =>
    issue.code === "unrecognized_keys"
      ? `has no key "${issue.keys[0]}": its keys are ${Object.keys(shape).join(", ")}`
      : undefined;
  return map.transform(present).pipe(z.strictObject(shape, { error }) as unknown as z.ZodType<never, LooseRecord>);
}

/** One of the table's keys, in any case, read as its value. */
export function oneOf<T>(table: Readonly<Record<string, T>>): z.ZodType<T> {
  return text.transform((word, context) => {
    const found = Object.entries(table).find(([key]) => key.toLowerCase() === word.trim().toLowerCase());
    if (!found) {
      context.addIssue({ code: "custom", message: `must be one of ${Object.keys(table).join(", ")}, not "${word}"` });
    }
    return found ? found[1] : z.NEVER;
  });
}

/** The value of one parameter, checked. It throws a `FirnError` that names what is wrong. */
export function argumentValue(name: string, schema: z.core.$ZodType, value: unknown): unknown {
  const result = z.safeParse(schema, value ?? undefined);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  throw badArgument(`"${[name, ...(issue?.path ?? [])].join(".")}" ${issue?.message}`, hintFor(value));
}

function hintFor(value: unknown): string | undefined {
  if (isAbsent(value)) return "the parameter is missing, or what it names has no value here";
  return value instanceof Fraction ? `it is ${value}` : undefined;
}

export function badArgument(message: string, hint?: string): FirnError {
  return invalid("bad-argument", message, { hint });
}
