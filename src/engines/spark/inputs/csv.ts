import { type DataType, type Field, STRING, sameName, typeName } from "../../../data/types.js";
import { failure } from "../../../diagnostics/errors.js";
import type { SourceText } from "../../../diagnostics/source-text.js";
import { ident, joined, sql, text } from "../../../dialect/spark-text.js";
import { headerOf, sampleOf } from "../../../inputs/csv/binding.js";
import { warnOfDates, warnOfNumbers } from "../../../inputs/csv/habits.js";
import { mergeFields } from "../../../inputs/files/conform.js";
import { decimalOf, typeOfKinds } from "../../../inputs/text/infer.js";
import { isCorruptColumn } from "../../../inputs/text/modes.js";
import { booleanOption } from "../../../plan/options.js";
import { localRelation } from "../connect/results.js";
import type { RemoteView } from "../views.js";
import { type CellSpelling, fromText, kindOf, withDecimalPoint } from "./cells.js";
import { cellAt, type Grid, gridOf, MISSHAPEN, pilesOf } from "./csv-grids.js";
import { applyMode, FAULT, FILE, type FileSet, selected, unionOf } from "./file-set.js";

async function inferred(
  texts: readonly Field[],
  grids: readonly Grid[],
  { cluster: { views } }: FileSet,
): Promise<Field[]> {
  const survey = async (
    aggregates: (cells: readonly SourceText[], spelling: CellSpelling) => SourceText[],
  ): Promise<number[][]> => {
    const queries = grids.map(
      ({ cells, spellings, from }) =>
        sql`SELECT ${joined(aggregates(cells, spellings[0] as CellSpelling))} FROM ${from}`,
    );
    const rows = await views.ask(
      joined(queries, " UNION ALL "),
      grids.map(({ view }) => view),
    );
    return rows.map((row) => row.map(Number));
  };
  const exactType = async (index: number): Promise<DataType> => {
    const lengths = await survey((cells, spelling) => {
      const number = sql`trim(BOTH ' -' FROM ${withDecimalPoint(cells[index] as SourceText, spelling)})`;
      return [1, 2].map((part) => sql`max(length(split_part(${number}, '.', ${part})))`);
    });
    const most = (part: number): number => Math.max(...lengths.map((row) => row[part] ?? 0));
    return decimalOf(most(0), most(1));
  };
  const kinds = await survey((cells, spelling) => cells.map((cell) => sql`bit_or(${kindOf(cell, spelling)})`));
  const hasPattern = grids.some(({ spellings: [first] }) => first?.dateFormat ?? first?.timestampFormat);
  const columns: Field[] = [];
  for (const [index, { name }] of texts.entries()) {
    const seen = kinds.reduce((all, row) => all | (row[index] ?? 0), 0);
    columns.push({ name, type: typeOfKinds(seen, hasPattern) ?? (await exactType(index)) });
  }
  return columns;
}

function typed(
  { binding, view, from, cells, spellings }: Grid,
  columns: readonly Field[],
  set: FileSet,
): Promise<RemoteView> {
  const parts = columns.map((column, index) => {
    const cell = cells[index] as SourceText;
    return { ...column, cell, value: fromText(cell, column.type, spellings[index] as CellSpelling) };
  });
  const faults = parts
    .filter(({ type }) => type.kind !== "string")
    .map(
      ({ name, type, cell, value }) =>
        sql`if(${value} IS NULL, concat(${text(`"${name}" is not of type ${typeName(type)}: `)}, ${cell}), NULL)`,
    );
  const shape = sql`concat(${text(`it does not have ${binding.width} cells: `)}, ${ident(MISSHAPEN)})`;
  const fault = sql`coalesce(${joined([shape, ...faults])})`;
  const delimiter = text(binding.sheet.delimiter);
  const requoted = (cell: SourceText): SourceText =>
    sql`if(contains(${cell}, ${delimiter}) OR ${cell} RLIKE '["\r\n]', concat('"', replace(${cell}, '"', '""'), '"'), coalesce(${cell}, ''))`;
  const line = joined(Array.from({ length: binding.width }, (_, index) => requoted(ident(cellAt(index)))));
  const raw = sql`if(${fault} IS NULL, NULL, coalesce(${ident(MISSHAPEN)}, concat_ws(${delimiter}, ${line})))`;
  const isIn = (fields: readonly Field[], { name }: Field): boolean =>
    fields.some((other) => sameName(other.name, name));
  const own = parts.map((part) =>
    isIn(set.partitions, part)
      ? ident(part.name)
      : sql`${set.schema && isCorruptColumn(part, set) ? raw : part.value} AS ${ident(part.name)}`,
  );
  const folders = selected(set.partitions.filter((column) => !isIn(columns, column)));
  const extras = [sql`${fault} AS ${ident(FAULT)}`, sql`input_file_name() AS ${ident(FILE)}`];
  return set.cluster.views.derive(sql`SELECT ${joined([...own, ...folders, ...extras])} FROM ${from}`, [view]);
}

/** Spark only splits the lines into cells. Headers, types and bad rows go by the embedded reader's rules. */
export async function csvView(set: FileSet): Promise<RemoteView> {
  const { options, schema, cluster, workspace } = set;
  const piles = await pilesOf(set);
  const first = piles[0]?.sheet;
  if (!first && schema) return cluster.views.add(localRelation([...schema, ...set.partitions], []));
  if (!first) throw failure("empty-file", `${set.files[0]?.location} holds nothing that shows its columns`);
  const named = booleanOption(options, "mergeSchema") ? piles.map(({ sheet }) => sheet) : [first];
  const texts = named.map((sheet) => headerOf(sheet).names.map((name) => ({ name, type: STRING }))).reduce(mergeFields);
  const grids: Grid[] = [];
  for (const pile of piles) grids.push(await gridOf(pile, first, schema ?? texts, set));
  const infers = !schema && booleanOption(options, "inferSchema");
  const columns = schema ?? (infers ? await inferred(texts, grids, set) : texts);
  const warnings = infers ? [warnOfNumbers, warnOfDates] : schema || first.delimiter === "," ? [] : [warnOfNumbers];
  for (const [index, column] of columns.entries()) {
    for (const warn of column.type.kind === "string" ? warnings : [])
      warn(column, sampleOf(first, index), first.file.location, workspace.problems);
  }
  const parts: RemoteView[] = [];
  for (const grid of grids) parts.push(await typed(grid, columns, set));
  const records = await unionOf(parts, cluster);
  return applyMode(
    records,
    records.columns.filter(({ name }) => name !== FAULT && name !== FILE),
    set,
    async () => {
      for (const grid of grids) await grid.checkLineBreaks();
    },
  );
}
