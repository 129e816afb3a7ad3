import { valueText } from "../data/value-text.js";
import { located } from "../diagnostics/errors.js";
import type { Problems } from "../diagnostics/problems.js";
import type { SourceText } from "../diagnostics/source-text.js";
import type { SqlSettings } from "../dialect/contract.js";
import { sql } from "../dialect/spark-text.js";
import { collect, type Session } from "../engines/engine.js";
import type { Assertion } from "../plan/assertion.js";
import { choiceOption, type Options } from "../plan/options.js";
import { sparkSql } from "../plan/sql.js";
import { type CheckGroup, prepareMeasuring, scopeOf } from "./measure.js";
import type { CheckResult, FailingRows } from "./result.js";
import { schemaDifferences } from "./schema-check.js";
import { columnsOf, plainName } from "./subject.js";
import { offendingRows } from "./tests.js";
import { type Baseline, decide, identity, type Verdict } from "./verdicts.js";

export interface CheckerOptions {
  readonly settings: SqlSettings;
  readonly conf: Options;
  readonly baseline: Baseline;
  /** How many failing rows to fetch for each failed test. */
  readonly sampleRows: number;
  readonly problems: Problems;
}

export interface Check {
  readonly result: CheckResult;
  /** For a test that failed: a Spark SQL predicate for the rows that made it fail, if it has such rows. */
  readonly offending?: SourceText;
}

/** Whether percentages run to 100, as they do by default, or to 1. */
export function usesPercent(conf: Options): boolean {
  return choiceOption(conf, "firn.assertions.percentages", ["percent", "fraction"]) !== "fraction";
}

export class Checker {
  private readonly percent: boolean;

  constructor(
    private readonly session: Session,
    private readonly options: CheckerOptions,
  ) {
    this.percent = usesPercent(options.conf);
  }

  /** Throws what can be found wrong with the assertions without reading a row. */
  async verify(group: CheckGroup): Promise<void> {
    if (!this.schemaChecks(group).some(isFailure)) await prepareMeasuring(this.session, group, 1);
  }

  async run(group: CheckGroup): Promise<Check[]> {
    const checks = this.schemaChecks(group);
    // Other checks would only stumble over the columns that this one has reported.
    if (checks.some(isFailure)) return checks;
    const measure = await prepareMeasuring(this.session, group, this.percent ? 100 : 1);
    const tests = await measure();
    const verdicts = await decide(this.session, group, tests, {
      baseline: this.options.baseline,
      percent: this.percent,
    });
    for (const [index, { subject, test, values }] of tests.entries()) {
      const { passed, metrics, note, condition } = verdicts[index] as Verdict;
      const offending = passed === false ? offendingRows({ ...test, source: condition }, subject) : undefined;
      const failingRows = offending && (await located(test.at, () => this.sample(group, offending)));
      const result = { ...describe(group, subject.assertion, test.source.text.trim(), passed), at: test.at };
      checks.push({ result: { ...result, metrics, note, failingRows }, offending: failingRows && offending });
      if (note && [...values.values()].some((measurement) => measurement.notNumbers)) {
        this.options.problems.warn("not-a-number", `${result.column} of "${group.name}": ${note}`, { at: test.at });
      }
    }
    return checks;
  }

  private schemaChecks(group: CheckGroup): Check[] {
    return group.assertions.flatMap((assertion) => {
      if (!assertion.schema) return [];
      const differences = schemaDifferences(assertion.schema, group.view.columns);
      const result = describe(group, assertion, "schema", differences.length === 0);
      return [{ result: { ...result, metrics: [], note: differences.join("; ") || undefined, at: assertion.at } }];
    });
  }

  private async sample(group: CheckGroup, condition: SourceText): Promise<FailingRows | undefined> {
    const { sampleRows, settings } = this.options;
    const query = sql`SELECT * FROM ${plainName(group.name)} WHERE ${condition}`;
    const limited = sparkSql(sql`${query} LIMIT ${Math.max(sampleRows, 1)}`);
    const view = await this.session.define(limited, scopeOf(group));
    const rows = await collect(this.session, view);
    if (rows.length === 0) return undefined;
    return {
      sql: query.text.includes("--") ? query.text : query.text.replaceAll("\n)", ")"),
      columns: view.columns.map((column) => column.name),
      rows: rows
        .slice(0, sampleRows)
        .map((row) => view.columns.map(({ type }, index) => valueText(row[index] ?? null, type, settings.timeZone))),
    };
  }
}

export function isFailure({ result }: Check): boolean {
  return result.status === "failed";
}

function describe(
  group: CheckGroup,
  assertion: Assertion,
  test: string,
  passed: boolean | undefined,
): Omit<CheckResult, "metrics" | "at"> {
  const failed = assertion.severity === "warn" ? "warned" : "failed";
  return {
    id: identity(group, assertion, test),
    view: group.name,
    output: group.output,
    column:
      columnsOf(assertion)
        .map(({ name }) => name)
        .join(", ") || undefined,
    filter: assertion.filter?.text.trim(),
    test,
    status: passed === undefined ? "skipped" : passed ? "passed" : failed,
  };
}
