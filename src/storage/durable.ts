import { mkdir, open } from "node:fs/promises";
import { dirname } from "node:path";
import { hasCode } from "../diagnostics/errors.js";

/** Waits until a file's bytes, or a folder's names, are on disk. */
export async function flush(path: string): Promise<void> {
  const handle = await open(path, "r");
  try {
    await handle.sync();
  } catch (error) {
    // Some systems cannot flush a folder at all.
    if (!hasCode(error, "EINVAL", "EPERM", "ENOTSUP") || !(await handle.stat()).isDirectory()) throw error;
  } finally {
    await handle.close();
  }
}

/** Makes `folder` and its parents, and returns the folders that gained a name and so need a flush. */
export async function makeFolder(folder: string): Promise<string[]> {
  const first = await mkdir(folder, { recursive: true });
  const changed: string[] = [];
  for (let made = folder; first !== undefined && made.length >= first.length; made = dirname(made)) {
    changed.push(dirname(made));
  }
  return changed;
}
