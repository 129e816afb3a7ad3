import { randomUUID } from "node:crypto";
import { createLog } from "../diagnostics/log.js";
import { formatProblem, Problems, throwFirstError } from "../diagnostics/problems.js";
import type { SqlSettings } from "../dialect/contract.js";
import { type Property, sqlSettings } from "../dialect/settings.js";
import type { Session } from "../engines/engine.js";
import type { Setup } from "../runner/setup.js";
import { type CommonOptions, loadSetup } from "./project.js";

export interface OpenSession {
  readonly session: Session;
  readonly setup: Setup;
  readonly settings: SqlSettings;
  readonly properties: Property[];
  readonly started: Date;
}

/** A session outside any job, in the project of the working directory. The caller closes it. */
export async function openSession(
  options: CommonOptions,
  onProgress?: (fraction: number | undefined) => void,
): Promise<OpenSession> {
  const log = createLog(options.onLog, options.debug ? "debug" : "warn");
  const problems = new Problems((problem) => problem.severity === "warning" && log.warn(formatProblem(problem)));
  const setup = await loadSetup(options, problems);
  const { engine, depots, conf, now, signal, library } = setup;
  const extensions = await library(undefined, problems);
  throwFirstError(problems);
  const properties = [...conf([])];
  const started = now();
  const settings = sqlSettings(properties, started);
  const context = { runId: randomUUID(), settings, driver: {}, executor: {}, depots, log, problems };
  const session = await engine.open({ ...context, signal, onProgress, extensions });
  return { session, setup, settings, properties, started };
}
