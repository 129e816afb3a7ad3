import { type Field, sameName } from "../../data/types.js";
import { failure } from "../../diagnostics/errors.js";
import { booleanOption, integerOption, type Options } from "../../plan/options.js";
import type { Reading } from "../files/format.js";
import type { TextRecord } from "./parser.js";

const filledCells = ({ cells }: TextRecord): string[] => cells.filter((cell): cell is string => Boolean(cell?.trim()));

const isFigure = (cell: string | null): boolean => /^[\s\d.,:/+-]+$/.test(cell ?? "");

export const isBlank = ({ cells, raw }: TextRecord): boolean => cells.length <= 1 && raw.trim() === "";

/** How a file begins. */
export interface Heading {
  /** The header's cells, trimmed; or as many empty ones as the first row has cells. */
  readonly names: readonly string[];
  /** How many records come before the first row. */
  readonly skip: number;
  /** The first line of a title that was taken for granted. */
  readonly title?: TextRecord;
}

/** Where the header is: past any lines that are too narrow to be one, if what follows them looks like one. */
function headerIndex(records: readonly TextRecord[]): number {
  const first = records.findIndex((record) => filledCells(record).length > 0);
  const width = Math.max(0, ...records.slice(first + 1).map((record) => filledCells(record).length));
  const isNarrow = (record: TextRecord, index: number): boolean => {
    const filled = filledCells(record).length;
    const next = records[index + 1];
    const setApart = next !== undefined && filledCells(next).length === 0;
    if (filled === 1)
      return width > 1 && (setApart || record.cells.length === 1 || (width > 2 && Boolean(record.cells[0])));
    return filled === 0 || (setApart && record.cells.length < width);
  };
  const found = records.findIndex((record, index) => !isNarrow(record, index));
  const names = records[found] ? filledCells(records[found]) : [];
  return names.length === width && !names.some(isFigure) ? found : first;
}

export function headingOf(records: readonly TextRecord[], options: Options): Heading | undefined {
  const stated = integerOption(options, "skipRows");
  const above = records.filter(
    ({ line, raw }) => line <= (stated ?? 0) || (line === 1 && /^"?sep=."?$/i.test(raw)),
  ).length;
  const rest = records.slice(above);
  const first = rest.findIndex((record) => !isBlank(record));
  if (first < 0) return undefined;
  if (booleanOption(options, "header") === false) return { names: rest[first]?.cells.map(() => "") ?? [], skip: above };
  const index = Math.max(first, stated === undefined ? headerIndex(rest) : first);
  return {
    names: rest[index]?.cells.map((cell) => cell?.trim() ?? "") ?? [],
    skip: above + index + 1,
    title: rest.slice(0, index).find((record) => filledCells(record).length > 0),
  };
}

/** Spark's names: `_c2` for a blank one, and its position after each repeated one. */
export function columnNames(names: readonly string[]): string[] {
  const counts = new Map<string, number>();
  for (const name of names) counts.set(name.toLowerCase(), (counts.get(name.toLowerCase()) ?? 0) + 1);
  return names.map((name, index) =>
    !name ? `_c${index}` : counts.get(name.toLowerCase()) === 1 ? name : `${name}${index}`,
  );
}

export interface Header {
  readonly file: string;
  readonly names: readonly string[];
}

/** For each wanted name, where it is among `names`, or -1. */
function positions(wanted: readonly string[], names: readonly string[]): number[] {
  const byName = new Map(names.map((name, index) => [name.toLowerCase(), index]));
  return wanted.map((name) => byName.get(name.toLowerCase()) ?? -1);
}

const isReordering = (found: readonly number[], { names }: Header): boolean =>
  found.length === names.length && !found.includes(-1);

/** For each column, its position in the file whose header is `own`, or -1. Undefined when they bind by position. */
export function bind(columns: readonly Field[], own: Header, first: Header, reading: Reading): number[] | undefined {
  const { options, schema, workspace } = reading;
  const enforced = booleanOption(options, "enforceSchema");
  if (enforced || booleanOption(options, "header") === false) return undefined;
  const wanted = columns.map(({ name }) => name);
  const byName = positions(wanted, own.names);
  if (booleanOption(options, "mergeSchema")) return byName;
  if (isReordering(byName, own)) {
    if (schema && enforced === undefined && byName.some((position, index) => position !== index)) {
      workspace.problems.warn(
        "columns-reordered",
        `${own.file} has the schema's columns in another order, so they were matched by name`,
        {
          hint: "enforceSchema: true binds them by position, and false by name",
        },
      );
    }
    return byName;
  }
  const asFirst = positions(first.names, own.names);
  if (!schema || enforced === false || !isReordering(asFirst, own)) {
    const other =
      schema && enforced === false
        ? `the schema has ${wanted.join(", ")}`
        : `${first.file} has ${first.names.join(", ")}`;
    throw failure("schema-mismatch", `${own.file} has the columns ${own.names.join(", ")}, but ${other}`, {
      hint: "mergeSchema: true matches columns by name and fills in null; enforceSchema: true binds them by position",
    });
  }
  const moved = wanted.find(
    (name, index) => !sameName(name, first.names[index] ?? "") && first.names.some((other) => sameName(other, name)),
  );
  if (moved) {
    workspace.problems.warn(
      "columns-reordered",
      `the schema binds by position, but the header of ${first.file} has "${moved}" in another place`,
      {
        hint: "mergeSchema: true matches columns by name; enforceSchema: true confirms the positions",
      },
    );
  }
  return asFirst.length === columns.length && asFirst.every((position, index) => position === index)
    ? undefined
    : columns.map((_, index) => asFirst[index] ?? -1);
}

/** Whether the header has gaps, and the row below it reads like the real one. */
export function looksTwoRowed(names: readonly string[], [first, second]: readonly TextRecord[]): boolean {
  if (!first || !second || !names.slice(1).includes("") || !names.some(Boolean)) return false;
  return filledCells(first).length === names.length && !first.cells.some(isFigure) && second.cells.some(isFigure);
}
