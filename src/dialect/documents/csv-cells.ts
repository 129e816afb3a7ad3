import { unsupported } from "../../diagnostics/errors.js";
import { type DocumentOptions, isOn } from "./options.js";

export const CSV_OPTIONS =
  "sep delimiter quote escape nullValue emptyValue ignoreLeadingWhiteSpace ignoreTrailingWhiteSpace header";

export interface CsvMarks {
  readonly separator: string;
  readonly quote: string;
  readonly escaper: string;
}

export function csvMarks({ sep, delimiter, quote = '"', escape: escaper = "\\" }: DocumentOptions): CsvMarks {
  const separator = (sep ?? delimiter ?? ",").replaceAll("\\t", "\t").replaceAll("\\\\", "\\");
  if (!separator || quote.length !== 1 || escaper.length !== 1)
    throw unsupported("an empty separator, or a quote or escape that is not one character,");
  return { separator, quote, escaper };
}

const isBlank = (character: string): boolean => character !== "" && character <= " ";

/** Splits a line as Spark's parser does. An empty cell without quotes is null. */
export function csvSplitter(options: DocumentOptions): (line: string) => (string | null)[] {
  const { separator, quote, escaper } = csvMarks(options);
  const [trimsStart, trimsEnd] = [isOn(options, "ignoreLeadingWhiteSpace"), isOn(options, "ignoreTrailingWhiteSpace")];

  function cellEnd(line: string, from: number): number {
    const end = line.indexOf(separator, from);
    return end < 0 ? line.length : end;
  }

  function skipBlanks(line: string, from: number): number {
    let at = from;
    while (isBlank(line.charAt(at)) && !line.startsWith(separator, at)) at++;
    return at;
  }

  function quoted(line: string, start: number): [cell: string, end: number] {
    let cell = "";
    for (let at = start + 1; at < line.length; at++) {
      const [character, next] = [line.charAt(at), line.charAt(at + 1)];
      if (character === escaper && (next === quote || next === escaper)) cell += line.charAt(++at);
      else if (character !== quote) cell += character;
      else {
        const end = cellEnd(line, at + 1);
        // A quote that closes nothing makes plain text of the cell, up to the next separator.
        return [skipBlanks(line, at + 1) === end ? cell : quote + cell + line.slice(at, end), end];
      }
    }
    return [cell, line.length];
  }

  return (line) => {
    const cells: (string | null)[] = [];
    for (let at = 0; at <= line.length; ) {
      const start = trimsStart ? skipBlanks(line, at) : at;
      const isQuoted = line.charAt(start) === quote;
      const [cell, end] = isQuoted
        ? quoted(line, start)
        : [line.slice(start, cellEnd(line, start)), cellEnd(line, start)];
      cells.push(
        isQuoted ? cell || (options.emptyvalue ?? "") : (trimsEnd ? cell.replace(/[^!-\uffff]+$/, "") : cell) || null,
      );
      at = end + separator.length;
    }
    return cells;
  };
}
