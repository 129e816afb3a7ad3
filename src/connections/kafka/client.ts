import { Admin, type BaseOptions, compressionsAlgorithms } from "@platformatic/kafka";
import { UNPACKERS } from "../../database/codecs/blocks.js";
import { FirnError, failure, hasCode } from "../../diagnostics/errors.js";
import { type Cluster, tlsOptionsOf } from "./settings.js";

const TIMEOUT_MS = 30_000;
const LARGEST_BATCH_BYTES = 2 ** 30;

/** Java's producers cut snappy data into blocks, each after its length, behind a header of 16 bytes. */
function unsnappy(data: Buffer): Buffer {
  if (data.toString("latin1", 0, 8) !== "\x82SNAPPY\0") return UNPACKERS.snappy(data, LARGEST_BATCH_BYTES);
  const blocks: Buffer[] = [];
  for (let at = 16; at < data.length; at += 4 + data.readUInt32BE(at)) {
    blocks.push(
      Buffer.from(UNPACKERS.snappy(data.subarray(at + 4, at + 4 + data.readUInt32BE(at)), LARGEST_BATCH_BYTES)),
    );
  }
  return Buffer.concat(blocks);
}

// The client knows no such blocks, and on Node 20 no zstd.
Object.assign(compressionsAlgorithms.snappy, { decompressSync: unsnappy });
if (!compressionsAlgorithms.zstd.available) {
  const decompressSync = (data: Buffer): Buffer => UNPACKERS.zstd(data, LARGEST_BATCH_BYTES);
  Object.assign(compressionsAlgorithms.zstd, { decompressSync });
}

export async function clientOptions(cluster: Cluster): Promise<BaseOptions> {
  const tls = await tlsOptionsOf(cluster);
  return {
    clientId: "firn",
    bootstrapBrokers: [...cluster.brokers],
    timeout: TIMEOUT_MS,
    requestTimeout: TIMEOUT_MS,
    // Longer outages are the runner's to wait out.
    retries: 2,
    retryDelay: 200,
    ...(tls && { tls, tlsServerName: cluster.brokers.every((broker) => !/^(\[|[\d.]+(:|$))/.test(broker)) }),
    ...(cluster.sasl && { sasl: cluster.sasl }),
  };
}

type ClientError = Error & { readonly code?: string; readonly apiId?: string; readonly canRetry?: boolean };

/** The client wraps its errors many times over. The innermost come last. */
function causesOf(error: unknown): ClientError[] {
  if (!(error instanceof Error)) return [];
  return [error, ...[error.cause, ...(error instanceof AggregateError ? error.errors : [])].flatMap(causesOf)];
}

export function hasApiError(error: unknown, apiId: string): boolean {
  return causesOf(error).some((cause) => cause.apiId === apiId);
}

/** Only what waiting can mend gets the code `connection`. */
export function kafkaError(error: unknown, { name, brokers }: Cluster & { readonly name?: string }): unknown {
  const causes = causesOf(error);
  if (error instanceof FirnError || !causes.some(({ code }) => String(code).startsWith("PLT_KFK"))) return error;
  const where = `Kafka at ${brokers.join(", ")}`;
  if (causes.some(({ message }) => message.startsWith("Unknown topic"))) {
    return failure("missing-topic", `${where} has no topic "${name}"`);
  }
  const refusal = causes.findLast(
    (cause) =>
      hasCode(cause, "PLT_KFK_AUTHENTICATION") ||
      (hasCode(cause, "PLT_KFK_PROTOCOL") && !cause.canRetry) ||
      /^PLT_KFK_UNSUPPORTED|CERT|^ERR_(SSL|OSSL|TLS)|^UNABLE_TO_/.test(String(cause.code)),
  );
  if (refusal) return failure("connection-refused", `${where}${name ? `, topic "${name}"` : ""}: ${refusal.message}`);
  return failure("connection", `cannot reach ${where}: ${causes.at(-1)?.message}`);
}

/** Logs in, and asks about no topic. */
export async function tryCluster(cluster: Cluster): Promise<void> {
  const admin = new Admin(await clientOptions(cluster));
  try {
    await admin.metadata({ topics: [] });
  } catch (error) {
    throw kafkaError(error, cluster);
  } finally {
    await admin.close().catch(() => undefined);
  }
}
