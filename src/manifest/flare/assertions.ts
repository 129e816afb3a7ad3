import type { Problems } from "../../diagnostics/problems.js";
import type { Assertion } from "../../plan/assertion.js";
import type { Sql } from "../../plan/sql.js";
import { isFaulty, placeOf } from "../schema/origin.js";
import type { AssertionDefinition } from "./schema/assertion.js";

export function compileAssertions(
  written: readonly AssertionDefinition[],
  jobDialect: Sql["dialect"],
  problems: Problems,
): Assertion[] {
  return written.flatMap((assertion): Assertion[] => {
    if (isFaulty(assertion)) return [];
    const { on, column, filter, validFormat, sql, tests, severity = "error", dialect = jobDialect } = assertion;
    const at = placeOf(assertion);
    if (!column && (!sql || filter || validFormat)) {
      problems.error("missing-key", 'the assertion needs "column"', {
        at,
        hint: sql
          ? '"filter" and "validFormat" apply to a column, not to "sql"'
          : 'name a column, or give a query under "sql"',
      });
      return [];
    }
    return [
      {
        on,
        column,
        filter,
        validFormat: validFormat?.regex,
        sql: sql && { dialect, source: sql },
        tests,
        severity,
        at,
      },
    ];
  });
}
