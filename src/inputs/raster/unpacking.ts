import { failure } from "../../diagnostics/errors.js";
import { mapParallel } from "../../storage/parallel.js";
import type { Storage } from "../../storage/storage.js";
import { damaged, inFile } from "../../udf/raster/faults.js";
import { partsOf, type Window } from "../../udf/raster/grid.js";
import type { Stored } from "../../udf/raster/raster.js";
import { rowBytes } from "./block-format.js";
import type { Header } from "./header.js";
import type { BlockRun, UnpackTask } from "./tasks.js";

/** A file, and where its wanted bands go in the working file. */
export interface OpenFile {
  readonly header: Header;
  readonly stored: Stored;
  readonly bands: number;
}

/** Of decoded pixels. */
const TASK_BYTES = 2 * 2 ** 20;
/** Blocks with no more than this between them are read together. */
const GAP_BYTES = 4096;

/** The blocks from `first` on, in as few reads as their places allow. */
async function readBlocks(
  storage: Storage,
  { file, offsets, lengths }: Header,
  first: number,
  count: number,
): Promise<Uint8Array[]> {
  const spans: { start: number; end: number; blocks: number[] }[] = [];
  for (let block = first; block < first + count; block++) {
    const [start = 0, length = 0] = [offsets[block], lengths[block]];
    const last = spans.at(-1);
    const span = last && start >= last.end && start - last.end <= GAP_BYTES ? last : { start, end: start, blocks: [] };
    if (span !== last) spans.push(span);
    span.blocks.push(block);
    span.end = start + length;
  }
  const parts = await mapParallel(spans, async ({ start, end, blocks }) => {
    const bytes = end > start ? await storage.read(file.location, { start, length: end - start }) : new Uint8Array();
    if (bytes.length < end - start) throw inFile(file.location, damaged("it has shrunk since it was opened"));
    return blocks.map((block) => bytes.subarray((offsets[block] ?? 0) - start).subarray(0, lengths[block]));
  });
  return parts.flat();
}

function* batchesOf<T>(items: Iterable<T>, size: number): Generator<T[]> {
  let batch: T[] = [];
  for (const item of items) {
    if (batch.push(item) < size) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}

/** Tasks that between them decode each wanted block once. */
export async function* unpackTasks(storage: Storage, files: readonly OpenFile[]): AsyncGenerator<UnpackTask> {
  for (const { header, stored, bands } of files) {
    const { format, cellType, cols, rows, isTiled, file } = header;
    const perTask = Math.min(1024, Math.ceil(TASK_BYTES / (rowBytes(format) * format.rows)));
    const [perRun, runsPerTask] = isTiled ? [1, perTask] : [perTask, 1];
    const countIn = (window: Window): number => Math.ceil(window.rows / format.rows);
    for (let firstBand = 0, next = 0; firstBand < bands; firstBand += format.bandsPerBlock) {
      for (const windows of batchesOf(
        partsOf({ col: 0, row: 0, cols, rows }, format.cols, format.rows * perRun),
        runsPerTask,
      )) {
        const blocks = await readBlocks(
          storage,
          header,
          next,
          windows.reduce((sum, window) => sum + countIn(window), 0),
        );
        next += blocks.length;
        const runs = windows.map(
          (window): BlockRun => ({ window, firstBand, blocks: blocks.splice(0, countIn(window)) }),
        );
        yield { kind: "unpack", file: file.location, format, stored, cellType, bands, runs };
      }
    }
    const now = await storage.stat(file.location);
    if (now?.size !== file.size || now.modifiedMs > file.modifiedMs + 1000) {
      throw inFile(
        file.location,
        failure("input-changed", "it changed while it was being read", { hint: "run the job again" }),
      );
    }
  }
}
