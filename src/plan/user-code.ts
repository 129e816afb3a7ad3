import type { Position } from "../diagnostics/position.js";
import type { SourceText } from "../diagnostics/source-text.js";

/** What a job or a project adds to firn's own functions. */
export interface UserCode {
  readonly modules: readonly UserModule[];
  readonly macros: readonly Macro[];
}

export interface UserModule {
  /** As it was written. */
  readonly name: string;
  /** Absolute. */
  readonly path: string;
  readonly at: Position;
}

/** A Spark SQL expression with a name, written out wherever that name is called. */
export interface Macro {
  readonly name: string;
  readonly parameters: readonly string[];
  readonly body: SourceText;
  readonly at: Position;
}
