import { isUtf8 } from "node:buffer";

/** Thrown for a read past the end, which a caller with more bytes can recover from. */
export class EndOfBytes extends Error {
  constructor() {
    super("the data ends too early");
  }
}

/** A varint of up to seven bytes fits a double exactly. */
const SAFE_SHIFT = 49;
const MAX_SHIFT = 140n;

export const unzigzag = (value: bigint): bigint => (value >> 1n) ^ -(value & 1n);

export function utf8Text(bytes: Buffer): string {
  const text = bytes.toString();
  if (text.includes("\ufffd") && !isUtf8(bytes)) throw new Error("a string is not valid UTF-8");
  return text;
}

/** Reads bytes in order, and never past their end. */
export class Cursor {
  at = 0;

  /** @param refill Gives the bytes that follow, if there are any. */
  constructor(
    private bytes: Buffer,
    private readonly refill?: () => Buffer | undefined,
  ) {}

  /** The bytes that can be read without a refill. */
  get left(): number {
    return this.bytes.length - this.at;
  }

  byte(): number {
    if (this.at >= this.bytes.length) this.require(1);
    return this.bytes[this.at++] as number;
  }

  take(count: number): Buffer {
    if (!(count >= 0)) throw new Error("a length is negative");
    if (count > this.left) this.require(count);
    this.at += count;
    return this.bytes.subarray(this.at - count, this.at);
  }

  /** An unsigned base-128 integer, as a number where that is exact. */
  varint(): number | bigint {
    let value = 0;
    for (let shift = 0, unit = 1; shift < SAFE_SHIFT; shift += 7, unit *= 128) {
      const byte = this.byte();
      value += (byte & 127) * unit;
      if (byte < 128) return value;
    }
    let wide = BigInt(value);
    for (let shift = BigInt(SAFE_SHIFT); shift < MAX_SHIFT; shift += 7n) {
      const byte = this.byte();
      wide |= BigInt(byte & 127) << shift;
      if (byte < 128) return wide;
    }
    throw new Error("an integer never ends");
  }

  /** A signed varint. */
  zigzag(): number | bigint {
    const value = this.varint();
    if (typeof value === "bigint") return unzigzag(value);
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  }

  private require(count: number): void {
    const parts = [this.bytes.subarray(this.at)];
    for (let size = this.left; size < count; ) {
      const more = this.refill?.();
      if (!more) throw new EndOfBytes();
      parts.push(more);
      size += more.length;
    }
    this.bytes = Buffer.concat(parts);
    this.at = 0;
  }
}
