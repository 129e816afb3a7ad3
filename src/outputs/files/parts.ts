import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import { ALL_ROWS } from "../../data/predicate.js";
import { type Field, isNested, sameName, typeName } from "../../data/types.js";
import type { Source } from "../../database/source.js";
import { invalid } from "../../diagnostics/errors.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import { slot, slots } from "../../dialect/duckdb-text.js";
import { castToText } from "../../dialect/expressions/casts.js";
import { expr } from "../../dialect/expressions/expr.js";
import type { Named } from "../../plan/job.js";
import { integerOption } from "../../plan/options.js";
import type { Output } from "../../plan/output.js";
import { mapParallel } from "../../storage/parallel.js";
import { settingsOf } from "../text/values.js";
import type { FileFormat, Writing } from "./format.js";
import { partNamer } from "./part-names.js";

export interface Part {
  /** Its path below the output's folder. */
  readonly name: string;
  readonly rows: number;
}

export interface Parts {
  readonly parts: readonly Part[];
  /** A DuckDB query for the rows that were written, where the format can read them back. */
  readonly reread?: string;
  /** A working table to drop when the write has ended. */
  readonly table?: string;
}

const NULL_FOLDER = "__HIVE_DEFAULT_PARTITION__";
const FILES_AT_ONCE = 2;

/** Hive's escapes, as Spark writes them. */
function escaped(text: string): string {
  return text.replace(
    /[^ -~\u0080-\uffff]|["#%'*/:=?\\{[\]^]/g,
    (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`,
  );
}

export function indexOf({ name, at }: Named, columns: readonly Field[], role: string): number {
  const index = columns.findIndex((column) => sameName(column.name, name));
  if (index >= 0) return index;
  const hint = didYouMean(
    name,
    columns.map((column) => column.name),
  );
  throw invalid("unknown-column", `there is no column "${name}" to ${role} by`, { at, hint });
}

export function partitionIndexes({ partitionBy, at }: Output, columns: readonly Field[]): number[] {
  const repeated = columns.find(({ name }, index) => columns.findIndex((other) => sameName(other.name, name)) < index);
  if (repeated)
    throw invalid("duplicate-column", `two columns are called "${repeated.name}"`, { at, hint: "rename one with AS" });
  const indexes = [...new Set(partitionBy.map((name) => indexOf(name, columns, "partition")))];
  const unfit = columns.find(
    ({ type }, index) => indexes.includes(index) && (isNested(type) || type.kind === "binary"),
  );
  if (unfit)
    throw invalid("bad-option", `"${unfit.name}" is ${typeName(unfit.type)}, which cannot name a folder`, { at });
  if (indexes.length === columns.length)
    throw invalid("bad-option", "partitionBy leaves no column for the files", { at });
  return indexes;
}

/** Writes the rows under `folder`: one file for each partition, unless `numFiles` or `maxRecordsPerFile` asks for more. */
export async function writeParts(
  output: Output,
  rows: Source,
  format: FileFormat,
  writing: Writing,
  folder: string,
): Promise<Parts> {
  const { columns, workspace } = writing;
  const { database } = workspace;
  const keys = partitionIndexes(output, columns);
  const order = output.sort.map(
    ({ column, descending }) =>
      `${slot(indexOf(column, columns, "sort"))} ${descending ? "DESC NULLS LAST" : "ASC NULLS FIRST"}`,
  );
  const write = format.prepare({ ...writing, columns: columns.filter((_, index) => !keys.includes(index)) });
  const nameOf = partNamer(output, format, writing);
  const source = `(${await rows.scan(ALL_ROWS)}\n) AS source${slots(columns)}`;
  const limit = Number(integerOption(output.options, "maxRecordsPerFile") ?? 0);
  const fewest = Math.max(1, Number(integerOption(output.options, "numFiles") ?? 1));
  if (keys.length === 0 && limit <= 0 && fewest === 1) {
    const path = join(folder, nameOf(0));
    const count = await write(`SELECT * FROM ${source}${order.length > 0 ? ` ORDER BY ${order}` : ""}`, path);
    return { parts: [{ name: nameOf(0), rows: count }], reread: format.reread?.([path], columns) };
  }
  // DuckDB's own PARTITION_BY keeps no order and can write many files for each partition. In a sorted table, each
  // file is one range of rows.
  const table = database.freshName("parts");
  const texts = keys.map(
    (index) =>
      `coalesce(nullif(${castToText(expr(slot(index), (columns[index] as Field).type), settingsOf(writing))}, ''), '${NULL_FOLDER}') AS key${index}`,
  );
  const keyNames = keys.map((index) => `key${index}`);
  const sorting = [...keyNames, ...order];
  await database.run(
    `CREATE TABLE ${table} AS SELECT ${["*", ...texts]} FROM ${source} ${sorting.length > 0 ? `ORDER BY ${sorting}` : ""}`,
  );
  const ranges = await database.rows(
    `SELECT ${["min(rowid)", "count(*)", ...keyNames]} FROM ${table} GROUP BY ALL ORDER BY 1`,
  );
  const kept = columns
    .flatMap((_, index) => (keys.includes(index) ? [] : [slot(index)]))
    .map((name, index) => `${name} AS ${slot(index)}`);
  const pieces = ranges.flatMap(([first, count, ...values]) => {
    const folders = keys.map(
      (index, position) => `${escaped(columns[index]?.name ?? "")}=${escaped(String(values[position]))}`,
    );
    const total = Number(count);
    const needed = limit > 0 ? Math.ceil(total / limit) : 0;
    const startOf = (index: number): number =>
      Number(first) + (needed > fewest ? Math.min(total, index * limit) : Math.ceil((index * total) / fewest));
    return Array.from({ length: Math.max(fewest, needed) }, (_, index) => ({
      folders,
      start: startOf(index),
      end: startOf(index + 1),
    }));
  });
  const parts = await mapParallel(
    pieces,
    async ({ folders, start, end }, index) => {
      await mkdir(join(folder, ...folders), { recursive: true });
      const name = [...folders, nameOf(index)].join("/");
      return {
        name,
        rows: await write(
          `SELECT ${kept} FROM ${table} WHERE rowid >= ${start} AND rowid < ${end}`,
          join(folder, name),
        ),
      };
    },
    FILES_AT_ONCE,
  );
  return { parts, table, reread: format.reread && `SELECT ${columns.map((_, index) => slot(index))} FROM ${table}` };
}
