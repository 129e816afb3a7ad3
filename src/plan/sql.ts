import type { SourceText } from "../diagnostics/source-text.js";

export interface Sql {
  /** `duckdb` passes through untouched; `trino` is Spark SQL with Trino's quoting and common functions. */
  readonly dialect: "spark" | "trino" | "duckdb";
  readonly source: SourceText;
}

export function sparkSql(source: SourceText): Sql {
  return { dialect: "spark", source };
}
