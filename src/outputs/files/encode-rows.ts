import { writeFile } from "node:fs/promises";
import type { Row } from "../../data/values.js";
import type { WriteFile, Writing } from "./format.js";

/** For formats that DuckDB cannot write: the rows pass through `encode` in batches. */
export function encodedFile(
  { workspace }: Writing,
  encode: (batches: AsyncIterable<Row[]>) => AsyncIterable<Uint8Array>,
): WriteFile {
  return async (query, path) => {
    let count = 0;
    async function* counted(): AsyncGenerator<Row[]> {
      for await (const batch of workspace.database.stream(query)) {
        count += batch.length;
        yield batch;
      }
    }
    await writeFile(path, encode(counted()));
    return count;
  };
}
