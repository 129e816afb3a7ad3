import { createReadStream } from "node:fs";
import type { Socket } from "node:net";
import { pipeline } from "node:stream/promises";
import type { ConnectionOptions } from "node:tls";
import pg from "pg";
import copy from "pg-copy-streams";
import { numbered } from "../placeholders.js";
import type { Server } from "../server.js";
import type { Driver, Parameter } from "../vendor.js";
import { columnOf, typesQuery } from "./columns.js";

const AS_TEXT = { getTypeParser: () => (text: string) => text } as pg.CustomTypesConfig;

export async function connect(server: Server, socket: Socket, tls: ConnectionOptions | undefined): Promise<Driver> {
  const { host, port, database, user, password } = server;
  const client = new pg.Client({
    host,
    port,
    database,
    user,
    password,
    ssl: tls ? { ...tls, host } : false,
    stream: () => socket,
    types: AS_TEXT,
    keepAlive: true,
    application_name: "firn",
    connectionTimeoutMillis: server.connectTimeoutMs,
  });
  client.on("error", () => {
    // The next statement reports the lost connection.
  });
  await client.connect();

  // The extended protocol takes one statement only.
  const one = (text: string, values: readonly Parameter[] = []): Promise<pg.QueryArrayResult> =>
    client.query({ text, values: [...values], rowMode: "array", queryMode: "extended" } as pg.QueryArrayConfig);
  return {
    cancelSql: `SELECT pg_cancel_backend(${Number(Reflect.get(client, "processID"))})`,
    query: async (sql) => (await one(sql)).rows,
    change: async (sql, values) => (await one(values ? numbered(sql, "postgresql").text : sql, values)).rowCount ?? 0,
    async describe(from) {
      const { fields } = await one(`SELECT * FROM ${from} LIMIT 0`);
      const rows = fields.length > 0 ? (await one(typesQuery(fields))).rows : [];
      return fields.map((field, index) => columnOf(field, rows[index] ?? []));
    },
    download: (select) => client.query(copy.to(`COPY (${select}) TO STDOUT`)),
    async upload(table, columns, file) {
      const names = columns.map(({ name }) => pg.escapeIdentifier(name));
      const rows = createReadStream(file, { highWaterMark: 1 << 20 });
      await pipeline(rows, client.query(copy.from(`COPY ${table} (${names}) FROM STDIN`)));
    },
    end: () => client.end(),
  };
}
