import type { LooseRecord } from "../../data/loose-values.js";
import { invalid } from "../../diagnostics/errors.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import { columnSteps } from "./columns.js";
import { documentSteps } from "./documents.js";
import { fileSteps } from "./files.js";
import { flowSteps } from "./flow.js";
import { type Host, Outcome } from "./host.js";
import { readingWritingSteps } from "./reading-writing.js";
import { relationalSteps } from "./relational.js";
import { schemaMappingSteps } from "./schema-mapping.js";
import { argumentValue, COMMON_PACKAGE, type LibraryStep } from "./step.js";
import { stringSteps } from "./strings.js";
import { tableSteps } from "./tables.js";

/** The steps that procedures can call, by topic. */
export const LIBRARY: Readonly<Record<string, readonly LibraryStep[]>> = {
  "Reading and writing": readingWritingSteps,
  Files: fileSteps,
  "Views and tables": tableSteps,
  Rows: relationalSteps,
  Columns: columnSteps,
  "Mapping to a schema": schemaMappingSteps,
  Text: stringSteps,
  "JSON and CSV": documentSteps,
  "Scripts and flow": flowSteps,
};

/** By `Object.function`. */
export const librarySteps: ReadonlyMap<string, LibraryStep> = new Map(
  Object.values(LIBRARY).flatMap((steps) => steps.flatMap((step) => step.names.map((name) => [name, step] as const))),
);

export function packageOf(step: LibraryStep): string {
  return step.package ?? COMMON_PACKAGE;
}

export function libraryStep(name: string): LibraryStep {
  const step = librarySteps.get(name);
  if (step) return step;
  throw invalid("unknown-step", `there is no library step "${name}"`, { hint: didYouMean(name, librarySteps.keys()) });
}

export async function callLibrary(name: string, given: LooseRecord, host: Host): Promise<Outcome> {
  const { parameters, run } = libraryStep(name);
  const args = Object.entries(parameters).map(([key, schema]) => [key, argumentValue(key, schema, given[key])]);
  const result = await run(Object.fromEntries(args), host);
  return result instanceof Outcome ? result : new Outcome(result);
}
