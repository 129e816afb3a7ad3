import { existsSync, renameSync } from "node:fs";
import { realpath, rename, rm, stat } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { failure, hasCode } from "../diagnostics/errors.js";
import { flush } from "./durable.js";
import { withFolderLock } from "./folder-lock.js";
import { isJournal, listJournalled } from "./journal.js";
import { unlessMissing } from "./local.js";
import { joinLocation, pathOf, schemeOf } from "./locations.js";
import type { FileInfo, Storage } from "./storage.js";

/** Every folder that is swapped in holds this file. */
export const SUCCESS_MARKER = "_SUCCESS";

const asideOf = (folder: string): string => join(dirname(folder), `.${basename(folder)}.firn-old`);
const UNDER_ASIDE = /^(.*?\/)\.([^/]+)\.firn-old\//;

/**
 * Puts `replacement` in the place of `folder`, and moves the old one to `bin`. The caller holds the folder's lock.
 * No system call of Node's exchanges two folders, so the old one waits beside its place for `undoSwap`.
 */
export async function swapFolder(folder: string, replacement: string, bin: string): Promise<void> {
  const existed = existsSync(folder);
  // Synchronous, so that nothing widens the moment in which there is no folder.
  if (existed) renameSync(folder, asideOf(folder));
  try {
    renameSync(replacement, folder);
  } catch (error) {
    if (existed) renameSync(asideOf(folder), folder);
    throw error;
  }
  await flush(dirname(folder));
  if (existed) await rename(asideOf(folder), bin);
}

/** Clears up after a swap that was cut short. The caller holds the folder's lock. */
export async function undoSwap(folder: string): Promise<void> {
  const aside = asideOf(folder);
  try {
    await unlessMissing(rename(aside, folder));
  } catch (error) {
    if (!hasCode(error, "ENOTEMPTY", "EEXIST")) throw error;
    if (!existsSync(join(folder, SUCCESS_MARKER))) {
      throw failure("io", `a write to ${folder} was cut short, and something else has been put there since`, {
        hint: `the earlier files are in ${aside}: move them back or delete them`,
      });
    }
    await rm(aside, { recursive: true, force: true });
  }
}

/** `path` with its symbolic links resolved, as far as it exists. */
export async function realPlace(path: string): Promise<string> {
  const real = await unlessMissing(realpath(path));
  return real ?? join(await realPlace(dirname(path)), basename(path));
}

/** Waits for a swap of `location` or of a folder above it, or clears up after one that was cut short. */
export async function settle(location: string): Promise<void> {
  if (schemeOf(location)) return;
  for (let path = await realPlace(pathOf(location)); path !== dirname(path); path = dirname(path)) {
    const folder = path;
    if (existsSync(asideOf(folder))) await withFolderLock(folder, () => undoSwap(folder));
  }
}

/** The files under `folder`, all from before or all from after any swap of it. */
export async function listSettled(storage: Storage, folder: string): Promise<FileInfo[]> {
  if (schemeOf(folder)) return listJournalled(storage, folder);
  const identity = async (): Promise<string | undefined> => {
    const info = await unlessMissing(stat(pathOf(folder), { bigint: true }));
    return info && `${info.ino} ${info.birthtimeNs}`;
  };
  for (;;) {
    const before = await identity();
    const files = await storage.list(folder);
    const cutShort = new Set(files.flatMap(({ location }) => UNDER_ASIDE.exec(location)?.slice(1).join("") ?? []));
    for (const location of [folder, ...cutShort]) await settle(location);
    if (cutShort.size === 0 && before === (await identity())) return files;
  }
}

/** The names in `folder`, with those that a swap has set aside back in their places. */
export async function childrenSettled(storage: Storage, folder: string): ReturnType<Storage["children"]> {
  const children = await storage.children(folder);
  if (schemeOf(folder) && children.some(({ name }) => isJournal(name))) {
    const files = await listJournalled(storage, folder);
    const names = new Set(files.map(({ location }) => location.slice(joinLocation(folder, "").length).split("/")[0]));
    return children.filter(({ name }) => names.has(name));
  }
  const aside = schemeOf(folder) ? [] : children.flatMap(({ name }) => UNDER_ASIDE.exec(`/${name}/`)?.[2] ?? []);
  for (const name of aside) await settle(join(folder, name));
  return aside.length > 0 ? childrenSettled(storage, folder) : children;
}
