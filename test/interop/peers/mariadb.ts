import { execFile, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir, userInfo } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { freePort } from "../../support/ports.js";

const LOGIN = { host: "127.0.0.1", user: "firn", password: "maria-test-password", database: "shop" };

/** A MariaDB of its own on a free loopback port, with a password. Start it in `beforeAll`, stop it in `afterAll`. */
export async function startMariadb(settings: Record<string, string> = {}) {
  const folder = mkdtempSync(join(tmpdir(), "firn-mariadb-"));
  mkdirSync(join(folder, "tmp"));
  const common = ["--no-defaults", `--datadir=${folder}/data`, `--tmpdir=${folder}/tmp`, "--innodb-log-file-size=8M"];
  execFileSync("mariadb-install-db", [...common, "--skip-test-db", "--skip-name-resolve"], { stdio: "pipe" });
  const account = `${LOGIN.user}@'${LOGIN.host}'`;
  writeFileSync(
    join(folder, "init.sql"),
    `CREATE DATABASE ${LOGIN.database} CHARACTER SET utf8mb4;\nCREATE USER ${account} IDENTIFIED BY '${LOGIN.password}';\nGRANT ALL ON *.* TO ${account};\n`,
  );

  const port = await freePort();
  const files = { socket: `${folder}/socket`, "init-file": `${folder}/init.sql` };
  const all = {
    "bind-address": LOGIN.host,
    port,
    user: userInfo().username,
    "innodb-flush-log-at-trx-commit": 0,
    ...files,
  };
  const flags = Object.entries({ ...all, ...settings }).map(([key, value]) => `--${key}=${value}`);
  const server = spawn("/usr/sbin/mariadbd", [...common, "--skip-name-resolve", ...flags], {
    stdio: ["ignore", "ignore", "pipe"],
  });
  const closed = once(server, "close");
  const quit = () => server.kill("SIGKILL");
  process.once("exit", quit);
  let log = "";
  server.stderr.on("data", (text) => {
    log = (log + text).slice(-4000);
  });

  /** What MariaDB's own client prints for the statements: a line for each row, with commas between the cells. */
  async function lines(text: string) {
    const login = Object.entries({ ...LOGIN, port }).map(([key, value]) => `--${key}=${value}`);
    const format = ["--batch", "--skip-column-names", "--default-character-set=utf8mb4"];
    const { stdout } = await promisify(execFile)("mariadb", ["--no-defaults", ...login, ...format, "--execute", text]);
    return stdout.replaceAll("\t", ",").split("\n").slice(0, -1);
  }

  while (!(await lines("SELECT 1").catch(() => undefined))) {
    if (server.exitCode !== null) throw new Error(`MariaDB did not start:\n${log}`);
    await sleep(100);
  }
  return {
    ...LOGIN,
    port,
    jdbcUrl: `jdbc:mysql://${LOGIN.host}:${port}/${LOGIN.database}`,
    lines,
    async stop() {
      process.off("exit", quit);
      quit();
      await closed;
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
