import { createHash, randomUUID } from "node:crypto";
import { link, lstat, mkdir, mkdtemp, readdir, rm, stat, utimes } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { failure } from "../../diagnostics/errors.js";
import { origins } from "../copies.js";
import { flush } from "../durable.js";
import { unlessMissing } from "../local.js";
import { lastName } from "../locations.js";
import { ownerIsDead, ownerName } from "../owner.js";
import { mapParallel } from "../parallel.js";
import { wholeNumber } from "./settings.js";

const FOLDER_KEY = "firn.s3.cache.folder";
const BYTES_KEY = "firn.s3.cache.bytes";
const DEFAULT_BYTES = 2 * 1024 ** 3;
/** With the version of the layout. Nothing else in the folder is ever evicted. */
const ENTRY = /^v1-[0-9a-f]{64}$/;

/**
 * Copies of objects on this machine, shared by all processes of one user. A session reads each through a hard link in
 * a folder of its own, so no eviction can take a file from under a statement.
 */
export class Cache {
  private readonly root: string;
  private readonly limit: number;
  private own?: Promise<string>;
  private readonly copies = new Map<string, Promise<string>>();

  constructor(conf: ReadonlyMap<string, string>) {
    this.root = resolve(conf.get(FOLDER_KEY) ?? join(tmpdir(), `firn-cache-${process.getuid?.() ?? "user"}`));
    this.limit = wholeNumber(BYTES_KEY, conf.get(BYTES_KEY)) ?? DEFAULT_BYTES;
  }

  /** The copy that this session has already, if any. */
  held(identity: string): Promise<string> | undefined {
    return this.copies.get(identity);
  }

  /** A path that lasts until `close`. `identity` must change whenever the bytes do. */
  copy(identity: string, location: string, download: (path: string) => Promise<void>): Promise<string> {
    const copy =
      this.copies.get(identity) ??
      this.fetch(identity, location, download).catch((error: unknown) => {
        this.copies.delete(identity);
        throw error;
      });
    this.copies.set(identity, copy);
    return copy;
  }

  async scratchFolder(): Promise<string> {
    return mkdtemp(join(await this.folder(), "scratch-"));
  }

  /** Lets go of the session's files, and evicts the least recently used down to the limit. */
  async close(): Promise<void> {
    const own = await this.own?.catch(() => undefined);
    if (!own) return;
    for (const path of origins.keys()) if (path.startsWith(own)) origins.delete(path);
    const names = await readdir(this.root);
    const spent = [own, ...names.filter(ownerIsDead).map((name) => join(this.root, name))];
    await mapParallel(spent, (folder) => rm(folder, { recursive: true, force: true }));
    const entries = await mapParallel(
      names.filter((name) => ENTRY.test(name)).map((name) => join(this.root, name)),
      async (path) => ({ path, size: 0, mtimeMs: 0, ...(await unlessMissing(stat(path))) }),
    );
    let kept = 0;
    for (const { path, size } of entries.sort((a, b) => b.mtimeMs - a.mtimeMs)) {
      if (kept + size <= this.limit) kept += size;
      else await rm(path, { force: true });
    }
  }

  private folder(): Promise<string> {
    this.own ??= (async () => {
      await mkdir(this.root, { recursive: true, mode: 0o700 });
      const infos = [await lstat(this.root), await stat(this.root)];
      // Whoever can write there could put other rows in the place of an object's.
      if (process.getuid && (infos.some(({ uid }) => uid !== process.getuid?.()) || (infos[1]?.mode ?? 0) & 0o002)) {
        throw failure("io", `others can write to the cache folder ${this.root}`, {
          hint: `set the Spark property ${FOLDER_KEY} to a folder of your own`,
        });
      }
      const own = join(this.root, ownerName());
      await mkdir(own, { mode: 0o700 });
      return own;
    })();
    return this.own;
  }

  private async fetch(identity: string, location: string, download: (path: string) => Promise<void>): Promise<string> {
    const entry = join(this.root, `v1-${createHash("sha256").update(identity).digest("hex")}`);
    const path = join(
      await this.folder(),
      `${randomUUID()}-${lastName(location)
        .replace(/[^\w.-]/g, "_")
        .slice(-120)}`,
    );
    origins.set(path, location);
    const isCached = await link(entry, path).then(
      () => true,
      () => false,
    );
    if (isCached) await utimes(path, new Date(), new Date());
    else await download(path);
    if (isCached || (await stat(path)).size > this.limit) return path;
    await flush(path);
    // Another process may have come first, or the file system may have no links.
    await link(path, entry).catch(() => undefined);
    return path;
  }
}
