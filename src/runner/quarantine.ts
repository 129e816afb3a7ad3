import { type Check, isFailure } from "../assertions/checker.js";
import { type CheckGroup, scopeOf } from "../assertions/measure.js";
import { plainName } from "../assertions/subject.js";
import { bracketed, ident, joined, sql, text } from "../dialect/spark-text.js";
import type { Session, View } from "../engines/engine.js";
import { sparkSql } from "../plan/sql.js";
import { derive } from "./job-context.js";
import { distinctNames } from "./step-functions.js";

export function canQuarantine(check: Check): boolean {
  return isFailure(check) && check.offending !== undefined;
}

/** Parts a view into the rows that made `checks` fail, each with its `_reasons`, and the rest. */
export async function separateRows(
  session: Session,
  group: CheckGroup,
  checks: readonly Check[],
): Promise<{ readonly good: View; readonly bad: View }> {
  const reasons = checks.map(({ offending = sql`false`, result }) => {
    const reason = `${result.column ? `${result.column}: ` : ""}${result.test}`;
    return sql`CASE WHEN ${bracketed(offending)} THEN ${text(reason)} END`;
  });
  const query = sql`SELECT *, concat_ws('; ', ${joined(reasons)}) AS firn_reasons FROM ${plainName(group.name)}`;
  const judged = await session.define(sparkSql(query), scopeOf(group));
  session.persist(judged);
  // Rows that come back from a quarantine have the reasons of their last stay.
  const names = distinctNames(group.view.columns);
  const others = joined(names.filter((name) => name !== "_reasons").map(ident));
  return {
    good: await derive(session, sql`SELECT ${joined(names.map(ident))} FROM judged WHERE firn_reasons = ''`, {
      judged,
    }),
    bad: await derive(session, sql`SELECT ${others}, firn_reasons AS _reasons FROM judged WHERE firn_reasons != ''`, {
      judged,
    }),
  };
}
