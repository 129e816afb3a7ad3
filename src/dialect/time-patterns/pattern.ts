import { type FirnError, invalid, unsupported } from "../../diagnostics/errors.js";

/** A run of one pattern letter, such as `yyyy`. */
export interface Letters {
  readonly letter: string;
  readonly count: number;
}

/** Plain text, a field, or an optional section. */
export type Part = string | Letters | Part[];

/** `spark.sql.legacy.timeParserPolicy`. LEGACY means Java's SimpleDateFormat, and the others its DateTimeFormatter. */
export type Policy = "CORRECTED" | "LEGACY" | "EXCEPTION";

const LONGEST: Record<string, number> = { a: 1, F: 1, D: 3, X: 5, x: 5, Z: 5, y: 6, S: 9 };
const TOKEN = /'((?:[^']|'')*)'|([a-zA-Z])\2*|[\s\S]/g;

function badPattern(pattern: string, fault: string, hint?: string): FirnError {
  return invalid("bad-pattern", `the date pattern "${pattern}" ${fault}`, { hint });
}

function checkModern(pattern: string, { letter, count }: Letters, parsing: boolean): void {
  const hint = "set spark.sql.legacy.timeParserPolicy to LEGACY for the patterns of Spark 2";
  if ("YWwu".includes(letter))
    throw badPattern(pattern, `has the week-based letter ${letter}`, `the year is y; ${hint}`);
  if ("gv".includes(letter)) throw unsupported(`the letter ${letter} in a date pattern`);
  if (!"GyMLdDEFQqaHhKkmsSVzOXxZ".includes(letter))
    throw badPattern(pattern, `has the unknown letter ${letter}`, "put text in single quotes");
  if (parsing && "EFQq".includes(letter))
    throw badPattern(pattern, `cannot be used for parsing, because of ${letter}`, hint);
  const longest = LONGEST[letter] ?? ("dHhKkmsV".includes(letter) ? 2 : 4);
  if (count > longest || (letter === "V" && count === 1) || (letter === "O" && count !== 1 && count !== 4)) {
    throw badPattern(pattern, `cannot have ${letter.repeat(count)}`);
  }
}

function checkLegacy(pattern: string, { letter, count }: Letters, parsing: boolean): void {
  if (!"GyMLdDEFYwWuaHhKkmsSzXZ".includes(letter) || (letter === "X" && count > 3)) {
    throw badPattern(pattern, `cannot have ${letter.repeat(count)}`, "put text in single quotes");
  }
  if (parsing && "GFYwWu".includes(letter))
    throw unsupported(`parsing with the letter ${letter} of a LEGACY date pattern`);
}

/** Throws for a pattern that Spark does not take. */
export function readPattern(pattern: string, policy: Policy, parsing: boolean): Part[] {
  const legacy = policy === "LEGACY";
  const whole: Part[] = [];
  const open = [whole];
  for (const [token, quoted, letter] of pattern.matchAll(TOKEN)) {
    const parts = open.at(-1) ?? whole;
    if (letter) {
      const letters = { letter, count: token.length };
      (legacy ? checkLegacy : checkModern)(pattern, letters, parsing);
      parts.push(letters);
    } else if (quoted !== undefined) {
      parts.push(
        /^'*$/.test(quoted) && (legacy || !quoted) ? token.slice(token.length / 2) : quoted.replaceAll("''", "'"),
      );
    } else if (token === "[" && !legacy) {
      const section: Part[] = [];
      parts.push(section);
      open.push(section);
    } else if (token === "]" && open.length > 1) open.pop();
    else if ((legacy ? "'" : "']{}#").includes(token)) throw badPattern(pattern, `has a stray ${token}`);
    else parts.push(token);
  }
  return whole;
}

export function isLetters(part: Part | undefined): part is Letters {
  return typeof part === "object" && !Array.isArray(part);
}

/** With the optional sections opened. */
export function flatParts(parts: readonly Part[]): (string | Letters)[] {
  return parts.flatMap((part) => (Array.isArray(part) ? flatParts(part) : [part]));
}

export function hasLetter(parts: readonly Part[], letters: string): boolean {
  return flatParts(parts).some((part) => isLetters(part) && letters.includes(part.letter));
}

export function isNumber(part: Part | undefined): part is Letters {
  return isLetters(part) && ("ydDHhKkmsS".includes(part.letter) || ("ML".includes(part.letter) && part.count < 3));
}
