import { once } from "node:events";
import { createServer, type IncomingMessage, type Server } from "node:http";
import { type AddressInfo, connect } from "node:net";
import { failure, messageOf } from "../../diagnostics/errors.js";
import { type Log, plural } from "../../diagnostics/log.js";
import { textOption } from "../../plan/options.js";
import { boundedOption } from "../system-settings.js";
import { EARLIEST, Influx, LATEST } from "./client.js";
import { type Point, parseLines } from "./line-protocol.js";
import { hostInUrl, type InfluxServer } from "./settings.js";

const LARGEST_BODY = 2 ** 26;
const NANOSECONDS = new Map(Object.entries({ u: 1e3, us: 1e3, ms: 1e6, s: 1e9, m: 6e10, h: 36e11 }));

export const nowInNanoseconds = (): bigint => BigInt(Date.now()) * 1_000_000n;

export function listenSettings({ settings }: InfluxServer): { host?: string; port: number; backlog: number } {
  return {
    host: textOption(settings, "listenAddress"),
    port: boundedOption(settings, "listenPort", 0, 65535),
    backlog: boundedOption(settings, "listenBacklog", 30),
  };
}

/** This machine's address on the way to the server. */
async function addressTowards({ url }: InfluxServer): Promise<string> {
  const socket = connect(
    Number(url.port) || (url.protocol === "https:" ? 443 : 80),
    url.hostname.replace(/[[\]]/g, ""),
  );
  try {
    await once(socket, "connect");
    return socket.localAddress as string;
  } catch (cause) {
    throw failure("connection", `InfluxDB at ${url.host} cannot be reached: ${messageOf(cause)}`, { cause });
  } finally {
    socket.destroy();
  }
}

/** Has InfluxDB send every write to a listener, which answers only once `save` has made the points durable. */
export class Subscription {
  private readonly listener: Server;
  private unsaved: Point[][] = [];
  private saving: Promise<void> = Promise.resolve();
  private nextSave?: Promise<void>;

  private constructor(
    private readonly server: InfluxServer,
    private readonly name: string,
    private readonly save: (points: Point[]) => Promise<void>,
    private readonly log: Log,
  ) {
    this.listener = createServer((request, response) => {
      void this.receive(request)
        .catch((error: unknown) => {
          log.warn(`points from InfluxDB were not received: ${messageOf(error)}`);
          return 500;
        })
        .then((status) => response.writeHead(status).end());
    });
  }

  /** @param save Is called for one group of points at a time. */
  static async open(server: InfluxServer, name: string, save: Subscription["save"], log: Log): Promise<Subscription> {
    const subscription = new Subscription(server, name, save, log);
    const { listener } = subscription;
    const { host = await addressTowards(server), ...rest } = listenSettings(server);
    await once(listener.listen({ host, ...rest }), "listening").catch((cause: unknown) => {
      throw failure("io", `the subscription "${name}" cannot listen: ${messageOf(cause)}`, {
        cause,
        hint: "listenAddress must be an address of this machine, and listenPort a free port",
      });
    });
    try {
      const reachedAt = host === "0.0.0.0" || host === "::" ? await addressTowards(server) : host;
      const destination = `http://${hostInUrl(reachedAt)}:${(listener.address() as AddressInfo).port}`;
      await new Influx(server).subscribe(name, destination);
      log.info(`the subscription "${name}" listens at ${destination}`);
      return subscription;
    } catch (error) {
      await subscription.stopListening();
      throw error;
    }
  }

  async close(): Promise<void> {
    await new Influx(this.server)
      .unsubscribe(this.name)
      .catch((error: unknown) => this.log.warn(`the subscription "${this.name}" was not dropped: ${messageOf(error)}`));
    await this.stopListening();
  }

  private async stopListening(): Promise<void> {
    this.listener.close().closeAllConnections();
    await this.saving;
  }

  private async receive(request: IncomingMessage): Promise<number> {
    if (request.method !== "POST") return 405;
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of request) {
      size += chunk.length;
      if (size > LARGEST_BODY) throw new Error(`a request has more than ${plural(LARGEST_BODY, "byte")}`);
      chunks.push(chunk);
    }
    const unit = BigInt(NANOSECONDS.get(new URLSearchParams(request.url?.split("?")[1]).get("precision") ?? "") ?? 1);
    const now = nowInNanoseconds();
    const parsed = parseLines(Buffer.concat(chunks).toString(), (time) => (time ? BigInt(time) * unit : now));
    const sound = parsed.points.filter(({ time }) => BigInt(time) >= EARLIEST && BigInt(time) <= LATEST);
    const { measurements } = this.server;
    const wanted = sound.filter(({ measurement }) => measurements.length === 0 || measurements.includes(measurement));
    if (wanted.length > 0) await this.saveSoon(wanted);
    const faults = parsed.malformed.length + parsed.points.length - sound.length;
    if (faults === 0) return 204;
    const sample = JSON.stringify(parsed.malformed[0]?.slice(0, 200) ?? "a time out of range");
    this.log.warn(`the subscription "${this.name}" left out ${plural(faults, "malformed line")}, such as ${sample}`);
    return 400;
  }

  /** The requests that arrive during one save share the next. */
  private saveSoon(points: Point[]): Promise<void> {
    this.unsaved.push(points);
    if (this.nextSave) return this.nextSave;
    this.nextSave = this.saving.then(() => {
      this.nextSave = undefined;
      return this.save(this.unsaved.splice(0).flat());
    });
    this.saving = this.nextSave.catch(() => undefined);
    return this.nextSave;
  }
}
