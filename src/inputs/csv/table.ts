import { type Field, STRING, typeName } from "../../data/types.js";
import { invalid } from "../../diagnostics/errors.js";
import { plural } from "../../diagnostics/log.js";
import { quoteText, slot } from "../../dialect/duckdb-text.js";
import type { OptionRules } from "../../plan/option-rules.js";
import { booleanOption, findOption } from "../../plan/options.js";
import { mapParallel } from "../../storage/parallel.js";
import type { FileInfo } from "../../storage/storage.js";
import { mergeFields } from "../files/conform.js";
import { type Contents, type Group, groupBy, type Reading } from "../files/format.js";
import { kindSurvey, type Survey, typesFrom } from "../text/infer.js";
import { applyMode, FAULT_TOTALS, faultAggregates, lineAt, MODE_OPTIONS } from "../text/modes.js";
import { fromGoodText, fromText, isSpellable, SPELLING_OPTIONS, type Spelling } from "../text/values.js";
import { type Binding, bindingOf, cellsOf, faultsOf, headerOf, isEmptyRow, isHeaderRow, sampleOf } from "./binding.js";
import { type Grid, loadGrids, rowsOf, type Sheet } from "./grid.js";
import { warnOfDates, warnOfNumbers } from "./habits.js";

export const TABLE_OPTIONS: OptionRules = {
  ...MODE_OPTIONS,
  ...SPELLING_OPTIONS,
  header: "flag",
  inferSchema: "flag",
  enforceSchema: "flag",
  mergeSchema: "flag",
  skipRows: "integer",
  skipEmptyRows: "flag",
  decimalSeparator: { choices: [".", ","] },
  nullValue: "text",
  emptyValue: "text",
  nanValue: "text",
  positiveInf: "text",
  negativeInf: "text",
  ignoreLeadingWhiteSpace: "flag",
  ignoreTrailingWhiteSpace: "flag",
  preferDate: { only: ["true"] },
  samplingRatio: "harmless",
};

export function checkTableSchema(schema: readonly Field[] | undefined): void {
  const nested = schema?.find(({ type }) => !isSpellable(type));
  if (!nested) return;
  throw invalid("bad-schema", `a cell cannot hold "${nested.name}", which is ${typeName(nested.type)}`, {
    hint: "read it as a string, and use from_json",
  });
}

interface Loaded {
  readonly grid: Grid;
  readonly binding: Binding;
  readonly sheets: readonly Sheet[];
}

/** One pass over the sheets. Each grid's totals are: those of the faults, empty rows, a file that repeats its header, then `extra`. */
async function load(
  sheets: readonly Sheet[],
  first: Sheet,
  columns: readonly Field[],
  reading: Reading,
  extra: (binding: Binding) => Survey = () => ({ helpers: [], aggregates: [] }),
): Promise<Loaded[]> {
  const bindings = sheets.map((sheet) => bindingOf(sheet, first, columns, reading));
  const keyOf = ({ sheet, spellings, ...rest }: Binding): string =>
    JSON.stringify([
      rest,
      sheet.direct?.syntax,
      sheet.direct && sheet.skip,
      spellings.map((spelling) => ({ ...spelling, settings: 0 })),
    ]);
  const loaded: Loaded[] = [];
  for (const [binding, ...others] of groupBy(bindings, keyOf)) {
    const members: [Sheet, ...Sheet[]] = [binding.sheet, ...others.map(({ sheet }) => sheet)];
    const own = extra(binding);
    const aggregates = [
      ...faultAggregates(faultsOf(binding, columns, reading)),
      `count(*) FILTER (${isEmptyRow(binding)})`,
      `min(file_index) FILTER (${isHeaderRow(binding)})`,
      ...own.aggregates,
    ];
    const grids = await loadGrids(members, binding.width, { ...own, aggregates }, reading.workspace);
    loaded.push(...grids.map((grid) => ({ grid, binding, sheets: members })));
  }
  return loaded;
}

async function warnOfEmptyRows(loaded: readonly Loaded[], { options, workspace }: Reading): Promise<void> {
  const first = loaded.find(({ grid }) => Number(grid.totals[FAULT_TOTALS]) > 0);
  if (!first || findOption(options, "skipEmptyRows")) return;
  const { grid, binding, sheets } = first;
  const [[index] = []] = await workspace.database.rows(
    `SELECT file_index FROM ${grid.from(grid.files)} WHERE ${isEmptyRow(binding)} LIMIT 1`,
  );
  const sheet = sheets.find(({ file }) => file === grid.files[Number(index)]) ?? binding.sheet;
  let line: number | undefined;
  for await (const batch of rowsOf(sheet)) {
    line = batch.find(({ cells }) => cells.every((cell) => cell === null))?.line;
    if (line) break;
  }
  const count = loaded.reduce((sum, { grid }) => sum + Number(grid.totals[FAULT_TOTALS]), 0);
  workspace.problems.warn(
    "empty-rows",
    `skipped ${plural(count, "row")} of empty cells; the first is at line ${line} of ${sheet.file.location}`,
    {
      hint: "skipEmptyRows: false keeps them as rows of nulls, and true skips them silently",
    },
  );
}

