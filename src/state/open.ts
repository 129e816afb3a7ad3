import { resolve } from "node:path";
import { unsupported } from "../diagnostics/errors.js";
import { schemeOf } from "../storage/locations.js";
import { folderStore } from "./folder-store.js";
import type { Store } from "./store.js";

/** `location` is a folder, relative to `base`, or a PostgreSQL URL. */
export async function openStore(location: string, base: string): Promise<Store> {
  const scheme = schemeOf(location);
  if (!scheme) return folderStore(resolve(base, location));
  if (/^postgres(ql)?$/.test(scheme)) return (await import("./postgres-store.js")).postgresStore(location);
  throw unsupported(`keeping state at ${scheme}://`, { hint: "use a folder or a postgresql:// URL" });
}
