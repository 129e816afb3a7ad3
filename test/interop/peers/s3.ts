import { createServer, request as httpRequest } from "node:http";
import { buffer } from "node:stream/consumers";
import { onTestFinished, vi } from "vitest";
import { listen } from "../../support/ports.js";
import { startDriver } from "./driver.js";

export const KEYS = { accessKeyId: "AKIATESTKEY", secretAccessKey: "test/secret+key" };

function send(port: number, { method, url, headers = {}, body = Buffer.alloc(0) }) {
  return new Promise((resolve, reject) => {
    const all = { ...headers, "content-length": body.length };
    httpRequest({ host: "127.0.0.1", port, method, path: url, headers: all, agent: false }, (answer) =>
      buffer(answer).then((body) => resolve({ status: answer.statusCode, headers: answer.headers, body }), reject),
    )
      .on("error", reject)
      .end(body);
  });
}

export const refusal = (status: number, code: string) => ({
  status,
  body: `<Error><Code>${code}</Code><Message>said the proxy</Message></Error>`,
});

/** Moto's S3, which checks no signatures. Start it in `beforeAll`, stop it in `afterAll`. */
export async function startS3() {
  // No client of this process, or of one that it starts, may find real credentials or look for any.
  for (const name of Object.keys(process.env)) if (name.startsWith("AWS_")) vi.stubEnv(name, undefined);
  const env = {
    AWS_EC2_METADATA_DISABLED: "true",
    AWS_CONFIG_FILE: "/dev/null",
    AWS_SHARED_CREDENTIALS_FILE: "/dev/null",
  };
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  const driver = startDriver("s3_server.py", [], { env });
  const port = Number((await driver.ask({})).rows[0][0]);
  const authorization = `AWS4-HMAC-SHA256 Credential=${KEYS.accessKeyId}/20260101/us-east-1/s3/aws4_request`;
  const ask = (method, url, body = "") =>
    send(port, { method, url, body: Buffer.from(body), headers: { authorization, "content-type": "binary/data" } });
  const pathOf = (bucket, key) => `/${bucket}/${key.split("/").map(encodeURIComponent).join("/")}`;
  const keysIn = async (url) =>
    [...String((await ask("GET", url)).body).matchAll(/<Key>(.*?)<\/Key>/g)].map(([, key]) => key);
  let buckets = 0;

  /**
   * A way to the server until the test ends. `handle` gets each request and a way to pass it on, and returns the
   * answer, or nothing to drop the connection. An answer with `cut` breaks off after that many bytes.
   */
  async function proxy() {
    const way = { requests: [], handle: (_, forward) => forward(), endpoint: "" };
    const server = createServer(async (incoming, outgoing) => {
      const { method, url, headers } = incoming;
      const body = await buffer(incoming).catch(() => undefined);
      if (!body) return;
      const request = { method, url, headers, body, key: /Credential=(\w+)/.exec(headers.authorization)?.[1] };
      way.requests.push(request);
      const reply = await way.handle(request, (changes = {}) => send(port, { ...request, ...changes }));
      if (!reply) return void incoming.socket.destroy();
      const bytes = Buffer.from(reply.body ?? "");
      const length = method === "HEAD" ? {} : { "content-length": bytes.length };
      const { "transfer-encoding": _, connection, ...kept } = reply.headers ?? {};
      outgoing.writeHead(reply.status, { ...kept, ...length });
      if (reply.cut === undefined) outgoing.end(bytes);
      else outgoing.write(bytes.subarray(0, reply.cut), () => incoming.socket.destroy());
    });
    onTestFinished(() => void server.close().closeAllConnections());
    way.endpoint = `http://127.0.0.1:${await listen(server)}`;
    return way;
  }

  return {
    endpoint: `http://127.0.0.1:${port}`,
    proxy,
    async bucket(files = {}) {
      const name = `bucket-${++buckets}`;
      await ask("PUT", `/${name}`);
      const put = (key, body) => ask("PUT", pathOf(name, key), body);
      for (const [key, body] of Object.entries(files)) await put(key, body);
      return {
        name,
        put,
        get: async (key) => (await ask("GET", pathOf(name, key))).body,
        keys: (prefix = "") => keysIn(`/${name}?list-type=2&prefix=${prefix}`),
        /** The keys of uploads that were neither completed nor aborted. */
        uploads: () => keysIn(`/${name}?uploads`),
      };
    },
    async stop() {
      await driver.stop();
      vi.unstubAllEnvs();
    },
  };
}

export type S3 = Awaited<ReturnType<typeof startS3>>;
