import { chmodSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { checkDepots, plan } from "../../../src/index.js";
import { firn } from "../../support/cli.js";
import { freePort } from "../../support/ports.js";
import { project } from "../../support/project.js";
import { depotOf, errorOf, shop } from "./support.js";

const SLEEPERS = {
  postgresql: [
    "pg_sleep(60)::text",
    "SELECT pid FROM pg_stat_activity WHERE wait_event = 'PgSleep'",
    "SELECT pg_terminate_backend(?)",
  ],
  mysql: ["sleep(60)", "SELECT id FROM information_schema.processlist WHERE state = 'User sleep'", "KILL ?"],
};

export function connectionCases(server, system, certificates) {
  async function statuses(variants) {
    const depots = Object.fromEntries(Object.entries(variants).map(([name, more]) => [name, depotOf(server(), more)]));
    const found = await checkDepots({ cwd: project({ "firn.yaml": { depots } }).cwd });
    return Object.fromEntries(found.map(({ name, status, error }) => [name, error?.code ?? status]));
  }

  test("a server that cannot be reached or logged in to", async () => {
    const variants = { good: {}, closed: { port: await freePort() }, wrong: { password: "not-the-password" } };
    expect(await statuses(variants)).toEqual({ good: "ok", closed: "connection", wrong: "connection" });
  });

  test("TLS is used as asked, or the connection fails", async () => {
    const { own, stranger } = certificates();
    if (system === "postgresql") {
      expect(await statuses({ required: { sslmode: "require" } })).toEqual({ required: "connection" });
      const folder = (await server().lines("SHOW data_directory"))[0];
      for (const [name, file] of Object.entries({ "server.crt": own.cert, "server.key": own.key })) {
        const lines = `SELECT unnest(string_to_array('${readFileSync(file, "utf8").trim()}', E'\\n'))`;
        await server().lines(`COPY (${lines}) TO '${folder}/${name}'`);
      }
      chmodSync(join(folder, "server.key"), 0o600);
      await server().lines("ALTER SYSTEM SET ssl = on");
      await server().lines("SELECT pg_reload_conf()");
      await vi.waitFor(async () => expect(await server().lines("SHOW ssl")).toEqual(["on"]));
    }
    const variants = {
      required: { params: { sslmode: "require" } },
      trusted: { sslmode: "verify-ca", sslrootcert: { fromFile: own.cert } },
      untrusted: { sslmode: "require", sslrootcert: stranger.cert },
      unknown: { sslmode: "verify-ca" },
      misnamed: { host: "localhost", sslmode: "verify-full", sslrootcert: own.cert },
    };
    const failed = { untrusted: "connection", unknown: "connection", misnamed: "connection" };
    expect(await statuses(variants)).toEqual({ required: "ok", trusted: "ok", ...failed });
  });

  test.each(["cancelled", "connection"])("a long query ends as %s, and leaves nothing running", async (code) => {
    const [sleep, sleepers, kill] = SLEEPERS[system];
    const db = shop(server());
    const controller = new AbortController();
    const inputs = [{ name: "slow", dataset: "dataos://db:none", options: { query: `SELECT ${sleep} AS z` } }];
    const run = db.attemptJob(
      { inputs, outputs: [{ name: "slow", dataset: "dataos://lake:a/b" }] },
      { signal: controller.signal },
    );
    const asleep = (count) =>
      vi.waitFor(async () => expect(await server().lines(sleepers)).toHaveLength(count), 10_000);
    await asleep(1);
    if (code === "cancelled") controller.abort();
    else await server().lines(kill.replace("?", (await server().lines(sleepers))[0]));
    expect(errorOf(await run)).toMatch(new RegExp(`^${code}`));
    await asleep(0);
  });

  test("the password shows nowhere, and the process ends by itself", async () => {
    const { password, user, jdbcUrl, schema } = server();
    await server().lines("CREATE TABLE private (id int); INSERT INTO private VALUES (1)");
    const inputs = [
      { name: "a", dataset: `dataos://db:${schema}/private` },
      { name: "b", jdbc: { url: `${jdbcUrl}?user=${user}&password=\${DB_LOGIN}`, table: "private" } },
    ];
    const outputs = ["a", "b"].map((name) => ({ name, dataset: `dataos://lake:copy/${name}` }));
    const db = project({
      "firn.yaml": { depots: { lake: "./lake", db: depotOf(server(), { password: { fromFile: "login.txt" } }) } },
      "login.txt": `${password}\r\n`,
      "job.yaml": { name: "job", job: { explain: true, inputs, outputs } },
    });
    const run = await firn(db.cwd, ["run", "job.yaml", "--debug", "--json"], { env: { DB_LOGIN: password } });
    expect(run).toMatchObject({ code: 0, stderr: expect.stringContaining(`${system}: SELECT`) });
    const depots = await firn(db.cwd, ["depots", "--debug"]);
    expect(depots).toMatchObject({ code: 0, stdout: expect.stringMatching(new RegExp(`db +${system} .* ok`)) });
    const planned = await plan("job.yaml", { cwd: db.cwd, vars: { DB_LOGIN: password } });
    const written = [...db.tree("lake"), ...db.tree(".firn")].map((name) => join(db.cwd, name));
    const files = written.filter((path) => statSync(path).isFile()).map((path) => readFileSync(path, "latin1"));
    expect(files.length).toBeGreaterThan(4);
    expect(JSON.stringify([run, depots, planned, files])).not.toContain(password);
  });
}
