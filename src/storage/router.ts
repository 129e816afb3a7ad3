import { unsupported } from "../diagnostics/errors.js";
import { localStorage } from "./local.js";
import { schemeOf } from "./locations.js";
import { objectAt, S3_SCHEMES } from "./s3/objects.js";
import { StorageSession } from "./session.js";
import type { Storage } from "./storage.js";

export function assertReachable(location: string): void {
  const scheme = schemeOf(location);
  if (!scheme) return;
  if (!S3_SCHEMES.includes(scheme)) {
    throw unsupported(`storage at ${scheme}://`, { hint: "use a path on this machine, or s3://" });
  }
  objectAt(location);
}

/** The storage that serves `location`. For S3, this must run within a `StorageSession`. */
export async function storageFor(location: string): Promise<Storage> {
  assertReachable(location);
  return schemeOf(location) ? StorageSession.s3(location) : localStorage;
}
