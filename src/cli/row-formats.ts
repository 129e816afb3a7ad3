import type { StatementResult } from "../api/sql.js";
import { rowsTable } from "../data/text-table.js";
import { typeName } from "../data/types.js";
import { valueJson, valueText } from "../data/value-text.js";
import type { Row } from "../data/values.js";
import { plural } from "../diagnostics/log.js";

export type RowFormat = "table" | "csv" | "json";

/** A table is aligned a page at a time, so that a large result needs little memory. */
const PAGE_ROWS = 10_000;

/** Null is an empty cell, and empty text is `""`. */
function csvLine(cells: readonly (string | null)[]): string {
  const quoted = cells.map((cell) =>
    cell === null || !/^$|[",\r\n]/.test(cell) ? cell : `"${cell.replaceAll('"', '""')}"`,
  );
  return `${quoted.join(",")}\n`;
}

// Each yields nothing until the query has succeeded, so that an error never follows half a result.

async function* table({ columns, batches, timeZone }: StatementResult): AsyncGenerator<string> {
  let page: Row[] = [];
  let count = 0;
  for await (const batch of batches) {
    if (page.length >= PAGE_ROWS) {
      yield `${rowsTable(columns, page, timeZone)}\n`;
      page = [];
    }
    page.push(...batch);
    count += batch.length;
  }
  if (columns.length > 0) yield `${rowsTable(columns, page, timeZone)}\n(${plural(count, "row")})\n`;
}

async function* csv({ columns, batches, timeZone }: StatementResult): AsyncGenerator<string> {
  let header = columns.length > 0 ? csvLine(columns.map((column) => column.name)) : "";
  for await (const batch of batches) {
    const lines = batch.map((row) =>
      csvLine(columns.map(({ type }, index) => valueText(row[index] ?? null, type, timeZone))),
    );
    yield header + lines.join("");
    header = "";
  }
  yield header;
}

async function* json({ columns, batches, timeZone }: StatementResult): AsyncGenerator<string> {
  const opening = `{"columns":${JSON.stringify(columns.map(({ name, type }) => ({ name, type: typeName(type) })))},"rows":[`;
  let started = false;
  for await (const batch of batches) {
    const rows = batch.map(
      (row) => `[${columns.map(({ type }, index) => valueJson(row[index] ?? null, type, timeZone))}]`,
    );
    yield `${started ? "," : opening}${rows}`;
    started = true;
  }
  yield `${started ? "" : opening}]}\n`;
}

export const rowFormats: Readonly<Record<RowFormat, (result: StatementResult) => AsyncIterable<string>>> = {
  table,
  csv,
  json,
};
