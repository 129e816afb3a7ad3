import { typeName } from "../../data/types.js";
import type { Value } from "../../data/values.js";
import { failure } from "../../diagnostics/errors.js";
import type { AvroType } from "./schema.js";

/** Bytes in Avro's encoding. */
export class AvroBytes {
  private bytes = Buffer.allocUnsafe(2 ** 16);
  length = 0;

  /** Makes room for `count` bytes, and lets `write` fill them. */
  put(count: number, write: (bytes: Buffer, at: number) => unknown): void {
    this.reserve(count);
    write(this.bytes, this.length);
    this.length += count;
  }

  long(value: number | bigint): void {
    this.reserve(10);
    let rest = Number(value);
    if (Math.abs(rest) < 2 ** 51) rest = rest < 0 ? -2 * rest - 1 : 2 * rest;
    else {
      let wide = (BigInt(value) << 1n) ^ (BigInt(value) >> 63n);
      for (; wide > Number.MAX_SAFE_INTEGER; wide >>= 7n) this.bytes[this.length++] = Number(wide & 127n) | 128;
      rest = Number(wide);
    }
    for (; rest > 127; rest = Math.floor(rest / 128)) this.bytes[this.length++] = (rest % 128) | 128;
    this.bytes[this.length++] = rest;
  }

  raw(value: Uint8Array): void {
    this.put(value.length, (bytes, at) => bytes.set(value, at));
  }

  sized(value: Uint8Array | string): void {
    const size = Buffer.byteLength(value);
    this.long(size);
    this.put(size, (bytes, at) => (typeof value === "string" ? bytes.write(value, at) : bytes.set(value, at)));
  }

  /** What has been written; it then starts again. */
  drain(): Buffer {
    const written = Buffer.from(this.bytes.subarray(0, this.length));
    this.length = 0;
    return written;
  }

  private reserve(count: number): void {
    if (this.length + count > this.bytes.length) this.bytes = Buffer.concat([this.bytes], 2 * (this.length + count));
  }
}

export type Encode = (value: Value, out: AvroBytes) => void;

function twosComplement(value: bigint, size = ((value < 0n ? ~value : value).toString(2).length >> 3) + 1): Buffer {
  return Buffer.from(
    BigInt.asUintN(size * 8, value)
      .toString(16)
      .padStart(size * 2, "0"),
    "hex",
  );
}

function items(item: Encode): Encode {
  return (value, out) => {
    const list = value as Value[];
    if (list.length > 0) out.long(list.length);
    for (const element of list) item(element, out);
    out.long(0);
  };
}

function present(avro: AvroType, name: string): Encode {
  const refuse = (what: string): never => {
    throw failure("bad-value", `"${name}" cannot be written as Avro: ${what}`);
  };
  switch (avro.kind) {
    case "null":
      return () => refuse("it must be null");
    case "boolean":
      return (value, out) => out.put(1, (bytes, at) => bytes.writeUInt8(Number(value), at));
    case "int":
    case "long":
      if (/-(millis|nanos)$/.test(avro.logical ?? ""))
        refuse(`times are written in microseconds, not as ${avro.logical}`);
      return (value, out) => out.long(value as number);
    case "float":
      return (value, out) => out.put(4, (bytes, at) => bytes.writeFloatLE(value as number, at));
    case "double":
      return (value, out) => out.put(8, (bytes, at) => bytes.writeDoubleLE(value as number, at));
    case "string":
    case "bytes":
      return (value, out) => out.sized(typeof value === "bigint" ? twosComplement(value) : (value as string));
    case "fixed":
      return (value, out) => {
        const text = typeof value === "string" ? Buffer.from(value.replaceAll("-", ""), "hex") : (value as Uint8Array);
        const bytes = typeof value === "bigint" ? twosComplement(value, avro.size) : text;
        out.raw(bytes.length === avro.size ? bytes : refuse(`a value does not have ${avro.size} bytes`));
      };
    case "enum":
      return (value, out) =>
        out.long(
          avro.symbols.includes(value as string)
            ? avro.symbols.indexOf(value as string)
            : refuse(`"${value}" is not in the enum`),
        );
    case "array":
      return items(avroEncoder(avro.items, name));
    case "map": {
      const item = avroEncoder(avro.items, name);
      return items((entry, out) => {
        out.sized((entry as Value[])[0] as string);
        item((entry as Value[])[1] ?? null, out);
      });
    }
    case "union": {
      const [only, other] = avro.branches.filter(({ kind }) => kind !== "null");
      if (!only || other) return () => refuse(`a union is ${typeName(avro.type)}`);
      const [index, encode] = [avro.branches.indexOf(only), present(only, name)];
      return (value, out) => {
        out.long(index);
        encode(value, out);
      };
    }
    case "record": {
      const fields = avro.fields.map((field) => avroEncoder(field.avro, field.name));
      return (value, out) => {
        for (const [index, field] of fields.entries()) field((value as Value[])[index] ?? null, out);
      };
    }
  }
}

/** Writes one value of `avro.type`. `name` is for errors. */
export function avroEncoder(avro: AvroType, name: string): Encode {
  const encode = present(avro, name);
  const nullIndex = avro.kind === "union" ? avro.branches.findIndex(({ kind }) => kind === "null") : -1;
  return (value, out) => {
    if (value !== null) encode(value, out);
    else if (nullIndex >= 0) out.long(nullIndex);
    else if (avro.kind !== "null") throw failure("bad-value", `"${name}" is null, which its Avro type does not allow`);
  };
}
