import { rm, stat } from "node:fs/promises";
import type { Connection } from "../../connections/connection.js";
import { encoded, escaped, LINE_FORMAT } from "../../connections/encode.js";
import { codingOf, workingFile } from "../../connections/server-source.js";
import type { ServerColumn, ServerTable } from "../../connections/vendor.js";
import { type Field, sameName } from "../../data/types.js";
import type { Workspace } from "../../database/workspace.js";
import { invalid } from "../../diagnostics/errors.js";
import type { Position } from "../../diagnostics/position.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import { slot, slots } from "../../dialect/duckdb-text.js";
import { copyTo } from "../files/copy.js";

/** Rows in a file, ready for the server. */
export interface Batch {
  readonly file: string;
  readonly columns: readonly ServerColumn[];
  readonly rows: number;
  readonly bytes: number;
}

/** A table that is being written in a transaction. */
export class Destination {
  constructor(
    readonly connection: Connection,
    readonly table: ServerTable,
    readonly columns: readonly ServerColumn[],
    readonly label: string,
    readonly workspace: Workspace,
  ) {}

  find(name: string): ServerColumn | undefined {
    return this.columns.find((one) => one.name === name) ?? this.columns.find((one) => sameName(one.name, name));
  }

  column(name: string, at?: Position): ServerColumn {
    const column = this.find(name);
    if (column) return column;
    const names = this.columns.map((one) => one.name);
    const hint = didYouMean(name, names) ?? "leave it out, or add it to the table";
    throw invalid("schema-mismatch", `${this.label} has no column "${name}"`, { at, hint });
  }

  /** Writes a DuckDB query's rows, whose `fields` go by position into `columns`. */
  async batch(query: string, fields: readonly Field[], columns: readonly ServerColumn[]): Promise<Batch> {
    const coding = codingOf(this.connection, this.label, this.workspace);
    const texts = fields.map(({ type }, at) => encoded(slot(at), type, columns[at] as ServerColumn, coding));
    const cells = fields.map(({ type }, at) => escaped(slot(at), type));
    const rows = `SELECT ${texts.join(", ")} FROM (${query}\n) AS given${slots(fields)}`;
    const lines = `SELECT ${cells.join(", ")} FROM (${rows}) AS texts${slots(fields)}`;
    const file = workingFile(this.workspace);
    const count = await copyTo(this.workspace.database, lines, file, LINE_FORMAT);
    return { file, columns, rows: count, bytes: (await stat(file)).size };
  }

  async send({ file, columns, rows }: Batch, table: string = this.table.sql): Promise<void> {
    if (rows > 0) await this.connection.upload(table, columns, file);
    await rm(file);
  }
}
