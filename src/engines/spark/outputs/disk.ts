import { chmod, rm, rmdir, stat } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { type FirnError, failure, hasCode } from "../../../diagnostics/errors.js";
import { flush } from "../../../storage/durable.js";
import { mapParallel } from "../../../storage/parallel.js";
import { SHARED_PATHS } from "../errors.js";

// For a file system that firn and the cluster both have mounted.

const PERMISSION_BITS = 0o7777;

/** The cluster may run as another user. It can write to these folders if it can write to `like`. */
export async function openToCluster(folders: readonly string[], like: string): Promise<void> {
  const { mode } = await stat(like);
  for (const folder of folders) await chmod(folder, mode & PERMISSION_BITS);
}

export function notShared(folder: string): FirnError {
  return failure("missing-file", `Spark wrote files under ${folder} that are not there for firn`, {
    hint: SHARED_PATHS,
  });
}

/** `folder` and those above it, as far as they lie below `root`. */
function upTo(root: string, folder: string): string[] {
  return folder.length > root.length ? [folder, ...upTo(root, dirname(folder))] : [];
}

/** Hadoop leaves one beside each file. It would outlive the file, or go stale when firn replaces that. */
export async function removeChecksums(paths: readonly string[]): Promise<void> {
  await mapParallel(paths, (path) => rm(join(dirname(path), `.${basename(path)}.crc`), { force: true }));
}

/** Spark does not flush what it writes, and an executor with a disk of its own would have kept its files there. */
export async function secure(paths: readonly string[], root: string): Promise<void> {
  await mapParallel([...new Set([root, ...paths.flatMap((path) => upTo(root, path))])], flush).catch(
    (error: unknown) => {
      throw hasCode(error, "ENOENT") ? notShared(root) : error;
    },
  );
}

export async function removeIfEmpty(folders: Iterable<string>, root: string): Promise<void> {
  for (const folder of folders) for (const one of upTo(root, folder)) await rmdir(one).catch(() => undefined);
}
