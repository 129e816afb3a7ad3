import type { DataType } from "../../data/types.js";
import type { Value } from "../../data/values.js";

const BIG = new Set(["bigint", "decimal", "time", "timestamp", "timestamp_ntz"]);

interface Codec {
  store(value: Value): unknown;
  restore(stored: unknown): Value;
}

function present(type: DataType): Codec {
  const each = (codecAt: (index: number) => Codec): Codec => ({
    store: (value) => (value as Value[]).map((part, index) => codecAt(index).store(part)),
    restore: (stored) => (stored as unknown[]).map((part, index) => codecAt(index).restore(part)),
  });
  const list = (item: Codec): Codec => each(() => item);
  const tuple = (types: readonly DataType[]): Codec => {
    const codecs = types.map(codecOf);
    return each((index) => codecs[index] as Codec);
  };
  if (type.kind === "struct") return tuple(type.fields.map((field) => field.type));
  if (type.kind === "array") return list(codecOf(type.element));
  if (type.kind === "map") return list(tuple([type.key, type.value]));
  if (BIG.has(type.kind)) return { store: String, restore: (stored) => BigInt(stored as string) };
  if (type.kind === "float" || type.kind === "double")
    return { store: (value) => (Object.is(value, -0) ? "-0" : String(value)), restore: Number };
  if (type.kind === "binary") {
    return {
      store: (value) => Buffer.from(value as Uint8Array).toString("base64"),
      restore: (stored) => Buffer.from(stored as string, "base64"),
    };
  }
  return { store: (value) => value, restore: (stored) => stored as Value };
}

/** Values as JSON data, exactly. It takes no intervals. */
export function codecOf(type: DataType): Codec {
  const { store, restore } = present(type);
  return {
    store: (value) => (value === null ? null : store(value)),
    restore: (stored) => (stored === null ? null : restore(stored)),
  };
}
