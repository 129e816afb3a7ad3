import { closeSync, openSync, readSync, writeSync } from "node:fs";
import { bytesOf, type CellType, type Samples, toCells, traitsOf } from "../../udf/raster/cell-type.js";
import { overlap, partsOf, type Window } from "../../udf/raster/grid.js";
import type { Stored } from "../../udf/raster/raster.js";

/** One band among samples that lie in rows. */
export interface Plane {
  readonly samples: Samples;
  readonly first: number;
  readonly perPixel: number;
  readonly perRow: number;
}

/** In a stripe, all the rows of a window follow each other, so that one call reads or writes them. */
function* stripesOver({ cols, rows, stripeCols }: Stored, window: Window): Generator<{ stripe: Window; part: Window }> {
  const col = window.col - (window.col % stripeCols);
  const end = Math.min(cols, Math.ceil((window.col + window.cols) / stripeCols) * stripeCols);
  for (const stripe of partsOf({ col, row: 0, cols: end - col, rows }, stripeCols, rows)) {
    const part = overlap(stripe, window);
    if (part) yield { stripe, part };
  }
}

/** The working file, in which any thread finds any window of the inputs without decoding them again. */
export class PixelStore {
  private readonly descriptor: number;
  private buffer = new ArrayBuffer(0);

  constructor(path: string) {
    this.descriptor = openSync(path, "r+");
  }

  /** `window` takes in whole stripes. */
  write(
    stored: Stored,
    type: CellType,
    band: number,
    window: Window,
    { samples, first, perPixel, perRow }: Plane,
  ): void {
    for (const { stripe, part } of stripesOver(stored, window)) {
      const { rows, position } = this.rowsAt(stored, type, band, stripe, part);
      for (let row = 0, to = 0; row < part.rows; row++) {
        const from = first + row * perRow + (part.col - window.col) * perPixel;
        for (let col = 0; col < part.cols; col++) rows[to++] = samples[from + col * perPixel] as number;
      }
      const bytes = bytesOf(rows);
      for (let done = 0; done < bytes.length; )
        done += writeSync(this.descriptor, bytes, done, bytes.length - done, position + done);
    }
  }

  read(stored: Stored, type: CellType, band: number, window: Window, cells: Float64Array): void {
    for (const { stripe, part } of stripesOver(stored, window)) {
      const { rows, position } = this.rowsAt(stored, type, band, stripe, part);
      if (readSync(this.descriptor, rows, 0, rows.byteLength, position) < rows.byteLength)
        throw new Error("the working file is cut short");
      for (let row = 0; row < part.rows; row++) {
        const [from, to] = [row * stripe.cols + part.col - stripe.col, row * window.cols + part.col - window.col];
        toCells(rows, from, part.cols, type.nodata ?? Number.NaN, cells, to);
      }
    }
  }

  close(): void {
    closeSync(this.descriptor);
  }

  /** Room for the stripe's rows that `part` is in, and their place in the file. */
  private rowsAt(
    stored: Stored,
    type: CellType,
    band: number,
    stripe: Window,
    part: Window,
  ): { rows: Samples; position: number } {
    const { array } = traitsOf(type);
    const length = stripe.cols * part.rows;
    if (this.buffer.byteLength < length * array.BYTES_PER_ELEMENT)
      this.buffer = new ArrayBuffer(length * array.BYTES_PER_ELEMENT);
    const before = (band * stored.cols + stripe.col) * stored.rows + part.row * stripe.cols;
    return { rows: new array(this.buffer, 0, length), position: stored.offset + before * array.BYTES_PER_ELEMENT };
  }
}
