import { textTable } from "../data/text-table.js";
import { type DataType, type Field, isNumeric } from "../data/types.js";
import { valueJson, valueText } from "../data/value-text.js";
import type { Row, Value } from "../data/values.js";
import { plural } from "../diagnostics/log.js";

const SHOWN_ROWS = 20;

/** Equal for equal values: a map's entries have no order, NaN equals itself, and -0.0 equals 0.0. */
function identity(value: Value, type: DataType): string {
  if (value === null) return "null";
  const items = value as readonly Value[];
  if (type.kind === "array") return `[${items.map((item) => identity(item, type.element))}]`;
  if (type.kind === "struct")
    return `(${type.fields.map((field, index) => identity(items[index] ?? null, field.type))})`;
  if (type.kind !== "map") return valueJson(Object.is(value, -0) ? 0 : value, type, "UTC");
  const entries = (items as [Value, Value][]).map(
    ([key, item]) => `${identity(key, type.key)}:${identity(item, type.value)}`,
  );
  return `{${entries.sort()}}`;
}

/** Text is quoted where it could be taken for null, or where its ends would not show. */
function shown(value: Value, type: DataType, zone: string): string {
  const text = valueText(value, type, zone);
  return text !== null && /^(null)?$|^[\s"]|\s$/i.test(text) ? JSON.stringify(text) : (text ?? "NULL");
}

interface Line {
  readonly row: Row;
  readonly cells: readonly string[];
  readonly number: number;
}

type Difference = { readonly expected?: Line; readonly actual?: Line };

const keyOf = (line: Line | undefined): string | undefined => line?.cells.join();

/** The lines that `others` lack, with repeats counted. */
function without(lines: readonly Line[], others: readonly Line[]): Line[] {
  const counts = new Map<string | undefined, number>();
  for (const other of others) counts.set(keyOf(other), (counts.get(keyOf(other)) ?? 0) + 1);
  return lines.filter((line) => {
    const left = counts.get(keyOf(line)) ?? 0;
    counts.set(keyOf(line), left - 1);
    return left <= 0;
  });
}

/** Sets each missing row beside the unexpected one that is most like it, if half of their cells agree. */
function paired(missing: readonly Line[], unexpected: readonly Line[]): Difference[] {
  const left = [...unexpected];
  const pairs = missing.map((expected, index): Difference => {
    const scores =
      index < SHOWN_ROWS ? left.map(({ cells }) => cells.filter((cell, at) => cell === expected.cells[at]).length) : [];
    const best = scores.reduce((most, score) => Math.max(most, score), 0);
    return {
      expected,
      actual: best * 2 >= expected.cells.length ? left.splice(scores.indexOf(best), 1)[0] : undefined,
    };
  });
  return [...pairs, ...left.map((actual) => ({ actual }))];
}

function summaryOf(differences: readonly Difference[]): string {
  const count = (hasExpected: boolean, hasActual: boolean): number =>
    differences.filter(({ expected, actual }) => Boolean(expected) === hasExpected && Boolean(actual) === hasActual)
      .length;
  const counts = { different: count(true, true), missing: count(true, false), "not expected": count(false, true) };
  return Object.entries(counts)
    .flatMap(([what, rows]) => (rows > 0 ? `${plural(rows, "row")} ${what}` : []))
    .join(", ");
}

/** Undefined when the rows are as expected. */
export function diffRows(
  columns: readonly Field[],
  rows: { readonly expected: readonly Row[]; readonly actual: readonly Row[] },
  { ordered, zone }: { readonly ordered?: boolean; readonly zone: string },
): { summary: string; diff: string } | undefined {
  const linesOf = (some: readonly Row[]): Line[] =>
    some.map((row, index) => ({
      row,
      number: index + 1,
      cells: columns.map(({ type }, at) => identity(row[at] ?? null, type)),
    }));
  const [expected, actual] = [linesOf(rows.expected), linesOf(rows.actual)];
  const unordered = paired(without(expected, actual), without(actual, expected));
  const misplaced = (ordered ? expected : [])
    .map((line, index) => ({ expected: line, actual: actual[index] }))
    .filter((pair) => keyOf(pair.expected) !== keyOf(pair.actual));
  const differences = unordered.length > 0 ? unordered : misplaced;
  if (differences.length === 0) return undefined;

  const cellsOf = ({ row }: Line): string[] => columns.map(({ type }, at) => shown(row[at] ?? null, type, zone));
  const lines = differences.slice(0, SHOWN_ROWS).flatMap(({ expected: wanted, actual: found }) => {
    const changed = columns.filter((_, at) => wanted && found && wanted.cells[at] !== found.cells[at]);
    const remark = unordered.length === 0 ? `row ${found?.number}` : changed.map(({ name }) => name).join(", ");
    return [
      ...(wanted ? [["- expected", ...cellsOf(wanted), ""]] : []),
      ...(found ? [["+ actual", ...cellsOf(found), remark && `<- ${remark}`]] : []),
    ];
  });
  const table = textTable(["", ...columns.map(({ name }) => name), ""], lines, [
    false,
    ...columns.map(({ type }) => isNumeric(type)),
  ]);
  const more = differences.length > SHOWN_ROWS ? `\nand ${differences.length - SHOWN_ROWS} more` : "";
  return {
    summary: unordered.length > 0 ? summaryOf(unordered) : "the right rows in another order",
    diff: table.replace(/^(.*\n-.*?) +-+$/m, "$1") + more,
  };
}
