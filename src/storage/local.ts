import { randomUUID } from "node:crypto";
import type { Dirent } from "node:fs";
import { link, open, readdir, readFile, realpath, rename, rm, stat, utimes, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { failure, hasCode } from "../diagnostics/errors.js";
import { flush, makeFolder } from "./durable.js";
import { joinLocation, pathOf } from "./locations.js";
import { mapParallel } from "./parallel.js";
import { ownedFolder, STAGING_PREFIX, sweep } from "./scratch.js";
import type { FileInfo, Storage } from "./storage.js";

/** The result of `work`, or undefined when the file or folder is not there. */
export async function unlessMissing<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (hasCode(error, "ENOENT", "ENOTDIR")) return undefined;
    throw error;
  }
}

async function readRange(path: string, start: number, length: number): Promise<Uint8Array> {
  const handle = await open(path, "r");
  try {
    const { buffer, bytesRead } = await handle.read(Buffer.alloc(length), 0, length, start);
    return buffer.subarray(0, bytesRead);
  } finally {
    await handle.close();
  }
}

async function flushAll(paths: Iterable<string>): Promise<void> {
  await mapParallel([...new Set(paths)], flush);
}

/** Writes beside `path`, then lets `publish` give the finished file its name. */
async function writeThen(path: string, bytes: Uint8Array, publish: typeof rename): Promise<void> {
  const changed = await makeFolder(dirname(path));
  const draft = join(dirname(path), `.${randomUUID()}.tmp`);
  try {
    await writeFile(draft, bytes);
    await flush(draft);
    await publish(draft, path);
  } finally {
    await rm(draft, { force: true });
  }
  await flushAll([dirname(path), ...changed]);
}

async function isFolder(parent: string, entry: Dirent): Promise<boolean> {
  if (!entry.isSymbolicLink()) return entry.isDirectory();
  return (await unlessMissing(stat(join(parent, entry.name))))?.isDirectory() ?? false;
}

async function listTree(folder: string, ancestors: readonly string[]): Promise<FileInfo[]> {
  const real = await unlessMissing(realpath(pathOf(folder)));
  if (real === undefined || ancestors.includes(real)) return [];
  const found = await mapParallel(await localStorage.children(folder), async (child) => {
    const location = joinLocation(folder, child.name);
    return child.isFolder ? listTree(location, [...ancestors, real]) : ((await localStorage.stat(location)) ?? []);
  });
  return found.flat();
}

export const localStorage: Storage = {
  async read(location, range) {
    const path = pathOf(location);
    const bytes = await unlessMissing(range ? readRange(path, range.start, range.length) : readFile(path));
    if (!bytes) throw failure("missing-file", `${location} does not exist`);
    return bytes;
  },

  async stat(location) {
    const info = await unlessMissing(stat(pathOf(location)));
    return info?.isFile() ? { location, size: info.size, modifiedMs: info.mtimeMs } : undefined;
  },

  async list(folder) {
    return (await listTree(folder, [])).sort((a, b) => (a.location < b.location ? -1 : 1));
  },

  async children(folder) {
    const path = pathOf(folder);
    const entries = (await unlessMissing(readdir(path, { withFileTypes: true }))) ?? [];
    return Promise.all(entries.map(async (entry) => ({ name: entry.name, isFolder: await isFolder(path, entry) })));
  },

  write: (location, bytes) => writeThen(pathOf(location), bytes, rename),

  async create(location, bytes) {
    try {
      // A rename would overwrite, and two racing writers would both win. A link fails if the name is taken.
      await writeThen(pathOf(location), bytes, link);
      return true;
    } catch (error) {
      if (hasCode(error, "EEXIST") && (error as NodeJS.ErrnoException).syscall === "link") return false;
      throw error;
    }
  },

  async delete(locations) {
    await mapParallel(locations, (location) => rm(pathOf(location), { force: true }));
  },

  localPaths: async (locations) => locations.map(pathOf),

  async scratchFolder(folder) {
    // On the target's own file system, so that adopting a file is a rename.
    await flushAll(await makeFolder(pathOf(folder)));
    // A run that was killed while it created this place staged in whichever folder above it existed then.
    for (let above = pathOf(folder); above !== dirname(above); above = dirname(above))
      await sweep(above, STAGING_PREFIX);
    return ownedFolder(pathOf(folder), STAGING_PREFIX);
  },

  async adopt(moves) {
    const changed = await mapParallel(moves, async ({ path, location }) => {
      const target = pathOf(location);
      const parents = await makeFolder(dirname(target));
      // Orphans are told by their age, which must not count the time that a file waited in its scratch folder.
      await utimes(path, new Date(), new Date());
      await flush(path);
      await rename(path, target);
      return [dirname(target), ...parents];
    });
    await flushAll(changed.flat());
  },
};
