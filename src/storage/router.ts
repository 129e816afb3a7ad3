import { unsupported } from "../diagnostics/errors.js";
import { localStorage } from "./local.js";
import { schemeOf } from "./locations.js";
import type { Storage } from "./storage.js";

export function assertReachable(location: string): void {
  const scheme = schemeOf(location);
  if (scheme) throw unsupported(`storage at ${scheme}://`, { hint: "use a path on this machine" });
}

/** The storage that serves `location`. */
export async function storageFor(location: string): Promise<Storage> {
  assertReachable(location);
  return localStorage;
}
