import { holdsSecret, rememberSecretsIn } from "../../data/loose-secrets.js";
import { type LooseRecord, plainValue, withExactNumbers } from "../../data/loose-values.js";
import { located } from "../../diagnostics/errors.js";
import type { Position } from "../../diagnostics/position.js";
import type { Argument, Callee, Extension, ListenerEvent, Procedure, Routine } from "../../plan/procedure.js";
import type { Host, Outcome } from "../../steps/library/host.js";
import { callLibrary } from "../../steps/library/registry.js";
import { userContext, userOutcome, variablesIn } from "../../steps/library/user-context.js";
import { StepFrames, type Surroundings } from "./frames.js";
import type { ProgramRun } from "./program-run.js";
import { References } from "./references.js";
import type { Routines } from "./routines.js";
import type { State } from "./state.js";

/** One attempt at one procedure, with all that its steps can reach. */
export interface ProcedureRun extends Surroundings {
  readonly procedure: Procedure;
  readonly programRun: ProgramRun;
  readonly routines: Routines;
}

/** One place of the walk: gives arguments their values, and makes calls. */
export class StepRun {
  readonly host: Host;
  private readonly references: References;
  private readonly unfinished = new Set<Promise<unknown>>();

  constructor(
    private readonly run: ProcedureRun,
    private readonly state: State,
    name: string,
    at: Position,
  ) {
    const { procedure, programRun, routines, problems } = run;
    const host: Host = {
      frames: new StepFrames(run, state.views, name, at),
      get variables() {
        return state.variables;
      },
      log: programRun.log,
      warn: (code, message, hint) => problems.warn(code, message, { at, hint }),
      post: (kind, message) => state.messages.push({ kind, message }),
      evaluate: (text) => this.references.valueOf(procedure.compiler.expression(text)),
      credential: (credential) => programRun.credential(credential),
      track: <T>(work: Promise<T>) => {
        const tracked: Promise<T> = work.finally(() => this.unfinished.delete(tracked));
        this.unfinished.add(tracked);
        return tracked;
      },
      call: (step, args) => callLibrary(step, args, host),
    };
    const routine = (wanted: string | Routine): Promise<unknown> => routines.asData(wanted);
    this.host = host;
    this.references = new References(procedure, state, { ...host, routine });
  }

  valueOf(argument: Argument): Promise<unknown> {
    const { evaluator } = this.run.procedure.extensions;
    return located(argument.at, async () => {
      let standard: unknown;
      const byDefault = async (): Promise<unknown> => {
        standard = await this.references.valueOf(argument.value);
        return evaluator ? plainValue(standard) : standard;
      };
      const value = evaluator
        ? withExactNumbers(
            await this.ask(evaluator, "evaluate", plainValue(argument.written), userContext(this.host), byDefault),
            standard,
          )
        : await byDefault();
      rememberSecretsIn(value, holdsSecret(argument.name));
      return value;
    });
  }

  async call(callee: Callee, written: readonly Argument[]): Promise<Outcome> {
    const { filter } = this.run.procedure.extensions;
    const entries: [string, unknown][] = [];
    for (const argument of written) {
      const value = await this.valueOf(argument);
      entries.push([
        argument.name,
        filter ? withExactNumbers(await this.ask(filter, "filter", plainValue(value)), value) : value,
      ]);
    }
    const args: LooseRecord = Object.fromEntries(entries);
    if (callee.kind === "library") return this.finished(callLibrary(callee.name, args, this.host));
    const exports = await this.run.programRun.exportsOf(callee.module);
    return this.finished(exports.call(callee.name, [plainValue(args), userContext(this.host)], userOutcome));
  }

  /** Tells the listener, which may answer with other variables. */
  async notify(event: ListenerEvent, ...subjects: unknown[]): Promise<void> {
    const { procedure, programRun, program } = this.run;
    const listener = procedure.extensions.listener && (await programRun.objectOf(procedure.extensions.listener));
    const method = program.vocabulary.methods[event];
    if (!listener?.has(method)) return;
    const context = userContext(this.host);
    const answer = await this.finished(
      listener.call(method, [...subjects.map((subject) => plainValue(subject)), context]),
    );
    const variables = answer === context ? undefined : variablesIn(answer);
    if (!variables) return;
    rememberSecretsIn(variables);
    const exact = withExactNumbers(variables, Object.fromEntries(this.state.variables)) as LooseRecord;
    this.state.variables = new Map(Object.entries(exact));
  }

  /** The call's result, once the work that it left running has ended too. If that fails, so does the call. */
  private async finished<T>(call: Promise<T>): Promise<T> {
    const ends: PromiseSettledResult<unknown>[] = await Promise.allSettled([call]);
    while (this.unfinished.size > 0) ends.push(...(await Promise.allSettled(this.unfinished)));
    for (const end of ends) if (end.status === "rejected") throw end.reason;
    return call;
  }

  private async ask(extension: Extension, method: "evaluate" | "filter", ...args: unknown[]): Promise<unknown> {
    const { programRun, program } = this.run;
    return (await programRun.objectOf(extension)).call(program.vocabulary.methods[method], args);
  }
}
