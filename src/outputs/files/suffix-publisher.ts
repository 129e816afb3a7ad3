import { rm } from "node:fs/promises";
import { join } from "node:path";
import { failure } from "../../diagnostics/errors.js";
import { lastName } from "../../storage/locations.js";
import { mapParallel } from "../../storage/parallel.js";
import type { Storage, Upload, Uploads } from "../../storage/storage.js";
import type { Decide, Publisher, Step } from "./publisher.js";

function folderOf(key: string): string {
  return key.slice(0, -lastName(key).length);
}

/** Whether there are objects `key.0`, `key.1`, …. */
export async function hasSuffixed(storage: Storage, key: string): Promise<boolean> {
  const start = `${lastName(key)}.`;
  const siblings = await storage.children(folderOf(key));
  return siblings.some(({ name }) => name.startsWith(start) && /^\d+$/.test(name.slice(start.length)));
}

/** Publishes objects that are numbered by a suffix. No marker says that all are there, so a failure takes them back. */
export class SuffixPublisher implements Publisher {
  private readonly sent: Upload[] = [];

  constructor(
    private readonly storage: Storage,
    private readonly uploads: Uploads,
    private readonly key: string,
    readonly folder: string,
  ) {}

  async prepare(added: readonly string[], step: Step): Promise<void> {
    if (step.kind === "ignore") return;
    await mapParallel(added, async (name) => {
      this.sent.push(await this.uploads.send({ path: join(this.folder, name), location: folderOf(this.key) + name }));
    });
  }

  async publish(_: readonly string[], decide: Decide): Promise<boolean> {
    if ((await decide()).kind === "ignore") return false;
    // Of two writers that have both found nothing, only one can make the first object.
    if (!(await this.storage.create(`${this.key}.0`, new Uint8Array())))
      throw failure("commit-conflict", `nothing was written to ${this.key}: another writer came first`);
    try {
      await mapParallel(this.sent, (upload) => upload.complete());
    } catch (error) {
      const locations = this.sent.map(({ location }) => location);
      await this.abort().then(() => this.storage.delete(locations));
      throw error;
    }
    this.sent.length = 0;
    return true;
  }

  async remove(): Promise<void> {
    await rm(this.folder, { recursive: true, force: true });
    await this.abort();
  }

  private async abort(): Promise<void> {
    await mapParallel(this.sent.splice(0), (upload) => this.uploads.abort(upload));
  }
}
