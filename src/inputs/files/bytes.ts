import { randomUUID } from "node:crypto";
import { createReadStream } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { pipeline } from "node:stream";
import { createGunzip, createInflate } from "node:zlib";
import { checkExpansion } from "../../data/limits.js";
import type { Workspace } from "../../database/workspace.js";
import { FirnError, failure, hasCode, messageOf, throwIfCancelled, unsupported } from "../../diagnostics/errors.js";
import { storageFor } from "../../storage/router.js";
import type { FileInfo } from "../../storage/storage.js";

const CHUNK_BYTES = 2 ** 18;

export async function localPaths(files: readonly FileInfo[]): Promise<string[]> {
  const locations = files.map(({ location }) => location);
  return locations[0] === undefined ? [] : (await storageFor(locations[0])).localPaths(locations);
}

export async function localPath(file: FileInfo): Promise<string> {
  return (await localPaths([file]))[0] ?? file.location;
}

export async function firstBytes(file: FileInfo, length: number): Promise<Buffer> {
  return Buffer.from(await (await storageFor(file.location)).read(file.location, { start: 0, length }));
}

/** What a parser threw, as an error that names the file. */
export function damaged(file: FileInfo, format: string, cause: unknown): Error {
  if (cause instanceof FirnError) return cause;
  if (hasCode(cause, "ENOENT")) return failure("missing-file", `${file.location} was removed while it was being read`);
  if (cause instanceof Error && "syscall" in cause) return cause;
  return failure("corrupt-file", `${file.location} is damaged, cut short or not ${format}: ${messageOf(cause)}`, {
    cause,
  });
}

type Unpack = (path: string) => AsyncIterable<Uint8Array>;

async function* unzstd(path: string): AsyncGenerator<Uint8Array> {
  const ready: Uint8Array[] = [];
  const decoder = new (await import("fzstd")).Decompress((chunk) => ready.push(chunk));
  // Small steps, since a few bytes can stand for 128 KiB.
  for await (const chunk of createReadStream(path, { highWaterMark: 4096 })) {
    decoder.push(chunk);
    yield* ready.splice(0);
  }
  decoder.push(new Uint8Array(), true);
  yield* ready;
}

function unbzip2(file: FileInfo): Unpack {
  return async function* (path) {
    const decoder = (await import("unbzip2-stream")).default();
    const ready: Uint8Array[] = [];
    let size = 0;
    // It unpacks all the blocks of a megabyte in one go, so their size is checked as they come.
    decoder.on("data", (block: Uint8Array) => {
      size += block.length;
      checkExpansion(file.size, size, file.location);
      ready.push(block);
    });
    for await (const chunk of createReadStream(path)) {
      decoder.write(chunk);
      yield* ready.splice(0);
    }
    try {
      decoder.end();
    } catch (error) {
      // That is how it finds that there are no more bytes.
      throw error instanceof TypeError ? new Error("unexpected end of file") : error;
    }
    yield* ready;
  };
}

/** Text may start with `BZh` too, so less than a whole signature counts only with the name. */
function isBzip2(magic: string, { location }: FileInfo): boolean {
  return /^425a683[1-9](31415926|17724538)/.test(magic) || (/\.bz2$/i.test(location) && /^42($|5a($|68))/.test(magic));
}

function throughZlib(create: typeof createGunzip): Unpack {
  return (path) => pipeline(createReadStream(path), create({ chunkSize: CHUNK_BYTES }), () => undefined);
}

/** How the whole file is compressed, if it is. Told by content, since names lie. */
export async function packingOf(file: FileInfo): Promise<{ name: string; unpack: Unpack } | undefined> {
  const magic = (await firstBytes(file, 8)).toString("hex");
  if (magic.startsWith("1f8b")) return { name: "gzip", unpack: throughZlib(createGunzip) };
  if (magic.startsWith("28b52ffd")) return { name: "zstd", unpack: unzstd };
  if (isBzip2(magic, file)) return { name: "bzip2", unpack: unbzip2(file) };
  if (file.location.endsWith(".deflate")) return { name: "deflate", unpack: throughZlib(createInflate) };
  const other = magic.startsWith("504b0304") ? "zip" : /\.(snappy|lz4|xz|lzo|7z)$/i.exec(file.location)?.[1];
  if (!other) return undefined;
  throw unsupported(`reading text from the ${other} file ${file.location}`, {
    hint: other === "zip" ? "unpack it, or set format: xlsx if it is a workbook" : "unpack it, or use gzip or zstd",
  });
}

/** The file's bytes, unpacked. */
export async function* bytesOf(file: FileInfo): AsyncGenerator<Buffer> {
  const path = await localPath(file);
  const packing = await packingOf(file);
  let size = 0;
  try {
    for await (const chunk of packing?.unpack(path) ?? createReadStream(path, { highWaterMark: CHUNK_BYTES })) {
      size += chunk.length;
      checkExpansion(file.size, size, file.location);
      yield Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
    }
  } catch (error) {
    throw damaged(file, packing?.name ?? "readable", error);
  }
}

/** Writes a file that lasts as long as the session, and returns its path. */
export async function workingFile(chunks: AsyncIterable<string | Uint8Array>, workspace: Workspace): Promise<string> {
  const path = join(workspace.database.tempFolder, randomUUID());
  async function* watched(): AsyncGenerator<string | Uint8Array> {
    for await (const chunk of chunks) {
      throwIfCancelled(workspace.signal);
      yield chunk;
    }
  }
  await writeFile(path, watched());
  return path;
}
