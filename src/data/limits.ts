import { type FirnError, failure } from "../diagnostics/errors.js";

const MIB = 2 ** 20;

/** The size of one line, row or element. */
export const MAX_RECORD = 128 * MIB;
export const MAX_NESTING = 200;
export const MAX_COLUMNS = 20_480;
const MAX_RATIO = 500;
/** Below this size, no ratio is suspect. */
const FREE_EXPANSION = 256 * MIB;

export function overLimit(file: string, what: string, hint?: string): FirnError {
  return failure("limit-exceeded", `${file}: ${what}`, { hint });
}

export function checkRecordSize(size: number, file: string, line: number): void {
  if (size > MAX_RECORD) throw overLimit(file, `the record at line ${line} is larger than ${MAX_RECORD / MIB} MiB`);
}

export function checkExpansion(packed: number, unpacked: number, file: string): void {
  if (unpacked > FREE_EXPANSION && unpacked > packed * MAX_RATIO) {
    throw overLimit(file, `it unpacks to more than ${MAX_RATIO} times its size`, "if that is right, unpack it first");
  }
}

/** The size of one compressed block of a binary format, once unpacked. */
export const MAX_BLOCK = 1024 * MIB;

/** Counts a file's unpacked bytes, and returns how many more the next block may have. */
export function expansionMeter(packed: number, file: string): (bytes: number) => number {
  let total = 0;
  return (bytes) => {
    total += bytes;
    checkExpansion(packed, total, file);
    return Math.min(MAX_BLOCK, Math.max(FREE_EXPANSION, packed * MAX_RATIO) - total);
  };
}
