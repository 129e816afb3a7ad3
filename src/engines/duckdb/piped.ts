import { ALL_ROWS } from "../../data/predicate.js";
import type { Database } from "../../database/database.js";
import type { Source } from "../../database/source.js";
import type { Kernel } from "../../udf/kernel.js";

/** The kernel runs once, on the first scan, into a table that can spill. */
export function pipedSource(input: Source, kernel: Kernel, database: Database): Source {
  const compute = async (): Promise<string> => {
    const keys = kernel.orderBy.map((position) => `${position + 1} NULLS LAST`);
    const sorted = `SELECT * FROM (${await input.scan(ALL_ROWS)})${keys.length > 0 ? ` ORDER BY ${keys}` : ""}`;
    const types = kernel.returns.map(({ type }) => type);
    return `FROM ${await database.load(types, kernel.run(database.streamColumns(sorted)))}`;
  };
  let rows: Promise<string> | undefined;
  return { columns: kernel.returns, costly: false, origins: input.origins, scan: () => (rows ??= compute()) };
}
