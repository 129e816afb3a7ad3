import { execFile, execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect } from "vitest";
import { project } from "../../support/project.js";
import { startMariadb } from "../peers/mariadb.js";
import { startPostgres } from "../peers/postgres.js";

function selfSigned(folder: string, name: string) {
  const [cert, key] = [join(folder, `${name}.crt`), join(folder, `${name}.key`)];
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=db.test -days 2";
  execFileSync("openssl", [...request.split(" "), "-out", cert, "-keyout", key], { stdio: "pipe" });
  return { cert, key };
}

/** Both servers, set up as awkwardly as a user's may be. Only MariaDB offers TLS at first. */
export async function startServers() {
  const folder = mkdtempSync(join(tmpdir(), "firn-tls-"));
  const [own, stranger] = [selfSigned(folder, "own"), selfSigned(folder, "stranger")];
  const postgres = await startPostgres({ timezone: "Asia/Kathmandu", datestyle: "SQL, DMY", bytea_output: "escape" });
  const mariadb = await startMariadb({
    "sql-mode": "",
    "default-time-zone": "+05:45",
    "ssl-cert": own.cert,
    "ssl-key": own.key,
  });
  const psql = async (text: string) => {
    const env = { ...process.env, PGTZ: "UTC", PGDATESTYLE: "ISO", PGOPTIONS: "-c bytea_output=hex" };
    const flags = ["-XqAt", "-F,", "-Pnull=NULL", "-vON_ERROR_STOP=1", "-c", text, postgres.url];
    return (await promisify(execFile)("psql", flags, { env })).stdout.split("\n").slice(0, -1);
  };
  return {
    postgresql: { ...postgres, type: "postgresql", schema: "public", lines: psql },
    mysql: { ...mariadb, type: "mysql", schema: mariadb.database },
    tls: { own, stranger },
    async stop() {
      await Promise.all([postgres.stop(), mariadb.stop()]);
      rmSync(folder, { recursive: true });
    },
  };
}

export function depotOf({ type, host, port, database, user, password }, more = {}) {
  return { type, host, port, database, username: user, password, ...more };
}

/** A project whose depot `db` is the server. */
export function shop(server, files = {}) {
  const base = project({ "firn.yaml": { depots: { db: depotOf(server), lake: "./lake" } }, ...files });
  const address = (table) => `dataos://db:${server.schema}/${table}`;
  const log: string[] = [];
  const logged = { debug: true, onLog: (_, line) => log.push(line) };
  const attemptJob = (job, options = {}) => {
    base.write({ "job.yaml": { name: "job", job } });
    return base.attempt({ ...logged, ...options });
  };
  return {
    ...base,
    address,
    log,
    logged,
    attemptJob,
    /** Writes a query's rows to a table. */
    put: (sql, table, options = {}, more = {}) =>
      attemptJob({
        steps: [{ sequence: [{ name: "rows", sql }] }],
        outputs: [{ name: "rows", dataset: address(table), options, ...more }],
      }),
    /** The statements that fetched rows since the last call. */
    fetches: () => log.splice(0).filter((line) => line.startsWith(`${server.type}: SELECT 0`)),
  };
}

export function errorOf({ problems }) {
  return problems
    .filter(({ severity }) => severity === "error")
    .map(({ code, message }) => `${code}: ${message}`)
    .join("\n");
}

/** The outputs of a run that must succeed. */
export async function succeeds(attempt) {
  const result = await attempt;
  expect(errorOf(result)).toBe("");
  expect(result.status).toBe("succeeded");
  return result.jobs[0].outputs;
}
