import { existsSync } from "node:fs";
import { copyFile, link, mkdir, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { flush } from "../../storage/durable.js";
import { SUCCESS_MARKER, swapFolder } from "../../storage/folder-swap.js";
import { mapParallel } from "../../storage/parallel.js";
import type { Storage } from "../../storage/storage.js";

/** A hidden folder beside an output, in which its next state is made ready. */
export class Staging {
  /** Where the new files go. */
  readonly folder: string;

  private constructor(private readonly root: string) {
    this.folder = join(root, "new");
  }

  /** In the nearest folder above `target` that exists, so that a discarded write leaves no empty folders. */
  static async open(storage: Storage, target: string): Promise<Staging> {
    let parent = dirname(target);
    while (!existsSync(parent)) parent = dirname(parent);
    const staging = new Staging(await storage.scratchFolder(parent));
    await mkdir(staging.folder);
    return staging;
  }

  /** Makes `target` hold the new files and those of its own that are `kept`, all at once. */
  async swapIn(target: string, added: readonly string[], kept: readonly string[]): Promise<void> {
    await mapParallel(kept, async (name) => {
      const [from, to] = [join(target, name), join(this.folder, name)];
      await mkdir(dirname(to), { recursive: true });
      await link(from, to).catch(() => copyFile(from, to).then(() => flush(to)));
    });
    await writeFile(join(this.folder, SUCCESS_MARKER), "");
    const folders = [...added, ...kept].flatMap((name) =>
      name.split("/").map((_, depth, parts) => parts.slice(0, depth).join("/")),
    );
    await mapParallel([...added, ...new Set(["", ...folders])], (name) => flush(join(this.folder, name)));
    await swapFolder(target, this.folder, join(this.root, "old"));
  }

  remove(): Promise<void> {
    return rm(this.root, { recursive: true, force: true });
  }
}
