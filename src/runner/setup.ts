import type { Depots } from "../depots/depots.js";
import type { LogListener } from "../diagnostics/log.js";
import type { Problems } from "../diagnostics/problems.js";
import type { Engine } from "../engines/engine.js";
import type { Options } from "../plan/options.js";
import type { UserCode } from "../plan/user-code.js";
import type { Store } from "../state/store.js";
import type { UserLibrary } from "./user-library.js";

/** The surroundings in which plans are checked and run. */
export interface Setup {
  readonly engine: Engine;
  readonly depots: Depots;
  /** Opens the store of state and run history. The caller closes it. */
  openStore(): Promise<Store>;
  /** A job's Spark properties, between those of the configuration and those of the caller. */
  conf(own: Options): Options;
  /** The functions of the configuration, and over them a job's own. */
  library(own: UserCode | undefined, problems: Problems): Promise<UserLibrary>;
  now(): Date;
  readonly signal?: AbortSignal;
  readonly onLog?: LogListener;
  readonly onPrint?: (text: string) => void | Promise<void>;
  readonly debug?: boolean;
}
