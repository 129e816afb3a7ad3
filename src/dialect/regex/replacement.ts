import { invalid } from "../../diagnostics/errors.js";
import type { Regex } from "./tree.js";

/** Pieces of text and numbers of groups. */
export type Replacement = readonly (string | number)[];

/** Reads `$1`, `${name}` and `\$` as Java's `Matcher.appendReplacement` does. */
export function parseReplacement(text: string, { groupCount, groupNames }: Regex): Replacement {
  return [...text.matchAll(/\\(.)|\$(\d+)|\$\{(\w+)\}|[^\\$]+|./gsu)].flatMap(([all, escaped, digits, name]) => {
    if (escaped !== undefined || !/^[\\$]/.test(all)) return [escaped ?? all];
    let length = 1;
    while (digits && length < digits.length && Number(digits.slice(0, length + 1)) <= groupCount) length++;
    const group = digits ? Number(digits.slice(0, length)) : groupNames.get(name ?? "");
    if (group !== undefined && group <= groupCount) return [group, digits?.slice(length) ?? ""];
    throw invalid("bad-pattern", `${all} in the replacement "${text}" names no group of the pattern`, {
      hint: "write \\\\$ for a dollar sign and \\\\\\\\ for a backslash",
    });
  });
}

export function groupsRead(replacement: Replacement): number[] {
  return [0, ...replacement.filter((part) => typeof part === "number")];
}

/** The replacement for DuckDB's `regexp_replace`, which knows nine groups. */
export function toRe2Replacement(replacement: Replacement): string | undefined {
  if (groupsRead(replacement).some((group) => group > 9)) return undefined;
  return replacement.map((part) => (typeof part === "number" ? `\\${part}` : part.replaceAll("\\", "\\\\"))).join("");
}
