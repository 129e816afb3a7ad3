import { gzipSync } from "node:zlib";
import { failure, messageOf } from "../../diagnostics/errors.js";
import { storageFor } from "../../storage/router.js";
import type { DataFile } from "../spec/manifests.js";
import { bufferOf } from "../spec/values.js";
import type { Table } from "../table.js";

/** Consecutive row positions: the first, and how many. */
export type Run = [start: number, length: number];

const MAGIC = "d1d33964";
const COOKIE_WITHOUT_RUNS = 12346;
const COOKIE_WITH_RUNS = 12347;
const LARGEST_ARRAY = 4096;
const BITMAP_BYTES = 8192;
const OFFSETS_FROM = 4;

/** `zlib.crc32` is missing from early Node 20, but every gzip stream ends in the same checksum. */
function crc32(bytes: Uint8Array): number {
  const zipped = gzipSync(bytes, { level: 0 });
  return zipped.readUInt32LE(zipped.length - 8);
}

/** Reads one 32-bit Roaring bitmap in the portable format, and returns where it ends. */
function readBitmap(bytes: Buffer, start: number, add: (position: number, length: number) => void): number {
  const cookie = bytes.readUInt16LE(start);
  if (cookie !== COOKIE_WITH_RUNS && cookie !== COOKIE_WITHOUT_RUNS) throw new Error("it holds no Roaring bitmap");
  const hasRuns = cookie === COOKIE_WITH_RUNS;
  const containers = hasRuns ? bytes.readUInt16LE(start + 2) + 1 : bytes.readUInt32LE(start + 4);
  const header = hasRuns ? start + 4 + Math.ceil(containers / 8) : start + 8;
  let at = header + containers * (hasRuns && containers < OFFSETS_FROM ? 4 : 8);
  const next = (): number => {
    at += 2;
    return bytes.readUInt16LE(at - 2);
  };
  const isSet = (base: number, bit: number): boolean => ((bytes.readUInt8(base + (bit >> 3)) >> (bit & 7)) & 1) === 1;
  for (let container = 0; container < containers; container++) {
    const high = bytes.readUInt16LE(header + container * 4) * 2 ** 16;
    const cardinality = bytes.readUInt16LE(header + container * 4 + 2) + 1;
    if (hasRuns && isSet(start + 4, container)) {
      for (let runs = next(); runs > 0; runs--) add(high + next(), next() + 1);
    } else if (cardinality <= LARGEST_ARRAY) {
      for (let left = cardinality; left > 0; left--) add(high + next(), 1);
    } else {
      for (let bit = 0; bit < BITMAP_BYTES * 8; bit++) if (isSet(at, bit)) add(high + bit, 1);
      at += BITMAP_BYTES;
    }
  }
  return at;
}

/** A length, magic bytes, a 64-bit Roaring bitmap and a checksum. */
export function decodeDeletionVector(blob: Uint8Array): Run[] {
  const bytes = bufferOf(blob);
  const body = bytes.subarray(4, 4 + bytes.readUInt32BE(0));
  if (body.toString("hex", 0, 4) !== MAGIC) throw new Error("its magic bytes are wrong");
  if (crc32(body) !== bytes.readUInt32BE(4 + body.length)) throw new Error("its checksum is wrong");
  const runs: Run[] = [];
  for (let left = body.readBigUInt64LE(4), at = 12; left > 0n; left--) {
    const high = body.readUInt32LE(at) * 2 ** 32;
    at = readBitmap(body, at + 4, (low, length) => {
      const last = runs.at(-1);
      if (last && last[0] + last[1] === high + low) last[1] += length;
      else runs.push([high + low, length]);
    });
  }
  return runs;
}

export async function readDeletionVector(
  table: Table,
  { path, contentOffset = 0, contentSize = 0 }: DataFile,
): Promise<Run[]> {
  const location = table.locate(path);
  const blob = await (await storageFor(location)).read(location, { start: contentOffset, length: contentSize });
  try {
    return decodeDeletionVector(blob);
  } catch (cause) {
    throw failure("bad-table", `a deletion vector in ${location} is damaged: ${messageOf(cause)}`, { cause });
  }
}
