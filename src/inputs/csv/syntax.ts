import { delimiterOption, quoteOption } from "../../plan/csv-options.js";
import { booleanOption, type Options } from "../../plan/options.js";
import { groupBy } from "../files/format.js";
import { isBlank } from "./header.js";
import { CsvParser, type Syntax, type TextRecord } from "./parser.js";

const DELIMITERS = [",", ";", "\t", "|"];
const SAMPLE_RECORDS = 200;
const TITLE_RECORDS = 6;

/** The syntax that the options state, with RFC 4180 for what they leave open. */
export function statedSyntax(options: Options): Syntax {
  const quote = quoteOption(options, "quote") ?? '"';
  return {
    delimiter: delimiterOption(options) ?? ",",
    quote,
    escape: quoteOption(options, "escape") || quote,
    comment: quoteOption(options, "comment") || undefined,
    multiLine: booleanOption(options, "multiLine") ?? true,
  };
}

export function sampleRecords(start: string, whole: boolean, syntax: Syntax, file: string, skipped = 0): TextRecord[] {
  const parser = new CsvParser(syntax, file);
  const records = parser.push(start, SAMPLE_RECORDS + skipped);
  return whole || records.length === 0
    ? [...records, ...parser.push(undefined, SAMPLE_RECORDS + skipped - records.length)]
    : records;
}

/** The commonest number of cells, and the share of the records that have it. */
export function regularity(records: readonly TextRecord[]): { width: number; share: number } {
  const filled = records.filter((record) => !isBlank(record));
  const sound = filled.filter((record) => !record.quoting);
  const [commonest] = groupBy(sound, ({ cells }) => cells.length).sort(
    (a, b) => b.length - a.length || b[0].cells.length - a[0].cells.length,
  );
  return { width: commonest?.[0].cells.length ?? 0, share: (commonest?.length ?? 0) / Math.max(1, filled.length) };
}

/** A comma, unless the file names another delimiter or is more regular with one. */
export function detectDelimiter(start: string, whole: boolean, stated: Syntax, file: string): string {
  const named = /^"?sep=(.)"?\r?$/im.exec(start.slice(0, 9))?.[1];
  if (named) return named;
  const text = start.slice(0, 2 ** 15);
  const [best] = DELIMITERS.filter((delimiter) => text.includes(delimiter))
    .map((delimiter) => {
      const records = sampleRecords(text, whole && text === start, { ...stated, delimiter }, file);
      // The header must split too, or this is a file of one column whose values hold the character.
      const [first, second] = records;
      const titled = first?.raw.includes(" ") || records.slice(0, 2).some(isBlank) || (second?.cells.length ?? 0) > 2;
      const isHeader = ({ cells, raw }: TextRecord): boolean => cells.length > 1 && !/\b\d/.test(raw);
      const splits = (first?.cells.length ?? 0) > 1 || (titled && records.slice(1, TITLE_RECORDS).some(isHeader));
      return { delimiter, splits, ...regularity(records) };
    })
    .filter(({ width, splits }) => width > 1 && splits)
    .sort((a, b) => b.share - a.share);
  return best?.delimiter ?? (/\.tsv(\.\w+)?$/i.test(file) ? "\t" : ",");
}
