import { type CompressionAlgorithmValue, compatibilityPartitioner, Producer } from "@platformatic/kafka";
import type { Row, Value } from "../../data/values.js";
import { asBuffer } from "../../database/codecs/blocks.js";
import { clientOptions, kafkaError } from "./client.js";
import type { Topic } from "./settings.js";

/** Half of what a broker takes in one batch by default. */
const REQUEST_BYTES = 2 ** 19;
const OVERHEAD_BYTES = 20;
const ALL_REPLICAS = -1;

function bufferOf(value: Value | undefined): Buffer | undefined {
  return typeof value === "string" ? Buffer.from(value) : value instanceof Uint8Array ? asBuffer(value) : undefined;
}

/** Sends rows of key, value and headers, in order. A key goes where Kafka's Java client would send it. Returns the bytes. */
export async function produce(
  topic: Topic,
  compression: CompressionAlgorithmValue,
  batches: AsyncIterable<readonly Row[]>,
): Promise<number> {
  const options = { ...(await clientOptions(topic)), retries: 10, autocreateTopics: true };
  const producer = new Producer({ ...options, compression, idempotent: true, acks: ALL_REPLICAS });
  let messages: Parameters<typeof producer.send>[0]["messages"] = [];
  let [sent, waiting, turn] = [0, 0, Math.floor(Math.random() * 2 ** 16)];
  const flush = async (): Promise<void> => {
    if (messages.length > 0) await producer.send({ messages });
    [messages, sent, waiting] = [[], sent + waiting, 0];
  };
  try {
    for await (const batch of batches) {
      for (const row of batch) {
        const [key, value] = [bufferOf(row[0]), bufferOf(row[1])];
        const pairs = ((row[2] ?? []) as (Row | null)[]).flatMap((pair) => (pair ? [pair.map(bufferOf)] : []));
        const size = [key, value, ...pairs.flat()].reduce((sum, part) => sum + (part?.length ?? 0), 0);
        if (waiting + size + messages.length * OVERHEAD_BYTES > REQUEST_BYTES) await flush();
        const headers = new Map(pairs.map(([name, data]) => [name ?? Buffer.alloc(0), data as Buffer]));
        const partition = key ? compatibilityPartitioner({ topic: topic.name }, key) : turn++;
        messages.push({ topic: topic.name, key, value, headers, partition });
        waiting += size;
      }
    }
    await flush();
    return sent;
  } catch (error) {
    throw kafkaError(error, topic);
  } finally {
    await producer.close().catch(() => undefined);
  }
}
