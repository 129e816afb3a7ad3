import { randomBytes } from "node:crypto";
import { deflateRawSync, inflateRawSync } from "node:zlib";
import avsc from "avsc";
import { unsupported } from "../../diagnostics/errors.js";
import { type AvroField, knownField } from "./manifest-schemas.js";
import { bufferOf } from "./values.js";

// avsc codes the records. The container around them is framed here, as its streams drop Iceberg's field ids from
// the header, and take a file that was cut short for a complete one.

type AvroSchema = Parameters<typeof avsc.Type.forSchema>[0];

const MAGIC = Buffer.from("Obj\x01", "latin1");
const SYNC_BYTES = 16;
const SNAPPY_CHECKSUM_BYTES = 4;
const BLOCK_RECORDS = 1000;

const recordOf = (fields: Record<string, unknown>): avsc.Type =>
  avsc.Type.forSchema({
    type: "record",
    fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
  } as AvroSchema);
const fixed = (size: number): object => ({ type: "fixed", size });
const HEADER = recordOf({ magic: fixed(4), meta: { type: "map", values: "bytes" }, sync: fixed(SYNC_BYTES) });
const BLOCK = recordOf({ count: "long", data: "bytes", sync: fixed(SYNC_BYTES) });

const BIG_LONG = avsc.types.LongType.__with({
  fromBuffer: (bytes: Buffer) => bytes.readBigInt64LE(),
  toBuffer: (value: bigint) => Buffer.from(BigInt64Array.of(value).buffer),
  fromJSON: BigInt,
  toJSON: Number,
  isValid: (value: unknown) => typeof value === "bigint",
  compare: (a: bigint, b: bigint) => Number(a - b),
});

const DECOMPRESSORS = new Map<string, (data: Buffer) => Promise<Uint8Array>>([
  ["null", async (data) => data],
  ["deflate", async (data) => inflateRawSync(data)],
  ["snappy", async (data) => (await import("hysnappy")).snappyUncompress(...snappyBlock(data))],
  ["zstandard", async (data) => (await import("fzstd")).decompress(data)],
]);

/** The compressed bytes, and the length that they announce in a leading varint. */
function snappyBlock(data: Buffer): [Uint8Array, number] {
  const digits = data.subarray(0, data.findIndex((byte) => byte < 0x80) + 1);
  return [data.subarray(0, -SNAPPY_CHECKSUM_BYTES), digits.reduceRight((sum, byte) => sum * 128 + (byte & 0x7f), 0)];
}

/** The same binary layout, with fields named by their ids and with exact longs. */
function byFieldId(schema: unknown, isCount = false): unknown {
  if (Array.isArray(schema)) return schema.map((branch) => byFieldId(branch, isCount));
  const { type, fields, items } = (typeof schema === "string" ? { type: schema } : schema) as {
    type: string;
    fields?: AvroField[];
    items?: unknown;
  };
  if (type === "long") return isCount ? type : BIG_LONG;
  if (items) return { type, items: byFieldId(items, isCount) };
  if (!fields) return schema;
  const renamed = fields.map(({ "field-id": id, name, type }) => {
    if (id === undefined) throw new Error(`its field "${name}" has no field id`);
    return { name: knownField(id).key, type: byFieldId(type, knownField(id).isCount) };
  });
  return { ...(schema as object), fields: renamed };
}

const compiled = new Map<string, avsc.Type>();

function typeFor(schema: string): avsc.Type {
  const type =
    compiled.get(schema) ??
    avsc.Type.forSchema(byFieldId(JSON.parse(schema)) as AvroSchema, { wrapUnions: "never", omitRecordMethods: true });
  compiled.set(schema, type);
  return type;
}

function decodeAt<T>(type: avsc.Type, bytes: Buffer, start: number): { value: T; offset: number } {
  const decoded = type.decode(bytes, start);
  if (decoded.offset < 0) throw new Error("it is cut short");
  return decoded;
}

export interface AvroFile<T> {
  readonly header: Readonly<Record<string, string>>;
  readonly records: T[];
}

/** Records have the keys of `knownField`, and null for what is optional and absent. */
export async function decodeAvro<T>(file: Uint8Array): Promise<AvroFile<T>> {
  const bytes = bufferOf(file);
  if (!bytes.subarray(0, MAGIC.length).equals(MAGIC)) throw new Error("it is not an Avro file");
  const start = decodeAt<{ meta: Record<string, Buffer>; sync: Buffer }>(HEADER, bytes, 0);
  const header = Object.fromEntries(Object.entries(start.value.meta).map(([key, value]) => [key, value.toString()]));
  const decompress = DECOMPRESSORS.get(header["avro.codec"] ?? "null");
  if (!decompress) throw unsupported(`the Avro codec "${header["avro.codec"]}" in a manifest`);
  const type = typeFor(header["avro.schema"] ?? "");
  const records: T[] = [];
  for (let { offset } = start; offset < bytes.length; ) {
    const block = decodeAt<{ count: number; data: Buffer; sync: Buffer }>(BLOCK, bytes, offset);
    if (!block.value.sync.equals(start.value.sync)) throw new Error("a block lacks its end marker");
    const data = bufferOf(await decompress(block.value.data));
    for (let left = block.value.count, at = 0; left > 0; left--) {
      const record = decodeAt<T>(type, data, at);
      records.push(record.value);
      at = record.offset;
    }
    offset = block.offset;
  }
  return { header, records };
}

/** Records must have null, not undefined, for what is absent. */
export function encodeAvro(schema: object, { header, records }: AvroFile<object>): Buffer {
  const text = JSON.stringify(schema);
  const type = typeFor(text);
  const sync = randomBytes(SYNC_BYTES);
  const entries = Object.entries({ ...header, "avro.schema": text, "avro.codec": "deflate" });
  const meta = Object.fromEntries(entries.map(([key, value]) => [key, Buffer.from(value)]));
  const parts = [HEADER.toBuffer({ magic: MAGIC, meta, sync })];
  for (let start = 0; start < records.length; start += BLOCK_RECORDS) {
    const block = records.slice(start, start + BLOCK_RECORDS).map((record) => type.toBuffer(record));
    parts.push(BLOCK.toBuffer({ count: block.length, data: deflateRawSync(Buffer.concat(block)), sync }));
  }
  return Buffer.concat(parts);
}
