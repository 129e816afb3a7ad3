import { someType } from "../../data/some-type.js";
import { type Field, sameName, typeName } from "../../data/types.js";
import type { Row } from "../../data/values.js";
import { failure } from "../../diagnostics/errors.js";
import { plural } from "../../diagnostics/log.js";
import type { OptionRules } from "../../plan/option-rules.js";
import { choiceOption, textOption } from "../../plan/options.js";
import type { FileInfo } from "../../storage/storage.js";
import { type Group, groupBy, type Reading } from "../files/format.js";
import { warnOfNanoseconds } from "../files/nanoseconds.js";

export const MODES = ["PERMISSIVE", "DROPMALFORMED", "FAILFAST"] as const;
const SHOWN_CHARACTERS = 60;

export const MODE_OPTIONS: OptionRules = { mode: { choices: MODES }, columnNameOfCorruptRecord: "text" };

/** One way in which a record can be malformed. */
export interface Fault {
  /** A DuckDB expression: how many cells are bad in this way; for a fault of the whole record, 1 or 0. */
  readonly count: string;
  /** A DuckDB expression for the offending text. */
  readonly text: string;
  /** The column whose cells become null; or what is wrong with the whole record. */
  readonly subject: Field | string;
  /** `count` for any text called `cell`. Many faults that share it are tested in one loop, which DuckDB plans far sooner. */
  readonly rule?: string;
}

/** A loop costs more for each row, so a few cells are tested one by one. */
const LOOP_FROM = 12;

/** DuckDB expressions for a record: how many of some faults it has, and the index of the first. */
interface Tally {
  readonly count: string;
  readonly first: string;
}

function talliesOf(faults: readonly Fault[]): Tally[] {
  return groupBy([...faults.entries()], ([index, { rule }]) => rule ?? index).flatMap((members) => {
    const { rule } = members[0][1];
    if (members.length < LOOP_FROM)
      return members.map(([index, { count }]) => ({ count, first: `CASE WHEN ${count} > 0 THEN ${index} END` }));
    const counts = `list_transform([${members.map(([, { text }]) => text)}], lambda cell: ${rule})`;
    return { count: `list_sum(${counts})`, first: `[${members.map(([index]) => index)}][list_position(${counts}, 1)]` };
  });
}

/** Parsed records, as DuckDB expressions on the relation `from`, which also has a column `file_index`. */
export interface Records {
  readonly files: readonly FileInfo[];
  from(files: readonly FileInfo[]): string;
  /** One for each column. `clean` says that no record is malformed. */
  values(clean: boolean): readonly string[];
  readonly faults: readonly Fault[];
  readonly raw: string;
  /** The line on which the file's record number `index`, counted from 0, begins. */
  lineOf(file: FileInfo, index: number): Promise<number>;
  /** Which of the relation's records are rows at all. */
  readonly filter?: string;
  /** The results of `faultAggregates`, where an earlier pass has them. */
  readonly counts?: Row;
}

export function corruptColumnName({ options, workspace }: Pick<Reading, "options" | "workspace">): string {
  const configured = workspace.settings.conf.get("spark.sql.columnnameofcorruptrecord");
  return textOption(options, "columnNameOfCorruptRecord") ?? configured ?? "_corrupt_record";
}

export function isCorruptColumn({ name, type }: Field, reading: Pick<Reading, "options" | "workspace">): boolean {
  return type.kind === "string" && sameName(name, corruptColumnName(reading));
}

const anyFault = (faults: readonly Fault[]): string =>
  faults.length > 0
    ? `(${talliesOf(faults)
        .map(({ count }) => `${count} > 0`)
        .join(" OR ")})`
    : "false";

/** The index of a file in which a time has digits beyond microseconds. */
function nanosecondsAggregate(faults: readonly Fault[]): string {
  const tests = faults
    .filter(
      ({ subject }) => typeof subject !== "string" && someType(subject.type, ({ kind }) => kind.startsWith("time")),
    )
    .map(({ text }) => String.raw`regexp_matches(${text}, '\d\d[.,]\d{6}0*[1-9]')`);
  return tests.length > 0 ? `min(file_index) FILTER (${tests.join(" OR ")})` : "NULL";
}

/** How many results `faultAggregates` has. */
export const FAULT_TOTALS = 3;

/**
 * Counts the faults of whole records, and the bad cells, and finds nanoseconds. A sum for each, as DuckDB plans one
 * vast one slowly.
 */
export function faultAggregates(faults: readonly Fault[]): string[] {
  const counts = [true, false].map((whole) => {
    const sums = talliesOf(faults.filter(({ subject }) => (typeof subject === "string") === whole)).map(
      ({ count }) => `sum(${count})`,
    );
    return `list_sum([${["0", ...sums]}])::BIGINT`;
  });
  return [...counts, nanosecondsAggregate(faults)];
}

