import { looseJson } from "../../data/loose-values.js";
import { invalid, unsupported } from "../../diagnostics/errors.js";
import type { Problems } from "../../diagnostics/problems.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import type { Argument, Callee, Control, Instruction, Routine } from "../../plan/procedure.js";
import { isFaulty, isShortened, placeOf } from "../schema/origin.js";
import { SchemaReader } from "../schema/reader.js";
import { child, type Node, textOf } from "../yaml/node.js";
import { calleeOf, type StepSearch } from "./callees.js";
import { converted, firstOf, mappingOf } from "./mapping.js";
import { isOpener, regionOf, successorsOf } from "./regions.js";
import { type ParameterDefinition, pipelineSchema, type StepDefinition } from "./schema.js";
import { dataOf, NOTHING, typedValue } from "./values.js";

const typeOf = ({ type = "text" }: Pick<ParameterDefinition, "type">): string => type.trim().toLowerCase();
const isResult = (parameter: ParameterDefinition): boolean => typeOf(parameter) === "result";
const linkOf = (id: string | undefined): string | undefined => id?.trim() || undefined;

/** Compiles one pipeline. What is wrong goes to `problems`, and a step that is too broken is left out. */
class PipelineCompiler {
  constructor(
    private readonly search: StepSearch,
    private readonly problems: Problems,
  ) {}

  routine(node: Node): Routine | undefined {
    const pipeline = new SchemaReader(this.problems).read(pipelineSchema, node, "a pipeline");
    if (!pipeline) return undefined;
    const written = dataOf(node) as { steps?: { id?: unknown }[] };
    const steps = new Map<string, Instruction>();
    const ids = new Set<string>();
    for (const step of pipeline.steps) {
      const { name: id, at } = step.id;
      if (ids.has(id)) this.problems.error("duplicate-name", `two steps have the id "${id}"`, { at });
      if (/^lastStepId$/i.test(id)) this.problems.error("bad-value", `the id "${id}" is reserved`, { at });
      ids.add(id);
      const data = [written.steps].flat().find((one) => String(one?.id) === id);
      const instruction = isFaulty(step) ? undefined : this.problems.attempt(at, () => this.instruction(step, data));
      if (instruction) steps.set(id, instruction);
    }
    if (!isShortened(pipeline.steps)) this.checkLinks(steps, ids);
    return {
      id: pipeline.id ?? "pipeline",
      steps: [...steps.values()].map((step) => this.closed(step, steps)),
      result: this.expression("stepGroupResult", pipeline.stepGroupResult),
      written,
      at: node.at,
    };
  }

  private checkLinks(steps: ReadonlyMap<string, Instruction>, ids: ReadonlySet<string>): void {
    const reached = new Set([...ids].slice(0, 1));
    for (const id of reached) {
      const step = steps.get(id);
      for (const next of step ? successorsOf(step) : []) reached.add(next);
    }
    const isWhole = [...reached].every((id) => steps.has(id));
    for (const step of steps.values()) {
      const { id, at } = step;
      for (const next of successorsOf(step).filter((one) => !ids.has(one)))
        this.problems.error("unknown-step", `"${id}" leads to "${next}", which is no step of this pipeline`, {
          at,
          hint: didYouMean(next, ids),
        });
      if (isWhole && !reached.has(id))
        this.problems.warn("unreached-step", `no step leads to "${id}"`, {
          at,
          hint: "steps run by nextStepId, not in the order written",
        });
    }
  }

  /** A fork or a split, with the step at which it ends. */
  private closed(step: Instruction, steps: ReadonlyMap<string, Instruction>): Instruction {
    const region = isOpener(step) && this.problems.attempt(step.at, () => regionOf(step, steps));
    if (!region) return step;
    return { ...step, next: region.end, ...(step.kind === "fork" && { inside: [...region.inside] }) };
  }

  private instruction(step: StepDefinition, written: unknown): Instruction {
    const control = this.control(step);
    const shortcut = this.expression("executeIfEmpty", step.executeIfEmpty);
    const opens = control.kind === "fork" || control.kind === "split";
    if (shortcut && opens) throw unsupported(`executeIfEmpty on a ${control.kind}`, { at: shortcut.at });
    return {
      ...control,
      id: step.id.name,
      next: opens || control.kind === "branch" ? undefined : linkOf(step.nextStepId),
      onError: linkOf(step.nextStepOnError),
      // Paths that have written would write again.
      retries: opens || control.kind === "group" ? 0 : (step.retryLimit ?? 0),
      shortcut,
      written,
      at: step.id.at,
    };
  }

