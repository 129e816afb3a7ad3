import { createHash } from "node:crypto";
import { Kysely, PostgresDialect, sql } from "kysely";
import pg from "pg";
import { failure, messageOf } from "../diagnostics/errors.js";
import { redact } from "../diagnostics/secrets.js";
import type { Store } from "./store.js";

interface Tables {
  firn_state: { shelf: string; key: string; document: string };
}

function lockId(key: string): string {
  return createHash("sha256").update(`firn:${key}`).digest().readBigInt64BE().toString();
}

export async function postgresStore(url: string): Promise<Store> {
  const label = redact(url);
  // Locks and writes share one connection that is never replaced: whoever has lost a lock can no longer write.
  const client = new pg.Client({ connectionString: url, keepAlive: true, connectionTimeoutMillis: 30_000 });
  client.on("error", () => {
    // The next query reports the lost connection.
  });
  const session = Object.assign(client, { release: () => {} });
  const pool = { connect: async () => session, end: () => client.end() } as unknown as pg.Pool;
  const db = new Kysely<Tables>({ dialect: new PostgresDialect({ pool }) });
  let queue: Promise<unknown> = Promise.resolve();
  const inTurn = <T>(work: () => Promise<T>): Promise<T> => {
    const done = queue.then(work).catch((error: unknown) => {
      throw failure("connection", `the state store ${label}: ${messageOf(error)}`, { cause: error });
    });
    queue = done.catch(() => undefined);
    return done;
  };
  /** Advisory locks can be taken twice by one connection. */
  const held = new Set<string>();

  await inTurn(async () => {
    await client.connect();
    // The server frees the locks of a machine that vanished only when it notices.
    await sql`SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 3`.execute(db);
    const { rows } = await sql<{ found: string | null }>`SELECT to_regclass('firn_state') AS found`.execute(db);
    if (rows[0]?.found) return;
    await db.transaction().execute(async (transaction) => {
      await sql`SELECT pg_advisory_xact_lock(${lockId("")})`.execute(transaction);
      await transaction.schema
        .createTable("firn_state")
        .ifNotExists()
        .addColumn("shelf", "text")
        .addColumn("key", "text")
        .addColumn("document", "text", (column) => column.notNull())
        .addPrimaryKeyConstraint("firn_state_key", ["shelf", "key"])
        .execute();
    });
  }).catch(async (error: unknown) => {
    await client.end();
    throw error;
  });

  const onShelf = (shelf: string) => db.selectFrom("firn_state").where("shelf", "=", shelf);
  return {
    label,
    read: (shelf, key) =>
      inTurn(async () => (await onShelf(shelf).where("key", "=", key).select("document").executeTakeFirst())?.document),
    write: (shelf, key, document) =>
      inTurn(async () => {
        await db
          .insertInto("firn_state")
          .values({ shelf, key, document })
          .onConflict((conflict) => conflict.columns(["shelf", "key"]).doUpdateSet({ document }))
          .execute();
      }),
    remove: (shelf, key) =>
      inTurn(async () => {
        await db.deleteFrom("firn_state").where("shelf", "=", shelf).where("key", "=", key).execute();
      }),
    keys: (shelf) => inTurn(async () => (await onShelf(shelf).select("key").execute()).map(({ key }) => key).sort()),
    tryLock: (key) =>
      inTurn(async () => {
        if (held.has(key)) return undefined;
        const { rows } = await sql<{ won: boolean }>`SELECT pg_try_advisory_lock(${lockId(key)}) AS won`.execute(db);
        if (!rows[0]?.won) return undefined;
        held.add(key);
        const unlock = sql`SELECT pg_advisory_unlock(${lockId(key)})`;
        return {
          async release() {
            // A connection that is gone has let go already.
            await inTurn(() => unlock.execute(db)).catch(() => undefined);
            held.delete(key);
          },
        };
      }),
    close: () => client.end(),
  };
}
