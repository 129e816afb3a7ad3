import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { localStorage, unlessMissing } from "../storage/local.js";
import type { Shelf, Store } from "./store.js";

/** Capitals are escaped too, because some file systems ignore case. */
function fileName(key: string): string {
  return encodeURIComponent(key).replace(/%[0-9A-F]{2}|[A-Z*.]/g, (match) =>
    match.length > 1 ? match : `%${match.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

export function folderStore(folder: string): Store {
  const pathOf = (shelf: Shelf, key: string): string => join(folder, shelf, `${fileName(key)}.json`);
  return {
    label: folder,
    read: (shelf, key) => unlessMissing(readFile(pathOf(shelf, key), "utf8")),
    write: (shelf, key, json) => localStorage.write(pathOf(shelf, key), Buffer.from(json)),
    remove: (shelf, key) => localStorage.delete([pathOf(shelf, key)]),
    async keys(shelf) {
      const children = await localStorage.children(join(folder, shelf));
      const names = children.flatMap(({ name }) => /^([^.]+)\.json$/.exec(name)?.[1] ?? []);
      return names.map(decodeURIComponent).sort();
    },
    tryLock: async (key) =>
      (await import("./file-lock.js")).tryLockFile(join(folder, "locks", `${fileName(key)}.lock`)),
    close: async () => {},
  };
}
