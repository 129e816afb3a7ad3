import type { ColumnUse } from "../contract.js";
import type { Context, Rows, Scan } from "./context.js";

/**
 * Says what a translated query needs each column of a scan for. Every column has a name of its own in the SQL, and
 * is read only by that name, so one that is named only where it is defined is not read.
 */
export function columnUses({ select, columns }: Rows, context: Context): (scan: Scan) => ColumnUse[] {
  const mentions = new Map<string, number>();
  for (const name of select.match(/\bk\d+\b/g) ?? []) mentions.set(name, (mentions.get(name) ?? 0) + 1);
  const results = new Map(columns.map(({ value }, index) => [value.sql, index]));
  const copiedTo = new Map<string, number | undefined>();
  // DISTINCT and the like read result columns without naming them.
  for (const [, name = "", result = ""] of context.costly ? [] : select.matchAll(/(?:SELECT|,) (k\d+) AS (k\d+)\b/g)) {
    if (mentions.get(name) === 2 && mentions.get(result) === 1) copiedTo.set(name, results.get(result));
  }
  return ({ names }) =>
    names.map((name) => (mentions.get(name) === 1 && !results.has(name) ? "never" : (copiedTo.get(name) ?? "always")));
}
