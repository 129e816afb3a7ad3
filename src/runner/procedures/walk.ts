import { setImmediate as yieldToEvents } from "node:timers/promises";
import { isAbsent, isRecord, isScalar, kindOf, plainValue } from "../../data/loose-values.js";
import { FirnError, failure, invalid, throwIfCancelled, toFirnError } from "../../diagnostics/errors.js";
import type { Control, Instruction, Routine } from "../../plan/procedure.js";
import { Outcome } from "../../steps/library/host.js";
import { mapParallel } from "../../storage/parallel.js";
import type { State } from "./state.js";
import { type ProcedureRun, StepRun } from "./step-run.js";

type Step<Kind extends Control["kind"]> = Instruction & { readonly kind: Kind };

interface Path {
  readonly first: string;
  readonly line: State;
}

const DEEPEST_NESTING = 100;
const WIDEST_FORK = 32;
const MOST_ERRORS_SHOWN = 20;
/**
 * No error edge or retry may hide these: the original would not have failed, or nothing tells what has happened.
 * The gravest comes first.
 */
const UNCATCHABLE = ["commit-unknown", "cancelled", "internal", "unsupported"];

/** An error that already says in which step it arose. */
class StepError extends FirnError {}

function inStep(error: FirnError, name: string): FirnError {
  if (error instanceof StepError || error.code === "cancelled") return error;
  const { code, at, hint, message, cause = error } = error;
  return new StepError("run", code, `in the step "${name}", ${message}`, { at, hint, cause });
}

/** Waits for all lines, and then throws their errors as one. */
async function allLines<T>(lines: readonly (() => Promise<T>)[], width: number): Promise<T[]> {
  const errors: FirnError[] = [];
  const results = await mapParallel(
    lines,
    (line, index) =>
      line().catch((error: unknown) => {
        errors[index] = toFirnError(error);
      }),
    width,
  );
  const failed = errors.filter(Boolean);
  const [gravest] = [...UNCATCHABLE.flatMap((code) => failed.filter((one) => one.code === code)), ...failed];
  if (!gravest) return results as T[];
  if (failed.length === 1 || gravest.code === "cancelled") throw gravest;
  const shown = [...new Set([gravest, ...failed])].slice(0, MOST_ERRORS_SHOWN).map((one) => `\n  ${one.message}`);
  const message = `${failed.length} of ${lines.length} paths failed:${shown.join("")}${shown.length < failed.length ? "\n  …" : ""}`;
  throw new StepError("run", gravest.code, message, { at: gravest.at, hint: gravest.hint, cause: gravest });
}

/** One line of work through one routine. */
export class Walk {
  constructor(
    private readonly run: ProcedureRun,
    private readonly routine: Routine,
    private readonly state: State,
  ) {}

  /** Walks to the routine's end, or up to the step `until`. Says whether it reached that. */
  async from(first: string | undefined, until?: string): Promise<boolean> {
    let id = first;
    while (id !== undefined && id !== until) {
      // A loop of steps that never wait would otherwise not hear of a cancellation.
      await yieldToEvents();
      throwIfCancelled(this.run.setup.signal);
      id = await this.take(this.routine.steps.find((step) => step.id === id) as Instruction);
    }
    return id !== undefined;
  }

  /** Returns the step that comes next. */
  private async take(step: Instruction): Promise<string | undefined> {
    const { run, state, routine } = this;
    const name = [...state.trail, step.id].join("/");
    const place = new StepRun(run, state, name, step.at);
    state.mark("step", step.id);
    run.programRun.activity(`running ${name}`);
    await place.notify("stepStarted", routine.written, step.written);
    let next: string | undefined;
    try {
      next = await this.withRetries(step, place);
    } catch (thrown) {
      const error = toFirnError(thrown, step.at);
      if (step.onError === undefined || UNCATCHABLE.includes(error.code)) throw inStep(error, name);
      const handled = { message: error.message, code: error.code };
      place.host.warn("step-failed", `the step ${name} failed, and ${step.onError} comes next: ${error.message}`);
      await place.notify("stepFailed", handled);
      state.save(step.id, new Outcome(handled));
      next = step.onError;
    }
    // A step that only marks a meeting point leaves the step before it as the previous one.
    if (step.kind !== "join" && step.kind !== "merge") state.mark("previous", step.id);
    await place.notify("stepFinished", routine.written, step.written);
    return next;
  }

