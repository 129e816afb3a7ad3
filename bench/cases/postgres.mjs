import { execFileSync } from "node:child_process";
import { bareDuckdb, firnJob, inTurn } from "../harness/contenders.mjs";
import { COLUMNS, CSV_OPTIONS, copySql, digestSql, digests, ordersFile, outputTo } from "../harness/orders.mjs";
import { interopPeer } from "../harness/peers.mjs";
import { within } from "../harness/targets.mjs";

const TYPES = { string: "text", timestamp: "timestamptz" };
const digest = digests();
const psql = ({ url }, statement) => ({ command: ["psql", "--no-psqlrc", "--quiet", url, "--command", statement] });
const jdbc = ({ jdbcUrl, user, password }) => ({ url: jdbcUrl, username: user, password, table: "orders" });

async function startServer() {
  const server = await (await interopPeer("postgres")).startPostgres({ max_wal_size: "4GB", autovacuum: "off" });
  const columns = Object.entries(COLUMNS).map(([name, type]) => `${name} ${TYPES[type] ?? type}`);
  await server.query(`CREATE TABLE orders (${columns})`);
  return server;
}

export function fromPostgres({ root, scaled }) {
  const source = ordersFile(root, scaled(2e6, 3000), "csv");
  return {
    title: "2 million rows from PostgreSQL",
    targets: [within(1.5, "psql")],
    sources: source.make,
    async start() {
      const server = await startServer();
      const [program, ...args] = psql(server, `\\copy orders FROM ${source.sql} (FORMAT csv, HEADER)`).command;
      execFileSync(program, args);
      await server.query("VACUUM (FREEZE, ANALYZE) orders");
      return server;
    },
    contenders: {
      firn: (_, server) =>
        firnJob(
          { job: { inputs: [{ name: "orders", jdbc: jdbc(server) }], outputs: [outputTo("orders")] } },
          digest.table,
        ),
      psql: (_, server) =>
        inTurn(
          [
            psql(server, "\\copy orders TO 'orders.csv' (FORMAT csv, HEADER)"),
            bareDuckdb([copySql(`FROM read_csv('orders.csv', ${CSV_OPTIONS})`)]),
          ],
          digest.files,
        ),
    },
  };
}

export function toPostgres({ root, scaled }) {
  const source = ordersFile(root, scaled(2e6, 3000));
  const inputs = [{ name: "orders", dataset: source.path, format: "parquet" }];
  const stored = (server) => async () => (await server.query(digestSql("orders"))).map(Object.values);
  return {
    title: "2 million rows to PostgreSQL",
    targets: [within(1.5, "psql")],
    sources: source.make,
    async start() {
      const server = await startServer();
      return { ...server, reset: () => server.query("TRUNCATE orders; CHECKPOINT") };
    },
    contenders: {
      firn: (_, server) =>
        firnJob(
          { job: { inputs, outputs: [{ name: "orders", jdbc: jdbc(server), options: { saveMode: "append" } }] } },
          stored(server),
        ),
      psql: (_, server) =>
        inTurn(
          [
            bareDuckdb([`COPY (FROM ${source.sql}) TO 'orders.csv' (FORMAT csv)`]),
            psql(server, "\\copy orders FROM 'orders.csv' (FORMAT csv, HEADER)"),
          ],
          stored(server),
        ),
    },
  };
}
