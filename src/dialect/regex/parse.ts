import { type FirnError, invalid, unsupported } from "../../diagnostics/errors.js";
import * as sets from "./char-sets.js";
import type { Anchor, Pattern, Regex } from "./tree.js";

const CONTROLS: Readonly<Record<string, number>> = { t: 9, n: 10, f: 12, r: 13, a: 7, e: 27 };
const CLASSES: Readonly<Record<string, string>> = { d: "Digit", s: "Space", w: "Word" };
const ANCHORS: Readonly<Record<string, Anchor>> = {
  A: "start",
  z: "end",
  Z: "last-line-end",
  b: "word-edge",
  B: "no-word-edge",
};
const NOTHING: Pattern = { kind: "sequence", parts: [] };

/** Reads a pattern as `java.util.regex.Pattern` does. */
export function parseRegex(source: string): Regex {
  return new Parser(source).regex();
}

/** `\Q…\E` written as the escapes that it stands for. */
function withoutQuotes(source: string): string {
  return source.replace(/\\Q(.*?)(?:\\E|$)|\\./gsu, (all, quoted?: string) =>
    quoted === undefined ? all : quoted.replace(/./gsu, (char) => `\\x{${sets.codeOf(char).toString(16)}}`),
  );
}

class Parser {
  private rest: string;
  private flags = new Set<string>();
  private groupCount = 0;
  private readonly groupNames = new Map<string, number>();

  constructor(private readonly source: string) {
    this.rest = withoutQuotes(source);
  }

  regex(): Regex {
    const pattern = this.choice();
    if (this.rest) throw this.bad("a ) closes no group");
    return { source: this.source, pattern, groupCount: this.groupCount, groupNames: this.groupNames };
  }

  private choice(): Pattern {
    const parts = [this.sequence()];
    while (this.token(/^\|/)) parts.push(this.sequence());
    return parts.length > 1 ? { kind: "choice", parts } : (parts[0] ?? NOTHING);
  }

