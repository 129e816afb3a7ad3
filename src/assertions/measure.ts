import { hasCode, invalid, located } from "../diagnostics/errors.js";
import { bracketed, ident, joined, sql } from "../dialect/spark-text.js";
import { collect, type Scope, type Session, type View, withView } from "../engines/engine.js";
import type { Assertion } from "../plan/assertion.js";
import { sparkSql } from "../plan/sql.js";
import { type Measurement, type Pick, Scan } from "./scan.js";
import { Subject } from "./subject.js";
import { parseTest, type Term, type Test } from "./tests.js";

/** Assertions on one view. */
export interface CheckGroup {
  /** What SQL and reports call the view. */
  readonly name: string;
  readonly view: View;
  readonly scope: Scope;
  readonly assertions: readonly Assertion[];
  /** The address of the output that they guard. */
  readonly output?: string;
  /** Those that read only incremental windows with no rows, so that a metric that is null says nothing about the data. */
  readonly onEmptyWindow?: ReadonlySet<Assertion>;
}

export interface MeasuredTest {
  readonly subject: Subject;
  readonly test: Test;
  /** By each term's base name. */
  readonly values: ReadonlyMap<string, Measurement>;
  /** The assertion's filter let no row through, as a misspelt value in it would. */
  readonly picksNothing: boolean;
}

export function scopeOf({ scope, name, view }: CheckGroup): Scope {
  return withView(scope.has("source") ? scope : withView(scope, "source", view), name, view);
}

async function onlyRow(session: Session, view: View): Promise<Measurement[]> {
  const limited = await session.define(sparkSql(sql`SELECT * FROM result LIMIT 2`), new Map([["result", view]]));
  const rows = await collect(session, limited);
  if (rows.length > 1) {
    throw invalid("bad-assertion", "the assertion's query gave more than one row", {
      hint: "aggregate it, for example with count(*)",
    });
  }
  // No row is a row of nulls, which no test passes.
  return view.columns.map(({ type }, index) => ({ value: rows[0]?.[index] ?? null, type }));
}

/**
 * Text or a date may stand in a test that compares with a number: `max <= year(current_date)`.
 * Such a test shows itself by not accepting a date for its `min` and `max`.
 */
async function comparesText(session: Session, scope: Scope, test: Test): Promise<boolean> {
  const isExtreme = ({ metric, form }: Term): boolean => metric?.numeric === "optional" && form !== "change";
  if (!test.comparesText || !test.terms.some(isExtreme)) return false;
  const terms = test.terms.map(
    (term) => sql`${isExtreme(term) ? sql`current_date()` : sql`NULL`} AS ${ident(term.name)}`,
  );
  try {
    await session.define(sparkSql(sql`SELECT ${bracketed(test.source)} FROM (SELECT ${joined(terms)})`), scope);
    return true;
  } catch (error) {
    if (hasCode(error, "type-mismatch")) return false;
    throw error;
  }
}

/**
 * Defines the queries that measure a group, which finds missing columns and misspelt names without reading a row.
 * The function that it returns runs them: one scan for all metrics, and each assertion's own query.
 */
export async function prepareMeasuring(
  session: Session,
  group: CheckGroup,
  wholePercentage: number,
): Promise<() => Promise<MeasuredTest[]>> {
  const scope = scopeOf(group);
  const scan = new Scan(group.name, wholePercentage, session.rereads?.(group.view) === true);
  const prepared: {
    subject: Subject;
    query?: View;
    picked?: Pick;
    tests: { test: Test; picks: [string, Pick][] }[];
  }[] = [];
  for (const assertion of group.assertions) {
    await located(assertion.at, async () => {
      const subject = new Subject(assertion, group.name, group.view.columns, scope);
      const query = assertion.sql && (await session.define(assertion.sql, scope, { at: assertion.at }));
      const columns = query?.columns.map((column) => column.name.toLowerCase()) ?? [];
      const parsed: Test[] = [];
      for (const source of assertion.tests) {
        const test = parseTest(source, assertion, columns);
        parsed.push({ ...test, comparesText: await comparesText(session, scope, test) });
      }
      const tests = parsed.map((test) => {
        const picks = test.terms.map(({ base, metric }): [string, Pick] => {
          if (metric) return [base, scan.add(base, metric, subject, test.comparesText)];
          const index = columns.indexOf(base);
          if (index === columns.lastIndexOf(base))
            return [base, (row) => row.at(index - columns.length) as Measurement];
          throw invalid("ambiguous-column", `the assertion's query has two columns called "${base}"`, { at: test.at });
        });
        return { test, picks };
      });
      prepared.push({ subject, query, tests, picked: assertion.filter && scan.rowCount(subject) });
    });
  }
  const at = group.assertions[0]?.at;
  const metrics = scan.query();
  const scanned = metrics && (await session.define(sparkSql(metrics), scope, { at }));

  return async () => {
    const shared = scanned ? await located(at, () => onlyRow(session, scanned)) : [];
    const measured: MeasuredTest[] = [];
    for (const { subject, query, picked, tests } of prepared) {
      const row = [...shared, ...(query ? await located(subject.assertion.at, () => onlyRow(session, query)) : [])];
      for (const { test, picks } of tests) {
        const values = new Map(picks.map(([name, pick]) => [name, pick(row)]));
        measured.push({ subject, test, values, picksNothing: picked?.(row).value === 0n });
      }
    }
    return measured;
  };
}
