import { z } from "zod";
import { isScalar } from "../../src/data/loose-values.js";
import { LIBRARY, packageOf } from "../../src/steps/library/registry.js";
import { COMMON_PACKAGE, type LibraryStep } from "../../src/steps/library/step.js";
import { code, GENERATED, table } from "./tables.js";

const LEAD = `The steps that an [application](applications.md) can call as \`engineMeta.spark\`. They are in the package
\`${COMMON_PACKAGE}\`, unless another is shown. \`name?\` is optional, and \`name=x\` has a default.
One value may stand for a list of one. Expressions and queries are [Spark SQL](sql.md).`;

function parameterText([name, schema]: [string, z.core.$ZodType]): string {
  const fallback =
    schema instanceof z.ZodDefault || schema instanceof z.ZodPrefault ? schema.def.defaultValue : undefined;
  if (isScalar(fallback)) return code(`${name}=${JSON.stringify(fallback)}`);
  return code(z.safeParse(schema, undefined).success ? `${name}?` : name);
}

function row(step: LibraryStep): string[] {
  const names = step.names.map(code).join(", ");
  return [
    step.package ? `${names} in ${code(packageOf(step))}` : names,
    Object.entries(step.parameters).map(parameterText).join(", "),
    step.summary,
  ];
}

export function applicationStepReference(): string {
  const topics = Object.entries(LIBRARY).flatMap(([topic, steps]) => [
    `## ${topic}`,
    table(["Step", "Parameters", "Does"], steps.map(row)),
  ]);
  return `${["# Application steps", GENERATED, LEAD, ...topics].join("\n\n")}\n`;
}
