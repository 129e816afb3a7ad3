import type { Position } from "../diagnostics/position.js";
import type { Problems } from "../diagnostics/problems.js";
import { isSecretKey, rememberSecret } from "../diagnostics/secrets.js";
import { concatText, positionAt, type SourceText, sliceText } from "../diagnostics/source-text.js";

export type Variables = Readonly<Record<string, string | undefined>>;

export interface UnsetVariable {
  readonly name: string;
  readonly at?: Position;
}

export interface Substituted {
  readonly source: SourceText;
  /** These stay in the text as written. */
  readonly unset: readonly UnsetVariable[];
}

/** `$${` (a literal `${`), `${NAME}`, `${NAME:-default}` or `$NAME`. */
const REFERENCE = /\$\$\{|\$\{([A-Za-z_][\w.-]*)(?::-([^{}]*))?\}|\$([A-Za-z]\w*)/g;

export function substitute(source: SourceText, variables: Variables, { bracedOnly = false } = {}): Substituted {
  const parts: SourceText[] = [];
  const unset: UnsetVariable[] = [];
  let done = 0;
  for (const { 0: written, 1: braced, 2: fallback, 3: bare, index } of source.text.matchAll(REFERENCE)) {
    if (bracedOnly && bare !== undefined) continue;
    const name = braced ?? bare;
    const value = name === undefined ? "${" : lookUp(name, variables, fallback);
    if (value !== undefined) {
      parts.push(sliceText(source, done, index), pinned(value, positionAt(source, index)));
      done = index + written.length;
    } else if (braced !== undefined) {
      unset.push({ name: braced, at: positionAt(source, index) });
    }
  }
  return { source: done === 0 ? source : concatText([...parts, sliceText(source, done)]), unset };
}

function lookUp(name: string, variables: Variables, fallback: string | undefined): string | undefined {
  const given = Object.hasOwn(variables, name) ? variables[name] : undefined;
  const value = fallback === undefined ? given : given || fallback;
  if (value !== undefined && isSecretKey(name)) rememberSecret(value);
  return value;
}

/** Text whose every character stands at the reference that brought it in. */
function pinned(text: string, at: Position | undefined): SourceText {
  return { text, anchors: Array.from({ length: text.length }, (_, offset) => ({ offset, at })).slice(0, MOST_PINNED) };
}

const MOST_PINNED = 10_000;

/** Returns whether there were any. */
export function reportUnset(unset: readonly UnsetVariable[], problems: Problems): boolean {
  for (const { name, at } of unset) {
    problems.error("unset-variable", `the variable ${name} is not set`, {
      at,
      hint: `set it in the environment or with --var ${name}=VALUE; write $\${${name}} for the text itself`,
    });
  }
  return unset.length > 0;
}
