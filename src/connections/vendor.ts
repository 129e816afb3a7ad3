import type { Socket } from "node:net";
import type { ConnectionOptions } from "node:tls";
import type { DataType, Field } from "../data/types.js";
import type { Server } from "./server.js";
import type { TableName } from "./subject.js";

/** A column of a table or query on a server. For an array, the facts are those of its elements. */
export interface ServerColumn extends Field {
  /** The server's name for its type. */
  readonly declared: string;
  /** SQL for the value in the form that `decoded` expects. */
  readonly selected: string;
  /** SQL for the server's own text of the value, where `selected` is something else. */
  readonly asText?: string;
  /** The server compares its values as Spark does, or `Vendor.comparison` knows how to make it. */
  readonly comparable: boolean;
  /** The digits that it keeps after the point, where it rounds. */
  readonly fractionDigits?: number;
  /** The characters that it keeps, where the server may cut silently. */
  readonly length?: number;
  /** A decimal with more digits than `type` has room for. */
  readonly wide?: boolean;
  /** A timestamp without a zone that is read as an instant in the session's. */
  readonly wallClock?: boolean;
}

export interface ServerTable {
  /** Its quoted name. */
  readonly sql: string;
  /** It is no view, and its changes are transactional. */
  readonly isPlain: boolean;
  /** A failed write to it can be undone. */
  readonly rollsBack: boolean;
}

export type TextRow = readonly (string | null)[];
export type Parameter = string | Buffer | null;

/**
 * One connection. Rows travel as lines of tab-separated text, with `\N` for null and backslash escapes, which is
 * the text format of PostgreSQL's COPY.
 */
export interface Driver {
  /** SQL by which another connection stops this one's statement. */
  readonly cancelSql: string;
  query(sql: string): Promise<TextRow[]>;
  /** Returns the number of rows that it met. Each `?` of a statement with `values` stands for one. */
  change(sql: string, values?: readonly Parameter[]): Promise<number>;
  describe(from: string): Promise<ServerColumn[]>;
  download(select: string): AsyncIterable<Buffer>;
  upload(table: string, columns: readonly ServerColumn[], file: string): Promise<void>;
  end(): Promise<void>;
}

export type Ask = (sql: string) => Promise<TextRow[]>;

/** All that differs between the kinds of database. */
export interface Vendor {
  connect(server: Server, socket: Socket, tls: ConnectionOptions | undefined): Promise<Driver>;
  lacksTls(error: unknown): boolean;
  /** What the server said against a statement. Undefined when the connection itself has failed. */
  refusal(error: unknown): string | undefined;
  begin(purpose: "read" | "write", server: Server): string[];
  quoteName(name: string): string;
  /** What stands before the hexadecimal digits of a binary value. */
  readonly hexPrefix: string;
  /** A test of a comparable column that drops no row which Spark keeps, if there is one. Values are as text. */
  comparison(column: ServerColumn, operator: string, values: readonly string[]): string | undefined;
  findTable(name: TableName, ask: Ask): Promise<ServerTable | undefined>;
  newTableName(name: TableName): string;
  /** Undefined for a type that it has no column for. */
  columnType(type: DataType, isKey: boolean): string | undefined;
  /** CREATE TABLE ends the transaction. */
  readonly commitsOnCreate: boolean;
  /** Statements that keep other writers from the table, and what makes a SELECT do so for its rows. */
  lock(table: string): string[];
  readonly lockingRead: string;
  /** Statements that make the server check now what it would check at COMMIT. */
  readonly checkNow: readonly string[];
  /** The tables that would change if rows of this one were deleted. */
  dependents(table: ServerTable, ask: Ask): Promise<string[]>;
  /** The columns that the server computes. */
  generated(table: ServerTable, ask: Ask): Promise<string[]>;
  /** The columns that tell a locked table's rows apart; none if it has none. */
  rowIdentity(table: ServerTable, columns: readonly ServerColumn[], ask: Ask): Promise<ServerColumn[]>;
  /** Only a primary key tells its rows apart. */
  readonly mergeNeedsKey: boolean;
  dropTemporary(table: string): string;
  /** In these the table is `t` and the other `s`. Each setting is a column's quoted name and its value. */
  updateFrom(table: string, other: string, on: string, settings: readonly (readonly [string, string])[]): string;
  deleteFrom(table: string, other: string, on: string): string;
}