/** How many rows are malformed, and how many cells are bad. Only a file with bad cells costs a further pass. */
async function countsOf({ counts, faults, files, from }: Records, { workspace }: Reading): Promise<number[]> {
  const query = async (aggregates: readonly string[]): Promise<Row> =>
    (await workspace.database.rows(`SELECT ${aggregates} FROM ${from(files)}`))[0] ?? [];
  const [records, cells, cutIn] = counts ?? (await query(faultAggregates(faults)));
  const cut = files[Number(cutIn ?? -1)];
  if (cut) warnOfNanoseconds(`${cut.location} has times with nanoseconds`, workspace);
  const [rows] = Number(cells) > 0 ? await query([`count(*) FILTER (${anyFault(faults)})`]) : [records];
  return [Number(rows), Number(cells)];
}

function hintFor(subject: Fault["subject"], text: string): string | undefined {
  if (typeof subject === "string") return undefined;
  if (subject.type.kind === "date") return "if that is how the file writes dates, set dateFormat, such as dd/MM/yyyy";
  if (subject.type.kind.startsWith("timestamp")) return "if that is how the file writes times, set timestampFormat";
  if (/^\s*-?[\d.]+,[\d.,]+\s*$/.test(text)) return `if that is a number, set decimalSeparator to "," or "."`;
  return /^(NA|N\/A|null|none|-|\\N)$/i.test(text) ? `if that means null, set nullValue to "${text}"` : undefined;
}

async function firstFault(records: Records, { workspace }: Reading): Promise<{ message: string; hint?: string }> {
  const { faults, files } = records;
  const [[fileIndex] = []] = await workspace.database.rows(
    `SELECT file_index FROM ${records.from(files)} WHERE ${anyFault(faults)} LIMIT 1`,
  );
  const file = files[Number(fileIndex)] as FileInfo;
  const firsts = talliesOf(faults).map(({ first }) => first);
  const texts = faults.map(({ text }, index) => `WHEN ${index} THEN left(${text}, ${SHOWN_CHARACTERS})`);
  const [[ordinal, which, found] = []] = await workspace.database.rows(
    `SELECT ordinal, fault, CASE fault ${texts.join(" ")} END
     FROM (SELECT *, row_number() OVER () AS ordinal, least(${firsts}) AS fault FROM ${records.from([file])})
     WHERE fault IS NOT NULL LIMIT 1`,
  );
  const { subject } = faults[Number(which)] as Fault;
  const text = String(found).replace(/\s+/g, " ");
  const what = typeof subject === "string" ? subject : `"${subject.name}" is not of type ${typeName(subject.type)}`;
  const line = await records.lineOf(file, Number(ordinal) - 1);
  return { message: `line ${line} of ${file.location}: ${what}: ${text}`, hint: hintFor(subject, text) };
}

/** Applies the input's `mode`: fails, or says what is dropped or nulled, and gives the queries that do so. */
export async function applyMode(
  all: readonly Records[],
  columns: readonly Field[],
  reading: Reading,
): Promise<Group[]> {
  const { problems } = reading.workspace;
  const mode = choiceOption(reading.options, "mode", MODES) ?? "PERMISSIVE";
  const counts: number[][] = [];
  for (const records of all) counts.push(await countsOf(records, reading));
  const total = (index: number): number => counts.reduce((sum, row) => sum + Number(row[index] ?? 0), 0);
  const first = all.find((_, index) => Number(counts[index]?.[0]) > 0);
  if (first) {
    const { message, hint } = await firstFault(first, reading);
    if (mode === "FAILFAST") throw failure("malformed-record", message, { hint });
    const rows = plural(total(0), "malformed row");
    const nulled =
      total(1) > 0
        ? `, with ${plural(total(1), "bad cell")} set to null`
        : ", with null for what is missing and without what is left over";
    const done = mode === "DROPMALFORMED" ? `dropped ${rows}` : `kept ${rows}${nulled}`;
    problems.warn("malformed-rows", `${done}; the first is at ${message}`, {
      hint: hint ?? "mode: FAILFAST stops at such rows",
    });
  }
  return all.map((records, index) => {
    const clean = Number(counts[index]?.[0] ?? 0) === 0;
    const bad = clean ? "false" : anyFault(records.faults);
    const values = records.values(clean).map((value, column) => {
      const corrupt = isCorruptColumn(columns[column] as Field, reading);
      return corrupt ? `CASE WHEN ${bad} THEN ${records.raw} ELSE ${value} END` : value;
    });
    const kept = `${records.filter ?? "true"} AND ${mode === "DROPMALFORMED" ? `${bad} IS NOT TRUE` : "true"}`;
    return {
      files: records.files,
      select: (files) => `SELECT ${[...values, "file_index"].join(", ")} FROM ${records.from(files)} WHERE ${kept}`,
    };
  });
}

/** The line of the item at `index` in batches of records. */
export async function lineAt(
  batches: AsyncIterable<readonly { readonly line: number }[]>,
  index: number,
): Promise<number> {
  let left = index;
  for await (const batch of batches) {
    const found = batch[left];
    if (found) return found.line;
    left -= batch.length;
  }
  return index + 1;
}
