import { brotliDecompressSync, inflateRawSync } from "node:zlib";
import { Decompress } from "fzstd";
import { snappyUncompressor } from "hysnappy";
import { lz4Block, lz4Frame } from "./lz4.js";

/** Unpacks one block, and throws rather than give more than `limit` bytes. */
export type Unpack = (block: Buffer, limit: number) => Buffer;

export const asBuffer = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

/** No element of the format is shorter than a twenty-second of what it stands for. */
const SNAPPY_MAX_RATIO = 22;

let unsnappy: ReturnType<typeof snappyUncompressor> | undefined;

function snappy(block: Buffer, limit: number): Buffer {
  let size = 0;
  for (let at = 0, more = true; more; at++) {
    size += (block.readUInt8(at) & 127) * 128 ** at;
    more = block.readUInt8(at) > 127;
  }
  if (!(size <= Math.min(limit, block.length * SNAPPY_MAX_RATIO)))
    throw new RangeError("a block unpacks to too many bytes");
  unsnappy ??= snappyUncompressor();
  return asBuffer(unsnappy(block, size));
}

function zstd(block: Buffer, limit: number): Buffer {
  const chunks: Uint8Array[] = [];
  let size = 0;
  const decoder = new Decompress((chunk) => {
    size += chunk.length;
    if (size > limit) throw new RangeError("a block unpacks to too many bytes");
    chunks.push(chunk);
  });
  decoder.push(block, true);
  return Buffer.concat(chunks);
}

export const UNPACKERS = {
  none: (block) => block,
  deflate: (block, limit) => inflateRawSync(block, { maxOutputLength: Math.max(1, limit) }),
  brotli: (block, limit) => brotliDecompressSync(block, { maxOutputLength: Math.max(1, limit) }),
  snappy,
  zstd,
  lz4Block,
  lz4Frame,
} satisfies Record<string, Unpack>;
