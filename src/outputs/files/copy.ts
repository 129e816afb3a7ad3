import type { Database } from "../../database/database.js";
import { quoteText } from "../../dialect/duckdb-text.js";

/** Has DuckDB write a query's rows to one file, and returns their count. */
export async function copyTo(database: Database, query: string, path: string, settings: string): Promise<number> {
  const [[count] = []] = await database.rows(
    `COPY (${query}\n) TO ${quoteText(path)} (${settings}, USE_TMP_FILE false)`,
  );
  return Number(count);
}
