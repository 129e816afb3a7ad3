import type { Field } from "../../data/types.js";
import { plural } from "../../diagnostics/log.js";
import { quoteText, slot } from "../../dialect/duckdb-text.js";
import { booleanOption, findOption, type Options, textOption } from "../../plan/options.js";
import { lastName } from "../../storage/locations.js";
import type { Reading } from "../files/format.js";
import { type Fault, isCorruptColumn } from "../text/modes.js";
import { fromText, type Spelling, spellingOf } from "../text/values.js";
import type { Sheet } from "./grid.js";
import { datePatterns, usesDecimalComma } from "./habits.js";
import { bind, columnNames, type Header, looksTwoRowed } from "./header.js";

/** How one sheet's cells become the input's columns. */
export interface Binding {
  readonly sheet: Sheet;
  readonly width: number;
  /** For each column, its cell's position or -1. */
  readonly positions: readonly number[];
  readonly spellings: readonly Spelling[];
  readonly skipsEmpty: boolean;
}

export const headerOf = ({ file, names }: Sheet): Header => ({ file: file.location, names: columnNames(names) });

export function sampleOf({ sample }: Sheet, position: number): string[] {
  return sample.flatMap(({ cells }) => cells[position]?.trim() || []);
}

function cellText(position: number, options: Options): string {
  if (position < 0) return "NULL::VARCHAR";
  let text = slot(position);
  if (booleanOption(options, "ignoreLeadingWhiteSpace")) text = `ltrim(${text}, ' \t')`;
  if (booleanOption(options, "ignoreTrailingWhiteSpace")) text = `rtrim(${text}, ' \t')`;
  const empty = textOption(options, "emptyValue");
  if (empty) text = `if(${text} = '', ${quoteText(empty)}, ${text})`;
  return `nullif(${text}, ${quoteText(textOption(options, "nullValue") ?? "")})`;
}

/** The options' spelling, with what the sheet's first rows leave no doubt about. */
function spellingsOf(
  sheet: Sheet,
  columns: readonly Field[],
  positions: readonly number[],
  reading: Reading,
): Spelling[] {
  const stated = spellingOf(reading.options, reading.workspace.settings);
  const samples = positions.map((position) => sampleOf(sheet, position));
  const numeric = samples.filter((_, index) => !reading.schema || columns[index]?.type.kind !== "string");
  // In a file of commas, Spark's answer for an inferred "1,5" is text, and it may well be a list.
  const open = !findOption(reading.options, "decimalSeparator") && (sheet.delimiter !== "," || reading.schema);
  const spelling = open
    ? { ...stated, decimalComma: usesDecimalComma(numeric), doubtfulComma: sheet.delimiter === ";" }
    : stated;
  return columns.map(({ type }, index) => {
    const [only, other] = /^(date|timestamp)/.test(type.kind) ? datePatterns(samples[index] ?? []) : [];
    const pattern = other || !only?.includes("yyyy") ? undefined : only;
    const { dateFormat = pattern, timestampFormat = pattern, timestampNTZFormat = pattern } = spelling;
    return { ...spelling, dateFormat, timestampFormat, timestampNTZFormat, alsoIso: sheet.sparse };
  });
}

/** Whether a header has a number or a date above each column that is not text. */
function looksLikeRow(names: Sheet["names"], columns: readonly Field[], positions: readonly number[]): boolean {
  const cells = columns.flatMap(({ name, type }, index) => {
    const cell = names[positions[index] ?? -1];
    return type.kind === "string" || !cell ? [] : [cell !== name && /^\s*(-?\d[-+\d.,:/TZ ]*|true|false)$/i.test(cell)];
  });
  return cells.length > 0 && cells.every(Boolean);
}

export function bindingOf(sheet: Sheet, first: Sheet, columns: readonly Field[], reading: Reading): Binding {
  const data = reading.schema ? columns.filter((column) => !isCorruptColumn(column, reading)) : columns;
  const bound = bind(data, headerOf(sheet), headerOf(first), reading);
  const positions = columns.map((column) => (bound ? (bound[data.indexOf(column)] ?? -1) : data.indexOf(column)));
  const complete = bound?.length === sheet.names.length && !bound.includes(-1);
  const byHeader = bound && (complete || booleanOption(reading.options, "mergeSchema"));
  if (looksTwoRowed(sheet.names, sheet.sample) && !findOption(reading.options, "skipRows")) {
    const line = sheet.sample[0]?.line ?? 2;
    reading.workspace.problems.warn(
      "second-header",
      `line ${line} of ${sheet.file.location} looks like a header, but is read as a row`,
      {
        hint: `if it is the header, set skipRows to ${line - 1}`,
      },
    );
  }
  if (reading.schema && !findOption(reading.options, "header") && looksLikeRow(sheet.names, columns, positions)) {
    const message = `the first row of ${sheet.file.location} looks like data, but is skipped as the header`;
    reading.workspace.problems.warn("header-is-data", message, { hint: "set header to false, or to true" });
  }
  if (sheet.title) {
    const message = `took line ${sheet.title.line} of ${sheet.file.location} for a title, and skipped it`;
    reading.workspace.problems.warn("title-skipped", message, {
      hint: "skipRows says how many lines come before the header",
    });
  }
  return {
    sheet,
    width: byHeader ? sheet.names.length : Math.max(data.length, ...positions.map((position) => position + 1)),
    positions,
    spellings: spellingsOf(sheet, columns, positions, reading),
    // In an engine's own output, a row of nulls is a row.
    skipsEmpty: booleanOption(reading.options, "skipEmptyRows") ?? !lastName(sheet.file.location).startsWith("part-"),
  };
}

export const cellsOf = ({ positions }: Binding, { options }: Reading): string[] =>
  positions.map((position) => cellText(position, options));

export function isEmptyRow({ width, skipsEmpty }: Binding): string {
  if (!skipsEmpty) return "false";
  return `(coalesce(${Array.from({ length: width }, (_, index) => slot(index))}, misshapen) IS NULL)`;
}

/** A few names are enough to tell, and cheap to test on every row. One alone could well be a value. */
export function isHeaderRow({ sheet }: Binding): string {
  const tests = sheet.names.flatMap((name, index) => (name ? `${slot(index)} = ${quoteText(name)}` : []));
  return tests.length > 1 ? tests.slice(0, 4).join(" AND ") : "false";
}

export function faultsOf(binding: Binding, columns: readonly Field[], reading: Reading): Fault[] {
  const shape = `it does not have ${plural(binding.width, "cell")}, or leaves a quote open`;
  const cells = cellsOf(binding, reading).flatMap((text, index): Fault[] => {
    const [subject, spelling] = [columns[index], binding.spellings[index]];
    if (!subject || !spelling || subject.type.kind === "string") return [];
    const test = (cell: string): string =>
      `(${cell} IS NOT NULL AND ${fromText(cell, subject.type, spelling)} IS NULL)::INTEGER`;
    return [{ count: test(text), rule: test("cell"), text, subject }];
  });
  return [{ count: "(misshapen IS NOT NULL)::INTEGER", text: "misshapen", subject: shape }, ...cells];
}
