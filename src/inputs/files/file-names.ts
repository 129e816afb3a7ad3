import { quoteText } from "../../dialect/duckdb-text.js";
import { pathOf, schemeOf } from "../../storage/locations.js";
import type { FileInfo } from "../../storage/storage.js";

/** What `java.net.URI` escapes in a path: letters of any script stay. */
const ESCAPED = /[\p{Cc}\p{Z}"#%<>?[\\\]^`{|}]/gu;

/** A DuckDB expression for the URI, as Spark spells it, of the file whose place in `files` is `index`. */
export function fileNameSql(files: readonly FileInfo[], index: string): string {
  const uris = files.map(({ location }) =>
    (schemeOf(location) ? location : `file://${pathOf(location)}`).replace(ESCAPED, encodeURIComponent),
  );
  return `[${uris.map(quoteText)}][${index}::BIGINT + 1]`;
}
