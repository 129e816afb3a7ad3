import { argumentsOf, type Instruction, type Procedure, type Routine } from "../plan/procedure.js";

export interface PlannedPipeline {
  readonly id: string;
  /** `run`: in this order. `group`: a step runs it. `deferred`: users' code supplies its steps at run time. */
  readonly role: "run" | "group" | "deferred";
  readonly steps: readonly PlannedStep[];
}

export interface PlannedStep {
  readonly id: string;
  readonly kind: "call" | "branch" | "fork" | "join" | "split" | "merge" | "group";
  /** A library step, or a function of a module. */
  readonly calls?: string;
  /** As written. */
  readonly parameters: readonly { readonly name: string; readonly value: string }[];
  /** Without `step`, the pipeline ends. */
  readonly leadsTo: readonly { readonly when?: string; readonly step?: string }[];
}

function waysOn(step: Instruction): PlannedStep["leadsTo"] {
  if (step.kind === "branch") return step.cases.map(({ when, next }) => ({ when: `if ${when}`, step: next }));
  const inner = step.kind === "fork" ? [step.first] : step.kind === "split" ? step.firsts : [];
  return [
    ...inner.map((first) => ({ when: step.kind === "fork" ? "each item" : "side by side", step: first })),
    ...(step.next === undefined ? [] : [{ when: inner.length > 0 ? "then" : undefined, step: step.next }]),
  ];
}

function plannedStep(step: Instruction): PlannedStep {
  const callee = "callee" in step ? step.callee : undefined;
  return {
    id: step.id,
    kind: step.kind,
    calls: callee?.kind === "module" ? `${callee.name} in ${callee.module.name}` : callee?.name,
    parameters: argumentsOf(step).map(({ name, text }) => ({ name, value: text })),
    leadsTo: [...waysOn(step), ...(step.onError === undefined ? [] : [{ when: "on error", step: step.onError }])],
  };
}

export function plannedPipelines({ routines, called }: Procedure): PlannedPipeline[] {
  const planned = ({ id, steps }: Routine, role: "run" | "group"): PlannedPipeline => ({
    id,
    role,
    steps: steps.map(plannedStep),
  });
  return [
    ...routines.map((one) =>
      "steps" in one ? planned(one, "run") : { id: one.name, role: "deferred" as const, steps: [] },
    ),
    ...called.map((routine) => planned(routine, "group")),
  ];
}
