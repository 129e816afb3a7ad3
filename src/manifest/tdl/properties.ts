import type { Position } from "../../diagnostics/position.js";
import type { Problems } from "../../diagnostics/problems.js";

export interface Property {
  readonly key: string;
  readonly value: string;
  readonly keyAt: Position;
  /** Where the value starts. */
  readonly at: Position;
}

const BLANKS = /^[ \t\f]*/;
/** Unlike Java, a colon or blank in braces belongs to the key: it may be part of a variable's default. */
const KEY = /^(?:\\.|\{[^}=\\]*\}|[^\\=: \t\f])*/s;
const SEPARATOR = /^[ \t\f]*[=:]?[ \t\f]*/;
const DELIMITER_KEY = /(^|\.)ds\.(input|output)\.(delimiter|separator)(\.|$)/;
const ESCAPES: Readonly<Record<string, string>> = { t: "\t", n: "\n", r: "\r", f: "\f" };

function continues(line: string): boolean {
  let end = line.length;
  while (line[end - 1] === "\\") end--;
  return (line.length - end) % 2 === 1;
}

function unescaped(text: string, at: Position, problems: Problems): string {
  return text.replace(/\\(u[\da-fA-F]{4}|.)/gs, (_, mark: string) => {
    if (mark.length > 1) return String.fromCharCode(Number.parseInt(mark.slice(1), 16));
    if (mark === "u")
      problems.error("bad-escape", "\\u needs four hex digits", { at, hint: "write \\\\ for a backslash" });
    return ESCAPES[mark] ?? mark;
  });
}

/** The pairs of a text in the grammar of Java's `.properties`, in the order written. */
export function parseProperties(text: string, file: string, problems: Problems): Property[] {
  const lines = text.split(/\r\n?|\n/);
  const properties: Property[] = [];
  for (let index = 0; index < lines.length; index++) {
    const written = lines[index] ?? "";
    let last = written.replace(BLANKS, "");
    if (/^([#!]|\\?$)/.test(last)) continue;
    const keyAt = { file, line: index + 1, column: written.length - last.length + 1 };
    let line = "";
    while (continues(last)) {
      line += last.slice(0, -1);
      last = (lines[++index] ?? "").replace(BLANKS, "");
    }
    line += last;
    const [rawKey = ""] = KEY.exec(line) ?? [];
    const key = unescaped(rawKey, keyAt, problems);
    const rest = line.slice(rawKey.length);
    const blank = DELIMITER_KEY.test(key) ? /^[ \t\f]*[=:]([ \t])$/.exec(rest)?.[1] : undefined;
    const rawValue = blank ?? rest.replace(SEPARATOR, "");
    const at = { ...keyAt, column: Math.min(keyAt.column + line.length - rawValue.length, written.length + 1) };
    properties.push({ key, value: unescaped(rawValue, at, problems), keyAt, at });
  }
  return properties;
}
