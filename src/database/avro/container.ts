import { randomBytes } from "node:crypto";
import { deflateRawSync } from "node:zlib";
import crc32 from "crc-32";
import { snappyCompressor } from "hysnappy";
import { expansionMeter, MAX_BLOCK, MAX_RECORD } from "../../data/limits.js";
import type { Row, Value } from "../../data/values.js";
import { unsupported } from "../../diagnostics/errors.js";
import { storageFor } from "../../storage/router.js";
import type { FileInfo } from "../../storage/storage.js";
import { asBuffer, UNPACKERS, type Unpack } from "../codecs/blocks.js";
import { Cursor, EndOfBytes } from "../codecs/cursor.js";
import { avroDecoder, type Decode } from "./decode.js";
import { AvroBytes, avroEncoder } from "./encode.js";
import { parseAvroSchema } from "./schema.js";

const MAGIC = Buffer.from("Obj\x01");
const SYNC_BYTES = 16;
const READ_BYTES = 2 ** 20;
const BLOCK_BYTES = 2 ** 18;
const BATCH_ROWS = 2048;
const METADATA = parseAvroSchema({ type: "map", values: "bytes" });

const CODECS = new Map<string, Unpack>([
  ["null", UNPACKERS.none],
  ["deflate", UNPACKERS.deflate],
  ["zstandard", UNPACKERS.zstd],
  [
    "snappy",
    (block, limit) => {
      const bytes = UNPACKERS.snappy(block.subarray(0, -4), limit);
      if (crc32.buf(bytes) !== block.readInt32BE(block.length - 4)) throw new Error("a block's checksum is wrong");
      return bytes;
    },
  ],
]);

export interface AvroHeader {
  readonly metadata: ReadonlyMap<string, string>;
  readonly sync: Buffer;
  /** Where the first block begins. */
  readonly end: number;
}

/** A file read from front to back, in pieces that `parse` takes apart. */
class Window {
  private bytes: Buffer = Buffer.alloc(0);

  constructor(
    private readonly file: FileInfo,
    public offset: number,
  ) {}

  async next<T>(limit: number, parse: (cursor: Cursor) => T): Promise<T> {
    for (;;) {
      const cursor = new Cursor(this.bytes);
      try {
        const result = parse(cursor);
        this.bytes = this.bytes.subarray(cursor.at);
        this.offset += cursor.at;
        return result;
      } catch (error) {
        if (!(error instanceof EndOfBytes) || this.bytes.length > limit) throw error;
        const range = {
          start: this.offset + this.bytes.length,
          length: Math.min(this.file.size, Math.max(READ_BYTES, this.bytes.length)),
        };
        const more =
          range.start < this.file.size
            ? await (await storageFor(this.file.location)).read(this.file.location, range)
            : [];
        if (more.length === 0) throw error;
        this.bytes = Buffer.concat([this.bytes, more as Uint8Array]);
      }
    }
  }
}

/** These readers throw plain errors for damage; the caller names the file. */
export async function readAvroHeader(file: FileInfo): Promise<AvroHeader> {
  return new Window(file, 0).next(MAX_RECORD, (cursor) => {
    if (!cursor.take(MAGIC.length).equals(MAGIC)) throw new Error("it does not begin as an Avro file does");
    const entries = avroDecoder(METADATA)(cursor) as [string, Buffer][];
    return {
      metadata: new Map(entries.map(([key, value]) => [key, value.toString()])),
      sync: cursor.take(SYNC_BYTES),
      end: cursor.at,
    };
  });
}

/** The file's values, in batches. */
export async function* readAvroValues(file: FileInfo, header: AvroHeader, decode: Decode): AsyncGenerator<Value[]> {
  const codec = header.metadata.get("avro.codec") ?? "null";
  const unpack = CODECS.get(codec);
  if (!unpack)
    throw unsupported(`the Avro codec "${codec}" of ${file.location}`, { hint: "use deflate, snappy or zstandard" });
  const meter = expansionMeter(file.size, file.location);
  const window = new Window(file, header.end);
  let batch: Value[] = [];
  let batchBytes = 0;
  while (window.offset < file.size) {
    const [count, block, sync] = await window.next(
      MAX_BLOCK,
      (cursor) => [Number(cursor.zigzag()), cursor.take(Number(cursor.zigzag())), cursor.take(SYNC_BYTES)] as const,
    );
    if (!sync.equals(header.sync) || count < 0) throw new Error("a block does not end in the file's marker");
    const cursor = new Cursor(unpack(block, meter(0)));
    meter(Math.max(cursor.left, count));
    batchBytes += cursor.left;
    for (let left = count; left > 0; left--) {
      if (batch.push(decode(cursor)) < BATCH_ROWS && batchBytes < MAX_RECORD / 8) continue;
      yield batch;
      [batch, batchBytes] = [[], 0];
    }
    if (cursor.left > 0) throw new Error("a block holds more than its records");
  }
  yield batch;
}

export type AvroCodec = "null" | "deflate" | "snappy";

function packer(codec: AvroCodec): (block: Buffer) => Buffer {
  if (codec !== "snappy") return codec === "deflate" ? (block) => deflateRawSync(block) : (block) => block;
  const compress = snappyCompressor();
  return (block) => {
    const checksum = Buffer.alloc(4);
    checksum.writeInt32BE(crc32.buf(block));
    return Buffer.concat([asBuffer(compress(block)), checksum]);
  };
}

/** The bytes of a file of records. `schema` is Avro's JSON, parsed. */
export async function* avroFile(
  schema: object,
  batches: AsyncIterable<readonly Row[]>,
  codec: AvroCodec,
): AsyncGenerator<Buffer> {
  const [sync, pack, encode] = [randomBytes(SYNC_BYTES), packer(codec), avroEncoder(parseAvroSchema(schema), "a row")];
  const [out, records] = [new AvroBytes(), new AvroBytes()];
  out.raw(MAGIC);
  avroEncoder(METADATA, "the header")(
    Object.entries({ "avro.schema": JSON.stringify(schema), "avro.codec": codec }),
    out,
  );
  out.raw(sync);
  let count = 0;
  const finishBlock = (): void => {
    out.long(count);
    out.sized(pack(records.drain()));
    out.raw(sync);
    count = 0;
  };
  for await (const batch of batches) {
    for (const row of batch) {
      encode(row, records);
      count++;
      if (records.length >= BLOCK_BYTES) finishBlock();
    }
    yield out.drain();
  }
  if (count > 0) finishBlock();
  yield out.drain();
}
