import { damaged } from "../../udf/raster/faults.js";

const [CLEAR, END, FIRST_FREE, TABLE_SIZE] = [256, 257, 258, 4096];

/** TIFF's LZW, to at most `size` bytes. The GeoTIFF library's own takes over ten times as long. */
export function decodeLzw(input: Uint8Array, size: number): Uint8Array {
  const out = new Uint8Array(size);
  // Each string of the table has been written already, so it is a place in the output.
  const [starts, lengths] = [new Uint32Array(TABLE_SIZE), new Uint32Array(TABLE_SIZE)];
  let [read, written, bits, held, width, next, previous] = [0, 0, 0, 0, 9, FIRST_FREE, -1];
  while (written < size) {
    for (; held < width && read < input.length; held += 8) bits = (bits << 8) | (input[read++] as number);
    held -= width;
    const code = held < 0 ? END : (bits >>> held) & ((1 << width) - 1);
    if (code === END) break;
    if (code === CLEAR) {
      [width, next, previous] = [9, FIRST_FREE, -1];
      continue;
    }
    if (previous >= 0 && next < TABLE_SIZE) {
      starts[next] = previous;
      lengths[next++] = written - previous + 1;
      if (next + 1 === 1 << width && width < 12) width++;
    }
    if (code >= next) throw damaged("a block is not sound LZW");
    previous = written;
    if (code < CLEAR) out[written++] = code;
    else {
      const end = Math.min(size, written + (lengths[code] as number));
      for (let from = starts[code] as number; written < end; ) out[written++] = out[from++] as number;
    }
  }
  return out.subarray(0, written);
}
