import { createServer as httpServer } from "node:http";
import { connect, createServer as tcpServer } from "node:net";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { listen } from "./ports.js";

/**
 * An HTTP server on loopback until the test ends. `handle` gets each request and a way to pass one on to `upstream`,
 * and returns `{ status, body, headers }`, or nothing to drop the connection.
 */
export async function httpProxy(upstream: string, handle) {
  const requests = [];
  async function forward({ method, path, body, headers }) {
    const type = { "content-type": headers["content-type"] ?? "application/json" };
    const response = await fetch(upstream + path, { method, body: body || undefined, headers: type });
    return { status: response.status, body: await response.text() };
  }
  const server = httpServer(async (incoming, outgoing) => {
    const { method, url: path, headers } = incoming;
    const request = { method, path, headers, body: await text(incoming) };
    requests.push(request);
    const reply = await handle(request, (changes = {}) => forward({ ...request, ...changes }));
    if (!reply) return void incoming.socket.destroy();
    const { status = 200, body = "" } = reply;
    outgoing.writeHead(status, reply.headers).end(typeof body === "string" ? body : JSON.stringify(body));
  });
  onTestFinished(() => void server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${await listen(server)}`, requests };
}

/**
 * Passes TCP on to a loopback port until the test ends. `fate` sees what the client sends, and may answer "lost"
 * (the connection breaks before that arrives) or "unanswered" (it breaks in place of the answer).
 */
export async function tcpProxy(port: number, fate: (sent: string) => string | undefined) {
  const sockets = new Set();
  const server = tcpServer((client) => {
    const upstream = connect(port, "127.0.0.1");
    const cut = () => [client, upstream].map((socket) => socket.destroy());
    let verdict: string | undefined;
    for (const socket of [client, upstream]) sockets.add(socket.on("error", cut).on("close", cut));
    client.on("data", (bytes) => {
      verdict ??= fate(bytes.toString("latin1"));
      verdict === "lost" ? cut() : upstream.write(bytes);
    });
    upstream.on("data", (bytes) => (verdict ? cut() : client.write(bytes)));
  });
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return listen(server);
}
