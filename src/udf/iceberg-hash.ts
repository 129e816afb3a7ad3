import { BINARY, INT } from "../data/types.js";
import type { ColumnFunction } from "./registry.js";

function scrambled(word: number): number {
  const product = Math.imul(word, 0xcc9e2d51);
  return Math.imul((product << 15) | (product >>> 17), 0x1b873593);
}

/** Murmur3, x86, 32 bits, seed 0: the hash of Iceberg's bucket transform. */
export function murmur3(bytes: Uint8Array): number {
  const wordAt = (at: number): number =>
    (bytes[at] ?? 0) | ((bytes[at + 1] ?? 0) << 8) | ((bytes[at + 2] ?? 0) << 16) | ((bytes[at + 3] ?? 0) << 24);
  let hash = 0;
  let at = 0;
  for (; at + 4 <= bytes.length; at += 4) {
    hash ^= scrambled(wordAt(at));
    hash = (Math.imul((hash << 13) | (hash >>> 19), 5) + 0xe6546b64) | 0;
  }
  hash ^= scrambled(wordAt(at)) ^ bytes.length;
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

export const hashBytes: ColumnFunction = {
  parameters: [BINARY],
  returns: INT,
  apply: ([values = []]) => values.map((value) => (value === null ? null : murmur3(value as Uint8Array))),
};
