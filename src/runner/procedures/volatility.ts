import type { SessionExtensions } from "../../engines/engine.js";

const BUILT_IN = "rand randn random randstr uniform uuid shuffle monotonically_increasing_id tablesample".split(" ");

/** Gives a test of whether SQL may call a function whose values differ each time, itself or through macros. */
export function volatilityTest({ functions, macros }: SessionExtensions): (sql: string) => boolean {
  const names = new Set([...BUILT_IN, ...[...functions].flatMap(([name, { volatile }]) => (volatile ? name : []))]);
  const isVolatile = (sql: string): boolean =>
    [...sql.matchAll(/([\p{L}\p{N}_]+)`?\s*\(/gu)].some(([, name = ""]) => names.has(name.toLowerCase()));
  for (let known = 0; known < names.size; ) {
    known = names.size;
    for (const [name, { body }] of macros) if (isVolatile(body.text)) names.add(name);
  }
  return isVolatile;
}
