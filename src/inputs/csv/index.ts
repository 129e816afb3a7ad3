import { checkRecordSize } from "../../data/limits.js";
import { delimiterOption } from "../../plan/csv-options.js";
import { findOption, integerOption } from "../../plan/options.js";
import type { FileInfo } from "../../storage/storage.js";
import { fileReader } from "../files/file-reader.js";
import type { Reading } from "../files/format.js";
import { countLineEnds, ENCODING_OPTIONS, plainPath, textOf } from "../text/decode.js";
import type { Sheet } from "./grid.js";
import { headingOf, isBlank } from "./header.js";
import { parseCsv, type Syntax, type TextRecord } from "./parser.js";
import { detectDelimiter, sampleRecords, statedSyntax } from "./syntax.js";
import { checkTableSchema, openTable, TABLE_OPTIONS } from "./table.js";

const SAMPLE_LINES = 20;
/** The longest delimiter that DuckDB takes. */
const DIRECT_DELIMITER_BYTES = 4;

async function startOf(file: FileInfo, { options }: Reading): Promise<{ start: string; whole: boolean }> {
  const wanted = SAMPLE_LINES + Number(integerOption(options, "skipRows") ?? 0);
  let [start, lines, lineStart] = ["", 0, 0];
  for await (const chunk of textOf(file, options)) {
    if (chunk && lines > wanted && /\S/.test(start)) return { start, whole: false };
    const ends = countLineEnds(chunk);
    lines += ends;
    start += chunk;
    if (ends > 0) lineStart = start.length;
    checkRecordSize(start.length - lineStart, file.location, lines + 1);
  }
  return { start, whole: true };
}

/** Spark writes a quote inside quotes as `\"`, and everyone else as `""`. The reading with fewer faults wins. */
export async function withBestEscape(
  syntax: Syntax,
  parse: (syntax: Syntax) => AsyncIterable<TextRecord[]>,
): Promise<Syntax> {
  const faultsWith = async (candidate: Syntax): Promise<[faults: number, backslashes: boolean]> => {
    let [faults, backslashes, width] = [0, false, 0];
    for await (const batch of parse(candidate)) {
      for (const { cells, raw, quoting } of batch) {
        if (quoting || (cells.length > 1 && width > 1 && cells.length !== width)) faults++;
        if (width <= 1) width = cells.length;
        backslashes ||= raw.includes(`\\${syntax.quote}`);
      }
    }
    return [faults, backslashes];
  };
  const [faults, backslashes] = await faultsWith(syntax);
  const spark = { ...syntax, escape: "\\" };
  return faults > 0 && backslashes && (await faultsWith(spark))[0] < faults ? spark : syntax;
}

async function sheetOf(file: FileInfo, reading: Reading): Promise<Sheet | undefined> {
  const { options, workspace } = reading;
  const { start, whole } = await startOf(file, reading);
  const stated = statedSyntax(options);
  const syntax = {
    ...stated,
    delimiter: delimiterOption(options) ?? detectDelimiter(start, whole, stated, file.location),
  };
  const records = sampleRecords(start, whole, syntax, file.location, Number(integerOption(options, "skipRows") ?? 0));
  const heading = headingOf(records, options);
  if (!heading) return undefined;
  const parse = (chosen: Syntax): AsyncIterable<TextRecord[]> => parseCsv(textOf(file, options), chosen, file.location);
  let best: Promise<Syntax> | undefined;
  const plain =
    heading.skip <= (heading.names.some(Boolean) ? 1 : 0) &&
    syntax.escape === syntax.quote &&
    Buffer.byteLength(syntax.quote) <= 1 &&
    syntax.comment === undefined &&
    Buffer.byteLength(syntax.delimiter) <= DIRECT_DELIMITER_BYTES &&
    !/^[^\r\n]*\r(?!\n)/.test(start) &&
    !records.some(({ quoting }) => quoting);
  return {
    ...heading,
    file,
    delimiter: syntax.delimiter,
    sample: records.slice(heading.skip).filter((record) => !isBlank(record)),
    async *records() {
      best ??= findOption(options, "escape") || !syntax.quote ? Promise.resolve(syntax) : withBestEscape(syntax, parse);
      yield* parse(await best);
    },
    direct: plain ? { syntax, path: () => plainPath(file, options, workspace) } : undefined,
  };
}

export const reader = fileReader({
  options: {
    ...TABLE_OPTIONS,
    ...ENCODING_OPTIONS,
    sep: "text",
    delimiter: "text",
    quote: "text",
    escape: "text",
    comment: "text",
    multiLine: "flag",
    lineSep: { only: ["\n", "\r\n", "\r", "\\n", "\\r\\n", "\\r"] },
    unescapedQuoteHandling: { only: ["STOP_AT_DELIMITER"] },
    charToEscapeQuoteEscaping: { only: ["\\"] },
    maxColumns: "harmless",
    maxCharsPerColumn: "harmless",
    inputBufferSize: "harmless",
    columnPruning: "harmless",
  },
  check(options, schema) {
    statedSyntax(options);
    checkTableSchema(schema);
  },
  open: (files, reading) => openTable(files, reading, (file) => sheetOf(file, reading)),
});
