export interface Token {
  /** `bad` is a quote or comment that never ends, and its text says which. */
  readonly kind: "word" | "quoted" | "string" | "number" | "symbol" | "bad" | "end";
  /** Of a string or quoted name, the value. */
  readonly text: string;
  /** A word in upper case, or a symbol: what the grammar matches on. Empty for other tokens. */
  readonly key: string;
  readonly start: number;
  readonly end: number;
}

export interface Quoting {
  readonly doubleQuotedNames: boolean;
  readonly backslashEscapes: boolean;
}

const SPACE = /(?:\s+|--[^\r\n]*)+/y;
const NUMBER = /(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?(?:bd|[lsydf])?(?![\p{L}\d_])/iuy;
const WORD = /[\p{L}\d_]+/uy;
const SYMBOL = /<=>|>>>|<<|>>|<=|>=|<>|!=|!<|!>|==|=>|->|\|\||\|>|::|[\s\S]/uy;
const ESCAPE = /\\(?:u([\da-fA-F]{4})|U([\da-fA-F]{8})|([01][0-7]{2})|([\s\S]))/g;
const ESCAPED: Record<string, string> = {
  0: "\0",
  b: "\b",
  n: "\n",
  r: "\r",
  t: "\t",
  Z: "\x1a",
  "%": "\\%",
  _: "\\_",
};

function unescaped(body: string): string {
  const text = body.replace(ESCAPE, (_, short?: string, long?: string, octal?: string, other = "") => {
    const code = octal ? Number.parseInt(octal, 8) : Number.parseInt(short ?? long ?? "", 16);
    return Number.isNaN(code) ? (ESCAPED[other] ?? other) : code > 0x10ffff ? "?" : String.fromCodePoint(code);
  });
  return text.replace(/\p{Surrogate}/gu, "?");
}

function matchAt(pattern: RegExp, text: string, offset: number): string | undefined {
  pattern.lastIndex = offset;
  return pattern.exec(text)?.[0];
}

/** Comments nest, and a hint is a comment. */
function commentEnd(text: string, start: number): number | undefined {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = start;
  let depth = 0;
  for (let mark = marks.exec(text); mark; mark = marks.exec(text)) {
    depth += mark[0] === "/*" ? 1 : -1;
    if (depth === 0) return marks.lastIndex;
  }
  return undefined;
}

function quotedToken(text: string, start: number, quoting: Quoting): Token {
  const raw = /r/i.test(text.charAt(start));
  const open = start + Number(raw);
  const quote = text.charAt(open);
  const isName = quote === "`" || (quote === '"' && quoting.doubleQuotedNames);
  const escapes = quoting.backslashEscapes && !isName && !raw;
  const pieces: string[] = [];
  let from = open + 1;
  for (let at = from; at < text.length; at++) {
    if (escapes && text[at] === "\\") at++;
    else if (text[at] === quote) {
      pieces.push(escapes ? unescaped(text.slice(from, at)) : text.slice(from, at));
      if (raw || text[at + 1] !== quote) {
        return { kind: isName ? "quoted" : "string", text: pieces.join(quote), key: "", start, end: at + 1 };
      }
      from = ++at + 1;
    }
  }
  return { kind: "bad", text: `this ${quote} is never closed`, key: "", start, end: text.length };
}

function tokenAt(text: string, start: number, quoting: Quoting, previous: Token | undefined): Token {
  if (/^(?:[`'"]|r['"])/i.test(text.slice(start, start + 2))) return quotedToken(text, start, quoting);
  const continuesName = text[start] === "." && previous?.end === start && previous.kind === "quoted";
  const number = continuesName ? undefined : matchAt(NUMBER, text, start);
  if (number) return { kind: "number", text: number, key: "", start, end: start + number.length };
  const word = matchAt(WORD, text, start);
  const found = word ?? matchAt(SYMBOL, text, start) ?? "";
  return { kind: word ? "word" : "symbol", text: found, key: found.toUpperCase(), start, end: start + found.length };
}

/** Never throws: what cannot be read becomes a last, `bad` token. */
export function tokenize(text: string, quoting: Quoting): Token[] {
  const tokens: Token[] = [];
  let at = 0;
  while (true) {
    at += matchAt(SPACE, text, at)?.length ?? 0;
    if (at >= text.length) return tokens;
    if (text.startsWith("/*", at)) {
      const end = commentEnd(text, at);
      if (!end)
        tokens.push({ kind: "bad", text: "this comment is never closed", key: "", start: at, end: text.length });
      at = end ?? text.length;
    } else {
      const token = tokenAt(text, at, quoting, tokens.at(-1));
      tokens.push(token);
      at = token.end;
    }
  }
}
