import { type Field, STRING } from "../../../data/types.js";
import { unsupported } from "../../../diagnostics/errors.js";
import type { SourceText } from "../../../diagnostics/source-text.js";
import { ident, joined, sql, text } from "../../../dialect/spark-text.js";
import { type Binding, bindingOf } from "../../../inputs/csv/binding.js";
import type { Sheet } from "../../../inputs/csv/grid.js";
import { headingOf, isBlank } from "../../../inputs/csv/header.js";
import { withBestEscape } from "../../../inputs/csv/index.js";
import type { Syntax, TextRecord } from "../../../inputs/csv/parser.js";
import { detectDelimiter, sampleRecords, statedSyntax } from "../../../inputs/csv/syntax.js";
import type { FoundFile } from "../../../inputs/files/discover.js";
import { groupBy } from "../../../inputs/files/format.js";
import { encodingOption } from "../../../inputs/text/decode.js";
import { delimiterOption } from "../../../plan/csv-options.js";
import { booleanOption, findOption, textOption } from "../../../plan/options.js";
import { pairs } from "../connect/protocol.js";
import { LOCALLY } from "../queries.js";
import type { RemoteView } from "../views.js";
import type { CellSpelling } from "./cells.js";
import { type FileSet, scan, selected, startOf } from "./file-set.js";
import { warnOfLineBreaks } from "./line-breaks.js";
import { exactly, pathIn } from "./listing.js";

/** The text of a record that has too many cells, or too few. */
export const MISSHAPEN = "firn_misshapen";
export const cellAt = (position: number): string => `firn_cell_${position}`;

/** Files that begin with the same line. */
export interface Pile {
  readonly files: readonly FoundFile[];
  readonly sheet: Sheet;
  readonly syntax: Syntax;
}

/** A pile as a view of text. `cells` and `spellings` have an entry for each of the input's columns. */
export interface Grid {
  readonly binding: Binding;
  readonly view: RemoteView;
  readonly from: SourceText;
  readonly cells: readonly SourceText[];
  readonly spellings: readonly CellSpelling[];
  checkLineBreaks(): Promise<void>;
}

const hasHeader = ({ options }: FileSet): boolean => booleanOption(options, "header") ?? true;

/** Spark binds every file by position, so files with another header must be read apart. */
async function byFirstLine(set: FileSet): Promise<(readonly FoundFile[])[]> {
  const { files, cluster } = set;
  if (files.length === 1 || !hasHeader(set)) return [files];
  const lines = await cluster.views.add(exactly("text", files, []));
  const numbered = sql`SELECT input_file_name() AS path, input_file_block_start() AS start, value,
    monotonically_increasing_id() AS line FROM ${ident(lines.name)}`;
  const { comment } = statedSyntax(set.options);
  const isHeader = comment ? sql`NOT startswith(value, ${text(comment)})` : sql`true`;
  const query = sql`SELECT path, md5(min_by(value, line)) FROM (${numbered}) AS lines WHERE start = 0 AND trim(value) != '' AND ${isHeader} GROUP BY path`;
  const rows = await cluster.views.ask(query, [lines]);
  const firsts = new Map(rows.map(([path, line]) => [decodeURIComponent(pathIn(String(path))), line]));
  return groupBy(files, ({ location }) => firsts.get(pathIn(location)) ?? location);
}

async function pileOf(files: readonly FoundFile[], set: FileSet): Promise<Pile[]> {
  const [file] = files as [FoundFile];
  const { options } = set;
  const { start, whole } = await startOf(file, set);
  const stated = statedSyntax(options);
  const delimiter = delimiterOption(options) ?? detectDelimiter(start, whole, stated, file.location);
  const sample = (syntax: Syntax): TextRecord[] => sampleRecords(start, whole, syntax, file.location);
  async function* batches(syntax: Syntax): AsyncIterable<TextRecord[]> {
    yield sample(syntax);
  }
  const plain = { ...stated, delimiter };
  const syntax = findOption(options, "escape") || !plain.quote ? plain : await withBestEscape(plain, batches);
  const records = sample(syntax);
  const heading = headingOf(records, options);
  if (!heading) return [];
  const filled = (from: number, to?: number): TextRecord[] =>
    records.slice(from, to).filter((record) => !isBlank(record));
  if (filled(0, heading.skip).length > Number(hasHeader(set)))
    throw unsupported(`on Spark, ${file.location}, which has lines above its header,`, { hint: LOCALLY });
  return [
    {
      files,
      syntax,
      sheet: { ...heading, file, delimiter, sample: filled(heading.skip), records: () => batches(syntax) },
    },
  ];
}

export async function pilesOf(set: FileSet): Promise<Pile[]> {
  const piles: Pile[] = [];
  for (const files of await byFirstLine(set)) piles.push(...(await pileOf(files, set)));
  return piles;
}

function cellText(position: number, { options }: FileSet): SourceText {
  if (position < 0) return sql`CAST(NULL AS string)`;
  let cell = ident(cellAt(position));
  if (booleanOption(options, "ignoreLeadingWhiteSpace")) cell = sql`trim(LEADING ' \t' FROM ${cell})`;
  if (booleanOption(options, "ignoreTrailingWhiteSpace")) cell = sql`trim(TRAILING ' \t' FROM ${cell})`;
  const empty = textOption(options, "emptyValue");
  if (empty) cell = sql`if(${cell} = '', ${text(empty)}, ${cell})`;
  return sql`nullif(${cell}, ${text(textOption(options, "nullValue") ?? "")})`;
}

export async function gridOf(
  { files, sheet, syntax }: Pile,
  first: Sheet,
  columns: readonly Field[],
  set: FileSet,
): Promise<Grid> {
  const binding = bindingOf(sheet, first, columns, set);
  const names = [...Array.from({ length: binding.width }, (_, index) => cellAt(index)), MISSHAPEN];
  const texts = names.map((name) => ({ name, type: STRING }));
  const reading = pairs({
    header: String(hasHeader(set)),
    sep: syntax.delimiter.replaceAll("\\", "\\\\"),
    quote: syntax.quote,
    escape: syntax.escape,
    comment: syntax.comment,
    multiLine: String(syntax.multiLine),
    encoding: encodingOption(set.options)?.value,
    // No text is null, so that a pair of quotes can be told from no cell.
    nullValue: "\0",
    columnNameOfCorruptRecord: MISSHAPEN,
  });
  const view = await scan({ ...set, files }, texts, reading);
  const isRow = binding.skipsEmpty ? sql`coalesce(${joined(selected(texts))}) IS NOT NULL` : sql`true`;
  const spellings = binding.spellings.map((spelling) => {
    const { timeZone } = spelling.settings;
    return { ...spelling, otherZone: timeZone === set.workspace.settings.timeZone ? undefined : timeZone };
  });
  const cells = binding.positions.map((position) => cellText(position, set));
  const checkLineBreaks = (): Promise<void> => warnOfLineBreaks(view, texts, reading, { ...set, files });
  return { binding, view, from: sql`${ident(view.name)} AS grid WHERE ${isRow}`, cells, spellings, checkLineBreaks };
}
