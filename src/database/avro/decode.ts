import type { Value } from "../../data/values.js";
import { fromJulianDay, fromJulianMicros } from "../codecs/calendar.js";
import { type Cursor, utf8Text } from "../codecs/cursor.js";
import { integerValues, toMicros } from "../codecs/range.js";
import type { AvroType } from "./schema.js";

export type Decode = (cursor: Cursor) => Value;

interface Times {
  /** Early dates are in the Julian calendar, as Spark 2 wrote them. */
  readonly julian?: boolean;
  /** Hears of each time that loses nanoseconds. */
  readonly onCut?: () => void;
}

/** Nulls take no bytes, so the data's size does not bound their number. */
const MAX_FREE_ITEMS = 2 ** 24;

const sized = (cursor: Cursor): Buffer => cursor.take(Number(cursor.zigzag()));

function pick<T>(choices: readonly T[], cursor: Cursor): T {
  const choice = choices[Number(cursor.zigzag())];
  if (choice === undefined) throw new Error("a union or enum has no such member");
  return choice;
}

function items(item: Decode): Decode {
  return (cursor) => {
    const found: Value[] = [];
    for (let count = Number(cursor.zigzag()); count !== 0; count = Number(cursor.zigzag())) {
      // A negative count is followed by the block's size in bytes.
      if (count < 0) cursor.zigzag();
      if (Math.abs(count) > cursor.left && found.length + Math.abs(count) > MAX_FREE_ITEMS)
        throw new Error("a list is longer than its data");
      for (let left = Math.abs(count); left > 0; left--) found.push(item(cursor));
    }
    return found;
  };
}

function integers({ type, logical }: AvroType, { julian, onCut }: Times): Decode {
  const value = integerValues(type);
  if (!logical) return (cursor) => value(cursor.zigzag());
  if (type.kind === "date") return (cursor) => value(julian ? fromJulianDay(Number(cursor.zigzag())) : cursor.zigzag());
  const micros = toMicros(logical.slice(logical.lastIndexOf("-") + 1), onCut);
  const rebase = julian && type.kind === "timestamp" ? fromJulianMicros : (same: bigint): bigint => same;
  return (cursor) => value(rebase(micros(BigInt(cursor.zigzag()))));
}

function binary({ type, logical }: AvroType, read: (cursor: Cursor) => Buffer): Decode {
  if (logical === "uuid")
    return (cursor) =>
      read(cursor)
        .toString("hex")
        .replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
  if (logical !== "decimal") return read;
  const value = integerValues(type);
  return (cursor) => {
    const bytes = read(cursor);
    return value(BigInt.asIntN(bytes.length * 8, BigInt(`0x0${bytes.toString("hex")}`)));
  };
}

function union(avro: Extract<AvroType, { kind: "union" }>, times: Times): Decode {
  const present = avro.branches.filter(({ kind }) => kind !== "null");
  const branches = avro.branches.map((branch): Decode => {
    const decode = avroDecoder(branch, times);
    if (branch.kind === "null" || present.length === 1 || avro.type.kind === "double") return decode;
    if (avro.type.kind === "bigint") return (cursor) => BigInt(decode(cursor) as number);
    return (cursor) => present.map((member) => (member === branch ? decode(cursor) : null));
  });
  return (cursor) => pick(branches, cursor)(cursor);
}

/** Reads one value of `avro.type`. */
export function avroDecoder(avro: AvroType, times: Times = {}): Decode {
  switch (avro.kind) {
    case "null":
      return () => null;
    case "boolean":
      return (cursor) => cursor.byte() !== 0;
    case "int":
    case "long":
      return integers(avro, times);
    case "float":
      return (cursor) => cursor.take(4).readFloatLE();
    case "double":
      return (cursor) => cursor.take(8).readDoubleLE();
    case "string":
      return (cursor) => utf8Text(sized(cursor));
    case "bytes":
      return binary(avro, sized);
    case "fixed":
      return binary(avro, (cursor) => cursor.take(avro.size));
    case "enum":
      return (cursor) => pick(avro.symbols, cursor);
    case "array":
      return items(avroDecoder(avro.items, times));
    case "map": {
      const value = avroDecoder(avro.items, times);
      const entries = items((cursor) => [utf8Text(sized(cursor)), value(cursor)]);
      return (cursor) => [...new Map(entries(cursor) as [string, Value][])];
    }
    case "union":
      return union(avro, times);
    case "record": {
      const fields = avro.fields.map((field) => avroDecoder(field.avro, times));
      return (cursor) => fields.map((field) => field(cursor));
    }
  }
}
