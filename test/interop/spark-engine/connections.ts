import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { createServer } from "node:tls";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { startFirn } from "../../support/cli.js";
import { temporaryFolder } from "../../support/folders.js";
import { listen } from "../../support/ports.js";
import { project, queryLines } from "../../support/project.js";
import { tcpProxy } from "../../support/proxies.js";

export const TOKEN = "test-token-5f2c";

const appending = (sql) => ({
  job: {
    inputs: [],
    steps: [{ sequence: [{ name: "n", sql }] }],
    outputs: [{ name: "n", dataset: "dataos://lake:t/n", options: { saveMode: "append" } }],
  },
});

async function tlsProxy(port: number) {
  const folder = temporaryFolder();
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=localhost -days 2";
  const names = ["-addext", "subjectAltName=DNS:localhost", "-out", "cert.pem", "-keyout", "key.pem"];
  execFileSync("openssl", [...request.split(" "), ...names], { cwd: folder, stdio: "pipe" });
  const [cert, key] = ["cert.pem", "key.pem"].map((name) => readFileSync(join(folder, name)));
  const server = createServer({ cert, key, ALPNProtocols: ["h2"] }, (client) => {
    const upstream = connect(port, "127.0.0.1").on("error", () => client.destroy());
    client
      .on("error", () => upstream.destroy())
      .pipe(upstream)
      .pipe(client);
  });
  onTestFinished(() => void server.close());
  return { port: await listen(server), caFile: join(folder, "cert.pem") };
}

export function connections(world) {
  const through = (port) => ({ remote: `sc://127.0.0.1:${port}/;token=${TOKEN}` });

  describe("the connection", () => {
    test("needs the right token, which no message shows", async () => {
      const { cwd } = project();
      for (const given of ["", "/;token=wrong-token"]) {
        const error = await queryLines(cwd, "select 1", {
          remote: `sc://127.0.0.1:${world.server.port}${given}`,
        }).catch((it) => it);
        expect(error).toMatchObject({ code: "connection", hint: expect.stringContaining("token=") });
        expect(error.message).not.toContain("wrong-token");
      }
    });

    test("goes over TLS only to a server that is trusted", async () => {
      const { cwd } = project();
      const { port, caFile } = await tlsProxy(world.server.port);
      const ask = (host, parameter) =>
        queryLines(cwd, "select 7", { remote: `sc://${host}:${port}/;token=${TOKEN};${parameter}` });
      expect((await ask("localhost", `ca_file=${caFile}`)).lines).toEqual(["7"]);
      await expect(ask("localhost", "use_ssl=true")).rejects.toThrow(/self.signed certificate/);
      await expect(ask("127.0.0.1", `ca_file=${caFile}`)).rejects.toThrow(/altnames/);
    });

    test.each(["lost", "unanswered"])("writes once when the request to write is %s", async (fate) => {
      let cuts = 0;
      const port = await tcpProxy(world.server.port, (sent) =>
        sent.includes("INSERT INTO") && cuts++ === 0 ? fate : undefined,
      );
      const lake = project({ "job.yaml": appending("select id from range(3)") });
      await lake.run(through(port));
      expect(cuts).toBeGreaterThan(0);
      expect(await lake.lines("select * from lake.t.n")).toEqual(["0", "1", "2"]);
    });

    test("publishes nothing when the cluster is gone for good", async () => {
      let isGone = false;
      const port = await tcpProxy(world.server.port, (sent) => {
        isGone ||= sent.includes("INSERT INTO");
        return isGone ? "lost" : undefined;
      });
      const lake = project({ "job.yaml": appending("select 1 as id") });
      const { problems } = await lake.attempt({ ...through(port), conf: { "firn.spark.reconnect-seconds": "0" } });
      expect(problems.map(({ code }) => code)).toEqual(["connection"]);
      expect(lake.tree()).toEqual([]);
    });

    test("Ctrl-C ends the query in the cluster, and leaves nothing", async () => {
      const system = (call) => `java_method('java.lang.System', ${call})`;
      const pause = "java_method('java.lang.Thread', 'sleep', 50L)";
      const slow = `select ${system("'setProperty', 'firn.row', string(id)")} as a, ${pause} as b from range(0, 20000, 1, 1)`;
      const lake = project({ "job.yaml": appending(slow) });
      const reached = async () =>
        (await lake.lines(`select ${system("'getProperty', 'firn.row', ''")}`, world.options))[0];
      const { child, ended } = startFirn(lake.cwd, ["run", "job.yaml", "--remote", world.options.remote]);
      onTestFinished(() => void child.kill());
      await vi.waitUntil(reached, { timeout: 120_000, interval: 500 });
      child.kill("SIGINT");
      expect((await ended).stderr).toContain("cancelled");
      await vi.waitUntil(async () => (await reached()) === (await sleep(500).then(reached)), { timeout: 60_000 });
      await expect(lake.lines("select * from lake.t.n")).rejects.toMatchObject({ code: "missing-table" });
    });
  });
}
