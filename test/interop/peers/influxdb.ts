import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { freePort } from "../../support/ports.js";

const LOGIN = { user: "cuz", password: "influx-test-password" };

/** An InfluxDB of its own on free loopback ports, with a password. Start it in `beforeAll`, stop it in `afterAll`. */
export async function startInfluxdb() {
  const folder = mkdtempSync(join(tmpdir(), "firn-influxdb-"));
  const port = await freePort();
  const settings = `
    reporting-enabled = false
    reporting-disabled = true
    bind-address = "127.0.0.1:${await freePort()}"
    [meta]
    dir = "${folder}/meta"
    [data]
    dir = "${folder}/data"
    wal-dir = "${folder}/wal"
    [monitor]
    store-enabled = false
    [http]
    bind-address = "127.0.0.1:${port}"
    auth-enabled = true
    log-enabled = false
    max-row-limit = 1000
    [logging]
    level = "error"`;
  writeFileSync(join(folder, "influxdb.conf"), settings);
  const server = spawn("influxd", ["run", "-config", join(folder, "influxdb.conf")], {
    stdio: ["ignore", "ignore", "pipe"],
  });
  const closed = once(server, "close");
  const quit = () => server.kill("SIGKILL");
  process.once("exit", quit);
  let log = "";
  server.stderr.on("data", (text) => {
    log = (log + text).slice(-4000);
  });

  async function post(path, parameters, body = "") {
    const query = new URLSearchParams({ u: LOGIN.user, p: LOGIN.password, ...parameters });
    const response = await fetch(`http://127.0.0.1:${port}/${path}?${query}`, { method: "POST", body });
    if (!response.ok) throw new Error(await response.text());
    return response.text();
  }

  /** Each row as an object, with its time in seconds. */
  async function query(q, db = "") {
    const [{ series = [], error }] = JSON.parse(await post("query", { q, db, epoch: "s" })).results;
    if (error) throw new Error(error);
    return series.flatMap(({ columns, values = [] }) =>
      values.map((row) => Object.fromEntries(columns.map((name, at) => [name, row[at]]))),
    );
  }

  const admin = `CREATE USER ${LOGIN.user} WITH PASSWORD '${LOGIN.password}' WITH ALL PRIVILEGES`;
  while (!(await query(admin).catch(() => undefined))) {
    if (server.exitCode !== null) throw new Error(`InfluxDB did not start:\n${log}`);
    await sleep(50);
  }
  return {
    settings: { serverName: "127.0.0.1", portNumber: port, ...LOGIN },
    query,
    write: (db, lines, precision = "s") => post("write", { db, precision }, lines.join("\n")),
    async stop() {
      process.off("exit", quit);
      quit();
      await closed;
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
