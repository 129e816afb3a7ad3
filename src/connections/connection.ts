import { createWriteStream } from "node:fs";
import { Socket } from "node:net";
import { pipeline } from "node:stream/promises";
import type { ConnectionOptions } from "node:tls";
import { cancelled, FirnError, failure, messageOf, throwIfCancelled } from "../diagnostics/errors.js";
import type { Log } from "../diagnostics/log.js";
import { type Server, type System, serverLabel } from "./server.js";
import { tlsOptions } from "./tls.js";
import type { Ask, Driver, Parameter, ServerColumn, Vendor } from "./vendor.js";

const VENDORS: Record<System, () => Promise<Vendor>> = {
  postgresql: async () => (await import("./postgres/vendor.js")).postgres,
  mysql: async () => (await import("./mysql/vendor.js")).mysql,
};
const CANCEL_TIMEOUT_MS = 2000;
const NEWLINE = 10;

interface Surroundings {
  readonly signal?: AbortSignal;
  readonly log?: Log;
}

export interface Download {
  readonly bytes: number;
  /** No line is longer. */
  readonly longestLine: number;
}

/** `work`, unless the signal comes first. */
function unlessAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  return new Promise((resolve, reject) => {
    const stop = (): void => reject(cancelled());
    if (signal?.aborted) stop();
    signal?.addEventListener("abort", stop);
    work.then(resolve, reject).finally(() => signal?.removeEventListener("abort", stop));
  });
}

function reasonOf(error: unknown): string {
  return error instanceof AggregateError ? error.errors.map(messageOf).join("; ") : messageOf(error);
}

/** A connection to a database. It speaks in firn's errors, obeys the signal, and while idle lets the process end. */
export class Connection {
  private queue: Promise<unknown> = Promise.resolve();

  private constructor(
    readonly server: Server,
    readonly vendor: Vendor,
    private readonly driver: Driver,
    private readonly socket: Socket,
    private readonly surroundings: Surroundings,
  ) {}

  static async open(server: Server, { signal, log }: Surroundings = {}): Promise<Connection> {
    const vendor = await VENDORS[server.system]();
    const attempt = async (tls: ConnectionOptions | undefined): Promise<Connection> => {
      const socket = new Socket();
      try {
        const driver = await unlessAborted(vendor.connect(server, socket, tls), signal);
        return new Connection(server, vendor, driver, socket.unref(), { signal, log });
      } catch (error) {
        socket.destroy();
        if (error instanceof FirnError) throw error;
        if (tls && server.tls.mode === "prefer" && vendor.lacksTls(error)) return attempt(undefined);
        throw failure("connection", `cannot connect to ${serverLabel(server)}: ${reasonOf(error)}`);
      }
    };
    return attempt(await tlsOptions(server.tls));
  }

  /** All rows at once: for results known to be small. */
  readonly ask: Ask = (sql) => this.inTurn(sql, () => this.driver.query(sql));

  async run(statements: readonly string[]): Promise<void> {
    for (const statement of statements) await this.ask(statement);
  }

  change(sql: string, values?: readonly Parameter[]): Promise<number> {
    return this.inTurn(values ? undefined : sql, () => this.driver.change(sql, values));
  }

  describe(from: string): Promise<ServerColumn[]> {
    return this.inTurn(`the columns of ${from}`, () => this.driver.describe(from));
  }

  download(select: string, file: string): Promise<Download> {
    let [bytes, longestLine, unbroken] = [0, 0, 0];
    async function* measured(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
      for await (const chunk of chunks) {
        bytes += chunk.length;
        longestLine = Math.max(longestLine, unbroken + chunk.length);
        const end = chunk.lastIndexOf(NEWLINE);
        unbroken = end < 0 ? unbroken + chunk.length : chunk.length - end;
        yield chunk;
      }
    }
    return this.inTurn(select, async () => {
      await pipeline(measured(this.driver.download(select)), createWriteStream(file, { highWaterMark: 1 << 20 }));
      return { bytes, longestLine };
    });
  }

  upload(table: string, columns: readonly ServerColumn[], file: string): Promise<void> {
    return this.inTurn(`rows into ${table}`, () => this.driver.upload(table, columns, file));
  }

  /** It is not cancelled, so that its outcome is known. */
  async commit(): Promise<void> {
    await this.inTurn("COMMIT", () => this.driver.query("COMMIT"), false);
  }

  /** The server rolls back whatever is not committed. */
  close(): void {
    this.driver.end().catch(() => undefined);
    this.socket.destroy();
  }

  private inTurn<T>(logged: string | undefined, work: () => Promise<T>, cancellable = true): Promise<T> {
    const signal = cancellable ? this.surroundings.signal : undefined;
    const done = this.queue.then(async () => {
      throwIfCancelled(signal);
      if (logged) this.surroundings.log?.debug(`${this.server.system}: ${logged}`);
      this.socket.ref();
      try {
        return await unlessAborted(work(), signal);
      } catch (error) {
        if (signal?.aborted) await this.cancel();
        throw this.translated(error);
      } finally {
        this.socket.unref();
      }
    });
    this.queue = done.catch(() => undefined);
    return done;
  }

  /** A busy server does not notice that its client has gone, so it is told. */
  private async cancel(): Promise<void> {
    this.socket.destroy();
    const signal = AbortSignal.timeout(CANCEL_TIMEOUT_MS);
    const other = await Connection.open(this.server, { signal }).catch(() => undefined);
    if (!other) return;
    other.socket.ref();
    await unlessAborted(other.driver.query(this.driver.cancelSql), signal).catch(() => undefined);
    other.close();
  }

  /** Without a cause, since drivers' errors carry statements and rows. */
  private translated(error: unknown): FirnError {
    if (error instanceof FirnError) return error;
    const label = serverLabel(this.server);
    const refusal = this.vendor.refusal(error);
    if (refusal !== undefined) return failure("query-failed", `${label}: ${refusal}`);
    if (error instanceof Error && ("path" in error || /^(ENOSPC|EDQUOT)/.test(error.message))) {
      return failure("io", error.message);
    }
    return failure("connection", `the connection to ${label} was lost: ${reasonOf(error)}`);
  }
}