  private control(step: StepDefinition): Control {
    const results = step.params.filter(isResult);
    const others = step.params.filter((parameter) => !isResult(parameter));
    const named = (name: string): Argument | undefined =>
      others
        .filter((one) => one.name === name && (one.value ?? one.defaultValue))
        .map((one) => this.argument(one))
        .at(-1);
    const needs = (what: string): never => {
      throw invalid("missing-key", `the ${step.type} "${step.id.name}" needs ${what}`);
    };
    const targets = (): (string | undefined)[] => results.map((one) => linkOf(textOf(one.value ?? one.defaultValue)));
    const call = (): { callee: Callee; arguments: Argument[] } => {
      const args = others.map((one) => this.argument(one));
      const { engineMeta } = step;
      if (!engineMeta?.spark) return needs('"engineMeta": {"spark": "Object.function"}');
      const search = engineMeta.pkg ? { ...this.search, packages: [engineMeta.pkg] } : this.search;
      return { callee: calleeOf(engineMeta.spark.trim(), placeOf(engineMeta, "spark"), search), arguments: args };
    };
    switch (step.type) {
      case "pipeline":
        return { kind: "call", ...call() };
      case "branch":
        return {
          kind: "branch",
          ...call(),
          cases: results.map(({ name }, at) => ({ when: name, next: targets()[at] })),
        };
      case "fork": {
        const order = named("forkMethod") ?? needs('the parameter "forkMethod"');
        const word = order.value.kind === "cast" ? order.value.value : order.value;
        if (word.kind === "literal" && word.value !== "serial" && word.value !== "parallel")
          throw invalid("bad-value", `forkMethod cannot be ${order.text}`, {
            at: order.at,
            hint: "use serial or parallel",
          });
        const items = named("forkByValues") ?? needs('the parameter "forkByValues"');
        return { kind: "fork", items, order, first: linkOf(step.nextStepId) ?? needs('"nextStepId"'), inside: [] };
      }
      case "split": {
        const firsts = [...new Set(targets())].filter((id) => id !== undefined);
        return firsts.length > 1
          ? { kind: "split", firsts }
          : needs("two parameters of type result, each naming a step");
      }
      case "step-group": {
        const routine = [named("pipelineId"), named("pipeline")].filter((one) => one !== undefined);
        if (routine.length === 0) needs('the parameter "pipelineId" or "pipeline"');
        const result = results.filter(({ value }) => textOf(value)).map((one) => this.argument(one))[0];
        return {
          kind: "group",
          routine,
          variables: named("pipelineMappings"),
          inherits: named("useParentGlobals"),
          result,
        };
      }
      default:
        return { kind: step.type };
    }
  }

  /** A key that holds an expression, unless it is empty. */
  private expression(name: string, value: Node | undefined): Argument | undefined {
    return value && textOf(value)?.trim() !== "" ? this.argument({ name, value }, value.at) : undefined;
  }

  private argument(parameter: ParameterDefinition, at = placeOf(parameter, "value")): Argument {
    const { name, value, defaultValue } = parameter;
    const type = typeOf(parameter);
    const given = [value, defaultValue].filter((node) => node !== undefined);
    const isScala = type === "scalascript" || (type === "result" && textOf(value)?.trim().startsWith("("));
    const hint = "compute the value in a JavascriptSteps step, or write it as a list or a map";
    if (isScala) throw unsupported(`Scala code (the scalascript "${name}")`, { at, hint });
    const choices = given.map((node) => {
      const object = typedValue(node)?.object ?? node;
      if (name !== "pipeline" || textOf(child(object, "category")) !== "step-group")
        return mappingOf(node, type, this.problems);
      const routine = this.routine(object);
      return routine ? ({ kind: "routine", routine } as const) : NOTHING;
    });
    const [first, second] = [value, defaultValue].map((node) => node && dataOf(node));
    return {
      name,
      value: converted(firstOf(choices), type),
      written: { name, type: parameter.type, value: first, defaultValue: second },
      text: given.map((node) => textOf(node) ?? looseJson(dataOf(node))).join(" || "),
      at,
    };
  }
}

export function compilePipeline(node: Node, search: StepSearch, problems: Problems): Routine | undefined {
  return new PipelineCompiler(search, problems).routine(node);
}
