import { escape as escapeText, unescape as unescapeText } from "node:querystring";
import { cancelled, FirnError, failure, invalid, messageOf } from "../diagnostics/errors.js";
import type { Position } from "../diagnostics/position.js";
import { withOrigins } from "../storage/copies.js";

interface Report {
  readonly exception_type?: string;
  readonly exception_message?: string;
  readonly position?: string;
}

/** DuckDB is set to report errors as JSON; those of the Node binding itself are plain text. */
function reportOf(error: unknown): Report {
  const message = messageOf(error);
  try {
    return JSON.parse(message.slice(message.indexOf('{"'))) as Report;
  } catch {
    const [, exception_type, exception_message] = /^([A-Za-z ]+) Error: ([\s\S]*)$/.exec(message) ?? [];
    return { exception_type, exception_message };
  }
}

/** How many bytes into its statement DuckDB found `error`, if it said. */
export function byteOffsetOf(error: FirnError): number | undefined {
  const { position } = reportOf(error.cause);
  return position === undefined ? undefined : Number(position);
}

/** Whether DuckDB may have raised `error` while it decoded a Parquet page. */
export function mayBeDamage({ code, cause, message }: FirnError): boolean {
  if (code !== "query-failed") return false;
  return reportOf(cause).exception_type === "Invalid" || /^Failed to read file|Parquet file/.test(message);
}

const BAD_FOOTER = /^No magic bytes found|^Footer length error|^File '.*' too small to be a Parquet file/;
const LOSSY_HINT = "a write changes no value: round or cast it in SQL, or give the column a wider type";

/** Faults of the data that DuckDB finds itself, so that no guard need be paid for. */
const REWORDED = [
  {
    found: /^Map keys can not be NULL/,
    code: "bad-map-key",
    message: "a map's key cannot be null",
    hint: "leave those entries out, or give the key a default",
  },
  {
    found: /^Map keys must be unique/,
    code: "bad-map-key",
    message: "a map has the same key twice",
    hint: "set spark.sql.mapKeyDedupPolicy to LAST_WIN to keep the last value",
  },
  {
    found: /^More than one row returned by a subquery/,
    code: "too-many-rows",
    message: "a subquery that is used as a value gave more than one row",
    hint: "aggregate its rows, or add ORDER BY and LIMIT 1",
  },
];

/** Makes a query's calls of `raise_error` say where it was written, since they fail later, inside whatever reads it. */
export function raisingAt(sql: string, { file, line, column }: Position): string {
  const tag = `@${line}:${column}:${escapeText(file).replaceAll("'", "%27")}`;
  return sql.replaceAll("firn_fail('raised', ", `firn_fail('raised${tag}', `);
}

/** One of DuckDB's errors as one of firn's. */
export function fromDuckdb(error: unknown): FirnError {
  if (error instanceof FirnError) return error;
  const details = { cause: error };
  const report = reportOf(error);
  const message = withOrigins(report.exception_message ?? messageOf(error)).trim();
  const raised = /^\[firn:([a-z-]+)(?:@(\d+):(\d+):([^\]]*))?\] ([\s\S]*)$/.exec(message);
  if (raised) {
    const [, code = "", line, column, file, text = ""] = raised;
    const at = file ? { file: unescapeText(file), line: Number(line), column: Number(column) } : undefined;
    return failure(code, text, { ...details, at, hint: code === "lossy-write" ? LOSSY_HINT : undefined });
  }
  const known = REWORDED.find(({ found }) => found.test(message));
  if (known) return failure(known.code, known.message, { ...details, hint: known.hint });
  if (BAD_FOOTER.test(message))
    return failure("corrupt-file", message, { ...details, hint: "replace the file with a good copy" });
  switch (report.exception_type) {
    case "INTERRUPT":
      return cancelled();
    case "Parser":
    case "Binder":
    case "Catalog":
      return invalid("bad-sql", message, details);
    case "Out of Memory":
      return failure("out-of-memory", message.split("\n")[0] ?? message, {
        ...details,
        hint: "give the job more memory or fewer cores, or free some disk space for spilling",
      });
    case "IO":
      return failure("io", message, details);
    default:
      return failure("query-failed", message, details);
  }
}
