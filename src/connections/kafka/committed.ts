import type { RecordsBatch } from "@platformatic/kafka";

const TRANSACTIONAL = 0x10;
const CONTROL = 0x20;

interface Aborted {
  readonly producerId: bigint;
  readonly firstOffset: bigint;
}

/**
 * One fetch's batches, without transaction markers and aborted transactions. The client's own filter lets aborted
 * messages through when their marker is in a later fetch, or when a producer aborts twice.
 */
export function committedBatches(batches: readonly RecordsBatch[], aborted: readonly Aborted[]): RecordsBatch[] {
  const coming = aborted.toSorted((a, b) => Number(b.firstOffset - a.firstOffset));
  const aborting = new Set<bigint>();
  return batches.filter(({ attributes, firstOffset, lastOffsetDelta, producerId, records }) => {
    const lastOffset = firstOffset + BigInt(lastOffsetDelta);
    for (let next = coming.at(-1); next && next.firstOffset <= lastOffset; next = coming.at(-1)) {
      aborting.add(next.producerId);
      coming.pop();
    }
    if (!(attributes & CONTROL)) return !(attributes & TRANSACTIONAL && aborting.has(producerId));
    if (records[0]?.key?.readInt16BE(2) === 0) aborting.delete(producerId);
    return false;
  });
}
