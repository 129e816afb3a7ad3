import { z } from "zod";
import { sameName } from "../data/types.js";
import { invalid, unsupported } from "../diagnostics/errors.js";
import { generatedText, type SourceText } from "../diagnostics/source-text.js";
import { didYouMean } from "../diagnostics/suggest.js";
import { bracketed, ident, sql } from "../dialect/spark-text.js";
import { findOption } from "../plan/options.js";
import type { StepBody } from "../plan/step.js";
import { sqlArg } from "./args.js";

/** A step that a manifest names by a JVM class, built in. */
export interface ClassStep<Params extends z.ZodObject = z.ZodObject> {
  readonly summary: string;
  readonly params: Params;
  /** A Spark SQL query over the job's views. */
  toSql(params: z.output<Params>): SourceText;
}

const JOINS = new Map([
  ...["inner", "cross"].map((kind) => [kind, kind] as const),
  ...["left", "right", "full"].flatMap((kind) => [[kind, kind] as const, [`${kind}outer`, kind] as const]),
  ...["semi", "anti"].flatMap((kind) => [[kind, `left ${kind}`] as const, [`left${kind}`, `left ${kind}`] as const]),
  ["outer", "full"],
]);

const joinerParams = z.object({
  inputs: z
    .string()
    .transform((names) => names.split(",").map((name) => name.trim()))
    .refine((names) => names.length === 2 && names.every(Boolean), "name two views, with a comma between them")
    .describe("Two views, with a comma between them."),
  join: z
    .string()
    .default("inner")
    .transform((kind) => JOINS.get(kind.toLowerCase().replace(/[\s_]/g, "")) ?? "")
    .refine(Boolean, "use inner, left, right, full, cross, left_semi or left_anti")
    .describe("`inner`, `left`, `right`, `full`, `cross`, `left_semi` or `left_anti`."),
  joinExpr: sqlArg("The condition."),
});

const joiner: ClassStep<typeof joinerParams> = {
  summary: "Selects all columns of a join of two views.",
  params: joinerParams,
  toSql: ({ inputs: [left = "", right = ""], join, joinExpr }) =>
    sql`SELECT * FROM ${ident(left)} ${generatedText(join)} JOIN ${ident(right)} ON ${bracketed(joinExpr)}`,
};

export const classSteps: ReadonlyMap<string, ClassStep> = new Map([["io.dataos.flare.step.codes.Joiner", joiner]]);

/** The query of a step that names a class. */
export function classStepSql({ name, params, at }: Extract<StepBody, { kind: "class" }>): SourceText {
  const step = classSteps.get(name);
  if (!step) {
    throw unsupported(`the JVM class ${name}`, {
      at,
      hint: `write the step in SQL, or export steps["${name}"] from a module: see docs/user-code.md`,
    });
  }
  const keys = Object.keys(step.params.shape);
  const stray = params.find((option) => !keys.some((key) => sameName(key, option.key)));
  if (stray)
    throw invalid("unknown-key", `the class has no parameter "${stray.key}"`, {
      at: stray.at ?? at,
      hint: didYouMean(stray.key, keys),
    });
  const given = keys.map((key) => {
    const option = findOption(params, key);
    const isSql = step.params.shape[key].meta()?.takes === "source";
    return [key, option && isSql ? { text: option.value, anchors: [{ offset: 0, at: option.at }] } : option?.value];
  });
  const parsed = step.params.safeParse(Object.fromEntries(given));
  if (parsed.success) return step.toSql(parsed.data);
  const [issue] = parsed.error.issues;
  const key = String(issue?.path[0]);
  const option = findOption(params, key);
  if (!option)
    throw invalid("missing-key", `the step needs "params.${key}"`, { at, hint: step.params.shape[key].description });
  throw invalid("bad-value", `"${key}" cannot be "${option.value}"`, { at: option.at ?? at, hint: issue?.message });
}
