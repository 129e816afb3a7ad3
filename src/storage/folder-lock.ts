import { randomUUID } from "node:crypto";
import { mkdir, readdir, rename, rm, rmdir, stat, utimes, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { hasCode } from "../diagnostics/errors.js";
import { unlessMissing } from "./local.js";
import { ownerIsDead, ownerName } from "./owner.js";

const HEARTBEAT_MS = 2000;
/** How long a holder on another machine, or one whose process id was given out again, may stay silent. */
const SILENCE_MS = 60_000;
const RETRY_MS = 15;

/** A rename replaces an empty folder and no other, so of several racing processes one wins. */
async function acquire(lock: string, owner: string): Promise<boolean> {
  const claim = `${lock}-${randomUUID()}`;
  try {
    await mkdir(claim);
    await writeFile(join(claim, owner), "");
    await rename(claim, lock);
    return true;
  } catch (error) {
    await rm(claim, { recursive: true, force: true });
    if (hasCode(error, "ENOTEMPTY", "EEXIST")) return false;
    throw error;
  }
}

/** Removes a dead holder by its own name, which can never remove a later, live one. */
async function evictDead(lock: string): Promise<void> {
  for (const holder of (await unlessMissing(readdir(lock))) ?? []) {
    const info = await unlessMissing(stat(join(lock, holder)));
    if (ownerIsDead(holder) || (info && Date.now() - info.mtimeMs > SILENCE_MS)) {
      await rm(join(lock, holder), { force: true });
    }
  }
}

/** Runs `work` while no other process or task does so for `path`. A killed holder's lock frees itself. */
export async function withFolderLock<T>(path: string, work: () => Promise<T>): Promise<T> {
  const lock = join(dirname(path), `.${basename(path)}.firn-lock`);
  const owner = ownerName();
  while (!(await acquire(lock, owner))) {
    await evictDead(lock);
    await setTimeout(RETRY_MS * (1 + Math.random()));
  }
  const beat = (): void => void utimes(join(lock, owner), new Date(), new Date()).catch(() => undefined);
  const heartbeat = setInterval(beat, HEARTBEAT_MS);
  try {
    return await work();
  } finally {
    clearInterval(heartbeat);
    await rm(join(lock, owner), { force: true });
    // Fails when the next holder has moved in already.
    await rmdir(lock).catch(() => undefined);
  }
}
