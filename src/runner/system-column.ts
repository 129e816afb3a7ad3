import { ident, joined, sql, text } from "../dialect/spark-text.js";
import type { View } from "../engines/engine.js";
import { derive, type JobContext } from "./job-context.js";

const NAME = "__metadata";

/** The view with Flare's system column in front, in place of any that it has: the run's id, and one for each row. */
export function withSystemColumn({ session, runId }: JobContext, rows: View): Promise<View> {
  const own = rows.columns.filter(({ name }) => name.toLowerCase() !== NAME).map(({ name }) => ident(name));
  const system = sql`map('_dataos_run_mapper_id', ${text(runId)}, 'id', uuid()) AS ${ident(NAME)}`;
  return derive(session, sql`SELECT ${joined([system, ...own])} FROM written`, { written: rows });
}
