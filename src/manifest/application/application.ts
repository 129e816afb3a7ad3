import { unsupported } from "../../diagnostics/errors.js";
import type { Position } from "../../diagnostics/position.js";
import type { Problems } from "../../diagnostics/problems.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import type { Expression } from "../../plan/expression.js";
import type { Named } from "../../plan/job.js";
import type { Entry, Retry, Workflow } from "../../plan/plan.js";
import type { Procedure, Program, Routine } from "../../plan/procedure.js";
import { constantOf } from "../../runner/procedures/evaluate.js";
import { argumentValue, COMMON_PACKAGE } from "../../steps/library/step.js";
import { TYPED_VALUES } from "../../steps/library/typed-values.js";
import { soundDependencies, withoutRepeats } from "../dependencies.js";
import { isShortened, placeOf } from "../schema/origin.js";
import { SchemaReader } from "../schema/reader.js";
import type { Loading } from "../source-file.js";
import { child, type Node, pairsOf, textOf } from "../yaml/node.js";
import { textParameter } from "./parameters.js";
import { idOf, Pipelines, rememberSecrets } from "./pipelines.js";
import { type Context, commandLineGlobals, compileProgram, extensionOf, noteIgnored } from "./program.js";
import { unwrapped } from "./recognise.js";
import { type ApplicationDefinition, applicationSchema, type ExecutionDefinition } from "./schema.js";
import { entriesOf, recordOf, structureOf, typedValue, warnOfRounding } from "./values.js";

/** Checks the globals, and those of them that are typed values of the library. */
async function checkGlobals(globals: Node | undefined, problems: Problems): Promise<void> {
  if (globals && globals.kind !== "mapping") problems.error("bad-value", '"globals" must be a map', { at: globals.at });
  for (const { key, value } of pairsOf(globals)) {
    for (const item of value.kind === "list" ? value.items : [value]) {
      if (textOf(child(item, "mapEmbeddedVariables")) === "true")
        problems.report(
          unsupported("mapEmbeddedVariables", { at: item.at, hint: "build the value in a step's parameter" }),
        );
      const schema = TYPED_VALUES.get(typedValue(item)?.className.replace(`${COMMON_PACKAGE}.`, "") ?? "");
      if (schema)
        await problems.attemptAsync(item.at, async () =>
          argumentValue(key, schema, await constantOf(structureOf(item))),
        );
    }
  }
}

function retryOf({ parameters, problems }: Context, at: Position): Retry | undefined {
  const attempts = textParameter(parameters, "maxRetryAttempts") ?? "0";
  if (!/^\d{1,9}$/.test(attempts))
    problems.error("bad-usage", `--maxRetryAttempts must be a whole number, not "${attempts}"`);
  return Number(attempts) > 1
    ? { count: Number(attempts) - 1, strategy: "on-failure", firstDelayMs: 0, at }
    : undefined;
}

class ApplicationCompiler {
  private readonly program: Program;
  private readonly pipelines: Pipelines;
  /** The application's own, which its executions share. */
  private readonly extensions: Procedure["extensions"];

  constructor(
    private readonly application: ApplicationDefinition,
    private readonly context: Context,
    loading: Loading,
  ) {
    this.program = compileProgram(application, context);
    this.pipelines = new Pipelines(
      application.pipelines,
      { packages: application.stepPackages, root: context.root },
      loading,
    );
    this.extensions = { ...this.extensionsOf(application), finder: extensionOf(application.pipelineManager, context) };
  }

  async entries(): Promise<Entry[]> {
    const { application, context } = this;
    const { problems } = context;
    const executions = withoutRepeats(application.executions, ({ id }) => id, "execution", problems);
    const dependents = executions.map(({ id, parents }) => ({ name: id, dependencies: parents }));
    // An execution that could not be read at all would be reported again as an unknown parent.
    const parents = isShortened(application.executions) ? undefined : soundDependencies(dependents, problems);
    const retry = retryOf(context, placeOf(application));
    const entries: Entry[] = [];
    for (const execution of executions) {
      const dependencies = parents?.get(execution.id.name) ?? [];
      const procedure = await this.procedure(execution, dependencies);
      entries.push({
        name: procedure.id,
        dependencies,
        retry,
        work: { kind: "procedure", procedure },
        at: procedure.at,
      });
    }
    for (const owner of [application, ...executions]) {
      const ids = owner.pipelines.flatMap((node) => (idOf(node) ? { name: String(idOf(node)), at: node.at } : []));
      withoutRepeats(ids, (id) => id, "pipeline", problems);
      this.pipelines.checkUnused(owner.pipelines);
      await checkGlobals(owner.globals, problems);
      const stores = owner.pipelineParameters?.parameters.map(({ parameters }) => parameters) ?? [];
      for (const values of [owner.globals, ...stores]) if (values) warnOfRounding(values, problems);
      if (owner.sparkListeners[0]) noteIgnored("sparkListeners", owner.sparkListeners[0].at, problems);
    }
    return entries;
  }

