import type { Row } from "../../data/values.js";
import type { Workspace } from "../../database/workspace.js";
import { quotePath, quoteText, slot } from "../../dialect/duckdb-text.js";
import type { FileInfo } from "../../storage/storage.js";
import { workingFile } from "../files/bytes.js";
import { splitByAcceptance } from "../text/direct.js";
import { type Survey, surveyQuery } from "../text/infer.js";
import { type Heading, isBlank } from "./header.js";
import type { Syntax, TextRecord } from "./parser.js";

/** A file of rows and cells: a CSV file or a worksheet. */
export interface Sheet extends Heading {
  readonly file: FileInfo;
  /** The first rows. */
  readonly sample: readonly TextRecord[];
  readonly delimiter: string;
  /** Empty cells at the end of a record are left out. */
  readonly sparse?: boolean;
  /** All records, from the top of the file. */
  records(): AsyncIterable<TextRecord[]>;
  /** Present when DuckDB's own reader may be tried on the file. */
  readonly direct?: { readonly syntax: Syntax; path(): Promise<string> };
}

/** Sheets as a DuckDB relation: text cells `c0`, `c1`, …, `misshapen` (the text of such a record) and `file_index`. */
export interface Grid {
  readonly files: readonly FileInfo[];
  from(files: readonly FileInfo[]): string;
  /** The results of the aggregates that it was loaded with. */
  readonly totals: Row;
}

/** DuckDB's own limit; a file with a longer line is rewritten. */
const DIRECT_LINE_BYTES = 2_000_000;

/** The sheet's rows: its records below the header, without blank lines. */
export async function* rowsOf(sheet: Sheet): AsyncGenerator<TextRecord[]> {
  let skip = sheet.skip;
  for await (const batch of sheet.records()) {
    yield batch.slice(skip).filter((record) => !isBlank(record));
    skip = Math.max(0, skip - batch.length);
  }
}

function readCsv(paths: readonly string[], names: readonly string[], settings: string): string {
  return `read_csv([${paths.map(quotePath)}], columns = {${names.map((name) => `${name}: 'VARCHAR'`)}}, auto_detect = false,
    hive_partitioning = false, compression = 'none', allow_quoted_nulls = false, ${settings})`;
}

const cellNames = (width: number): string[] => Array.from({ length: width }, (_, index) => slot(index));

type Relation = (paths: readonly string[]) => string;

function directRelation({ delimiter, quote }: Syntax, header: boolean, width: number): Relation {
  const settings = `header = ${header}, delim = ${quoteText(delimiter)}, quote = ${quoteText(quote)}, escape = ${quoteText(quote)}, strict_mode = true`;
  // With one column, DuckDB takes a blank line for a row.
  const rows = width === 1 ? "WHERE c0 = '' OR trim(c0) <> ''" : "";
  return (paths) =>
    `(SELECT *, NULL::VARCHAR AS misshapen, file_index FROM ${readCsv(paths, cellNames(width), settings)} ${rows})`;
}

const quoted = (cell: string | null | undefined): string =>
  typeof cell === "string" ? `"${cell.replaceAll('"', '""')}"` : "";

/** Rewrites sheets as strict CSV of one width. */
async function rewrite(sheets: readonly Sheet[], width: number, workspace: Workspace): Promise<[string[], Relation]> {
  let longest = 0;
  async function* lines(sheet: Sheet): AsyncGenerator<string> {
    for await (const batch of rowsOf(sheet)) {
      let text = "";
      for (const { cells, raw, quoting } of batch) {
        const fits = cells.length >= width ? !cells.slice(width).some(Boolean) : sheet.sparse || !cells.some(Boolean);
        let line = "";
        for (let index = 0; index < width; index++) line += `${quoted(cells[index])},`;
        line += `${fits && quoting !== "open" ? "" : quoted(raw)}\n`;
        longest = Math.max(longest, line.length);
        text += line;
      }
      yield text;
    }
  }
  const paths: string[] = [];
  for (const sheet of sheets) paths.push(await workingFile(lines(sheet), workspace));
  const bytes = 3 * longest + 1024;
  const room =
    bytes > DIRECT_LINE_BYTES ? `, max_line_size = ${bytes}, buffer_size = ${bytes * 2}, parallel = false` : "";
  const settings = `header = false, delim = ',', quote = '"', escape = '"', new_line = '\\n'${room}`;
  return [
    paths,
    (some) => `(SELECT *, file_index FROM ${readCsv(some, [...cellNames(width), "misshapen"], settings)})`,
  ];
}

/**
 * Reads sheets of one syntax and width, and runs a survey on the way.
 * DuckDB's strict reader goes first; only the files that it rejects pass through JavaScript.
 */
export async function loadGrids(
  sheets: readonly [Sheet, ...Sheet[]],
  width: number,
  { helpers, aggregates }: Survey,
  workspace: Workspace,
): Promise<Grid[]> {
  const survey = async (
    members: readonly Sheet[],
    paths: readonly string[],
    relation: Relation,
    extra: string[] = [],
  ): Promise<Grid> => {
    const pathOf = new Map(members.map(({ file }, index) => [file.location, paths[index] ?? ""]));
    const [totals = []] = await workspace.database.rows(
      surveyQuery({ helpers, aggregates: [...aggregates, ...extra] }, relation(paths)),
    );
    const from = (files: readonly FileInfo[]): string =>
      relation(files.map(({ location }) => pathOf.get(location) ?? ""));
    return { files: members.map(({ file }) => file), from, totals };
  };
  const slowly = async (members: readonly Sheet[]): Promise<Grid> =>
    survey(members, ...(await rewrite(members, width, workspace)));
  const { direct, skip } = sheets[0];
  if (!direct) return [await slowly(sheets)];
  const relation = directRelation(direct.syntax, skip > 0, width);
  // DuckDB checks the encoding only of cells that are used.
  const breaks = (cell: string): string =>
    direct.syntax.multiLine ? `${cell} = chr(0)` : `regexp_matches(${cell}, '[\\r\\n]')`;
  const suspect = `bool_or(${cellNames(width).map(breaks).join(" OR ")})`;
  const paths = new Map<Sheet, string>();
  for (const sheet of sheets) paths.set(sheet, (await sheet.direct?.path()) ?? "");
  const { accepted, rejected } = await splitByAcceptance(sheets, async (members) => {
    const grid = await survey(
      members,
      members.map((sheet) => paths.get(sheet) ?? ""),
      relation,
      [suspect],
    );
    return grid.totals.at(-1) === true ? undefined : grid;
  });
  return rejected.length > 0 ? [...accepted, await slowly(rejected)] : accepted;
}
