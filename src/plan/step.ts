import type { Position } from "../diagnostics/position.js";
import type { Problem } from "../diagnostics/problems.js";
import type { Named } from "./job.js";
import type { Options } from "./options.js";
import type { RasterStage } from "./raster.js";
import type { Sql } from "./sql.js";

/** Defines the view `name`: its body's rows, passed through each function in turn. */
export interface Step {
  readonly name: string;
  readonly doc?: string;
  readonly body: StepBody;
  readonly functions: readonly FunctionCall[];
  /** Carried out once the view is defined. */
  readonly commands: readonly Command[];
  readonly at: Position;
}

export type StepBody =
  | { readonly kind: "sql"; readonly sql: Sql }
  /** Supplied by a named implementation. */
  | { readonly kind: "class"; readonly name: string; readonly params: Options; readonly at: Position }
  | { readonly kind: "raster"; readonly stage: RasterStage; readonly from: Named }
  /** Defines no view: the step is there for its commands. */
  | { readonly kind: "none" };

export interface FunctionCall {
  readonly name: string;
  /** For a built-in function, already checked against its declaration. */
  readonly args: Readonly<Record<string, unknown>>;
  /**
   * The call as a user wrote it, which is what their own function of that name gets. The problems count only if the
   * built-in function is meant. Preparing a job settles that, and takes this away.
   */
  readonly written?: Pick<FunctionCall, "name" | "args"> & { readonly problems: readonly Problem[] };
  /** Set when the job is prepared. */
  readonly isUsers?: boolean;
  readonly at: Position;
}

export interface Command {
  readonly kind: "persist" | "unpersist";
  readonly view: Named;
}
