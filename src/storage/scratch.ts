import { mkdir, readdir, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { ownerIsDead, ownerName } from "./owner.js";

export const STAGING_PREFIX = ".firn-staging-";

/** Removes the folders that `ownedFolder` made in `parent` for processes that have since been killed. */
export async function sweep(parent: string, prefix: string): Promise<void> {
  for (const name of await readdir(parent).catch(() => [])) {
    if (!name.startsWith(prefix) || !ownerIsDead(name.slice(prefix.length))) continue;
    // Renamed first: were its owner alive after all, it must find nothing to publish rather than a part.
    const doomed = join(parent, prefix + ownerName());
    await rename(join(parent, name), doomed)
      .then(() => rm(doomed, { recursive: true, force: true }))
      .catch(() => undefined);
  }
}

/** A new folder whose name says which process it belongs to. */
export async function ownedFolder(parent: string, prefix: string): Promise<string> {
  const folder = join(parent, prefix + ownerName());
  await mkdir(folder, { mode: 0o700 });
  return folder;
}
