import { type FileHandle, open, rename, stat, writeFile } from "node:fs/promises";
import { gunzipSync, gzipSync } from "node:zlib";
import { type FieldPath, fieldsById, kindOf, type Schema, sizesOf } from "../spec/schema.js";
import { change, decodeThrift, encodeThrift, I32, numberAt, structAt, structsAt, type ThriftStruct } from "./thrift.js";

// DuckDB stores a BLOB only as BYTE_ARRAY, on which Spark fails where the table says `fixed`. The two encodings
// differ in a length before each value, so the pages of such columns are copied without those.

/** Field ids in Parquet's Thrift structures. */
const FOOTER = { schema: 2, rowGroups: 4 };
const ELEMENT = { type: 1, length: 2, fieldId: 9 };
const GROUP = { chunks: 1, start: 5, size: 6 };
const CHUNK = { metadata: 3 };
const COLUMN = { type: 1, plainSize: 6, size: 7, data: 9, dictionary: 11, statistics: 12, bloom: 14, bloomSize: 15 };
const PAGE = { plainSize: 2, size: 3, data: 5, encoding: 2 };

const MAGIC = Buffer.from("PAR1");
const FIXED_LEN_BYTE_ARRAY = 7;
const PLAIN = 0;
const LENGTH_BYTES = 4;
/** DuckDB shortens longer bounds, which a fixed-length column does not allow. */
const LONGEST_BOUND = 256;

function fixedLength({ field: { type } }: FieldPath): number | undefined {
  return typeof type === "string" && kindOf(type) === "fixed" ? sizesOf(type)[0] : undefined;
}

/** Files with such columns must be written with gzip, the codec that Node can both undo and redo. */
export function hasFixedColumns(schema: Schema): boolean {
  return [...fieldsById(schema).values()].some((field) => fixedLength(field) !== undefined);
}

/** `levels` length-prefixed blocks come before a data page's values. */
function withoutLengths(page: Buffer, levels: number, length: number): Buffer {
  let from = 0;
  for (let block = 0; block < levels; block++) from += LENGTH_BYTES + page.readUInt32LE(from);
  let to = from;
  for (; from < page.length; from += LENGTH_BYTES + length) {
    if (page.readUInt32LE(from) !== length) throw new Error("a fixed column holds a value of another length");
    to += page.copy(page, to, from + LENGTH_BYTES, from + LENGTH_BYTES + length);
  }
  return page.subarray(0, to);
}

/** Converts a column chunk, and sets its metadata as if it still began where it did. */
function convertChunk(chunk: Buffer, column: ThriftStruct, start: number, leaf: FieldPath, length: number): Buffer {
  const parts: Buffer[] = [];
  let plainSize = 0;
  for (let at = 0; at < chunk.length; ) {
    const { struct: header, end } = decodeThrift(chunk, at);
    at = end + (numberAt(header, PAGE.size) ?? 0);
    const encoding = numberAt(structAt(header, PAGE.data), PAGE.encoding);
    const isDictionary = encoding === undefined;
    let page: Buffer = gunzipSync(chunk.subarray(end, at));
    if (isDictionary || encoding === PLAIN)
      page = withoutLengths(page, isDictionary ? 0 : leaf.repeated ? 2 : 1, length);
    const packed = gzipSync(page);
    change(header, PAGE.plainSize, () => page.length);
    change(header, PAGE.size, () => packed.length);
    const head = encodeThrift(header);
    if (isDictionary) change(column, COLUMN.data, () => start + head.length + packed.length);
    plainSize += head.length + page.length;
    parts.push(head, packed);
  }
  const converted = Buffer.concat(parts);
  change(column, COLUMN.type, () => FIXED_LEN_BYTE_ARRAY);
  change(column, COLUMN.plainSize, () => plainSize);
  change(column, COLUMN.size, () => converted.length);
  if (length > LONGEST_BOUND) column.delete(COLUMN.statistics);
  return converted;
}

async function bytesAt(file: FileHandle, start: number, length: number): Promise<Buffer> {
  const { buffer, bytesRead } = await file.read(Buffer.alloc(length), 0, length, start);
  if (bytesRead !== length) throw new Error("a staged file is cut short");
  return buffer;
}

async function* convertedBytes(file: FileHandle, schema: Schema): AsyncGenerator<Buffer> {
  const footerEnd = (await file.stat()).size - MAGIC.length - LENGTH_BYTES;
  const footerSize = (await bytesAt(file, footerEnd, LENGTH_BYTES)).readUInt32LE();
  const footer = decodeThrift(await bytesAt(file, footerEnd - footerSize, footerSize)).struct;
  const fields = fieldsById(schema);
  const leaves = [...fields.values()].filter(({ field }) => typeof field.type === "string");
  for (const element of structsAt(footer, FOOTER.schema)) {
    const field = fields.get(numberAt(element, ELEMENT.fieldId) ?? -1);
    const length = field && fixedLength(field);
    if (length === undefined) continue;
    change(element, ELEMENT.type, () => FIXED_LEN_BYTE_ARRAY);
    element.set(ELEMENT.length, { type: I32, value: length });
  }

  yield MAGIC;
  let written = MAGIC.length;
  for (const group of structsAt(footer, FOOTER.rowGroups)) {
    const groupStart = written;
    for (const [index, chunk] of structsAt(group, GROUP.chunks).entries()) {
      const [column, leaf] = [structAt(chunk, CHUNK.metadata), leaves[index] as FieldPath];
      const start = numberAt(column, COLUMN.dictionary) ?? numberAt(column, COLUMN.data) ?? 0;
      const stored = await bytesAt(file, start, numberAt(column, COLUMN.size) ?? 0);
      const length = fixedLength(leaf);
      const bytes = length === undefined ? stored : convertChunk(stored, column, start, leaf, length);
      for (const id of [COLUMN.data, COLUMN.dictionary]) change(column, id, (offset) => offset - start + written);
      for (const id of [COLUMN.bloom, COLUMN.bloomSize]) column.delete(id);
      written += bytes.length;
      yield bytes;
    }
    change(group, GROUP.start, () => groupStart);
    change(group, GROUP.size, () => written - groupStart);
  }
  const encoded = encodeThrift(footer);
  yield Buffer.concat([encoded, Buffer.from(Uint32Array.of(encoded.length).buffer), MAGIC]);
}

/** Makes the `fixed` columns of a gzip Parquet file that DuckDB wrote truly fixed-length. Returns its new size. */
export async function convertFixedColumns(path: string, schema: Schema): Promise<number> {
  const draft = `${path}.fixed`;
  const file = await open(path, "r");
  await writeFile(draft, convertedBytes(file, schema)).finally(() => file.close());
  await rename(draft, path);
  return (await stat(path)).size;
}
