import { rememberSecretsIn } from "../../data/loose-secrets.js";
import type { LooseRecord } from "../../data/loose-values.js";
import { FirnError, failure, located, toFirnError, unsupported } from "../../diagnostics/errors.js";
import type { Procedure, Program, Routine } from "../../plan/procedure.js";
import { EarlierWrites } from "./earlier-writes.js";
import { recordOf } from "./evaluate.js";
import type { Attempt } from "./frames.js";
import { type ProgramRequest, ProgramRun } from "./program-run.js";
import { Routines } from "./routines.js";
import { State } from "./state.js";
import { type ProcedureRun, StepRun } from "./step-run.js";
import { Walk } from "./walk.js";

async function firstState({ id, program, parents, variables, stores }: Procedure, run: ProgramRun): Promise<State> {
  const state = new State(program.vocabulary, run.views.branch());
  const own = await recordOf(variables);
  state.variables = new Map(Object.entries(own));
  for (const [routine, store] of Object.entries(await recordOf(stores)))
    state.stores.set(routine, new Map(Object.entries(store as LooseRecord)));
  const ownAliases = state.aliases;
  for (const parent of parents) {
    const final = run.finals.get(parent);
    if (!final) {
      throw unsupported(`running "${id}" without "${parent}", whose values it inherits,`, {
        hint: `values last for one run: use --select +${id}, and no --resume`,
      });
    }
    state.views.follow(final.views);
    state.variables.set(parent, final.legacy());
    // Of several parents, only the last one's aliases are inherited.
    state.variables.set(program.vocabulary.settings.aliases, { ...final.aliases, ...ownAliases });
  }
  rememberSecretsIn(own);
  state.mark("procedure", id);
  return state;
}

/** Returns the message with which the routine pauses the procedure, if it does. */
async function runRoutine(routine: Routine, state: State, run: ProcedureRun): Promise<string | undefined> {
  const place = new StepRun(run, state, routine.id, routine.at);
  Object.assign(state, { routine: routine.id, trail: [routine.id] });
  state.mark("routine", routine.id);
  await place.notify("routineStarted", routine.written);
  await new Walk(run, routine, state).from(routine.steps[0]?.id);
  const messages = state.messages.splice(0);
  const posted = (wanted: string): string[] =>
    messages.flatMap(({ kind, message }) => (kind === wanted ? message : []));
  for (const message of posted("warn")) place.host.warn("step-message", message);
  if (posted("error").length > 0) throw failure("step-failed", posted("error").join("; "), { at: routine.at });
  if (posted("pause").length > 0) return posted("pause").join("; ");
  await place.notify("routineFinished", routine.written);
  return undefined;
}

async function runRoutines(run: ProcedureRun, state: State): Promise<string | undefined> {
  const { procedure, programRun } = run;
  const routines: Routine[] = [];
  const written = (): unknown[] => routines.map((routine) => routine.written);
  const place = new StepRun(run, state, procedure.id, procedure.at);
  let pause: string | undefined;
  try {
    for (const one of procedure.routines)
      routines.push("steps" in one ? one : await located(one.at, () => run.routines.meantBy(one.name)));
    await place.notify("procedureStarted", written());
    for (const routine of routines) pause ??= await runRoutine(routine, state, run);
  } catch (thrown) {
    const { code, message, at, hint, cause = thrown } = toFirnError(thrown);
    // A listener's own failure must not take the place of the one that it was told of.
    const listenerFailed = (error: unknown): void => place.host.warn("user-code", toFirnError(error).message);
    await place.notify("stepFailed", { message, code }).catch(listenerFailed);
    await place.notify("procedureStopped", written()).catch(listenerFailed);
    // Earlier steps may have written, so whatever the cause, the run has failed and is not merely invalid.
    throw new FirnError("run", code, message, { at, hint, cause });
  }
  await place.notify(pause === undefined ? "procedureFinished" : "procedureStopped", written());
  if (pause === undefined) programRun.finals.set(procedure.id, state);
  return pause;
}

/** The procedures of one run. Always end with `close`. */
export class Procedures {
  private readonly programs = new Map<Program, ProgramRun>();

  constructor(
    private readonly all: readonly Procedure[],
    private readonly request: ProgramRequest,
  ) {}

  /** Returns the message with which the procedure paused, if it did. */
  async attempt(procedure: Procedure, attempt: Attempt): Promise<string | undefined> {
    const { program } = procedure;
    const siblings = this.all.filter((other) => other.program === program);
    const programRun = this.programs.get(program) ?? new ProgramRun(program, siblings, this.request);
    this.programs.set(program, programRun);
    // They stay on record even if this attempt fails sooner, so that the next one does not repeat them either.
    attempt.record.outputs.push(...attempt.published);
    const state = await firstState(procedure, programRun);
    const shared = await programRun.session();
    const routines = new Routines(procedure, programRun);
    const { setup } = this.request;
    const earlier = new EarlierWrites(attempt.published);
    return runRoutines({ ...attempt, procedure, program, programRun, routines, setup, shared, earlier }, state);
  }

  async close(): Promise<void> {
    for (const run of this.programs.values()) await run.close();
  }
}
