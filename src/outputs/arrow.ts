import { RecordBatchFileWriter } from "apache-arrow";
import { toRecordBatch } from "../data/arrow.js";
import type { Field } from "../data/types.js";
import type { Row } from "../data/values.js";
import { encodedFile } from "./files/encode-rows.js";
import { fileWriter } from "./files/file-writer.js";

/** Hands over its bytes as it goes, where Arrow's own writer would queue the whole file. */
class DrainingWriter extends RecordBatchFileWriter {
  readonly chunks: Uint8Array[] = [];

  protected override _write(chunk: Uint8Array): this {
    const bytes = new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.byteLength);
    this.chunks.push(bytes);
    this._position += bytes.length;
    return this;
  }
}

async function* arrowFile(columns: readonly Field[], batches: AsyncIterable<Row[]>): AsyncGenerator<Uint8Array> {
  const file = new DrainingWriter();
  file.reset(undefined, toRecordBatch(columns, []).schema);
  for await (const rows of batches) {
    file.write(toRecordBatch(columns, rows));
    yield Buffer.concat(file.chunks.splice(0));
  }
  file.finish();
  yield Buffer.concat(file.chunks);
}

export const writer = fileWriter({
  extensions: ["arrow", "feather"],
  codecs: ["none"],
  options: {},
  prepare: (writing) => encodedFile(writing, (batches) => arrowFile(writing.columns, batches)),
});
