import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { cancelled, failure, throwIfCancelled, unsupported } from "../../../diagnostics/errors.js";
import { Channel, isCallError, isDenied, isLost, type Reply, thrownIn } from "./channel.js";
import type { ExecuteReply, Method, Pair, Plan, Relation, Thrown, WireType } from "./protocol.js";
import type { Remote } from "./remote.js";

/** The server ends each stream after two minutes, so a far longer one means that the connection is dead. */
const CALL_MS = 10 * 60_000;
const GREETING_MS = 60_000;
const FAREWELL_MS = 5000;
const [FIRST_PAUSE_MS, LONGEST_PAUSE_MS] = [50, 2000];
const INTERRUPT_ONE = 3;
const EXPLAIN_SIMPLE = 1;
const LEAST_VERSION = 4;

export interface ClientOptions {
  /** For how long a lost connection is tried again. */
  readonly patienceMs: number;
  readonly signal?: AbortSignal;
  readonly onProgress?: (fraction: number | undefined) => void;
}

/** What Spark threw, and then its causes. */
export class SparkError extends Error {
  constructor(readonly chain: readonly Thrown[]) {
    super(chain[0]?.message);
  }
}

function fractionOf({ stages }: NonNullable<ExecuteReply["progress"]>): number | undefined {
  const total = (key: "tasks" | "done"): number => stages.reduce((sum, stage) => sum + (stage[key] ?? 0), 0);
  return total("tasks") > 0 ? total("done") / total("tasks") : undefined;
}

/** One session on a Spark Connect server. It throws `SparkError`, or a `FirnError` if the server did not answer. */
export class Client {
  private readonly identity: { session: string; user: { id: string }; client: string; serverSession?: string };

  private constructor(
    private readonly channel: Channel,
    private readonly remote: Remote,
    private readonly options: ClientOptions,
  ) {
    this.identity = { session: randomUUID(), user: { id: remote.user ?? "firn" }, client: "firn" };
  }

  static async open(remote: Remote, options: ClientOptions): Promise<Client> {
    const client = new Client(await Channel.open(remote), remote, options);
    try {
      await client.greet();
      return client;
    } catch (error) {
      await client.close();
      throw error;
    }
  }

  async configure(pairs: readonly Pair[]): Promise<void> {
    await this.ask("Config", { change: { set: { pairs } } });
  }

  async typeOf(root: Relation): Promise<WireType> {
    return (await this.ask("AnalyzePlan", { schema: { plan: { root } } })).schema?.type ?? {};
  }

  async explain(root: Relation): Promise<string> {
    const { explain } = await this.ask("AnalyzePlan", { explain: { plan: { root }, mode: EXPLAIN_SIMPLE } });
    return explain?.text.trimEnd() ?? "";
  }

  /** The plan runs once, however often the connection breaks: each time, its replies go on after the last one seen. */
  async *execute(plan: Plan): AsyncIterable<ExecuteReply> {
    const { signal, onProgress } = this.options;
    const operation = randomUUID();
    const own = { ...this.identity, operation };
    const start = { ...own, plan, options: [{ reattach: { reattachable: true } }] };
    let [isSent, after, outage]: [boolean, string?, Outage?] = [false];
    try {
      while (true) {
        const method: "ReattachExecute" | "ExecutePlan" = isSent ? "ReattachExecute" : "ExecutePlan";
        const request: object = isSent ? { ...own, after } : start;
        isSent = true;
        try {
          for await (const reply of this.channel.replies(method, request, { timeoutMs: CALL_MS, signal })) {
            [after, outage] = [reply.id, undefined];
            if (reply.complete) return;
            if (reply.progress) onProgress?.(fractionOf(reply.progress));
            else yield reply;
          }
        } catch (error) {
          const says = (pattern: RegExp): boolean => isCallError(error) && pattern.test(error.details);
          if (!after && says(/INVALID_HANDLE.OPERATION_NOT_FOUND/)) isSent = false;
          else if (!says(/INVALID_HANDLE.OPERATION_ALREADY_EXISTS/)) outage = await this.outlast(error, outage);
        }
      }
    } finally {
      if (signal?.aborted) await this.tell("Interrupt", { operation, kind: INTERRUPT_ONE });
      // This also ends a query whose reader has had enough.
      void this.tell("ReleaseExecute", { operation, all: {} });
    }
  }

  async close(): Promise<void> {
    if (this.identity.serverSession) await this.tell("ReleaseSession", {});
    this.channel.close();
  }

  private async greet(): Promise<void> {
    const { signal } = this.options;
    const { authority, tls } = this.remote;
    const { version, serverSession } = await this.channel
      .reply("AnalyzePlan", { ...this.identity, version: {} }, { timeoutMs: GREETING_MS, signal })
      .catch((error: unknown) => {
        throwIfCancelled(signal);
        if (!isCallError(error)) throw error;
        const hint = isDenied(error)
          ? "give the cluster's token, as in sc://HOST:PORT/;token=TOKEN"
          : `check that a Spark Connect server listens there, ${tls ? "with a certificate that is trusted (ca_file)" : "and whether it needs use_ssl=true"}`;
        const reason = error.details.replace(/\s*Resolution note:.*|\(\d{4}-[^)]*\)/gs, "").trim();
        throw failure("connection", `cannot connect to Spark at ${authority}: ${reason}`, { hint });
      });
    // With this in each call, a server that has restarted says so, and does not start an empty session of that name.
    this.identity.serverSession = serverSession;
    if (Number.parseInt(version?.text ?? "0", 10) < LEAST_VERSION)
      throw unsupported(`Spark ${version?.text}`, { hint: `use Spark ${LEAST_VERSION}.0 or later` });
  }

  /** For calls that do no harm when they arrive twice. */
  private async ask<M extends Method>(method: M, request: object): Promise<Reply<M>> {
    const options = { timeoutMs: CALL_MS, signal: this.options.signal };
    for (let outage: Outage | undefined; ; ) {
      try {
        return await this.channel.reply(method, { ...this.identity, ...request }, options);
      } catch (error) {
        outage = await this.outlast(error, outage);
      }
    }
  }

  /** For calls without which the run can go on, or end. */
  private tell<M extends Method>(method: M, request: object): Promise<Reply<M> | undefined> {
    return this.channel
      .reply(method, { ...this.identity, ...request }, { timeoutMs: FAREWELL_MS })
      .catch(() => undefined);
  }

  /** Waits before another attempt, or throws if there should be none. */
  private async outlast(
    error: unknown,
    outage: Outage = { since: Date.now(), pauseMs: FIRST_PAUSE_MS },
  ): Promise<Outage> {
    const { signal, patienceMs } = this.options;
    if (signal?.aborted) throw cancelled();
    if (!isCallError(error)) throw error;
    const isGone = /INVALID_HANDLE\.(SESSION|OPERATION)_/.test(error.details) || isDenied(error);
    if (isGone || (isLost(error) && Date.now() - outage.since > patienceMs)) {
      throw failure("connection", `the session on Spark at ${this.remote.authority} was lost: ${error.details}`);
    }
    if (!isLost(error)) {
      const { id, classes } = thrownIn(error);
      const told = id ? (await this.tell("FetchErrorDetails", { error: id }))?.errors : undefined;
      throw new SparkError(told?.length ? told : [{ classes, message: error.details }]);
    }
    await sleep(outage.pauseMs, undefined, { signal });
    return { ...outage, pauseMs: Math.min(2 * outage.pauseMs, LONGEST_PAUSE_MS) };
  }
}

interface Outage {
  readonly since: number;
  readonly pauseMs: number;
}
