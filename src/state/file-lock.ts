import { randomUUID } from "node:crypto";
import { link, realpath, rm } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { hasCode, messageOf } from "../diagnostics/errors.js";
import { flush, makeFolder } from "../storage/durable.js";
import { localStorage } from "../storage/local.js";
import type { Lock } from "./store.js";

// Node cannot ask the kernel for a file lock, and a lock file that names a process cannot tell a dead holder from
// one in another container. DuckDB locks each database that it opens, and the kernel frees that when the process
// dies. So a lock is an empty database.

const OPTIONS = { threads: "1", autoload_known_extensions: "false" };

/** The kernel's locks belong to a process, so they do not keep two holders in one process apart. */
const heldHere = new Set<string>();

/** Made aside, since a database that a crash left half written could never be opened again. */
async function createLockFile(path: string): Promise<void> {
  const draft = join(dirname(path), `.${randomUUID()}.tmp`);
  try {
    (await DuckDBInstance.create(draft, OPTIONS)).closeSync();
    await flush(draft);
    await link(draft, path);
  } catch (error) {
    if (!hasCode(error, "EEXIST")) throw error;
  } finally {
    await rm(draft, { force: true });
  }
}

export async function tryLockFile(given: string): Promise<Lock | undefined> {
  await makeFolder(dirname(given));
  const path = join(await realpath(dirname(given)), basename(given));
  if (heldHere.has(path)) return undefined;
  heldHere.add(path);
  try {
    if (!(await localStorage.stat(path))) await createLockFile(path);
    const instance = await DuckDBInstance.create(path, OPTIONS);
    return {
      async release() {
        instance.closeSync();
        heldHere.delete(path);
      },
    };
  } catch (error) {
    heldHere.delete(path);
    if (/could not set lock|used by another process/i.test(messageOf(error))) return undefined;
    throw error;
  }
}