  private async withRetries(step: Instruction, place: StepRun): Promise<string | undefined> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.carryOut(step, place);
      } catch (thrown) {
        const { code, message } = toFirnError(thrown);
        if (attempt > step.retries || UNCATCHABLE.includes(code)) throw thrown;
        place.host.warn("retried", `attempt ${attempt} at the step "${step.id}" failed: ${message}`);
      }
    }
  }

  private async carryOut(step: Instruction, place: StepRun): Promise<string | undefined> {
    switch (step.kind) {
      case "join":
      case "merge":
        return step.next;
      case "fork":
        return this.fork(step, place);
      case "split":
        return this.split(step);
    }
    const given = step.shortcut && (await place.valueOf(step.shortcut));
    const work = (): Promise<Outcome> =>
      step.kind === "group" ? this.group(step, place) : place.call(step.callee, step.arguments);
    const outcome = isAbsent(given) ? await work() : new Outcome(given);
    this.keep(step.id, outcome);
    if (step.kind !== "branch") return step.next;
    const answer = isScalar(outcome.value) ? String(outcome.value) : "";
    return step.cases.find(({ when }) => when === answer)?.next;
  }

  private keep(id: string, outcome: Outcome): void {
    const { record, program } = this.run;
    const { metric } = program.vocabulary.prefixes;
    const named = Object.entries(outcome.named ?? {});
    this.state.save(id, outcome);
    this.state.update(named);
    for (const [key, value] of named.filter(([one]) => one.startsWith(metric))) {
      if (!isScalar(value)) throw invalid("bad-argument", `the metric ${key} is ${kindOf(value)}, and no single value`);
      const plain = plainValue(value) as string | number | boolean | bigint;
      record.metrics = {
        ...record.metrics,
        [key.slice(metric.length)]: typeof plain === "bigint" ? String(plain) : plain,
      };
    }
  }

  private async fork(step: Step<"fork">, place: StepRun): Promise<string | undefined> {
    const { state } = this;
    const [items, order] = [await place.valueOf(step.items), await place.valueOf(step.order)];
    if (!Array.isArray(items))
      throw invalid("bad-argument", `"${step.items.name}" must be a list, not ${kindOf(items)}`, { at: step.items.at });
    if (order !== "serial" && order !== "parallel")
      throw invalid("bad-argument", `"${step.order.name}" must be serial or parallel`, { at: step.order.at });
    const paths = items.map((item, index) => {
      const line = state.copy([...state.trail, `${step.id}[${index}]`]);
      // In a loop, the last round's lists must not pass for this item's own values.
      for (const id of step.inside) line.store.delete(id);
      line.save(step.id, new Outcome(item));
      line.mark("group", String(index));
      line.mark("previous", step.id);
      return { first: step.first, line };
    });
    await this.walkAll(paths, step.next, order === "serial" ? 1 : WIDEST_FORK);
    for (const id of [step.id, ...step.inside]) {
      const outcomes = paths.map(({ line }) => line.outcomeOf(id));
      const keys = new Set(outcomes.flatMap((outcome) => Object.keys(outcome?.named ?? {})));
      const named = [...keys].map((key) => [key, outcomes.map((outcome) => outcome?.named?.[key] ?? null)]);
      const values = outcomes.map((outcome) => outcome?.value ?? null);
      state.save(id, new Outcome(values, Object.fromEntries(named)));
    }
    return step.next;
  }

  private async split(step: Step<"split">): Promise<string | undefined> {
    const { state } = this;
    const before = new Map(state.store);
    const paths = step.firsts.map((first) => ({ first, line: state.copy() }));
    const merging = await this.walkAll(paths, step.next, paths.length);
    for (const { line } of paths) {
      for (const [id, stored] of line.store) if (stored !== before.get(id)) state.store.set(id, stored);
      state.update(line.updates);
    }
    return merging.includes(true) ? step.next : undefined;
  }

  /** Says of each path whether it reached `until`. */
  private async walkAll(paths: readonly Path[], until: string | undefined, width: number): Promise<boolean[]> {
    const { run, routine, state } = this;
    if (width > 1) for (const { line } of paths) line.views = state.views.branch();
    const walks = paths.map(
      ({ first, line }) =>
        () =>
          new Walk(run, routine, line).from(first, until),
    );
    try {
      return await allLines(walks, width);
    } finally {
      for (const { line } of paths) state.views.follow(line.views);
    }
  }

  private async group(step: Step<"group">, place: StepRun): Promise<Outcome> {
    const { run, state } = this;
    if (state.trail.length > DEEPEST_NESTING)
      throw failure("limit-exceeded", `groups are nested more than ${DEEPEST_NESTING} deep`);
    let wanted: unknown;
    for (const argument of step.routine) wanted ??= await place.valueOf(argument);
    const routine = await run.routines.meantBy(wanted);
    const given = (step.variables && (await place.valueOf(step.variables))) ?? {};
    if (!isRecord(given))
      throw invalid("bad-argument", `"${step.variables?.name}" must be a map, not ${kindOf(given)}`);
    const inherits = String(step.inherits && (await place.valueOf(step.inherits))).toLowerCase() === "true";

    const inner = state.copy([...state.trail, step.id]);
    inner.variables = new Map([...(inherits ? state.variables : []), ...Object.entries(given)]);
    inner.stores = new Map();
    inner.routine = routine.id;
    inner.mark("procedure", run.procedure.id);
    inner.mark("routine", routine.id);
    inner.mark("group", `${state.routine}::${step.id}`);
    await new Walk(run, routine, inner).from(routine.steps[0]?.id);
    state.update(inner.updates);
    const outcomes = Object.fromEntries(inner.store);
    const result = step.result ?? routine.result;
    if (!result) return new Outcome(outcomes);
    return new Outcome(await new StepRun(run, inner, step.id, result.at).valueOf(result), outcomes);
  }
}
