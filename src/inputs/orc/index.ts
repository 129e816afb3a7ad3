import { expansionMeter, MAX_BLOCK } from "../../data/limits.js";
import type { Row } from "../../data/values.js";
import { asBuffer, UNPACKERS, type Unpack } from "../../database/codecs/blocks.js";
import { Cursor } from "../../database/codecs/cursor.js";
import { unsupported } from "../../diagnostics/errors.js";
import { storageFor } from "../../storage/router.js";
import type { FileInfo } from "../../storage/storage.js";
import { type Decodable, decodedContents } from "../files/decoded.js";
import { fileReader } from "../files/file-reader.js";
import { withMergeDefault } from "../files/self-described.js";
import { columnReader, type Stripe } from "./columns.js";
import { Message } from "./protobuf.js";
import { columnTree } from "./types.js";

/** By the number that the file stores; 3 is LZO. */
const CODECS: readonly (Unpack | undefined)[] = [
  UNPACKERS.none,
  UNPACKERS.deflate,
  UNPACKERS.snappy,
  undefined,
  UNPACKERS.lz4Block,
  UNPACKERS.zstd,
  UNPACKERS.brotli,
];
const POSTSCRIPT = { footerLength: 1, compression: 2, version: 4 };
const FOOTER = { stripes: 3, types: 4, rows: 6, writer: 9, encryption: 10, calendar: 11 };
const STRIPE = { offset: 1, indexLength: 2, dataLength: 3, footerLength: 4, rows: 5 };
const STRIPE_FOOTER = { streams: 1, encodings: 2, zone: 3 };
const [JAVA_WRITER, JULIAN_CALENDAR] = [0, 1];
const ACID_COLUMNS = "operation,originalTransaction,bucket,rowId,currentTransaction,row";
const MAX_CHUNK = 2 ** 23;
const BATCH_ROWS = 2048;

async function readRange(file: FileInfo, start: number, length: number): Promise<Buffer> {
  if (start < 0 || start + length > file.size || length > 2 * MAX_BLOCK)
    throw new Error("a part of it lies outside the file");
  return asBuffer(await (await storageFor(file.location)).read(file.location, { start, length }));
}

/** Unpacks a stream's chunks one at a time. */
type Chunks = (bytes: Buffer) => () => Buffer | undefined;

function chunksOf(file: FileInfo, codec: number): Chunks {
  const unpack = CODECS[codec];
  if (!unpack)
    throw unsupported(`the ${codec === 3 ? "LZO" : "unknown"} compression of ${file.location}`, {
      hint: "use zlib, snappy, lz4 or zstd",
    });
  const meter = expansionMeter(file.size, file.location);
  return (bytes) => {
    const packed = new Cursor(bytes);
    return () => {
      if (packed.left === 0) return undefined;
      if (codec === 0) return packed.take(packed.left);
      const header = packed.take(3).readUIntLE(0, 3);
      const chunk = header % 2 === 1 ? packed.take(header >> 1) : unpack(packed.take(header >> 1), MAX_CHUNK);
      meter(chunk.length);
      return chunk;
    };
  };
}

function messageIn(next: () => Buffer | undefined): Message {
  const chunks: Buffer[] = [];
  for (let chunk = next(); chunk; chunk = next()) chunks.push(chunk);
  return new Message(Buffer.concat(chunks));
}

async function readStripe(
  file: FileInfo,
  entry: Message,
  chunks: Chunks,
  times: Pick<Stripe, "julian" | "onCut">,
): Promise<Stripe> {
  const footerAt = entry.number(STRIPE.indexLength) + entry.number(STRIPE.dataLength);
  const bytes = await readRange(file, entry.number(STRIPE.offset), footerAt + entry.number(STRIPE.footerLength));
  const footer = messageIn(chunks(bytes.subarray(footerAt)));
  const rest = new Cursor(bytes.subarray(0, footerAt));
  const streams = new Map(
    footer
      .messages(STRIPE_FOOTER.streams)
      .map((stream) => [`${stream.number(2)} ${stream.number(1)}`, rest.take(stream.number(3))]),
  );
  const none = Buffer.alloc(0);
  return {
    has: (column, kind) => Boolean(streams.get(`${column} ${kind}`)?.length),
    stream: (column, kind) => new Cursor(none, chunks(streams.get(`${column} ${kind}`) ?? none)),
    encodings: footer.messages(STRIPE_FOOTER.encodings),
    zone: footer.texts(STRIPE_FOOTER.zone)[0] ?? "",
    ...times,
  };
}

async function open(file: FileInfo): Promise<Decodable> {
  if ((await readRange(file, 0, 3)).toString() !== "ORC") throw new Error("it does not begin as an ORC file does");
  const postscriptLength = (await readRange(file, file.size - 1, 1)).readUInt8();
  const postscriptAt = file.size - 1 - postscriptLength;
  const postscript = new Message(await readRange(file, postscriptAt, postscriptLength));
  const footerLength = postscript.number(POSTSCRIPT.footerLength);
  const chunks = chunksOf(file, postscript.number(POSTSCRIPT.compression));
  const footer = messageIn(chunks(await readRange(file, postscriptAt - footerLength, footerLength)));
  const root = columnTree(footer.messages(FOOTER.types));
  const columns = root.type.kind === "struct" ? root.type.fields : [{ name: "value", type: root.type }];
  if (footer.has(FOOTER.encryption)) throw unsupported(`the encrypted ORC file ${file.location}`);
  if (postscript.numbers(POSTSCRIPT.version)[0]) throw unsupported(`the experimental ORC version of ${file.location}`);
  if (columns.map(({ name }) => name).join() === ACID_COLUMNS)
    throw unsupported(`the Hive transactional file ${file.location}`);
  const stripes = footer.messages(FOOTER.stripes);
  if (stripes.reduce((sum, stripe) => sum + stripe.number(STRIPE.rows), 0) !== footer.number(FOOTER.rows)) {
    throw new Error("its stripes do not add up to its rows");
  }
  const calendar = footer.number(FOOTER.calendar);
  const julian = calendar === JULIAN_CALENDAR || (calendar === 0 && footer.number(FOOTER.writer) === JAVA_WRITER);
  return {
    columns,
    async *rows(onCut) {
      for (const entry of stripes) {
        const next = columnReader(root, await readStripe(file, entry, chunks, { julian, onCut }));
        const row = (): Row =>
          root.type.kind === "struct" ? ((next() as Row | null) ?? columns.map(() => null)) : [next()];
        for (let left = entry.number(STRIPE.rows); left > 0; left -= BATCH_ROWS) {
          yield Array.from({ length: Math.min(left, BATCH_ROWS) }, row);
        }
      }
    },
  };
}

export const reader = fileReader({
  options: { mergeSchema: "flag", positionalFieldMatching: "flag" },
  open: (files, reading) => decodedContents(files, withMergeDefault(reading, "orc"), "ORC", open),
});
