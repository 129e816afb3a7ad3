import { checkRecordSize, MAX_NESTING, overLimit } from "../../data/limits.js";
import { failure } from "../../diagnostics/errors.js";
import { booleanOption, type Options } from "../../plan/options.js";
import type { FileInfo } from "../../storage/storage.js";
import { countLineEnds, linesOf, textOf } from "../text/decode.js";

export interface JsonRecord {
  /** Strict JSON on one line. What could not be parsed is a JSON string of its text. */
  readonly json: string;
  readonly line: number;
}

export const LENIENCY_OPTIONS = {
  allowComments: "flag",
  allowSingleQuotes: "flag",
  allowUnquotedFieldNames: "flag",
  allowNumericLeadingZeros: "flag",
  allowBackslashEscapingAnyCharacter: "flag",
  allowUnquotedControlChars: "flag",
  allowNonNumericNumbers: { only: ["true"] },
} as const;

type Leniency = (key: keyof typeof LENIENCY_OPTIONS) => boolean;

const leniencyOf =
  (options: Options): Leniency =>
  (key) =>
    booleanOption(options, key) ?? key === "allowSingleQuotes";

const TOKEN =
  /"[^"\\]*(?:\\.[^"\\]*)*"|'[^'\\]*(?:\\.[^'\\]*)*'|\/\/[^\r\n]*|\/\*.*?\*\/|[\w$.+-]+(\s*:)?|,(?=\s*[\]}])/gs;
/** Half of a character, which JavaScript accepts and UTF-8 cannot hold. */
const LONE_SURROGATE = /\\\\|\\ud[89ab]..\\ud[c-f]..|(\\ud[89a-f]..)/gi;

function strictString(token: string, allows: Leniency): string {
  const body = token.slice(1, -1).replace(/\\.|[^ -\uffff]|"/gs, (part) => {
    if (part.length === 1)
      return part === '"' || allows("allowUnquotedControlChars") ? JSON.stringify(part).slice(1, -1) : part;
    const plain = part === "\\'" || (allows("allowBackslashEscapingAnyCharacter") && !/["\\/bfnrtu]$/.test(part));
    return plain ? part.slice(1) : part;
  });
  return `"${body}"`;
}

function strictToken(token: string, colon: string | undefined, allows: Leniency): string {
  if (token[0] === '"' || (token[0] === "'" && allows("allowSingleQuotes"))) return strictString(token, allows);
  if (token === "," || (token[0] === "/" && allows("allowComments"))) return " ";
  if (colon) return allows("allowUnquotedFieldNames") ? `"${token.slice(0, -colon.length)}":` : token;
  if (/^[+-]?(Infinity|INF)$|^NaN$/.test(token)) return token.replace("+", "").replace("INF", "Infinity");
  return allows("allowNumericLeadingZeros") ? token.replace(/^(-?)0+(?=\d)/, "$1") : token;
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** `text` as JSON that DuckDB reads, which may hold NaN and Infinity; undefined if it is not one value. */
function strict(text: string, allows: Leniency): string | undefined {
  let json = text;
  if (!isJson(json)) {
    json = text.replace(TOKEN, (token, colon) => strictToken(token, colon, allows));
    if (!isJson(json.replace(TOKEN, (token) => (/^(-?Infinity|NaN)$/.test(token) ? "0" : token)))) return undefined;
  }
  if (json.includes("\\u")) json = json.replace(LONE_SURROGATE, (match, lone) => (lone ? "\\ufffd" : match));
  return json.replace(/[\r\n]\s*/g, " ").trim();
}

/** Finds the records in a stream of JSON text: its values, or the elements of those that are arrays. */
class Splitter {
  private held = "";
  private at = 0;
  private start = -1;
  private depth = 0;
  private inArray = false;
  /** What ends the string or comment that is open. */
  private closer = "";
  private counted = 0;

  constructor(
    private readonly file: string,
    private line: number,
  ) {}

  /** Whether the text so far ends between records. */
  get complete(): boolean {
    return this.start < 0 && !this.inArray && (this.closer === "" || this.closer === "\n");
  }

  get currentLine(): number {
    return this.line;
  }

  push(chunk: string): { text: string; line: number }[] {
    const found: { text: string; line: number }[] = [];
    const text = this.held + chunk;
    const lineAt = (offset: number): number => {
      this.line += countLineEnds(text.slice(this.counted, offset));
      this.counted = offset;
      return this.line;
    };
    const finish = (end: number): void => {
      if (this.start >= 0) found.push({ text: text.slice(this.start, end), line: lineAt(this.start) });
      this.start = -1;
    };
    // The last character waits, since it may be the first of two that belong together.
    for (; this.at < text.length - 1; this.at++) this.step(text, finish);
    const keep = this.start >= 0 ? this.start : text[this.at] === "\n" ? Math.max(0, this.at - 1) : this.at;
    lineAt(Math.max(keep, this.counted));
    this.held = text.slice(keep);
    this.at -= keep;
    this.counted -= keep;
    if (this.start >= 0) this.start = 0;
    checkRecordSize(this.held.length, this.file, this.line);
    return found;
  }

  private step(text: string, finish: (end: number) => void): void {
    const character = text[this.at] as string;
    if (this.closer) {
      if (character === "\\" && "\"'".includes(this.closer)) this.at++;
      else if (text.startsWith(this.closer, this.at) || (this.closer === "\n" && character === "\r")) {
        this.at += this.closer.length - 1;
        this.closer = "";
      }
      return;
    }
    if (character === "/" && "/*".includes(text[this.at + 1] as string)) {
      this.closer = text[++this.at] === "/" ? "\n" : "*/";
    } else if (this.depth === 0 && (character <= " " || (this.inArray && ",]".includes(character)))) {
      finish(this.at);
      if (character === "]") this.inArray = false;
    } else if (this.depth === 0 && character === "[" && !this.inArray && this.start < 0) this.inArray = true;
    else {
      if (this.start < 0) this.start = this.at;
      if (character === '"' || character === "'") this.closer = character;
      else if (character === "{" || character === "[") this.depth++;
      else if (this.depth > 0 && (character === "}" || character === "]") && --this.depth === 0) finish(this.at + 1);
      if (this.depth > MAX_NESTING)
        throw overLimit(this.file, `a record near line ${this.line} nests more than ${MAX_NESTING} deep`);
    }
  }
}

const END = "\n\n";

function recordsOnLine(text: string, line: number, file: string, allows: Leniency): JsonRecord[] {
  const splitter = new Splitter(file, line);
  const records = splitter.push(text + END).map((piece) => strict(piece.text, allows));
  if (splitter.complete && records.every((json) => json?.startsWith("{")))
    return records.map((json) => ({ json: json ?? "", line }));
  return [{ json: JSON.stringify(text), line }];
}

/** A file with a record on each line. A bad line spoils nothing else. */
export async function* jsonLines(file: FileInfo, options: Options, separator?: string): AsyncGenerator<JsonRecord[]> {
  const allows = leniencyOf(options);
  let line = 0;
  for await (const lines of linesOf(file, options, separator)) {
    yield lines.flatMap((text) => recordsOnLine(text, ++line, file.location, allows));
  }
}

/** A file whose records span lines. After a syntax error there is no telling where the next begins, so it fails. */
export async function* jsonDocument(file: FileInfo, options: Options): AsyncGenerator<JsonRecord[]> {
  const allows = leniencyOf(options);
  const splitter = new Splitter(file.location, 1);
  const recordsIn = (chunk: string): JsonRecord[] =>
    splitter.push(chunk).map(({ text, line }) => {
      const json = strict(text, allows);
      if (json) return { json: json.startsWith("{") ? json : JSON.stringify(text), line };
      throw failure("corrupt-file", `the record at line ${line} of ${file.location} is not valid JSON`, {
        hint: /\/[/*]/.test(text) ? "if it has comments, set allowComments" : undefined,
      });
    });
  for await (const chunk of textOf(file, options)) yield recordsIn(chunk);
  yield recordsIn(END);
  if (!splitter.complete) {
    throw failure("corrupt-file", `${file.location} is cut short: the JSON at line ${splitter.currentLine} never ends`);
  }
}

/** Whether a file that begins with `start` has records that span lines. */
export function spansLines(start: string, file: string): boolean {
  const lines = start.trimStart().split(/\r\n?|\n/, 20);
  if (lines[0]?.startsWith("[")) return !/\]\s*$/.test(lines[0]) || lines.slice(1).every((line) => !line.trim());
  const isWhole = (line: string): boolean => {
    const splitter = new Splitter(file, 1);
    return line.startsWith("{") && splitter.push(line + END).length > 0 && splitter.complete;
  };
  return lines.length > 1 && !lines.some(isWhole) && lines.some((line) => line.trimStart().startsWith("{"));
}
