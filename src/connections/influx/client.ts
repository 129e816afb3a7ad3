import { parse } from "lossless-json";
import { failure } from "../../diagnostics/errors.js";
import { callServer } from "../http.js";
import { numberText, type Point } from "./line-protocol.js";
import type { InfluxServer } from "./settings.js";

/** Numbers are text, so that nanoseconds and 64-bit fields keep their digits. */
interface Series {
  readonly name: string;
  readonly tags?: Readonly<Record<string, string>>;
  readonly columns: readonly string[];
  readonly values?: readonly (readonly (string | boolean | null)[])[];
}

interface Answer {
  readonly error?: string;
  readonly results?: readonly { readonly error?: string; readonly series?: readonly Series[] }[];
}

/** The ends of InfluxDB's time. */
export const [EARLIEST, LATEST] = [-(2n ** 63n) + 2n, 2n ** 63n - 2n];

function quoted(text: string, quote: string): string {
  return quote + text.replaceAll("\\", "\\\\").replaceAll(quote, `\\${quote}`).replaceAll("\n", "\\n") + quote;
}

const name = (text: string): string => quoted(text, '"');

/** InfluxDB 1.x over HTTP. */
export class Influx {
  constructor(
    readonly server: InfluxServer,
    private readonly signal?: AbortSignal,
  ) {}

  /** The points after one time and up to another. */
  async points(after: bigint, upTo: bigint): Promise<Point[]> {
    const found = await this.query(`SELECT * FROM ${this.within(after, upTo)} GROUP BY *`);
    return found.flatMap(({ name: measurement, tags = {}, columns, values = [] }) => {
      const given = Object.fromEntries(Object.entries(tags).filter(([, value]) => value !== ""));
      return values.map(([time, ...cells]) => {
        const fields = cells.flatMap((cell, index) => (cell === null ? [] : [[columns[index + 1], String(cell)]]));
        return { measurement, time: String(time), tags: given, fields: Object.fromEntries(fields) };
      });
    });
  }

  /** The time by which some measurement has `count` points; undefined if none has as many. */
  async timeOfCount(after: bigint, upTo: bigint, count: number): Promise<bigint | undefined> {
    const found = await this.query(
      `SELECT * FROM ${this.within(after, upTo)} ORDER BY time LIMIT 1 OFFSET ${count - 1}`,
    );
    const times = found.flatMap(({ values = [] }) => values.map(([time]) => BigInt(time as string)));
    return times.sort((a, b) => Number(a - b))[0];
  }

  async write(lines: string): Promise<void> {
    const { database: db, retentionPolicy: rp } = this.server;
    await this.call(`/write?${new URLSearchParams({ db, ...(rp && { rp }) })}`, lines);
  }

  /** A retention policy that exists is left as it is. */
  async createDatabase(): Promise<void> {
    const { database, retentionPolicy } = this.server;
    await this.query(`CREATE DATABASE ${name(database)}`);
    if (retentionPolicy === undefined || (await this.policies()).some(({ policy }) => policy === retentionPolicy))
      return;
    await this.query(
      `CREATE RETENTION POLICY ${name(retentionPolicy)} ON ${name(database)} DURATION INF REPLICATION 1 DEFAULT`,
    );
  }

  /** It takes the place of one of that name, such as a killed run leaves behind. */
  async subscribe(subscription: string, destination: string): Promise<void> {
    await this.unsubscribe(subscription);
    const target = `DESTINATIONS ALL ${quoted(destination, "'")}`;
    await this.query(`CREATE SUBSCRIPTION ${await this.subscriptionOn(subscription)} ${target}`);
  }

  async unsubscribe(subscription: string): Promise<void> {
    await this.query(`DROP SUBSCRIPTION ${await this.subscriptionOn(subscription)}`, "subscription not found");
  }

  private async subscriptionOn(subscription: string): Promise<string> {
    const { database, retentionPolicy } = this.server;
    const policy = retentionPolicy ?? (await this.policies()).find(({ isDefault }) => isDefault)?.policy ?? "autogen";
    return `${name(subscription)} ON ${name(database)}.${name(policy)}`;
  }

  private async policies(): Promise<{ policy: string; isDefault: boolean }[]> {
    const [{ values = [] } = {}] = await this.query(`SHOW RETENTION POLICIES ON ${name(this.server.database)}`);
    return values.map((row) => ({ policy: String(row[0]), isDefault: row.at(-1) === true }));
  }

  private within(after: bigint, upTo: bigint): string {
    const { measurements, retentionPolicy } = this.server;
    const policy = retentionPolicy === undefined ? "" : `${name(retentionPolicy)}.`;
    const sources = (measurements.length > 0 ? measurements.map(name) : ["/.*/"]).map((one) => policy + one);
    return `${sources.join(", ")} WHERE time > ${after} AND time <= ${upTo}`;
  }

  private get label(): string {
    return `InfluxDB at ${this.server.url.host}`;
  }

  private call(path: string, body: string | URLSearchParams): Promise<string> {
    const { url, headers } = this.server;
    return callServer(this.label, new URL(path, url), { headers, body, signal: this.signal });
  }

  private async query(q: string, tolerated?: string): Promise<Series[]> {
    // An answer in one piece would be cut off at the server's row limit.
    const text = await this.call(
      "/query",
      new URLSearchParams({ q, db: this.server.database, epoch: "ns", chunked: "true" }),
    );
    return text
      .split("\n")
      .filter(Boolean)
      .flatMap((line) => {
        if (!line.startsWith('{"')) throw failure("refused", `${this.label} did not answer as InfluxDB 1.x does`);
        const { error: general, results = [] } = parse(line, null, numberText) as Answer;
        const error = general ?? results.find((result) => result.error)?.error;
        if (error && error !== tolerated) throw failure("refused", `${this.label}: ${error}`);
        return results.flatMap(({ series = [] }) => series);
      });
  }
}
