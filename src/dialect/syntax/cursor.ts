import { type FirnError, invalid, unsupported } from "../../diagnostics/errors.js";
import type { Position } from "../../diagnostics/position.js";
import { positionAt, type SourceText, sliceText } from "../../diagnostics/source-text.js";
import type { Flavour } from "../contract.js";
import { type Quoting, type Token, tokenize } from "./tokens.js";

export const MAX_NESTING = 300;

export const QUOTING: Record<Flavour, Quoting> = {
  spark: { doubleQuotedNames: false, backslashEscapes: true },
  trino: { doubleQuotedNames: true, backslashEscapes: false },
};

/** A place in a statement's tokens. */
export class Cursor {
  index = 0;
  depth = 0;
  private readonly tokens: Token[];
  private readonly end: Token;

  constructor(
    readonly source: SourceText,
    readonly flavour: Flavour,
    quoting: Quoting = QUOTING[flavour],
  ) {
    this.tokens = tokenize(source.text, quoting);
    const last = this.tokens.at(-1);
    if (last?.kind === "bad") throw this.error(last.text, last.start);
    this.end = { kind: "end", text: "", key: "", start: last?.end ?? 0, end: last?.end ?? 0 };
  }

  get at(): number {
    return this.peek().start;
  }

  peek(ahead = 0): Token {
    return this.tokens[this.index + ahead] ?? this.end;
  }

  next(): Token {
    const token = this.peek();
    this.index++;
    return token;
  }

  /** Whether these keywords or symbols come next, in this order. */
  sees(...keys: string[]): boolean {
    return keys.every((key, ahead) => this.peek(ahead).key === key);
  }

  accept(...keys: string[]): boolean {
    if (!this.sees(...keys)) return false;
    this.index += keys.length;
    return true;
  }

  acceptAny<K extends string>(...keys: K[]): K | undefined {
    return keys.find((key) => this.accept(key));
  }

  expect(...keys: string[]): void {
    for (const key of keys) if (!this.accept(key)) throw this.expected(/\w/.test(key) ? key : `"${key}"`);
  }

  expectAny<K extends string>(...keys: K[]): K {
    const found = this.acceptAny(...keys);
    if (!found) throw this.expected(keys.join(" or "));
    return found;
  }

  /** Takes one `>` from the front of `>>` and the like, which end nested types. */
  closeAngle(): void {
    const token = this.peek();
    if (token.key.length < 2 || !token.key.startsWith(">")) this.expect(">");
    else this.tokens[this.index] = { ...token, text: token.text.slice(1), key: token.key.slice(1) };
  }

  expectEnd(): void {
    while (this.accept(";"));
    if (this.sees("|>")) throw this.refuse("the pipe operator |>");
    if (this.peek().kind !== "end") throw this.error(`unexpected ${this.shown()}`);
  }

  seesName(ahead = 0): boolean {
    const { kind } = this.peek(ahead);
    return kind === "word" || kind === "quoted";
  }

  name(): string {
    if (!this.seesName()) throw this.expected("a name");
    return this.next().text;
  }

  /** `a.b.c`, stopping before `.*`. */
  path(): string[] {
    const parts = [this.name()];
    while (this.sees(".") && this.seesName(1) && this.accept(".")) parts.push(this.name());
    return parts;
  }

  /** Neighbouring literals are one string. */
  string(): string {
    if (this.peek().kind !== "string") throw this.expected("a quoted string");
    let text = "";
    while (this.peek().kind === "string") text += this.next().text;
    return text;
  }

  integer(): number {
    if (this.peek().kind !== "number" || !/^\d+$/.test(this.peek().text)) throw this.expected("a whole number");
    return Number(this.next().text);
  }

  list<T>(item: () => T): T[] {
    const items = [item()];
    while (this.accept(",")) items.push(item());
    return items;
  }

  bracketed<T>(inside: () => T): T {
    this.expect("(");
    const result = inside();
    this.expect(")");
    return result;
  }

  names(): string[] {
    return this.bracketed(() => this.list(() => this.name()));
  }

  /** Goes one level down, until the enclosing `nested` returns. */
  descend(): void {
    if (++this.depth > MAX_NESTING) throw this.refuse(`SQL nested more than ${MAX_NESTING} levels deep`);
  }

  nested<T>(parse: () => T): T {
    const { depth } = this;
    this.descend();
    const result = parse();
    this.depth = depth;
    return result;
  }

  /** The text that `parse` consumes. */
  slice(parse: () => unknown): SourceText {
    const start = this.at;
    parse();
    return sliceText(this.source, start, this.peek(-1).end);
  }

  position(offset = this.at): Position | undefined {
    return positionAt(this.source, offset);
  }

  error(message: string, offset = this.at, hint?: string): FirnError {
    return invalid("bad-sql", message, { at: this.position(offset), hint });
  }

  expected(what: string): FirnError {
    return this.error(`expected ${what}, but found ${this.shown()}`);
  }

  refuse(feature: string, offset = this.at, hint?: string): FirnError {
    return unsupported(feature, { at: this.position(offset), hint });
  }

  private shown(): string {
    const { kind, start, end } = this.peek();
    return kind === "end" ? "the end of the SQL" : `"${this.source.text.slice(start, Math.min(end, start + 40))}"`;
  }
}
