import { setTimeout as sleep } from "node:timers/promises";
import { S3, type S3ClientConfig } from "@aws-sdk/client-s3";
import { throwIfCancelled } from "../../diagnostics/errors.js";
import { isTransient, s3Error } from "./errors.js";
import type { ObjectVersion } from "./objects.js";
import { type BucketSettings, keysOf } from "./settings.js";

const CONNECT_MS = 10_000;
const SILENCE_MS = 60_000;
const FIRST_WAIT_MS = 100;
const LONGEST_WAIT_MS = 20_000;
const TRANSFERS = 16;
const NOTICE_SWITCH = "AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED";

/** On Node 20 the SDK's first client prints a notice about later SDK versions, unless its switch is set. */
function quietClient(config: S3ClientConfig): S3 {
  const before = process.env[NOTICE_SWITCH];
  process.env[NOTICE_SWITCH] = "true";
  try {
    return new S3(config);
  } finally {
    if (before === undefined) delete process.env[NOTICE_SWITCH];
    else process.env[NOTICE_SWITCH] = before;
  }
}

async function clientFor({ endpoint, region, pathStyle, keys }: BucketSettings): Promise<S3> {
  const unsigned = { credentials: { accessKeyId: "", secretAccessKey: "" }, signer: { sign: async <T>(it: T) => it } };
  const config: S3ClientConfig = {
    endpoint,
    forcePathStyle: pathStyle,
    followRegionRedirects: true,
    ...(keys === "anonymous" ? unsigned : { credentials: keys && { ...keys } }),
    // The SDK's own retries end before a body is read, and do not tell that a write was sent twice.
    maxAttempts: 1,
    // Many compatible stores refuse the newer checksums. A body is covered by its signature.
    requestChecksumCalculation: "WHEN_REQUIRED",
    responseChecksumValidation: "WHEN_REQUIRED",
    expectContinueHeader: false,
    requestHandler: {
      connectionTimeout: CONNECT_MS,
      socketTimeout: SILENCE_MS,
      // A request that waited for a free socket would count as one that cannot connect.
      httpAgent: { maxSockets: Infinity },
      httpsAgent: { maxSockets: Infinity },
    },
  };
  const usual = (): Promise<string> =>
    quietClient(config)
      .config.region()
      .catch(() => process.env.AWS_DEFAULT_REGION || "us-east-1");
  const client = quietClient({ ...config, region: region ?? (await usual()) });
  if (!keys) {
    const { accessKeyId, secretAccessKey, sessionToken } = await client.config.credentials();
    keysOf("the credential chain", accessKeyId, secretAccessKey, sessionToken);
  }
  return client;
}

export type Send<T> = (client: S3, options: { readonly abortSignal?: AbortSignal }) => Promise<T>;

/** One store, as one identity sees it. */
export class Connection {
  /** What listings have shown, by bucket and key. Later reads get that very version, or fail. */
  readonly versions = new Map<string, ObjectVersion>();
  /** By bucket: the proof that it honours conditional writes. */
  readonly probes = new Map<string, Promise<void>>();
  private client?: Promise<S3>;
  private transfers = 0;
  private readonly queue: (() => void)[] = [];

  constructor(readonly settings: BucketSettings) {}

  /** Calls `send` until it succeeds or may not be repeated. `action` completes "cannot …". */
  async request<T>(action: string, signal: AbortSignal | undefined, send: Send<T>): Promise<T> {
    const { endpoint, retries } = this.settings;
    this.client ??= clientFor(this.settings);
    for (let attempt = 0; ; attempt++) {
      throwIfCancelled(signal);
      try {
        // A signal of its own, since Node warns of many listeners on one.
        return await send(await this.client, { abortSignal: signal && AbortSignal.any([signal]) });
      } catch (error) {
        throwIfCancelled(signal);
        if (attempt >= retries || !isTransient(error)) throw s3Error(error, action, endpoint);
      }
      const wait = Math.min(FIRST_WAIT_MS * 2 ** attempt, LONGEST_WAIT_MS) * (0.5 + Math.random());
      await sleep(wait, undefined, { signal: signal && AbortSignal.any([signal]) }).catch(() => undefined);
    }
  }

  /** Runs `work`, which holds one part of a file in memory, when few enough others do. */
  async transfer<T>(work: () => Promise<T>): Promise<T> {
    if (this.transfers < TRANSFERS) this.transfers++;
    else await new Promise<void>((resolve) => this.queue.push(resolve));
    try {
      return await work();
    } finally {
      const next = this.queue.shift();
      if (next) next();
      else this.transfers--;
    }
  }

  async close(): Promise<void> {
    (await this.client?.catch(() => undefined))?.destroy();
  }
}
