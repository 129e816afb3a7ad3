import { javaFloatingText } from "../expressions/number-text.js";

// JSON as Spark's parser, Jackson, reads it. Unlike JSON.parse, this keeps a number's digits and repeated keys.

export class JsonNumber {
  constructor(readonly text: string) {}

  get isWhole(): boolean {
    return /^-?\d+$/.test(this.text);
  }

  get value(): number {
    return Number(this.text.replace("INF", "Infinity"));
  }
}

export class JsonObject {
  constructor(readonly members: readonly (readonly [string, Json])[]) {}
}

export type Json = null | boolean | string | JsonNumber | JsonObject | Json[];

/** What is allowed beyond the standard. Each is the Spark option `allow…`. */
export const LIBERTIES = [
  "SingleQuotes",
  "NonNumericNumbers",
  "UnquotedControlChars",
  "NumericLeadingZeros",
  "Comments",
  "UnquotedFieldNames",
  "BackslashEscapingAnyCharacter",
] as const;
export type Liberty = (typeof LIBERTIES)[number];

const MALFORMED = new SyntaxError("malformed JSON");
const DEEPEST = 1000;
const ESCAPES: Record<string, string> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", '"': '"', "\\": "\\", "/": "/" };
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const PADDED_NUMBER = /-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const SPECIAL_NUMBER = /NaN|[+-]?Infinity|[+-]INF/y;
const WORD = /(?:true|false|null)(?!\w)/y;
const NAME = /[\p{L}\p{N}_$@#*+-]+/uy;
const COMMENTS = /(?:[ \t\r\n]|\/\/.*|\/\*[\s\S]*?\*\/)*/y;

class Reader {
  at = 0;

  constructor(
    private readonly text: string,
    private readonly allowed: readonly Liberty[],
  ) {}

  value(depth: number): Json {
    const first = this.peek();
    if (depth > DEEPEST) throw MALFORMED;
    if (first === "[") return this.list("]", () => this.value(depth + 1));
    if (first === "{") return new JsonObject(this.list("}", () => [this.name(), this.value(depth + 1)] as const));
    if (this.isQuote(first)) return this.string(first);
    const digits = this.take(this.allowed.includes("NumericLeadingZeros") ? PADDED_NUMBER : NUMBER);
    if (digits && depth === 0 && /[^ \t\r\n]/.test(this.text.charAt(this.at))) throw MALFORMED;
    const number = digits ?? (this.allowed.includes("NonNumericNumbers") ? this.take(SPECIAL_NUMBER) : undefined);
    if (number) return new JsonNumber(number);
    const word = this.take(WORD);
    if (!word) throw MALFORMED;
    return word === "null" ? null : word === "true";
  }

  private take(regex: RegExp): string | undefined {
    regex.lastIndex = this.at;
    const found = regex.exec(this.text)?.[0];
    this.at += found?.length ?? 0;
    return found;
  }

  private peek(): string {
    let next = this.text.charAt(this.at);
    while (next === " " || next === "\n" || next === "\t" || next === "\r") next = this.text.charAt(++this.at);
    if (next === "/" && this.allowed.includes("Comments")) this.take(COMMENTS);
    return this.text.charAt(this.at);
  }

  private accept(mark: string): boolean {
    const found = this.peek() === mark;
    if (found) this.at++;
    return found;
  }

  private isQuote(mark: string): boolean {
    return mark === '"' || (mark === "'" && this.allowed.includes("SingleQuotes"));
  }

  private list<T>(end: string, item: () => T): T[] {
    const items: T[] = [];
    this.at++;
    if (this.accept(end)) return items;
    do items.push(item());
    while (this.accept(","));
    if (!this.accept(end)) throw MALFORMED;
    return items;
  }

  private name(): string {
    const first = this.peek();
    const name = this.isQuote(first)
      ? this.string(first)
      : this.allowed.includes("UnquotedFieldNames")
        ? this.take(NAME)
        : undefined;
    if (name === undefined || !this.accept(":")) throw MALFORMED;
    return name;
  }

  private string(quote: string): string {
    const { text } = this;
    let result = "";
    for (let start = ++this.at; this.at < text.length; this.at++) {
      const next = text.charAt(this.at);
      if (next === quote) return result + text.slice(start, this.at++);
      if (next < " " && !this.allowed.includes("UnquotedControlChars")) break;
      if (next !== "\\") continue;
      result += text.slice(start, this.at) + this.escaped();
      start = this.at + 1;
    }
    throw MALFORMED;
  }

  private escaped(): string {
    const letter = this.text.charAt(++this.at);
    if (letter === "u") {
      const code = this.text.slice(this.at + 1, this.at + 5);
      this.at += 4;
      if (/^[\da-f]{4}$/i.test(code)) return String.fromCharCode(Number.parseInt(code, 16));
    } else if (ESCAPES[letter] || this.isQuote(letter) || this.allowed.includes("BackslashEscapingAnyCharacter")) {
      return ESCAPES[letter] ?? letter;
    }
    throw MALFORMED;
  }
}

/** The first value in the text, whatever follows it. Undefined if that is malformed. */
export function parseJson(text: string, allowed: readonly Liberty[]): Json | undefined {
  try {
    return new Reader(text, allowed).value(0);
  } catch (error) {
    if (error === MALFORMED) return undefined;
    throw error;
  }
}

function quoted(text: string, asBytes: boolean): string {
  const json = JSON.stringify(text).replace(/\\(?:u(.{4})|.)/g, (all, code?: string) =>
    code ? `\\u${code.toUpperCase()}` : all,
  );
  return asBytes
    ? json.replace(/[\ud800-\udfff]/g, (half) => `\\u${half.charCodeAt(0).toString(16).toUpperCase()}`)
    : json;
}

/** As Jackson copies a value. Where it writes bytes, it escapes the characters beyond U+FFFF. */
export function jsonText(value: Json, asBytes = true): string {
  if (typeof value === "string") return quoted(value, asBytes);
  if (Array.isArray(value)) return `[${value.map((item) => jsonText(item, asBytes))}]`;
  if (value instanceof JsonObject)
    return `{${value.members.map(([name, item]) => `${quoted(name, asBytes)}:${jsonText(item, asBytes)}`)}}`;
  if (!(value instanceof JsonNumber)) return String(value);
  if (value.isWhole) return String(BigInt(value.text));
  const digits = javaFloatingText(value.value, "double");
  return Number.isFinite(value.value) ? digits : `"${digits}"`;
}
