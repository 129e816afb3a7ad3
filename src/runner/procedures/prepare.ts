import { isRecord } from "../../data/loose-values.js";
import type { Problems } from "../../diagnostics/problems.js";
import { generatedText } from "../../diagnostics/source-text.js";
import { closest } from "../../diagnostics/suggest.js";
import type { Extensions } from "../../dialect/contract.js";
import { splitStatements } from "../../dialect/index.js";
import { sql } from "../../dialect/spark-text.js";
import {
  type Argument,
  argumentsOf,
  type Instruction,
  knownRoutines,
  type Procedure,
  type Program,
} from "../../plan/procedure.js";
import { sparkSql } from "../../plan/sql.js";
import { compileScript } from "../../steps/library/flow.js";
import { libraryStep } from "../../steps/library/registry.js";
import { argumentValue, type Role, roleOf } from "../../steps/library/step.js";
import { assertReachable } from "../../storage/router.js";
import { checkConf } from "../preparation.js";
import type { Setup } from "../setup.js";
import type { UserLibrary } from "../user-library.js";
import { constantOf, isConstant } from "./evaluate.js";

const libraries = new WeakMap<Program, Promise<UserLibrary>>();

/** The project's functions, loaded once for all the procedures of a program. */
export function libraryOf(program: Program, setup: Setup, problems: Problems): Promise<UserLibrary> {
  const library = libraries.get(program) ?? setup.library(undefined, problems);
  libraries.set(program, library);
  return library;
}

interface Checking {
  readonly setup: Setup;
  readonly extensions: Extensions;
  readonly problems: Problems;
}

async function checkText(role: Role, text: string, { at }: Argument, checking: Checking): Promise<void> {
  const { setup, extensions, problems } = checking;
  if (role === "script") compileScript(text);
  else if (role === "location") {
    const place = setup.depots.resolve({ kind: "text", text });
    if (place.kind === "storage") assertReachable(place.location);
  } else if (!text.includes("${")) {
    const source = generatedText(text);
    for (const query of role === "query" ? splitStatements(source) : [sql`SELECT ${source}\n FROM frame`])
      await setup.engine.checkSql(sparkSql(query), extensions, at, problems);
  }
}

/** Checks the arguments of a library step as far as they are constant. */
async function checkCall(
  name: string,
  step: Instruction & { arguments: readonly Argument[] },
  checking: Checking,
): Promise<void> {
  const { problems } = checking;
  const { parameters } = libraryStep(name);
  const absent = Object.keys(parameters).filter((key) => !step.arguments.some((argument) => argument.name === key));
  for (const { name: stray, at } of step.arguments) {
    if (Object.hasOwn(parameters, stray) || stray === "pipelineContext") continue;
    const meant = closest(stray, absent);
    const hint = meant ? `did you mean "${meant}"?` : `it has ${Object.keys(parameters).join(", ") || "none"}`;
    problems.warn("unknown-key", `${name} has no parameter "${stray}", so that is ignored`, { at, hint });
  }
  for (const [key, schema] of Object.entries(parameters)) {
    const argument = step.arguments.findLast((one) => one.name === key);
    if (argument && !isConstant(argument.value)) continue;
    await problems.attemptAsync(argument?.at ?? step.at, async () => {
      const value = argumentValue(key, schema, argument && (await constantOf(argument.value)));
      const role = roleOf(schema);
      if (!role || !argument || value === undefined) return;
      for (const text of isRecord(value) ? Object.values(value) : [value].flat())
        await checkText(role, String(text), argument, checking);
    });
  }
}

/** Reports all that can be known to be wrong before the procedure runs. It runs none of the program's code. */
export async function checkProcedure(procedure: Procedure, setup: Setup, problems: Problems): Promise<void> {
  const { program, extensions: own } = procedure;
  const library = await libraryOf(program, setup, problems);
  const extensions = {
    ...library,
    mayDefine: (name: string) => program.registrars.length > 0 || library.mayDefine(name),
  };
  checkConf(setup.conf(program.conf), procedure.at, setup, problems);
  // Either may make anything of an argument.
  if (own.evaluator ?? own.filter) return;
  for (const step of knownRoutines(procedure).flatMap(({ steps }) => steps)) {
    for (const { value, at } of argumentsOf(step))
      if (isConstant(value)) await problems.attemptAsync(at, () => constantOf(value));
    if ("callee" in step && step.callee.kind === "library")
      await checkCall(step.callee.name, step, { setup, extensions, problems });
  }
}
