import { isAbsent, isScalar, type LooseRecord } from "../../data/loose-values.js";
import { type Expression, expressionsIn, type TemplatePart } from "../../plan/expression.js";
import { cast } from "./casts.js";

const STRUCTURES = ["nothing", "literal", "list", "record", "first", "template", "cast"] as const;

/** An expression whose value depends on the state of a run. */
export type Reference = Exclude<Expression, { kind: (typeof STRUCTURES)[number] }>;

export interface Environment {
  resolve(reference: Reference): Promise<unknown>;
  /** Whether a list leaves out the items that have no value, or holds null for them. */
  readonly dropsMissing: boolean;
  /** The text for a part of a template that has no value. */
  missing(part: TemplatePart): string;
}

/** Undefined is nothing. */
export async function evaluate(expression: Expression, environment: Environment): Promise<unknown> {
  const of = (part: Expression): Promise<unknown> => evaluate(part, environment);
  switch (expression.kind) {
    case "nothing":
      return undefined;
    case "literal":
      return expression.value;
    case "cast":
      return cast(await of(expression.value), expression.to);
    case "list": {
      const items = await Promise.all(expression.items.map(of));
      return environment.dropsMissing ? items.filter((item) => item !== undefined) : items.map((item) => item ?? null);
    }
    case "record":
      return Object.fromEntries(await Promise.all(expression.entries.map(async ([key, one]) => [key, await of(one)])));
    case "first":
      for (const choice of expression.choices) {
        const value = await of(choice);
        if (!isAbsent(value)) return value;
      }
      return undefined;
    case "template": {
      let text = "";
      for (const part of expression.parts) {
        const value = (await of(part.value)) ?? environment.missing(part);
        if (!isScalar(value)) return value;
        text += String(value);
      }
      return text;
    }
    default:
      return environment.resolve(expression);
  }
}

export function isConstant(expression: Expression): boolean {
  return expressionsIn(expression).every(({ kind }) => STRUCTURES.some((structure) => structure === kind));
}

export function constantOf(expression: Expression): Promise<unknown> {
  return evaluate(expression, { resolve: async () => undefined, dropsMissing: true, missing: () => "" });
}

export async function recordOf(expression: Expression): Promise<LooseRecord> {
  return (await constantOf(expression)) as LooseRecord;
}
