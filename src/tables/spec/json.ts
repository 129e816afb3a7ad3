import { randomUUID } from "node:crypto";

// Metadata grows with a table's history, and the built-in parser is many times quicker than an exact one in JavaScript.
// So long integers pass through it as text, under a prefix that no document can know.
const LONG = `${randomUUID()}:`;
const QUOTED_LONG = new RegExp(`"${LONG}(-?\\d+)"`, "g");
const TEXT_OR_LONG = /"[^"\\]*(?:\\.[^"\\]*)*"|(?<![\d.eE+-])-?[1-9]\d{15,}(?![\d.eE]|\s*:)/g;

function withLongs(value: unknown): unknown {
  if (typeof value === "string") return value.startsWith(LONG) ? BigInt(value.slice(LONG.length)) : value;
  if (typeof value !== "object" || value === null) return value;
  const members = value as Record<string, unknown>;
  for (const key of Object.keys(members)) {
    const member = withLongs(members[key]);
    if (typeof member === "bigint") members[key] = member;
  }
  return value;
}

/** Integers that a double cannot hold come back as `bigint`. */
export function parseJson(text: string): unknown {
  const quoted = text.replace(TEXT_OR_LONG, (token) =>
    token[0] === '"' || Number.isSafeInteger(Number(token)) ? token : `"${LONG}${token}"`,
  );
  try {
    return withLongs(JSON.parse(quoted));
  } catch (error) {
    // The original's own error has the right position.
    JSON.parse(text);
    throw error;
  }
}

/** A `bigint` is written as a bare integer, the only form that Java accepts. */
export function printJson(value: unknown): string {
  const text = JSON.stringify(value, (_, member: unknown) => (typeof member === "bigint" ? LONG + member : member));
  return text?.replace(QUOTED_LONG, "$1") ?? "null";
}
