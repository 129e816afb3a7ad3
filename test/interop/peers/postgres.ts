import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { freePort } from "../../support/ports.js";

const VERSIONS = "/usr/lib/postgresql";
const LOGIN = { host: "127.0.0.1", user: "firn", password: "pg-test-password" };

function program(name: string) {
  return join(VERSIONS, String(Math.max(...readdirSync(VERSIONS).map(Number))), "bin", name);
}

/** PostgreSQL refuses to run as root. */
function owner() {
  const id = (flag) => Number(execFileSync("id", [flag, "postgres"], { encoding: "utf8" }));
  return process.getuid() === 0 ? { uid: id("-u"), gid: id("-g") } : {};
}

/** A PostgreSQL of its own on a free loopback port, with a password. Start it in `beforeAll`, stop it in `afterAll`. */
export async function startPostgres(settings: Record<string, string> = {}) {
  const folder = mkdtempSync(join(tmpdir(), "firn-postgres-"));
  const options = { cwd: folder, ...owner() };
  if (options.uid) chownSync(folder, options.uid, options.gid);
  writeFileSync(join(folder, "password"), LOGIN.password, { mode: 0o644 });
  const login = ["--username", LOGIN.user, "--pwfile=password", "--auth=scram-sha-256"];
  execFileSync(program("initdb"), ["data", ...login, "--encoding=UTF8", "--locale=C.UTF-8", "--no-sync"], options);

  const port = await freePort();
  const all = { listen_addresses: LOGIN.host, port, unix_socket_directories: "", fsync: "off", timezone: "UTC" };
  const flags = Object.entries({ ...all, ...settings }).map(([key, value]) => `--${key}=${value}`);
  const server = spawn(program("postgres"), ["-D", "data", ...flags], {
    ...options,
    stdio: ["ignore", "ignore", "pipe"],
  });
  const closed = once(server, "close");
  const quit = () => server.kill("SIGQUIT");
  process.once("exit", quit);
  let log = "";
  server.stderr.on("data", (text) => {
    log = (log + text).slice(-4000);
  });

  function databaseNamed(database: string) {
    const url = `postgresql://${LOGIN.user}:${LOGIN.password}@${LOGIN.host}:${port}/${database}`;
    /** The rows, as objects, of the last statement. Each call has a connection of its own. */
    async function query(text: string, values?: unknown[]) {
      const client = new pg.Client(url);
      await client.connect();
      const results = await client.query(text, values).finally(() => client.end());
      return [results].flat().at(-1).rows;
    }
    return { ...LOGIN, port, database, url, jdbcUrl: `jdbc:postgresql://${LOGIN.host}:${port}/${database}`, query };
  }

  const main = databaseNamed("postgres");
  while (!(await main.query("SELECT 1").catch(() => undefined))) {
    if (server.exitCode !== null) throw new Error(`PostgreSQL did not start:\n${log}`);
    await sleep(50);
  }
  return {
    ...main,
    /** A new, empty database, with the same members as the server's first. */
    async createDatabase(name: string) {
      await main.query(`CREATE DATABASE ${pg.escapeIdentifier(name)}`);
      return databaseNamed(name);
    },
    async stop() {
      process.off("exit", quit);
      quit();
      await closed;
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

export type Postgres = Awaited<ReturnType<typeof startPostgres>>;
