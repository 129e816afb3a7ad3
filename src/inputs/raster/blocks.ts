import { inflateSync } from "node:zlib";
import { bytesOf, type Samples, samplesIn } from "../../udf/raster/cell-type.js";
import { damaged } from "../../udf/raster/faults.js";
import { type BlockFormat, COMPRESSIONS, rowBytes, sampleTraits } from "./block-format.js";
import { decodeLzw } from "./lzw.js";

type Decompress = (bytes: Uint8Array) => Uint8Array | Promise<Uint8Array>;

async function decompressor(format: BlockFormat): Promise<Decompress> {
  const { compression, cols, rows, jpegTables } = format;
  const size = rowBytes(format) * rows;
  if (compression === COMPRESSIONS.none) return (bytes) => bytes;
  if (compression === COMPRESSIONS.lzw) return (bytes) => decodeLzw(bytes, size);
  if (compression === COMPRESSIONS.deflate || compression === COMPRESSIONS.oldDeflate) {
    return (bytes) => inflateSync(bytes, { chunkSize: size + 64, maxOutputLength: Math.max(4 * size, 2 ** 24) });
  }
  // The library's predictors fail on big-endian files, 64-bit samples and single columns, so it only decompresses.
  const parameters = {
    tileWidth: cols,
    tileHeight: rows,
    predictor: 1,
    bitsPerSample: 8,
    planarConfiguration: 1,
    JPEGTables: jpegTables,
  };
  const decoder = await (await import("geotiff")).getDecoder(compression, parameters);
  return async (bytes) => new Uint8Array(await decoder.decode(new Uint8Array(bytes).buffer));
}

/** Each value of a row is its difference from the one `stride` before it. */
function accumulate(values: Samples | BigUint64Array, rowLength: number, stride: number): void {
  const numbers = values as Samples;
  for (let first = 0; first < values.length; first += rowLength) {
    for (let at = first + stride; at < first + rowLength; at++)
      numbers[at] = (numbers[at] as number) + (numbers[at - stride] as number);
  }
}

/** The floating-point predictor stores each row's highest bytes first, then the next highest, and so on. */
function gatherBytes(bytes: Uint8Array, rowLength: number, width: number): Uint8Array {
  const out = new Uint8Array(bytes.length);
  for (let first = 0, from = 0; first < bytes.length; first += rowLength) {
    for (let byte = width - 1; byte >= 0; byte--) {
      for (let at = first + byte; at < first + rowLength; at += width) out[at] = bytes[from++] as number;
    }
  }
  return out;
}

function unpackBits(bytes: Uint8Array, rowLength: number, perRow: number): Uint8Array {
  const out = new Uint8Array((bytes.length / rowLength) * perRow);
  for (let first = 0, to = 0; first < bytes.length; first += rowLength) {
    for (let bit = 0; bit < perRow; bit++) out[to++] = ((bytes[first + (bit >> 3)] as number) >> (7 - (bit & 7))) & 1;
  }
  return out;
}

function toRgb(bytes: Uint8Array): void {
  const colours = new Uint8ClampedArray(bytes.buffer, bytes.byteOffset, bytes.length);
  for (let at = 0; at < bytes.length; at += 3) {
    const luma = bytes[at] as number;
    const blue = (bytes[at + 1] as number) - 128;
    const red = (bytes[at + 2] as number) - 128;
    colours[at] = luma + 1.402 * red;
    colours[at + 1] = luma - 0.344136 * blue - 0.714136 * red;
    colours[at + 2] = luma + 1.772 * blue;
  }
}

const SWAPS = { 2: "swap16", 4: "swap32", 8: "swap64" } as const;

function asIntegers({ buffer, byteOffset, length }: Uint8Array, width: number): Samples | BigUint64Array {
  const array = width === 8 ? BigUint64Array : width === 4 ? Int32Array : width === 2 ? Uint16Array : Uint8Array;
  return new array(buffer as ArrayBuffer, byteOffset, length / width);
}

/** Gives the samples of the first `rows` rows of a block. */
export async function blockDecoder(
  format: BlockFormat,
): Promise<(block: Uint8Array, rows: number) => Promise<Samples>> {
  const { sample, predictor, bandsPerBlock, cols } = format;
  const decompress = await decompressor(format);
  const { array } = sampleTraits(sample);
  const [line, width] = [rowBytes(format), array.BYTES_PER_ELEMENT];
  return async (block, rows) => {
    const whole = await decompress(block);
    if (whole.length < line * rows) throw damaged("a block is too short for its pixels");
    const bytes = bytesOf(samplesIn(whole.subarray(0, line * rows), array));
    if (sample === "uint1") return unpackBits(bytes, line, cols * bandsPerBlock);
    if (predictor === 3) {
      accumulate(bytes, line, bandsPerBlock);
      return samplesIn(gatherBytes(bytes, line, width), array);
    }
    if (!format.isLittleEndian && width > 1)
      Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)[SWAPS[width as 2]]();
    if (predictor === 2) accumulate(asIntegers(bytes, width), line / width, bandsPerBlock);
    if (format.isYCbCr) toRgb(bytes);
    return samplesIn(bytes, array);
  };
}
