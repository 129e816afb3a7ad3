import type { SourceText } from "../diagnostics/source-text.js";
import { sql, text } from "../dialect/spark-text.js";
import { parsedArg } from "./args.js";
import { regexParts } from "./regex-groups.js";

/** The arguments of `regexp_replace`. */
export interface Substitution {
  readonly pattern: string;
  readonly replacement: string;
}

export const sedExpression = parsedArg(
  parseSed,
  "`s/regex/replacement/flags`, with any delimiter. `g` replaces every match, `i` ignores case, `m` and `s` are Java's. `\\1` or `$1` is a group.",
);

export function substituted(value: SourceText, { pattern, replacement }: Substitution): SourceText {
  return sql`regexp_replace(${value}, ${text(pattern)}, ${text(replacement)})`;
}

const HOW = "write s/regex/replacement/ with any of the flags g, i, m, s";

function parseSed(expression: string): Substitution | string {
  const [command, delimiter = "", ...rest] = expression.trimStart();
  if (command !== "s" || !/^[^\w\s\\]$/u.test(delimiter)) return HOW;
  const fields = [""];
  for (const [unit] of rest.join("").matchAll(/\\?[\s\S]/gu)) {
    fields.push(unit === delimiter ? "" : `${fields.pop()}${unit}`);
  }
  const [regex, replacement, flags = "", extra] = fields;
  if (!regex || replacement === undefined || extra !== undefined || !/^[gimsI]*\s*$/.test(flags)) return HOW;

  // `regexp_replace` takes every match. To take only the first, the pattern starts at the start of the text.
  const shift = flags.includes("g") ? 0 : 2;
  const parts = regexParts(regex);
  const body = parts.map((part) => ("index" in part && part.index ? `\\${part.index + shift}` : part.text)).join("");
  const groups = parts.filter(({ kind }) => kind === "group").length;
  const converted = convertReplacement(replacement, groups, shift);
  if (converted === undefined) return `the replacement names a group that the regex lacks; for a dollar sign write \\$`;
  const modes = flags.toLowerCase().replace(/[g\s]/g, "");
  const prefix = modes && `(?${modes.replace("i", "iu")})`;
  if (shift === 0) return { pattern: prefix + body, replacement: converted };
  return { pattern: `${prefix}\\A([\\s\\S]*?)(${body})`, replacement: `$1${converted}` };
}

const CONTROLS = new Map([
  ["\\n", "\n"],
  ["\\t", "\t"],
]);

/** Digits are escaped, so that none is read as part of a group's number. */
function convertReplacement(replacement: string, groups: number, shift: number): string | undefined {
  let sound = true;
  const reference = groups > 9 ? "[\\\\$](\\d\\d?)" : "[\\\\$](\\d)";
  const unit = new RegExp(`${reference}|\\$\\{\\w+\\}|\\\\[\\s\\S]|[\\\\$\\d]`, "g");
  const converted = replacement.replace(unit, (written, group: string | undefined) => {
    if (group === undefined) return written.length === 1 ? `\\${written}` : (CONTROLS.get(written) ?? written);
    sound &&= Number(group) <= groups;
    return `$${Number(group) + shift}`;
  });
  return sound ? converted : undefined;
}
