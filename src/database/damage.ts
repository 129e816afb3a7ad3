import type { Row } from "../data/values.js";
import { type FirnError, failure } from "../diagnostics/errors.js";
import { withOrigins } from "../storage/copies.js";
import { mayBeDamage } from "./errors.js";

const TEXT = "'[^']*(?:''[^']*)*'";
const FILE_LIST = new RegExp(String.raw`read_parquet\(\[((?:${TEXT},? ?)+)\]`, "g");

/** DuckDB seldom says in which Parquet file it met a damaged page. So the statement's files are read one by one. */
export async function withDamageNamed(
  error: FirnError,
  sql: string,
  query: (sql: string) => Promise<Row[]>,
): Promise<FirnError> {
  if (!mayBeDamage(error)) return error;
  const files = [...sql.matchAll(FILE_LIST)].flatMap(([, list = ""]) => list.match(new RegExp(TEXT, "g")) ?? []);
  for (const file of new Set(files)) {
    // Not as a list, or the failure of this statement would be looked into as well.
    const cause = await query(`SELECT max(hash(COLUMNS(*))) FROM read_parquet(${file})`).then(
      () => undefined,
      (found: FirnError) => found,
    );
    if (!cause) continue;
    if (!mayBeDamage(cause)) break;
    const [[name] = []] = await query(`FROM glob(${file})`);
    const message = `${name} is damaged: ${cause.message.replace(/^Failed to read file ".*": /, "")}`;
    return failure("corrupt-file", withOrigins(message), {
      cause,
      hint: "replace the file with a good copy",
    });
  }
  return error;
}
