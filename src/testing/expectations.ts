import type { CheckResult } from "../assertions/result.js";
import { type Field, sameName, sameType, typeName } from "../data/types.js";
import type { Row } from "../data/values.js";
import { FirnError, hasCode } from "../diagnostics/errors.js";
import type { Position } from "../diagnostics/position.js";
import { didYouMean } from "../diagnostics/suggest.js";
import type { Session } from "../engines/engine.js";
import type { ExpectedCheck, Fixture } from "../manifest/test-file.js";
import { typedRows } from "./cells.js";
import { diffRows } from "./diff.js";
import { declaredColumns, type Fixtures } from "./fixtures.js";
import type { Mismatch } from "./result.js";

export interface Rows {
  readonly columns: readonly Field[];
  readonly rows: readonly Row[];
}

export interface Comparer {
  readonly session: Session;
  readonly fixtures: Fixtures;
  readonly zone: string;
}

function columnFaults(names: readonly string[], declared: readonly Field[], actual: readonly Field[]): string[] {
  return [...new Set([...declared.map(({ name }) => name), ...names])].flatMap((name) => {
    const [found, twin] = actual.filter((column) => sameName(column.name, name));
    const wanted = declared.find((column) => column.name === name);
    if (!found)
      return `there is no column "${name}"; ${
        didYouMean(
          name,
          actual.map((column) => column.name),
        ) ?? "check its name"
      }`;
    if (twin) return `two columns are called "${name}"`;
    return wanted && !sameType(wanted.type, found.type)
      ? `"${name}" is ${typeName(found.type)}, not ${typeName(wanted.type)}`
      : [];
  });
}

/** Compares the columns that the fixture names. `actual` is undefined for what does not exist. */
export async function compareRows(
  what: string,
  fixture: Fixture,
  actual: Rows | undefined,
  { session, fixtures, zone }: Comparer,
): Promise<Mismatch[]> {
  const mismatch = (message: string, at = fixture.at): Mismatch => ({ message: `${what}: ${message}`, at });
  const { names, rows } = await fixtures.written(fixture);
  const declared = declaredColumns(fixture) ?? [];
  if (!actual) return rows.length + declared.length > 0 ? [mismatch("nothing was written")] : [];
  const faults = columnFaults(names, declared, actual.columns);
  if (faults.length > 0 || !(fixture.rows ?? fixture.file)) return faults.map((fault) => mismatch(fault));
  const isCompared = ({ name }: Field): boolean => names.length === 0 || names.some((other) => sameName(other, name));
  const columns = actual.columns.filter(isCompared);
  const indexes = columns.map((column) => actual.columns.indexOf(column));
  try {
    const expected = await typedRows(session, rows, columns);
    const found = actual.rows.map((row) => indexes.map((index) => row[index] ?? null));
    const differing = diffRows(columns, { expected, actual: found }, { ordered: fixture.ordered, zone });
    return differing ? [{ ...mismatch(differing.summary), diff: differing.diff }] : [];
  } catch (error) {
    // The job's column may be what has changed.
    if (error instanceof FirnError && hasCode(error, "type-mismatch", "unknown-column"))
      return [mismatch(error.message, error.at)];
    throw error;
  }
}

const squeezed = (text: string): string => text.replace(/\s+/g, "").toLowerCase();

function described({ view, column, test }: Omit<ExpectedCheck, "status">): string {
  return [[view, column].filter(Boolean).join("."), test].filter(Boolean).join(": ") || "any check";
}

/** Each expectation holds for every check that it describes. Once one failure is expected, no other may occur. */
export function compareChecks(
  expected: readonly ExpectedCheck[],
  actual: readonly CheckResult[],
  at: Position,
): Mismatch[] {
  const describes = (wanted: ExpectedCheck, check: CheckResult): boolean =>
    (["view", "column", "test"] as const).every(
      (key) => !wanted[key] || squeezed(wanted[key]) === squeezed(check[key] ?? ""),
    );
  const outcome = (check: CheckResult): string =>
    `the check ${described(check)} ${check.status === "quarantined" || check.status === "skipped" ? "was " : ""}${check.status}`;
  const wrong = expected.flatMap((wanted) => {
    const found = actual.filter((check) => describes(wanted, check));
    if (found.length === 0) return `no check ran that matches ${described(wanted)}`;
    return found
      .filter(({ status }) => status !== wanted.status)
      .map((check) => `${outcome(check)}; expected: ${wanted.status}`);
  });
  const others = expected.some(({ status }) => status === "failed")
    ? actual.filter((check) => check.status === "failed" && !expected.some((wanted) => describes(wanted, check)))
    : [];
  return [...wrong, ...others.map((check) => `${outcome(check)} as well`)].map((message) => ({ message, at }));
}
