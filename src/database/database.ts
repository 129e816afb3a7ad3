import { rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import {
  type DuckDBConnection,
  DuckDBDataChunk,
  DuckDBInstance,
  type DuckDBResult,
  DuckDBScalarFunction,
  type DuckDBType,
  DuckDBVector,
} from "@duckdb/node-api";
import bindings from "@duckdb/node-bindings";
import type { DataType, Field } from "../data/types.js";
import type { Row } from "../data/values.js";
import { failure, messageOf, throwIfCancelled, unsupported } from "../diagnostics/errors.js";
import type { Log } from "../diagnostics/log.js";
import { duckdbType, quoteText, slot } from "../dialect/duckdb-text.js";
import { ownedFolder, sweep } from "../storage/scratch.js";
import type { Batch } from "../udf/kernel.js";
import { type ColumnFunction, columnFunctions, type NumberFunction } from "../udf/registry.js";
import { withDamageNamed } from "./damage.js";
import { fromDuckdb } from "./errors.js";
import { helpersCalledBy, macroDefinition } from "./macros.js";
import { fromDuckdbType, toDuckdbType } from "./types.js";
import { fromDuckdbValue, setNumbers, toDuckdbValue, vectorColumn, vectorValues } from "./values.js";

export interface DatabaseOptions {
  readonly threads?: number;
  /** Beyond this, DuckDB spills to disk. */
  readonly memoryBytes?: number;
  readonly signal?: AbortSignal;
  readonly log?: Log;
  /** Hears now and then how much of a long statement is done, from 0 to 1, if DuckDB can tell. */
  readonly onProgress?: (fraction: number | undefined) => void;
}

const WATCH_INTERVAL_MS = 100;
const TEMP_PREFIX = "firn-";
const CHUNK_ROWS = 2048;
// Chained views and wide conditions nest deeper than DuckDB's default allows.
const CONNECTION_SETTINGS =
  "SET max_expression_depth = 10000; SET errors_as_json = true; SET enable_progress_bar_print = false;";

/** An embedded DuckDB. It creates each `firn_…` macro and column function when a statement first calls it. */
export class Database {
  private readonly helpers = new Map<string, Promise<void>>();
  private readonly idle: DuckDBConnection[] = [];
  private readonly connections: DuckDBConnection[] = [];
  private readonly closers: (() => void)[] = [];
  private names = 0;
  /** DuckDB passes on only the text of an error that a column function raises. */
  private raised: unknown;

  private constructor(
    private readonly instance: DuckDBInstance,
    /** A private folder for spilled data and working files, removed on `close`. */
    readonly tempFolder: string,
    private readonly options: DatabaseOptions,
  ) {}

  static async open(options: DatabaseOptions = {}): Promise<Database> {
    await sweep(tmpdir(), TEMP_PREFIX);
    const tempFolder = await ownedFolder(tmpdir(), TEMP_PREFIX);
    const instance = await DuckDBInstance.create(":memory:", {
      autoinstall_known_extensions: "false",
      autoload_known_extensions: "false",
      // It computes a window's input twice and joins the two, which loses rows that come out differently each time.
      disabled_optimizers: "window_self_join",
      temp_directory: join(tempFolder, "spill"),
      ...(options.threads && { threads: String(options.threads) }),
      ...(options.memoryBytes && { memory_limit: `${options.memoryBytes}B` }),
    });
    const database = new Database(instance, tempFolder, options);
    await database.setTimeZone("UTC");
    return database;
  }

  /** The zone that `dialect: duckdb` SQL sees. firn's own SQL never depends on it. */
  async setTimeZone(zone: string): Promise<void> {
    const [, sign, hours, minutes] = /^([+-])(\d\d):(\d\d)$/.exec(zone) ?? [];
    // DuckDB would drop the minutes without a word.
    if (minutes && minutes !== "00")
      throw unsupported(`DuckDB SQL at the offset ${zone}`, { hint: "name the time zone" });
    const name = sign ? `Etc/GMT${sign === "+" ? "-" : "+"}${Number(hours)}` : zone;
    await this.run(`SET GLOBAL TimeZone = ${quoteText(name)}`);
  }

  /** An SQL name that nothing else in this database has. */
  freshName(prefix: string): string {
    return `"${prefix}#${++this.names}"`;
  }

  async run(sql: string): Promise<void> {
    await this.withConnection(sql, (connection) => connection.run(sql));
  }

  /** All rows at once: for results known to be small. */
  rows(sql: string): Promise<Row[]> {
    return this.withConnection(sql, async (connection) => {
      const result = await connection.run(sql);
      return (await result.fetchAllChunks()).flatMap((chunk) => rowsOf(chunk, result));
    });
  }

  /** The rows in batches, in bounded memory. Other statements may run meanwhile. */
  stream(sql: string): AsyncGenerator<Row[]> {
    return this.chunks(sql, rowsOf);
  }

  /**
   * As `stream`, but by column, which is several times faster for numbers. If the caller knows `rowCount`, the rows
   * come while the query runs, and are kept nowhere.
   */
  streamColumns(sql: string, rowCount?: number): AsyncGenerator<Batch> {
    let types: DuckDBType[] | undefined;
    const decode = (chunk: DuckDBDataChunk, result: DuckDBResult): Batch => {
      types ??= result.columnTypes();
      const { rowCount: size } = chunk;
      // The chunk's own method would ask for each column's type anew, which takes longer than its values.
      const vectorAt = (index: number, type: DuckDBType): DuckDBVector =>
        DuckDBVector.create(bindings.data_chunk_get_vector(chunk.chunk, index), size, type);
      return { rowCount: size, columns: types.map((type, index) => vectorColumn(vectorAt(index, type))) };
    };
    return this.chunks(sql, decode, rowCount);
  }

  private async *chunks<T>(
    sql: string,
    decode: (chunk: DuckDBDataChunk, result: DuckDBResult) => T,
    rowCount?: number,
  ): AsyncGenerator<T> {
    // The binding reports an error in mid-stream as the end of the rows. So the rows that come back are counted, and
    // unless their number is known, the query runs to its end first, into a table that can spill.
    const table = this.freshName("result");
    const runToEnd = async (): Promise<number> => Number((await this.rows(`CREATE TABLE ${table} AS ${sql}`))[0]?.[0]);
    const total = rowCount ?? (await runToEnd());
    if (rowCount !== undefined) await this.prepareFor(sql);
    const connection = await this.borrow();
    let next: Promise<DuckDBDataChunk | null> | undefined;
    try {
      const result = await this.watch(connection, () =>
        connection.stream(rowCount === undefined ? `FROM ${table}` : sql),
      );
      // DuckDB works on the next chunk while the caller has this one.
      const fetch = (): typeof next => {
        const fetching = this.watch(connection, () => result.fetchChunk());
        fetching.catch(() => undefined);
        return fetching;
      };
      let count = 0;
      for (let chunk = await fetch(); chunk?.rowCount; chunk = await next) {
        next = fetch();
        yield decode(chunk, result);
        // A batch's arrays point into the chunk, which would be collected, and freed, if nothing used it after them.
        count += chunk.rowCount;
      }
      throwIfCancelled(this.options.signal);
      if (count === total) return;
      if (rowCount !== undefined) await runToEnd();
      throw failure("query-failed", `DuckDB gave ${count} rows of a result that had ${total}`, {
        hint: "an input may have changed while it was read",
      });
    } finally {
      await next?.catch(() => undefined);
      await connection.run(`DROP TABLE IF EXISTS ${table}`).catch(() => undefined);
      this.idle.push(connection);
    }
  }

  /** A query's columns, without running it. */
  describe(sql: string): Promise<Field[]> {
    return this.withConnection(sql, async (connection) => {
      const statement = await connection.prepare(sql);
      try {
        return Array.from({ length: statement.columnCount }, (_, index) => {
          const name = statement.columnName(index);
          return { name, type: fromDuckdbType(statement.columnType(index), name) };
        });
      } finally {
        statement.destroySync();
      }
    });
  }

  /** Makes a table with columns `c0`, `c1`, … from rows held in JavaScript, and returns its name. */
  async load(
    types: readonly DataType[],
    batches: Iterable<readonly Row[]> | AsyncIterable<readonly Row[]>,
  ): Promise<string> {
    const table = this.freshName("rows");
    const create = `CREATE TABLE ${table} (${types.map((type, index) => `${slot(index)} ${duckdbType(type)}`)})`;
    await this.withConnection(create, async (connection) => {
      await connection.run(create);
      const appender = await connection.createAppender(table.slice(1, -1));
      try {
        for await (const batch of batches) {
          throwIfCancelled(this.options.signal);
          for (let start = 0; start < batch.length; start += CHUNK_ROWS) {
            appender.appendDataChunk(chunkOf(batch.slice(start, start + CHUNK_ROWS), types));
          }
        }
      } finally {
        appender.closeSync();
      }
    });
    return table;
  }

  /** Makes `definition` callable from SQL as `name`. */
  async register(name: string, definition: ColumnFunction | NumberFunction): Promise<void> {
    const scalar = DuckDBScalarFunction.create({
      name,
      parameterTypes: definition.parameters.map(toDuckdbType),
      returnType: toDuckdbType(definition.returns),
      specialHandling: true,
      volatile: definition.volatile,
      mainFunction: (info, input, output) => {
        try {
          const vectors = definition.parameters.map((_, index) => input.getColumnVector(index));
          if ("compute" in definition) {
            setNumbers(output, definition.compute(vectors.map(vectorColumn) as ArrayLike<number>[], input.rowCount));
          } else {
            const results = definition.apply(vectors.map(vectorValues), input.rowCount);
            for (let row = 0; row < input.rowCount; row++) {
              output.setItem(row, toDuckdbValue(results[row] ?? null, definition.returns));
            }
          }
          output.flush();
        } catch (error) {
          this.raised = error;
          info.setError(messageOf(error));
        }
      },
    });
    await this.withConnection("", async (connection) => connection.registerScalarFunction(scalar));
  }

  /** For what must last as long as the rows that it serves, such as a server's snapshot. */
  onClose(close: () => void): void {
    this.closers.push(close);
  }

  close(): void {
    for (const close of this.closers) close();
    for (const connection of this.connections) connection.closeSync();
    this.instance.closeSync();
    rmSync(this.tempFolder, { recursive: true, force: true });
  }

  private async withConnection<T>(sql: string, work: (connection: DuckDBConnection) => Promise<T>): Promise<T> {
    await this.prepareFor(sql);
    const connection = await this.borrow();
    try {
      return await this.watch(connection, () => work(connection));
    } catch (error) {
      throw await withDamageNamed(fromDuckdb(error), sql, (probe) => this.rows(probe));
    } finally {
      this.idle.push(connection);
    }
  }

  private async borrow(): Promise<DuckDBConnection> {
    const idle = this.idle.pop();
    if (idle) return idle;
    const connection = await this.instance.connect();
    this.connections.push(connection);
    await connection.run(CONNECTION_SETTINGS + (this.options.onProgress ? "SET enable_progress_bar = true" : ""));
    return connection;
  }

  private async watch<T>(connection: DuckDBConnection, work: () => Promise<T>): Promise<T> {
    const { signal, onProgress } = this.options;
    throwIfCancelled(signal);
    // Polled, since an interrupt that arrives before the statement has started is lost.
    const timer = setInterval(() => {
      if (signal?.aborted) return connection.interrupt();
      if (!onProgress) return;
      const { percentage } = connection.progress;
      onProgress(percentage < 0 ? undefined : percentage / 100);
    }, WATCH_INTERVAL_MS);
    try {
      return await work();
    } catch (error) {
      throwIfCancelled(signal);
      const reported = fromDuckdb(error);
      const raised = this.raised;
      this.raised = undefined;
      throw raised !== undefined && reported.message.includes(messageOf(raised)) ? fromDuckdb(raised) : reported;
    } finally {
      clearInterval(timer);
    }
  }

  private async prepareFor(sql: string): Promise<void> {
    if (sql) this.options.log?.debug(`duckdb: ${sql}`);
    for (const name of helpersCalledBy(sql)) {
      if (sql.startsWith(`CREATE MACRO ${name}(`)) continue;
      if (!this.helpers.has(name)) this.helpers.set(name, this.createHelper(name));
      await this.helpers.get(name);
    }
  }

  private async createHelper(name: string): Promise<void> {
    const load = columnFunctions[name];
    if (load) return this.register(name, await load());
    const macro = macroDefinition(name);
    if (macro) await this.run(macro);
  }
}

function rowsOf(chunk: DuckDBDataChunk, result: DuckDBResult): Row[] {
  const types = result.columnTypes();
  return chunk.getRows().map((row) => types.map((type, index) => fromDuckdbValue(row[index] ?? null, type)));
}

function chunkOf(rows: readonly Row[], types: readonly DataType[]): DuckDBDataChunk {
  const chunk = DuckDBDataChunk.create(types.map(toDuckdbType), rows.length);
  chunk.setColumns(types.map((type, index) => rows.map((row) => toDuckdbValue(row[index] ?? null, type))));
  return chunk;
}