  private async procedure(execution: ExecutionDefinition, parents: readonly string[]): Promise<Procedure> {
    const { application, context, pipelines } = this;
    const refused = (["forkByValue", "evaluationPipelines", "evaluationPipelineIds"] as const).filter(
      (key) => execution[key]?.length,
    );
    const isOtherType = (execution.executionType ?? "pipeline") !== "pipeline";
    for (const key of isOtherType ? [...refused, "executionType" as const] : refused)
      context.problems.report(
        unsupported(`an execution's ${key}`, { at: placeOf(execution, key), hint: "use a fork or a branch step" }),
      );
    const routines = await this.routinesOf(execution);
    const known = routines.filter((routine) => "steps" in routine);
    const stores = (execution.pipelineParameters ?? application.pipelineParameters)?.parameters ?? [];
    return {
      id: execution.id.name,
      program: this.program,
      parents,
      routines,
      called: await pipelines.calledBy(known, execution.pipelines, application.pipelineManager !== undefined),
      variables: this.globalsOf(execution),
      stores: recordOf(stores.map(({ pipelineId, parameters }) => [pipelineId, recordOf(entriesOf(parameters))])),
      extensions: { ...this.extensions, ...this.extensionsOf(execution) },
      compiler: pipelines.compilerFor(execution.pipelines),
      at: execution.id.at,
    };
  }

  private extensionsOf(owner: ApplicationDefinition | ExecutionDefinition): Procedure["extensions"] {
    const slots = { listener: owner.pipelineListener, filter: owner.securityManager, evaluator: owner.stepMapper };
    const filled = Object.entries(slots).filter(([, info]) => info);
    return Object.fromEntries(filled.map(([slot, info]) => [slot, extensionOf(info, this.context)]));
  }

  private globalsOf({ globals, mergeGlobals }: ExecutionDefinition): Expression {
    if (!globals) return this.program.variables;
    const below = mergeGlobals ? entriesOf(this.application.globals) : [];
    return recordOf([...below, ...commandLineGlobals(this.context), ...entriesOf(globals)]);
  }

  private async routinesOf(execution: ExecutionDefinition): Promise<(Routine | Named)[]> {
    const { application, pipelines } = this;
    const { problems } = this.context;
    const { pipelineIds, pipelines: own, initialPipelineId: initial, id } = execution;
    const all: (Named | Node)[] = pipelineIds.length > 0 ? pipelineIds : own.length > 0 ? own : application.pipelines;
    if (all.length === 0)
      problems.error("missing-key", `the execution "${id.name}" has no pipelines`, {
        at: id.at,
        hint: 'give it "pipelineIds" or "pipelines"',
      });
    const ids = all.map((one) => ("name" in one ? one.name : (idOf(one) ?? "")));
    if (initial && !ids.includes(initial)) {
      problems.error("unknown-pipeline", `"${initial}" is not among the pipelines of "${id.name}"`, {
        at: placeOf(execution, "initialPipelineId"),
        hint: didYouMean(initial, ids),
      });
    }
    const routines: (Routine | Named | undefined)[] = [];
    for (const one of all.slice(initial ? Math.max(0, ids.indexOf(initial)) : 0)) {
      if (!("name" in one)) routines.push(pipelines.compile(one, problems));
      else if (this.extensions.finder && !pipelines.listed(one.name, own)) routines.push(one);
      else routines.push(await pipelines.required(one, own));
    }
    return routines.filter((routine) => routine !== undefined);
  }
}

/** An application is one workflow, with an entry for each execution. */
export async function compileApplication(
  document: Node,
  name: string,
  context: Context,
  loading: Loading,
): Promise<Workflow[]> {
  const { parameters, problems } = context;
  rememberSecrets(document);
  const application = new SchemaReader(problems).read(applicationSchema, unwrapped(document), "an application");
  if (!application) return [];
  const missing = application.requiredParameters.filter((one) => !Object.hasOwn(parameters, one.name));
  if (missing[0]) {
    problems.error("missing-parameter", `the command line lacks ${missing.map((one) => `--${one.name}`).join(", ")}`, {
      at: missing[0].at,
      hint: "give each as --name value; for a name that is one of firn's own flags, put -- before it",
    });
  }
  const entries = await new ApplicationCompiler(application, context, loading).entries();
  return [{ name, dependencies: [], entries, at: document.at }];
}
