import { holdsSecret, rememberSecretsIn } from "../../data/loose-secrets.js";
import { isScalar, type LooseRecord, plainValue } from "../../data/loose-values.js";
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

  constructor(
    private readonly run: ProcedureRun,
    private readonly state: State,
    name: string,
    at: Position,
  ) {
    const { procedure, programRun, routines, problems } = run;
    const host: Host = {
      frames: new StepFrames(run, name, at),
      get variables() {
        return state.variables;
      },
      log: programRun.log,
      warn: (code, message, hint) => problems.warn(code, message, { at, hint }),
      post: (kind, message) => state.messages.push({ kind, message }),
      evaluate: (text) => this.references.valueOf(procedure.compiler.expression(text)),
      credential: (credential) => programRun.credential(credential),
      call: (step, args) => callLibrary(step, args, host),
    };
    const routine = (wanted: string | Routine): Promise<unknown> => routines.asData(wanted);
    this.host = host;
    this.references = new References(procedure, state, { ...host, routine });
  }

  valueOf(argument: Argument): Promise<unknown> {
    const { evaluator } = this.run.procedure.extensions;
    return located(argument.at, async () => {
      const byDefault = (): Promise<unknown> => this.references.valueOf(argument.value);
      const value = await (evaluator
        ? this.ask(evaluator, "evaluate", plainValue(argument.written), userContext(this.host), byDefault)
        : byDefault());
      rememberSecretsIn(value, holdsSecret(argument.name));
      return value;
    });
  }

  async call(callee: Callee, written: readonly Argument[]): Promise<Outcome> {
    const { filter } = this.run.procedure.extensions;
    const entries: [string, unknown][] = [];
    for (const argument of written) {
      const value = await this.valueOf(argument);
      const plain = filter && plainValue(value);
      const secured = filter && (await this.ask(filter, "filter", plain));
      // A number that comes back untouched keeps its exact type.
      entries.push([argument.name, !filter || (isScalar(value) && secured === plain) ? value : secured]);
    }
    const args: LooseRecord = Object.fromEntries(entries);
    if (callee.kind === "library") return callLibrary(callee.name, args, this.host);
    const exports = await this.run.programRun.exportsOf(callee.module);
    return exports.call(callee.name, [plainValue(args), userContext(this.host)], userOutcome);
  }

  /** Tells the listener, which may answer with other variables. */
  async notify(event: ListenerEvent, ...subjects: unknown[]): Promise<void> {
    const { procedure, programRun, program } = this.run;
    const listener = procedure.extensions.listener && (await programRun.objectOf(procedure.extensions.listener));
    const method = program.vocabulary.methods[event];
    if (!listener?.has(method)) return;
    const context = userContext(this.host);
    const answer = await listener.call(method, [...subjects.map((subject) => plainValue(subject)), context]);
    const variables = answer === context ? undefined : variablesIn(answer);
    if (variables) this.state.variables = new Map(Object.entries(variables));
  }

  private async ask(extension: Extension, method: "evaluate" | "filter", ...args: unknown[]): Promise<unknown> {
    const { programRun, program } = this.run;
    return (await programRun.objectOf(extension)).call(program.vocabulary.methods[method], args);
  }
}
