import { type FileHandle, open as openFile } from "node:fs/promises";
import {
  type AsyncRecordBatchStreamReader,
  CompressionType,
  compressionRegistry,
  type Data,
  RecordBatchReader,
} from "apache-arrow";
import { expansionMeter } from "../../data/limits.js";
import { asBuffer, UNPACKERS } from "../../database/codecs/blocks.js";
import { unsupported } from "../../diagnostics/errors.js";
import type { FileInfo } from "../../storage/storage.js";
import { bytesOf, firstBytes, localPath } from "../files/bytes.js";
import { type Decodable, decodedContents } from "../files/decoded.js";
import { fileReader } from "../files/file-reader.js";
import { fromArrowField, getter } from "./values.js";

const BATCH_ROWS = 2048;
/** A sound file takes a few, to its footer and its dictionaries. */
const MOST_JUMPS_BACK = 32;
const CODECS = [
  [CompressionType.LZ4_FRAME, UNPACKERS.lz4Frame],
  [CompressionType.ZSTD, UNPACKERS.zstd],
] as const;

/** Arrow keeps its codecs in one place for the whole process, so they are set again before each read. */
function useCodecs(meter: (bytes: number) => number): void {
  for (const [type, unpack] of CODECS) {
    const decode = (packed: Uint8Array): Uint8Array => {
      const bytes = new Uint8Array(unpack(asBuffer(packed), meter(0)));
      meter(bytes.length);
      return bytes;
    };
    compressionRegistry.set(type, { ...compressionRegistry.get(type), decode });
  }
}

/** A damaged length sends Arrow outside the file or round in a circle, where it would read for ever. */
function bounded(handle: FileHandle, size: number): FileHandle {
  let [reached, jumpsBack] = [0, 0];
  const read = async (buffer: Uint8Array, offset: number, length: number, position: number): Promise<unknown> => {
    if (!(position >= 0 && position + length <= size)) throw new Error("a part of it lies outside the file");
    if (position < reached && ++jumpsBack > MOST_JUMPS_BACK) throw new Error("its messages form a loop");
    reached = position + length;
    const result = await handle.read(buffer, offset, length, position);
    if (result.bytesRead === 0 && length > 0) throw new Error("the data ends too early");
    return result;
  };
  return { fd: handle.fd, stat: () => handle.stat(), close: () => handle.close(), read } as FileHandle;
}

/** Opens an IPC file or stream. The caller closes it. */
async function connect(file: FileInfo): Promise<{ batches: AsyncRecordBatchStreamReader; close(): Promise<void> }> {
  const start = (await firstBytes(file, 6)).toString("latin1");
  if (start.startsWith("FEA1")) throw unsupported(`the Feather version 1 file ${file.location}`);
  if (start !== "ARROW1" && !start.startsWith("\xff\xff\xff\xff"))
    throw new Error("it does not begin as an Arrow file does");
  const handle = start === "ARROW1" ? await openFile(await localPath(file)) : undefined;
  const stream = bytesOf(file);
  const close = async (): Promise<void> => void (await Promise.all([handle?.close(), stream.return(undefined)]));
  try {
    const batches = handle
      ? await RecordBatchReader.from(bounded(handle, file.size))
      : await RecordBatchReader.from(stream);
    return { batches: (await batches.open()) as AsyncRecordBatchStreamReader, close };
  } catch (error) {
    await close();
    throw error;
  }
}

async function open(file: FileInfo): Promise<Decodable> {
  useCodecs(expansionMeter(file.size, file.location));
  const first = await connect(file);
  const fields = first.batches.schema?.fields;
  await first.close();
  if (!fields) throw new Error("it has no schema");
  const columns = fields.map(fromArrowField);
  return {
    columns,
    async *rows(onCut) {
      const meter = expansionMeter(file.size, file.location);
      useCodecs(meter);
      const { batches, close } = await connect(file);
      try {
        // Arrow makes up one empty batch for a file that has none.
        let left = batches.isFile() ? Math.max(1, batches.numRecordBatches) : 0;
        for await (const { data, numRows } of batches) {
          left--;
          meter(numRows / 8);
          const getters = columns.map(({ type }, index) => getter(data.children[index] as Data, type, onCut));
          for (let start = 0; start < numRows; start += BATCH_ROWS) {
            yield Array.from({ length: Math.min(BATCH_ROWS, numRows - start) }, (_, row) =>
              getters.map((get) => get(start + row)),
            );
          }
          useCodecs(meter);
        }
        if (batches.isFile() && left !== 0) throw new Error("its batches are not those that its footer lists");
      } finally {
        await close();
      }
    },
  };
}

export const reader = fileReader({
  options: { mergeSchema: "flag" },
  open: (files, reading) => decodedContents(files, reading, "Arrow", open),
});
