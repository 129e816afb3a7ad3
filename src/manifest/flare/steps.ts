import type { Position } from "../../diagnostics/position.js";
import { positionAt } from "../../diagnostics/source-text.js";
import type { Named } from "../../plan/job.js";
import type { Sql } from "../../plan/sql.js";
import type { FunctionCall, Step, StepBody } from "../../plan/step.js";
import { options } from "../schema/fields.js";
import { asMember, isShortened, placeOf, restOf, writtenKeys } from "../schema/origin.js";
import type { Node, Pair } from "../yaml/node.js";
import { type Context, oneOf } from "./context.js";
import type { PlacedSink } from "./outputs.js";
import { type StepDefinition, type StepGroup, stepGroup } from "./schema/step.js";

export interface CompiledSteps {
  readonly steps: Step[];
  readonly sinks: PlacedSink[];
  /** False when the name of a view is lost. Later SQL might read it, and so cannot be checked. */
  complete: boolean;
}

const NO_BODY: StepBody = { kind: "none" };

/** Keeps a name known, so that its readers draw no errors of their own. */
export function standIn({ name, at }: Named): Step {
  return { name, body: NO_BODY, functions: [], commands: [], at };
}

export async function compileSteps(
  groups: readonly (StepGroup | Named)[],
  earlier: Pick<CompiledSteps, "steps" | "complete">,
  dialect: Sql["dialect"],
  context: Context,
): Promise<CompiledSteps> {
  const result: CompiledSteps = {
    steps: [...earlier.steps],
    sinks: [],
    complete: earlier.complete && !isShortened(groups),
  };
  for (const written of groups) {
    const found = "at" in written ? await groupInFile(written, context) : { group: written, context };
    if (!found || !isGroup(found.group, context)) {
      result.complete = false;
      continue;
    }
    result.complete &&= !isShortened(found.group.sequence);
    for (const step of found.group.sequence) {
      const compiled = await compileStep(step, dialect, found.context);
      result.steps.push(result.complete ? compiled : standIn(step.name));
    }
    for (const sink of found.group.sink) result.sinks.push({ sink, afterSteps: result.steps.length });
  }
  return result;
}

function isGroup(group: StepGroup, { problems }: Context): boolean {
  if (restOf(group).length === 0 || writtenKeys(group, "sequence", "sink").length > 0) return true;
  problems.error("missing-key", 'a group of steps needs "sequence"', {
    at: placeOf(group),
    hint: "write steps: [{sequence: [{name: …, sql: …}]}]",
  });
  return false;
}

async function groupInFile(
  { name, at }: Named,
  context: Context,
): Promise<{ group: StepGroup; context: Context } | undefined> {
  const file = context.file.include(name, at, { byEnding: true });
  const documents = await file?.documents();
  if (!file || !documents) return undefined;
  const [document, second] = documents;
  const [only, another] = document?.kind === "list" ? document.items : [document];
  if (!only || second || another) {
    context.problems.error("bad-value", `${file.name} must hold one group of steps`, {
      at,
      hint: 'start it with "sequence:"',
    });
    return undefined;
  }
  const group = context.reader.read(stepGroup, only, "a group of steps");
  return group && { group, context: { ...context, file } };
}

async function compileStep(step: StepDefinition, dialect: Sql["dialect"], context: Context): Promise<Step> {
  const body = await bodyOf(step, step.dialect ?? dialect, context);
  const isBroken = !body && writtenKeys(step, "sql", "sqlFile", "classpath").length > 0;
  return {
    name: step.name.name,
    doc: step.doc,
    body: body ?? NO_BODY,
    functions: step.functions.map(functionCall),
    commands: (isBroken ? [] : step.commands).map(({ name, sequenceName }) => ({
      kind: name,
      view: sequenceName ?? step.name,
    })),
    at: placeOf(step),
  };
}

function functionCall(call: Record<string, unknown>): FunctionCall {
  const parted = ({ name, ...args }: typeof call): Omit<FunctionCall, "at"> => ({ name: String(name), args });
  const { value = call, problems = [] } = asMember(call) ?? {};
  return { ...parted(value), written: { ...parted(call), problems }, at: placeOf(call) };
}

async function bodyOf(step: StepDefinition, dialect: Sql["dialect"], context: Context): Promise<StepBody | undefined> {
  const { sql, sqlFile, classpath, params } = step;
  const onlyCommands = step.commands.length > 0 && step.functions.length === 0;
  const needs = {
    who: `the step "${step.name.name}"`,
    hint: 'give its query, or the file that holds it under "sqlFile"',
  };
  const key = oneOf(step, ["sql", "sqlFile", "classpath"], context.problems, onlyCommands ? undefined : needs);
  if (key === "classpath" && classpath) {
    const settings = params ? context.reader.read(options, placedAtValues(params), '"params"') : [];
    return settings && { kind: "class", name: classpath.name, params: settings, at: classpath.at };
  }
  const source =
    key === "sqlFile" && sqlFile ? await context.file.include(sqlFile.name, sqlFile.at)?.text() : key && sql;
  // SQL in the wrong dialect would draw errors of its own.
  const lostDialect = step.dialect === undefined && writtenKeys(step, "dialect").length > 0;
  return source && !lostDialect ? { kind: "sql", sql: { dialect, source } } : undefined;
}

/** A parameter may be SQL, whose errors are placed from where its text starts. */
function placedAtValues(params: Node): Node {
  if (params.kind !== "mapping") return params;
  const startOf = ({ value, at }: Pair): Position => (value.kind === "scalar" && positionAt(value.source, 0)) || at;
  return { ...params, pairs: params.pairs.map((pair) => ({ ...pair, at: startOf(pair) })) };
}
