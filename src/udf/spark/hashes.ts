import { createHash } from "node:crypto";
import crc from "crc-32";
import xxhash from "xxhash-wasm";
import { BIGINT, BINARY, type DataType, DOUBLE, FLOAT, INT, STRING } from "../../data/types.js";
import type { Value } from "../../data/values.js";
import type { ColumnFunction } from "../registry.js";
import { rowFunction } from "./row-function.js";

const { h64Raw } = await xxhash();

function rotate(word: number, bits: number): number {
  return (word << bits) | (word >>> (32 - bits));
}

/** Spark's Murmur3 is not the standard one: it mixes each byte of the tail as a signed word of its own. */
function murmur3(bytes: Uint8Array, seed: number): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const whole = bytes.length & ~3;
  let hash = seed;
  for (let at = 0; at < bytes.length; at += at < whole ? 4 : 1) {
    const word = at < whole ? view.getInt32(at, true) : view.getInt8(at);
    hash ^= Math.imul(rotate(Math.imul(word, 0xcc9e2d51), 15), 0x1b873593);
    hash = Math.imul(rotate(hash, 13), 5) + 0xe6546b64;
  }
  hash ^= bytes.length;
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

const scratch = Buffer.alloc(8);

/** As `BigInteger.toByteArray`. */
function twosComplement(value: bigint): Uint8Array {
  let size = 1;
  while (BigInt.asIntN(8 * size, value) !== value) size++;
  const hex = BigInt.asUintN(8 * size, value).toString(16);
  return Buffer.from(hex.padStart(2 * size, "0"), "hex");
}

/** Spark hashes -0 as 0, and every NaN as one. */
function normalised(value: number): number {
  return Number.isNaN(value) ? Number.NaN : value + 0;
}

/** The bytes by which each kind of value is hashed. */
const KINDS: Record<string, readonly [DataType, (value: never) => Uint8Array]> = {
  int: [INT, (value: number) => scratch.subarray(0, scratch.writeInt32LE(value))],
  long: [BIGINT, (value: bigint) => scratch.subarray(0, scratch.writeBigInt64LE(value))],
  float: [FLOAT, (value: number) => scratch.subarray(0, scratch.writeFloatLE(normalised(value)))],
  double: [DOUBLE, (value: number) => scratch.subarray(0, scratch.writeDoubleLE(normalised(value)))],
  bytes: [BINARY, (value: Uint8Array) => value],
  decimal: [STRING, (digits: string) => twosComplement(BigInt(digits.replace(".", "")))],
};

/** For each kind, a function of a value and the hash so far, which a null leaves as it is. */
function folds<Hash extends Value>(
  name: string,
  returns: DataType,
  hash: (bytes: Uint8Array, seed: Hash) => Hash,
): Record<string, ColumnFunction> {
  const fold = ([type, bytesOf]: (typeof KINDS)[string]): ColumnFunction => ({
    parameters: [type, returns],
    returns,
    apply: ([values = [], seeds = []]) =>
      values.map((value, row) => {
        const seed = seeds[row] ?? null;
        return value === null || seed === null ? seed : hash(bytesOf(value as never), seed as Hash);
      }),
  });
  return Object.fromEntries(Object.entries(KINDS).map(([kind, entry]) => [`firn_${name}_${kind}`, fold(entry)]));
}

export const functions = {
  ...folds("hash", INT, murmur3),
  ...folds("xxhash64", BIGINT, (bytes, seed: bigint) => BigInt.asIntN(64, h64Raw(bytes, BigInt.asUintN(64, seed)))),
  firn_crc32: rowFunction([BINARY], BIGINT, (bytes: Uint8Array) => BigInt(crc.buf(bytes) >>> 0)),
  firn_sha2: rowFunction([BINARY, INT], STRING, (bytes: Uint8Array, bits: number) =>
    [0, 224, 256, 384, 512].includes(bits)
      ? createHash(`sha${bits || 256}`)
          .update(bytes)
          .digest("hex")
      : null,
  ),
};