  private sequence(): Pattern {
    const parts: Pattern[] = [];
    while (!this.token(/^(?=[|)]|$)/)) {
      const flags = this.token(/^\(\?([a-zA-Z]*)(?:-([a-zA-Z]*))?\)/);
      if (flags) this.setFlags(flags);
      else parts.push(this.repeated(this.atom()));
    }
    return { kind: "sequence", parts };
  }

  private repeated(body: Pattern): Pattern {
    const [sign, from, comma, to] = this.token(/^(?:[*+?]|\{(\d+)(,)?(\d+)?\})/) ?? [];
    if (!sign) return body;
    const min = from ? Number(from) : Number(sign === "+");
    const max = sign === "?" ? 1 : from && !comma ? min : Number(to ?? Infinity);
    if (max < min) throw this.bad(`${sign} is no range`);
    const mode = this.token(/^[?+]/)?.[0];
    // Java never goes back into an earlier round of a possessive repetition.
    const round: Pattern = mode === "+" && body.kind !== "set" ? { kind: "atomic", body } : body;
    const repeat: Pattern = { kind: "repeat", min, max, lazy: mode === "?", body: round };
    return mode === "+" ? { kind: "atomic", body: repeat } : repeat;
  }

  private atom(): Pattern {
    if (/^\{\d+,?\d*\}/.test(this.rest)) return NOTHING;
    const char = this.char();
    const multiline = this.flags.has("m");
    switch (char) {
      case "(":
        return this.group();
      case "[":
        return { kind: "set", set: this.bracketed() };
      case "\\":
        return this.escape();
      case "^":
        return this.anchor(multiline ? "line-start" : "start");
      case "$":
        return this.anchor(multiline ? "line-end" : "last-line-end");
      case ".": {
        const lineEnds = this.flags.has("d") ? sets.chars("\n") : sets.LINE_ENDS;
        return { kind: "set", set: this.flags.has("s") ? sets.ANY : sets.complement(lineEnds) };
      }
      default:
        if ("*+?{".includes(char)) throw this.bad(`${char} repeats nothing`);
        return { kind: "set", set: this.cased(sets.codeOf(char)) };
    }
  }

  private group(): Pattern {
    const outer = new Set(this.flags);
    const wrap = this.groupOpening();
    const body = this.choice();
    if (!this.token(/^\)/)) throw this.bad("a ( is never closed");
    this.flags = outer;
    return wrap(body);
  }

  private groupOpening(): (body: Pattern) => Pattern {
    const look = this.token(/^\?(<?)([=!])/);
    if (look) return (body) => ({ kind: "look", behind: look[1] === "<", negated: look[2] === "!", body });
    if (this.token(/^\?>/)) return (body) => ({ kind: "atomic", body });
    const flags = this.token(/^\?([a-zA-Z]*)(?:-([a-zA-Z]*))?:/);
    if (flags) {
      this.setFlags(flags);
      return (body) => body;
    }
    const name = this.token(/^\?<([a-zA-Z][a-zA-Z\d]*)>/)?.[1];
    if (this.rest.startsWith("?")) throw this.bad(`(${this.rest.slice(0, 3)} starts no kind of group`);
    if (name && this.groupNames.has(name)) throw this.bad(`two groups are called ${name}`);
    const index = ++this.groupCount;
    if (name) this.groupNames.set(name, index);
    return (body) => ({ kind: "group", index, body });
  }

  private setFlags([, on = "", off = ""]: RegExpExecArray): void {
    if (on.includes("c")) throw this.refused("the flag (?c)");
    if (/[^idmsuxUc]/.test(on + off)) throw this.bad("it has an unknown flag");
    for (const flag of on.replace("U", "Uu")) this.flags.add(flag);
    for (const flag of off.replace("U", "Uu")) this.flags.delete(flag);
  }

  private escape(): Pattern {
    const refused = /^(?:[GX]|b\{g\})/.exec(this.rest);
    if (refused) throw this.refused(`\\${refused[0]}`);
    const anchor = ANCHORS[this.take(/^[AzZbB]/)?.[0] ?? ""];
    if (anchor) return this.anchor(anchor);
    if (this.take(/^R/)) return parseRegex("\\r\\n|\\v").pattern;
    const index = this.referencedGroup();
    if (index) return { kind: "reference", index, ignoreCase: this.flags.has("i") };
    return { kind: "set", set: this.escapedClass() ?? this.cased(this.escapedChar()) };
  }

  private referencedGroup(): number | undefined {
    const name = this.take(/^k<(\w+)>/)?.[1];
    if (name && !this.groupNames.has(name)) throw this.bad(`no group is called ${name}`);
    if (name) return this.groupNames.get(name);
    let digits = this.take(/^[1-9]/)?.[0];
    while (digits && /^\d/.test(this.rest) && Number(digits + this.rest[0]) <= this.groupCount) digits += this.char();
    return digits ? Number(digits) : undefined;
  }

  private escapedClass(): sets.CharSet | undefined {
    const [all, braced, single] = this.take(/^(?:[dswhv]|p(?:\{([^}]*)\}|(\w)))/i) ?? [];
    if (!all) return undefined;
    const letter = all.charAt(0).toLowerCase();
    const name = braced ?? single ?? CLASSES[letter] ?? "";
    const spaces = letter === "h" ? sets.HORIZONTAL_SPACE : letter === "v" ? sets.VERTICAL_SPACE : undefined;
    const set = spaces ?? sets.namedSet(name, this.flags.has("U"), this.flags.has("i"));
    if (!set) throw this.refused(`the class \\${all}`);
    return all.startsWith(letter) ? set : sets.complement(set);
  }

  private escapedChar(): number {
    const pair = this.take(/^u([dD][89abAB]\p{AHex}{2})\\u([dD][c-fC-F]\p{AHex}{2})/u);
    if (pair) return sets.codeOf(String.fromCharCode(...pair.slice(1).map((unit) => Number.parseInt(unit, 16))));
    const hex = this.take(/^(?:x\p{AHex}{2}|u\p{AHex}{4}|x\{0*(?:10)?\p{AHex}{1,4}\}|x\{0*\p{AHex}{5}\})/u);
    if (hex) return Number.parseInt(hex[0].replace(/[xu{}]/g, ""), 16);
    const octal = this.take(/^0([0-3][0-7]{2}|[0-7]{1,2})/);
    if (octal) return Number.parseInt(octal[0], 8);
    const char = this.char();
    if (char === "c") return sets.codeOf(this.char()) ^ 64;
    if (char === "N") throw this.refused("\\N{…}");
    if (/[a-z\d]/i.test(char) && !CONTROLS[char]) throw this.bad(`\\${char} is no escape`);
    return CONTROLS[char] ?? sets.codeOf(char);
  }

  /** The class whose `[` has been read. A `^` negates all of it, intersections included. */
  private bracketed(): sets.CharSet {
    const negated = this.take(/^\^/);
    const operands: sets.CharSet[][] = [[]];
    for (let first = true; first || !this.token(/^\]/); first = false) {
      if (this.token(/^&&/)) operands.push([]);
      else operands.at(-1)?.push(this.token(/^\[/) ? this.bracketed() : this.classMember());
    }
    if (operands.some((members) => members.length === 0)) throw this.refused("&& with an empty side");
    const set = operands.map((members) => sets.union(...members)).reduce(sets.intersection);
    return negated ? sets.complement(set) : set;
  }

  private classMember(): sets.CharSet {
    const escaped = this.token(/^\\/);
    const named = escaped && this.escapedClass();
    if (named) return named;
    const from = escaped ? this.escapedChar() : sets.codeOf(this.char());
    if (!this.token(/^-(?![[\]])/)) return this.cased(from);
    const to = this.token(/^\\/) ? this.escapedChar() : sets.codeOf(this.char());
    if (to < from) throw this.bad("a range of characters runs backwards");
    return this.cased(from, to);
  }

  private cased(from: number, to = from): sets.CharSet {
    const set = sets.range(from, to);
    return this.flags.has("i") ? sets.inAnyCase(set, this.flags.has("u")) : set;
  }

  private anchor(anchor: Anchor): Pattern {
    return { kind: "anchor", anchor, unixLines: this.flags.has("d"), unicode: this.flags.has("U") };
  }

  private char(): string {
    const char = this.take(/^./su)?.[0];
    if (char === undefined) throw this.bad("it ends too early");
    return char;
  }

  /** As `take`, but past the spaces and comments that `(?x)` allows. */
  private token(pattern: RegExp): RegExpExecArray | undefined {
    if (this.flags.has("x")) this.take(/^(?:[ \t-\r]|#.*)+/);
    return this.take(pattern);
  }

  private take(pattern: RegExp): RegExpExecArray | undefined {
    const match = pattern.exec(this.rest) ?? undefined;
    this.rest = this.rest.slice(match?.[0].length);
    return match;
  }

  private bad(reason: string): FirnError {
    return invalid("bad-pattern", `"${this.source}" is not a regular expression: ${reason}`, {
      hint: "patterns are Java's, and a backslash is written twice in an SQL string",
    });
  }

  private refused(construct: string): FirnError {
    return unsupported(`${construct} in the regular expression "${this.source}"`);
  }
}
