import type { Workspace } from "../../database/workspace.js";
import { pathOf, schemeOf } from "../../storage/locations.js";
import { storageFor } from "../../storage/router.js";
import type { FileInfo } from "../../storage/storage.js";
import { workingFile } from "../files/bytes.js";

const MAGIC = Buffer.from("PAR1");
/** The footer's length, and the magic again. */
const TRAILER_BYTES = 8;
const USUAL_BYTES = 2 ** 14;

async function* footerOf({ location, size }: FileInfo): AsyncGenerator<Uint8Array> {
  const storage = await storageFor(location);
  const last = async (length: number): Promise<Buffer> =>
    Buffer.from(await storage.read(location, { start: Math.max(0, size - length), length }));
  const tail = await last(USUAL_BYTES);
  const isParquet = tail.length >= TRAILER_BYTES && tail.subarray(-MAGIC.length).equals(MAGIC);
  const needed = isParquet ? tail.readUInt32LE(tail.length - TRAILER_BYTES) + TRAILER_BYTES : 0;
  yield MAGIC;
  yield needed > tail.length && needed < size ? await last(needed) : tail;
}

/** A path at which DuckDB can read the file's footer. Of a remote file, only the end is fetched. */
export async function footerPath(file: FileInfo, workspace: Workspace): Promise<string> {
  return schemeOf(file.location) ? workingFile(footerOf(file), workspace) : pathOf(file.location);
}
