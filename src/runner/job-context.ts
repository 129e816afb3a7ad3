import type { Row } from "../data/values.js";
import type { Log } from "../diagnostics/log.js";
import type { Problems } from "../diagnostics/problems.js";
import type { SourceText } from "../diagnostics/source-text.js";
import type { SqlSettings } from "../dialect/contract.js";
import { collect, type Session, type View } from "../engines/engine.js";
import { sparkSql } from "../plan/sql.js";
import type { PreparedJob } from "./prepare.js";
import type { JobRecord } from "./result.js";
import type { Setup } from "./setup.js";
import type { Shield } from "./shield.js";

/** One attempt at one job. */
export interface JobContext {
  /** Its key in the state store, and its name in results. */
  readonly name: string;
  readonly runId: string;
  readonly prepared: PreparedJob;
  readonly setup: Setup;
  readonly session: Session;
  /** Stands between the run's signal and the session. */
  readonly shield: Shield;
  readonly settings: SqlSettings;
  readonly log: Log;
  readonly problems: Problems;
  readonly record: JobRecord;
  /** Says what the job is busy with, for the progress line. */
  activity(label: string): void;
}

/** A view of firn's own SQL over `views`. */
export function derive(
  session: Session,
  query: SourceText,
  views: Record<string, View>,
  shared = false,
): Promise<View> {
  return session.define(sparkSql(query), new Map(Object.entries(views)), { shared });
}

/** The rows of firn's own SQL over `views`. */
export async function ask(session: Session, query: SourceText, views: Record<string, View>): Promise<Row[]> {
  return collect(session, await derive(session, query, views));
}
