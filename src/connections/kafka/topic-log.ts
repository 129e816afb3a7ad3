import {
  type ClusterMetadata,
  type Connection,
  Consumer,
  fetchV12,
  kGetConnection,
  type RecordsBatch,
} from "@platformatic/kafka";
import { failure } from "../../diagnostics/errors.js";
import { clientOptions, hasApiError, kafkaError } from "./client.js";
import { committedBatches } from "./committed.js";
import type { Topic } from "./settings.js";

const READ_COMMITTED = 1;
const FETCH_BYTES = 2 ** 20;
const FETCH_WAIT_MS = 2000;
const EARLIEST = -2n;
const LATEST = -1n;

/** A topic's partitions, read at given offsets. It joins no consumer group: the offsets are firn's to keep. */
export class TopicLog {
  private constructor(
    private readonly topic: Topic,
    private readonly consumer: Consumer,
    private readonly metadata: ClusterMetadata,
  ) {}

  static async use<T>(topic: Topic, work: (log: TopicLog) => Promise<T>): Promise<T> {
    const consumer = new Consumer({ ...(await clientOptions(topic)), groupId: "firn", metadataMaxAge: Infinity });
    try {
      return await work(new TopicLog(topic, consumer, await consumer.metadata({ topics: [topic.name] })));
    } catch (error) {
      throw kafkaError(error, topic);
    } finally {
      await consumer.close().catch(() => undefined);
    }
  }

  /** It changes when the topic is deleted and made again. */
  get id(): string {
    return this.metadata.topics.get(this.topic.name)?.id ?? "";
  }

  earliest(): Promise<bigint[]> {
    return this.offsetsAt(EARLIEST);
  }

  /** Where the first open transaction begins, or else the end. */
  latest(): Promise<bigint[]> {
    return this.offsetsAt(LATEST);
  }

  /** By partition, the first offset at or after a time in milliseconds; -1 where there is none. */
  async offsetsAt(timestamp: bigint): Promise<bigint[]> {
    const { name } = this.topic;
    this.metadata.topics.get(name)?.partitions.forEach((_, partition) => void this.leaderOf(partition));
    const found = await this.consumer.listOffsets({ topics: [name], timestamp, isolationLevel: READ_COMMITTED });
    return found.get(name) ?? [];
  }

  /** The committed batches that hold the offsets from `from` up to `to`. The first and last may reach beyond. */
  async *read(partition: number, from: bigint, to: bigint): AsyncGenerator<RecordsBatch[]> {
    const connection = await new Promise<Connection>((resolve, reject) =>
      this.consumer[kGetConnection](this.leaderOf(partition), (error, made) =>
        made && !error ? resolve(made) : reject(error),
      ),
    );
    const fetchAt = (offset: bigint): ReturnType<TopicLog["fetch"]> | undefined => {
      const fetching = offset < to ? this.fetch(connection, partition, offset) : undefined;
      // It is awaited only once the batches before it have been taken.
      fetching?.catch(() => undefined);
      return fetching;
    };
    for (let fetching = fetchAt(from); fetching; ) {
      const { batches, next } = await fetching;
      fetching = fetchAt(next);
      yield batches;
    }
  }

  private leaderOf(partition: number): { host: string; port: number } {
    const { name } = this.topic;
    const leader = this.metadata.brokers.get(this.metadata.topics.get(name)?.partitions[partition]?.leader ?? -1);
    if (leader) return leader;
    throw failure("connection", `partition ${partition} of "${name}" has no leader`);
  }

  private async fetch(
    connection: Connection,
    partition: number,
    fetchOffset: bigint,
  ): Promise<{ batches: RecordsBatch[]; next: bigint }> {
    const { name } = this.topic;
    const place = `offset ${fetchOffset} of partition ${partition} of "${name}"`;
    const wanted = { partition, fetchOffset, partitionMaxBytes: FETCH_BYTES };
    const topics = [{ topicId: name, partitions: [{ ...wanted, currentLeaderEpoch: -1, lastFetchedEpoch: -1 }] }];
    const response = await fetchV12.api
      .async(connection, FETCH_WAIT_MS, 1, FETCH_BYTES, READ_COMMITTED, 0, -1, topics, [], "")
      .catch((error: unknown) => {
        // Retention got there first. The next attempt sees that from the start, and does as it has been told.
        throw hasApiError(error, "OFFSET_OUT_OF_RANGE") ? failure("connection", `${place} was just removed`) : error;
      });
    const { records = [], abortedTransactions } = response.responses[0]?.partitions[0] ?? {};
    const last = records.at(-1);
    if (!last) throw failure("connection", `Kafka gave nothing for ${place}`);
    const next = last.firstOffset + BigInt(last.lastOffsetDelta + 1);
    return { batches: committedBatches(records, abortedTransactions ?? []), next };
  }
}
