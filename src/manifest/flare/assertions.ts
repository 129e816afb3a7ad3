import type { Problems } from "../../diagnostics/problems.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import type { Assertion } from "../../plan/assertion.js";
import type { Sql } from "../../plan/sql.js";
import { isFaulty, placeOf } from "../schema/origin.js";
import { oneOf } from "./context.js";
import type { AssertionDefinition } from "./schema/assertion.js";

/** What the assertion lacks, and a hint. */
function lack(assertion: AssertionDefinition): [string, string] | undefined {
  const { column, columns, filter, validFormat, validValues, validIf, references, schema, sql, tests } = assertion;
  const count = columns?.length ?? (column ? 1 : 0);
  if ((validFormat || validValues) && count !== 1) return ['"column"', "a rule for values applies to one column"];
  if (references && (count === 0 || count !== (references.columns?.length ?? count))) {
    return ["as many columns as it references", 'name them under "column" or "columns"'];
  }
  if (sql && filter && count === 0 && !validIf) return ['"column"', '"filter" applies to metrics, not to "sql"'];
  if (assertion.exactSchema && !schema) return ['"schema"', "list the expected columns"];
  const testsItself = validFormat || validValues || validIf || references || schema;
  return tests || (testsItself && !sql) ? undefined : ['"tests"', "write them like: [missing_count = 0]"];
}

/** A rule that no test names would check nothing, so it gets a test. Flare's own `validFormat` does not, beside others. */
function testsOf(assertion: AssertionDefinition, problems: Problems): readonly SourceText[] {
  const { validFormat, validValues, validIf, references, tests = [] } = assertion;
  const at = placeOf(assertion);
  const isNamed = (metric: RegExp): boolean => tests.some(({ text }) => metric.test(text));
  if (isNamed(/invalid_(count|percentage)/i)) return tests;
  if (validValues || validIf || references || (validFormat && tests.length === 0))
    return [...tests, { text: "invalid_count = 0", anchors: [{ offset: 0, at }] }];
  if (validFormat && !isNamed(/regex_match/i)) {
    problems.warn("unused-rule", 'no test uses this "validFormat"', { at, hint: "add the test invalid_count = 0" });
  }
  return tests;
}

export function compileAssertions(
  written: readonly AssertionDefinition[],
  jobDialect: Sql["dialect"],
  problems: Problems,
): Assertion[] {
  return written.flatMap((assertion): Assertion[] => {
    if (isFaulty(assertion)) return [];
    const { on, column, columns, filter, validFormat, validValues, validIf, references, schema, sql } = assertion;
    const { severity = "error", dialect = jobDialect } = assertion;
    const at = placeOf(assertion);
    oneOf(assertion, ["column", "columns"], problems);
    const [needed, hint] = lack(assertion) ?? [];
    if (needed) {
      problems.error("missing-key", `the assertion needs ${needed}`, { at, hint });
      return [];
    }
    return [
      {
        on,
        wholeTable: assertion.rows === "table" || undefined,
        column,
        columns,
        filter,
        validFormat: validFormat?.regex,
        validValues,
        validIf,
        references,
        schema: schema && { columns: schema, exact: assertion.exactSchema },
        sql: sql && { dialect, source: sql },
        tests: testsOf(assertion, problems),
        severity,
        at,
      },
    ];
  });
}
