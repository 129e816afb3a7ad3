import { dirname, join } from "node:path";
import { flush, makeFolder } from "../../storage/durable.js";
import { withFolderLock } from "../../storage/folder-lock.js";
import { undoSwap } from "../../storage/folder-swap.js";
import { mapParallel } from "../../storage/parallel.js";
import type { Storage } from "../../storage/storage.js";
import { Staging } from "./staging.js";

/** How the new files take their place, given what is there now. */
export type Step =
  | { readonly kind: "ignore" | "file" }
  | { readonly kind: "folder"; readonly earlier: readonly string[]; readonly kept: readonly string[] };

export type Decide = () => Promise<Step>;

/** Takes an output's files from a folder on this machine to their place. Always end with `remove`. */
export interface Publisher {
  /** Where the new files go first. */
  readonly folder: string;
  /** Does the slow work that no reader can see. */
  prepare?(added: readonly string[], step: Step): Promise<void>;
  /** Decides again, since another writer may have come first. Returns false if nothing is written. */
  publish(added: readonly string[], decide: Decide): Promise<boolean>;
  remove(): Promise<void>;
}

/** Publishes to a file system, by renaming under a lock. */
export async function folderPublisher(storage: Storage, path: string, appends: boolean): Promise<Publisher> {
  const staging = await Staging.open(storage, path);
  return {
    folder: staging.folder,
    remove: () => staging.remove(),
    async publish(added, decide) {
      await mapParallel(await makeFolder(dirname(path)), flush);
      return withFolderLock(path, async () => {
        await undoSwap(path);
        const step = await decide();
        const [only = ""] = added;
        if (step.kind === "file") await storage.adopt([{ path: join(staging.folder, only), location: path }]);
        if (step.kind !== "folder") return step.kind === "file";
        if (appends && step.earlier.length > 0 && added.length <= 1) {
          await storage.adopt(added.map((name) => ({ path: join(staging.folder, name), location: join(path, name) })));
        } else await staging.swapIn(path, added, step.kept);
        return true;
      });
    },
  };
}