function warnOfRepeatedHeader(loaded: readonly Loaded[], { workspace }: Reading): void {
  const [file] = loaded.flatMap(({ grid }) => grid.files[Number(grid.totals[FAULT_TOTALS + 1] ?? -1)] ?? []);
  if (!file) return;
  workspace.problems.warn(
    "repeated-header",
    `${file.location} has its header again further down, which is read as a row`,
    {
      hint: "if files were joined into one, read their folder instead, or filter the row out",
    },
  );
}

async function groupsOf(loaded: readonly Loaded[], columns: readonly Field[], reading: Reading): Promise<Group[]> {
  await warnOfEmptyRows(loaded, reading);
  warnOfRepeatedHeader(loaded, reading);
  const records = loaded.map(({ grid, binding, sheets }) => {
    const delimiter = quoteText(binding.sheet.delimiter);
    const cells = Array.from({ length: binding.width }, (_, index) => `coalesce(${slot(index)}, '')`);
    const requoted = `if(contains(cell, ${delimiter}) OR regexp_matches(cell, '["\\r\\n]'), '"' || replace(cell, '"', '""') || '"', cell)`;
    return {
      ...grid,
      counts: grid.totals,
      faults: faultsOf(binding, columns, reading),
      filter: Number(grid.totals[FAULT_TOTALS]) > 0 ? `NOT ${isEmptyRow(binding)}` : undefined,
      raw: `coalesce(misshapen, array_to_string(list_transform([${cells}], lambda cell: ${requoted}), ${delimiter}))`,
      values: (clean: boolean) =>
        cellsOf(binding, reading).map((text, index) =>
          (clean ? fromGoodText : fromText)(text, columns[index]?.type ?? STRING, binding.spellings[index] as Spelling),
        ),
      lineOf: (file: FileInfo, index: number) =>
        lineAt(rowsOf(sheets.find((sheet) => sheet.file === file) ?? binding.sheet), index),
    };
  });
  return applyMode(records, columns, reading);
}

/** Files of rows and cells as an input. `sheetOf` gives nothing for an empty file. */
export async function openTable(
  files: readonly FileInfo[],
  reading: Reading,
  sheetOf: (file: FileInfo) => Promise<Sheet | undefined>,
): Promise<Contents> {
  const { options, schema, workspace } = reading;
  const opened = new Map<FileInfo, Promise<Sheet | undefined>>();
  const sheetsOf = async (some: readonly FileInfo[]): Promise<Sheet[]> => {
    const sheets = await mapParallel(
      some,
      (file) => opened.get(file) ?? (opened.set(file, sheetOf(file)).get(file) as Promise<Sheet>),
      4,
    );
    return sheets.filter((sheet) => sheet !== undefined);
  };
  let found: Sheet | undefined;
  for (const file of files) found ??= (await sheetsOf([file]))[0];
  const first = found;
  if (!first) return { columns: schema ?? [], costly: false, prepare: async () => [] };
  const named = !schema && booleanOption(options, "mergeSchema") ? await sheetsOf(files) : [first];
  const texts = named.map((sheet) => headerOf(sheet).names.map((name) => ({ name, type: STRING }))).reduce(mergeFields);
  if (schema || !booleanOption(options, "inferSchema")) {
    const columns = schema ?? texts;
    for (const [index, column] of schema || first.delimiter === "," ? [] : texts.entries()) {
      warnOfNumbers(column, sampleOf(first, index), first.file.location, workspace.problems);
    }
    const prepare = async (some: readonly FileInfo[]): Promise<Group[]> =>
      groupsOf(await load(await sheetsOf(some), first, columns, reading), columns, reading);
    return { columns, costly: true, prepare };
  }
  const textOf = (binding: Binding): { cells: string[]; spelling: Spelling } => ({
    cells: cellsOf(binding, reading),
    spelling: binding.spellings[0] as Spelling,
  });
  const loaded = await load(await sheetsOf(files), first, texts, reading, (binding) => kindSurvey(textOf(binding)));
  const types = await typesFrom(
    loaded.map(({ grid, binding }) => ({ from: grid.from(grid.files), ...textOf(binding) })),
    loaded.map(({ grid }) => grid.totals.slice(FAULT_TOTALS + 2)),
    workspace.database,
  );
  const columns = texts.map(({ name }, index) => ({ name, type: types[index] ?? STRING }));
  for (const [index, column] of columns.entries()) {
    for (const warn of column.type.kind === "string" ? [warnOfNumbers, warnOfDates] : []) {
      warn(column, sampleOf(first, index), first.file.location, workspace.problems);
    }
  }
  const groups = await groupsOf(loaded, columns, reading);
  return { columns, costly: true, prepare: async () => groups };
}
