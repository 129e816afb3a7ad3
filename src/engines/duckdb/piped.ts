import { ALL_ROWS } from "../../data/predicate.js";
import type { Database } from "../../database/database.js";
import type { Source } from "../../database/source.js";
import { hasCode } from "../../diagnostics/errors.js";
import { slot, slots } from "../../dialect/duckdb-text.js";
import type { Batch, Kernel } from "../../udf/kernel.js";

interface Feed {
  readonly query: string;
  readonly rowCount?: number;
  readonly texts?: readonly string[];
}

/** A first pass finds the column's distinct texts, so that the second need not make a string for each row. */
async function withCodes(from: string, position: number, database: Database): Promise<Feed> {
  const [column, tally, type] = [slot(position), database.freshName("tally"), database.freshName("texts")];
  await database.run(`CREATE TABLE ${tally} AS SELECT ${column} AS text, count(*) AS rows FROM ${from} GROUP BY 1`);
  const distinct = `SELECT text FROM ${tally} WHERE text NOT NULL ORDER BY text`;
  const texts: string[] = [];
  for await (const batch of database.stream(distinct)) for (const [text] of batch) texts.push(text as string);
  const [[rowCount] = []] = await database.rows(`SELECT coalesce(sum(rows), 0)::BIGINT FROM ${tally}`);
  if (texts.length > 0) await database.run(`CREATE TYPE ${type} AS ENUM (${distinct})`);
  const code = texts.length > 0 ? `coalesce(enum_code(${column}::${type})::INTEGER, -1)` : "-1";
  return { query: `SELECT * REPLACE (${code} AS ${column}) FROM ${from}`, rowCount: Number(rowCount), texts };
}

/** The kernel runs once, on the first scan, into a table that can spill. */
export function pipedSource(input: Source, kernel: Kernel, database: Database): Source {
  const compute = async (): Promise<string> => {
    const from = `(${await input.scan(ALL_ROWS)}) AS piped${slots(input.columns)}`;
    const feed = kernel.coded === undefined ? { query: `FROM ${from}` } : await withCodes(from, kernel.coded, database);
    const { query, rowCount, texts }: Feed = feed;
    async function* batches(order: readonly number[]): AsyncGenerator<Batch> {
      const keys = order.map((position) => `${position + 1} NULLS LAST`);
      const sorted = `SELECT * FROM (${query})${keys.length > 0 ? ` ORDER BY ${keys}` : ""}`;
      for await (const batch of database.streamColumns(sorted, rowCount)) yield { ...batch, texts };
    }
    const types = kernel.returns.map(({ type }) => type);
    const pass = (order: readonly number[]): Promise<string> => database.load(types, kernel.run(batches(order)));
    const table = await pass(kernel.checksOrder ? [] : kernel.orderBy).catch((error: unknown) => {
      if (hasCode(error, "out-of-order")) return pass(kernel.orderBy);
      throw error;
    });
    return `FROM ${table}`;
  };
  let rows: Promise<string> | undefined;
  return { columns: kernel.returns, costly: false, origins: input.origins, scan: () => (rows ??= compute()) };
}
