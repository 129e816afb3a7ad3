import { isAbsent, isRecord, isScalar, kindOf } from "../../data/loose-values.js";
import { invalid } from "../../diagnostics/errors.js";
import type { Procedure, Routine } from "../../plan/procedure.js";
import type { ProgramRun } from "./program-run.js";

/** Finds the routines that a procedure names as it runs. As values they are data, which users' code can read and make. */
export class Routines {
  private readonly compiled = new Map<unknown, Routine>();

  constructor(
    private readonly procedure: Procedure,
    private readonly programRun: ProgramRun,
  ) {}

  async asData(wanted: string | Routine): Promise<unknown> {
    const routine = typeof wanted === "string" ? await this.find(wanted) : wanted;
    if (routine) this.compiled.set(routine.written, routine);
    return routine?.written;
  }

  /** The routine that a value is, or whose id it is. */
  async meantBy(value: unknown): Promise<Routine> {
    if (isRecord(value)) return this.compiled.get(value) ?? this.procedure.compiler.routine(value);
    if (!isScalar(value)) throw invalid("bad-argument", `a pipeline or its id is needed here, not ${kindOf(value)}`);
    const routine = await this.find(String(value));
    if (routine) return routine;
    throw invalid("unknown-pipeline", `there is no pipeline "${value}"`);
  }

  private async find(id: string): Promise<Routine | undefined> {
    const { extensions, program, compiler } = this.procedure;
    const finder = extensions.finder && (await this.programRun.objectOf(extensions.finder));
    const data = await finder?.call(program.vocabulary.methods.find, [id]);
    return isAbsent(data) ? compiler.find(id) : compiler.routine(data);
  }
}
