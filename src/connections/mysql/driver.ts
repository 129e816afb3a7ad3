import { createReadStream } from "node:fs";
import { isIP, type Socket } from "node:net";
import type { ConnectionOptions } from "node:tls";
import mysql from "mysql2";
import { failure, unsupported } from "../../diagnostics/errors.js";
import type { Server } from "../server.js";
import type { Driver, ServerColumn, TextRow } from "../vendor.js";
import { columnOf, quoteName } from "./columns.js";

/** Well below the smallest usual `max_allowed_packet`. */
const BATCH_BYTES = 256 * 1024;
const ESCAPES: Readonly<Record<string, string>> = { "\\": "\\\\", "\t": "\\t", "\n": "\\n", "\r": "\\r" };
/** Even in strict mode, these changes to a value are only remarked on. */
const LOSS_CODES = ["1264", "1265", "1292", "1366"];

type RawRow = readonly (Buffer | null)[];

/** In Latin-1, which leaves the bytes of UTF-8 as they are. */
function lineOf(row: RawRow): string {
  const cells = row.map((cell) => cell?.toString("latin1").replace(/[\\\t\n\r]/g, (char) => ESCAPES[char] ?? char));
  return `${cells.map((cell) => cell ?? "\\N").join("\t")}\n`;
}

/** A line's escapes mean the same in a MySQL string. */
function tupleOf(line: string, columns: readonly ServerColumn[]): string {
  const constants = line.split("\t").map((cell, index) => {
    if (cell === "\\N") return "NULL";
    const [quoted, kind] = [`'${cell.replaceAll("'", "''")}'`, columns[index]?.type.kind];
    return kind === "boolean" ? String(cell === "true") : kind === "binary" ? `X${quoted}` : quoted;
  });
  return `(${constants})`;
}

export async function connect(server: Server, socket: Socket, tls: ConnectionOptions | undefined): Promise<Driver> {
  const { host, port, database, user, password } = server;
  const verifyIdentity = server.tls.mode === "verify-full";
  if (verifyIdentity && isIP(host)) {
    throw unsupported("checking a MySQL server's certificate against an IP address", {
      hint: "give the host's name, or use sslmode: verify-ca",
    });
  }
  const connection = mysql.createConnection({
    host,
    port,
    database,
    user,
    password,
    ssl: tls && ({ ...tls, verifyIdentity } as mysql.SslOptions),
    stream: socket.setNoDelay().setKeepAlive(true).connect(port, host),
    charset: "UTF8MB4_GENERAL_CI",
    flags: ["-LOCAL_FILES"],
    connectTimeout: server.connectTimeoutMs,
  });
  connection.on("error", () => {
    // The next statement reports the lost connection.
  });
  const client = connection.promise();
  await client.connect();

  const raw = (sql: string): mysql.QueryOptions => ({ sql, rowsAsArray: true, typeCast: false });
  async function query(sql: string): Promise<TextRow[]> {
    const [rows] = await client.query(raw(sql));
    return Array.isArray(rows)
      ? (rows as unknown as RawRow[]).map((row) => row.map((cell) => cell?.toString() ?? null))
      : [];
  }
  const change: Driver["change"] = async (sql, values) => {
    const [result] = await (values
      ? client.execute<mysql.ResultSetHeader>(sql, [...values])
      : client.query<mysql.ResultSetHeader>(sql));
    const warnings = result.warningStatus ? await query("SHOW WARNINGS") : [];
    const loss = warnings.find(([, code]) => LOSS_CODES.includes(code ?? ""));
    if (loss) throw failure("lossy-write", `the server would change a value: ${loss[2]?.replace(/ at row \d+$/, "")}`);
    return result.affectedRows ?? 0;
  };
  return {
    cancelSql: `KILL QUERY ${connection.threadId}`,
    query,
    change,
    describe: async (from) => (await client.query(`SELECT * FROM ${from} LIMIT 0`))[1].map(columnOf),
    async *download(select) {
      const rows = connection.query(raw(select)).stream({ highWaterMark: 256 });
      // A lost connection is told to the connection alone, and the rows would never end.
      const lose = (error: Error): void => void rows.destroy(error);
      connection.on("error", lose);
      try {
        let lines = "";
        for await (const row of rows) {
          lines += lineOf(row);
          if (lines.length < BATCH_BYTES) continue;
          yield Buffer.from(lines, "latin1");
          lines = "";
        }
        yield Buffer.from(lines, "latin1");
      } finally {
        connection.off("error", lose);
      }
    },
    // LOAD DATA LOCAL would turn errors into warnings, and most servers forbid it.
    async upload(table, columns, file) {
      const insert = `INSERT INTO ${table} (${columns.map(({ name }) => quoteName(name))}) VALUES `;
      let rest = "";
      for await (const text of createReadStream(file, { encoding: "utf8", highWaterMark: BATCH_BYTES })) {
        const lines = (rest + text).split("\n");
        rest = lines.pop() ?? "";
        if (lines.length > 0) await change(insert + lines.map((line) => tupleOf(line, columns)).join());
      }
    },
    end: () => client.end(),
  };
}
