import { invalid } from "../diagnostics/errors.js";
import type { Position } from "../diagnostics/position.js";

export interface DepotAddress {
  readonly depot: string;
  /** Undefined for `none`. */
  readonly collection?: string;
  /** The dataset and anything below it. Empty when the address stops at the collection. */
  readonly path: readonly string[];
}

export function isDepotAddress(text: string): boolean {
  return /^\s*dataos:/i.test(text);
}

/** Refuses names that would lead out of the depot. */
export function depotAddress(depot: string, collection: string, path: readonly string[], at?: Position): DepotAddress {
  const stray = [depot, collection, ...path].find((name) => /^\.{0,2}$|[/\\\0]/.test(name));
  if (stray !== undefined) throw invalid("bad-address", `"${stray}" cannot be part of a depot address`, { at });
  return { depot, collection: collection.toLowerCase() === "none" ? undefined : collection, path };
}

export function parseDepotAddress(text: string, at?: Position): DepotAddress {
  const match = /^dataos:\/\/([^:/?]+):([^/?]+)(\/.*?)?(\?acl=\w*)?$/i.exec(text.trim());
  if (!match) {
    throw invalid("bad-address", `"${text}" is not a depot address`, {
      at,
      hint: "write dataos://DEPOT:COLLECTION/DATASET, with the collection none for no folder",
    });
  }
  const [, depot = "", collection = "", path = ""] = match;
  return depotAddress(depot, collection, path.split("/").filter(Boolean), at);
}
