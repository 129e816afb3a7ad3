import { checkRecordSize, MAX_COLUMNS, overLimit } from "../../data/limits.js";
import { countLineEnds } from "../text/decode.js";

export interface Syntax {
  readonly delimiter: string;
  /** Empty when the file has no quoting. */
  readonly quote: string;
  /** What makes a quote inside quotes literal, besides doubling it. */
  readonly escape: string;
  readonly comment?: string;
  /** Quoted cells may hold line breaks. */
  readonly multiLine: boolean;
}

export interface TextRecord {
  /** An unquoted empty cell is null. A blank line is one such cell. */
  readonly cells: readonly (string | null)[];
  readonly line: number;
  readonly raw: string;
  /** `stray`: a quoted cell goes on after a quote. `open`: a quote is never closed. */
  readonly quoting?: "stray" | "open";
}

const MORE = Symbol("more text is needed");
const escaped = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");

/** Splits text into records. It never fails on syntax: what is wrong with a record is noted on it. */
export class CsvParser {
  private text = "";
  private at = 0;
  private line = 1;
  /** A record that is cut off is parsed again only when the text has doubled, which keeps the work linear. */
  private wanted = 0;
  private readonly cellEnd: RegExp;
  private readonly quoteMark: RegExp;

  constructor(
    private readonly syntax: Syntax,
    private readonly file: string,
  ) {
    const [quote, mark] = [escaped(syntax.quote), escaped(syntax.escape)];
    const pairs = mark && mark !== quote ? `${mark}${quote}|${mark}${mark}|` : "";
    this.cellEnd = new RegExp(`${escaped(syntax.delimiter)}|\\r\\n?|\\n|$`, "g");
    this.quoteMark = new RegExp(`${pairs}${quote}${quote}|${quote}|$`, "g");
  }

  /** The records, up to `most`, that `chunk` completes. Without a chunk: the end of the file. */
  push(chunk?: string, most = Infinity): TextRecord[] {
    this.text += chunk ?? "";
    if (chunk !== undefined && this.text.length < this.wanted) return [];
    const records: TextRecord[] = [];
    while (this.at < this.text.length && records.length < most) {
      const start = this.at;
      const record = this.record(chunk === undefined);
      if (record === MORE) {
        this.at = start;
        break;
      }
      if (record) records.push(record);
    }
    this.text = this.text.slice(this.at);
    this.at = 0;
    this.wanted = this.text.length * 2;
    checkRecordSize(this.text.length, this.file, this.line);
    return records;
  }

  private find(pattern: RegExp, from: number): RegExpExecArray {
    pattern.lastIndex = from;
    return pattern.exec(this.text) as RegExpExecArray;
  }

  private record(last: boolean): TextRecord | undefined | typeof MORE {
    const { text, line, at: start } = this;
    const { delimiter, quote, comment } = this.syntax;
    const lineEnd = this.find(/\r\n?|\n|$/g, start);
    if (!lineEnd[0] && !last) return MORE;
    const raw = text.slice(start, lineEnd.index);
    checkRecordSize(raw.length, this.file, line);
    const skipped = comment !== undefined && raw.startsWith(comment);
    const record =
      skipped || !quote || !raw.includes(quote)
        ? undefined
        : this.quotedRecord(lineEnd.index, last, this.syntax.multiLine);
    if (record === MORE) return MORE;
    if (!record) this.at = lineEnd.index + lineEnd[0].length;
    this.line += 1 + (record && record.raw.length > raw.length ? countLineEnds(record.raw) : 0);
    if (skipped) return undefined;
    const cells = record?.cells ?? raw.split(delimiter, MAX_COLUMNS + 1).map((cell) => cell || null);
    if (cells.length > MAX_COLUMNS) throw overLimit(this.file, `line ${line} has more than ${MAX_COLUMNS} cells`);
    return record ?? { cells, line, raw };
  }

  private quotedRecord(lineEnd: number, last: boolean, multiLine: boolean): TextRecord | typeof MORE {
    const { text, line, at: start } = this;
    const { delimiter, quote } = this.syntax;
    const cells: (string | null)[] = [];
    let quoting: TextRecord["quoting"];
    for (let at = start; ; ) {
      const opening = text[at] === " " && delimiter !== " " ? at + 1 : at;
      const inner = text.startsWith(quote, opening)
        ? this.quoted(opening + 1, multiLine ? text.length : lineEnd)
        : undefined;
      const end = this.find(this.cellEnd, inner?.end ?? at);
      if (!end[0] && !last) return MORE;
      const stray = inner !== undefined && text.slice(inner.end, end.index).trim() !== "";
      // A quote that goes wrong on a later line was never meant to span lines: it must not swallow their rows.
      if (inner && (stray || !inner.closed) && inner.end > lineEnd) return this.quotedRecord(lineEnd, last, false);
      if (stray) quoting ??= "stray";
      if (inner && !inner.closed) quoting = "open";
      cells.push(inner && !stray ? inner.value : text.slice(at, end.index) || null);
      at = end.index + end[0].length;
      if (end[0] === delimiter) continue;
      this.at = at;
      return { cells, line, raw: text.slice(start, end.index), quoting };
    }
  }

  private quoted(start: number, limit: number): { value: string; end: number; closed: boolean } {
    let value = "";
    for (let at = start; ; ) {
      const { index, 0: mark } = this.find(this.quoteMark, at);
      value += this.text.slice(at, Math.min(index, limit));
      if (index >= limit) return { value, end: limit, closed: false };
      at = index + mark.length;
      if (mark.length === 1) return { value, end: at, closed: true };
      value += mark[1];
    }
  }
}

export async function* parseCsv(
  chunks: AsyncIterable<string>,
  syntax: Syntax,
  file: string,
): AsyncGenerator<TextRecord[]> {
  const parser = new CsvParser(syntax, file);
  for await (const chunk of chunks) yield parser.push(chunk);
  yield parser.push();
}
