import type { LogLevel } from "../diagnostics/log.js";
import type { Position } from "../diagnostics/position.js";
import type { Action } from "./action.js";
import type { Assertion, Profile } from "./assertion.js";
import type { Input } from "./input.js";
import type { Options } from "./options.js";
import type { Output } from "./output.js";
import type { Step } from "./step.js";
import type { UserCode } from "./user-code.js";

/** Inputs and steps share one namespace of views. Names ignore case, and a repeated name replaces the earlier view. */
export interface Job {
  readonly name: string;
  /** The absolute folder against which relative paths are tried first. */
  readonly folder: string;
  readonly settings: JobSettings;
  readonly inputs: readonly Input[];
  readonly steps: readonly Step[];
  readonly assertions: readonly Assertion[];
  readonly profile?: Profile;
  readonly outputs: readonly Output[];
  readonly actions: readonly Action[];
  readonly streaming?: Streaming;
  /** Functions given as JVM code, which firn runs only through a replacement. */
  readonly foreignFunctions: readonly Named[];
  readonly code: UserCode;
  readonly at: Position;
}

/** A name as written, with its place. */
export interface Named {
  readonly name: string;
  readonly at: Position;
}

export interface JobSettings {
  readonly driver: Resources;
  readonly executor: Resources;
  /** Spark properties. */
  readonly conf: Options;
  readonly logLevel: LogLevel;
  readonly explain: boolean;
  readonly previewRows: number;
  /** Check the job and stop. */
  readonly dryRun: boolean;
}

export interface Resources {
  readonly cores?: number;
  /** A cap on `cores`; may be a fraction. */
  readonly coreLimit?: number;
  readonly memoryBytes?: number;
  readonly instances?: number;
}

export interface Streaming {
  readonly trigger: "back-to-back" | "processing-time" | "once" | "available-now" | "continuous";
  readonly intervalMs?: number;
  readonly outputMode: "append" | "update" | "complete";
  readonly checkpoint?: string;
  readonly forEachBatch: boolean;
  readonly options: Options;
  readonly at: Position;
}
