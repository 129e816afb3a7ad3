import type { StoragePlace } from "../../depots/place.js";
import { GLOB_MARK } from "../../inputs/files/glob.js";
import { realPlace } from "../../storage/folder-swap.js";
import { pathOf, schemeOf } from "../../storage/locations.js";

/** Of a glob, the folder that holds all that it can match. */
export function fixedPart(location: string): string {
  const mark = location.search(GLOB_MARK);
  return mark < 0 ? location : location.slice(0, location.lastIndexOf("/", mark) + 1);
}

/** One spelling for all that lies at or under a place, ending in a slash. */
export async function realRootOf({ location }: StoragePlace): Promise<string> {
  const fixed = fixedPart(location);
  const real = schemeOf(fixed) ? fixed.replace(/^\w+:/, "s3:") : await realPlace(pathOf(fixed));
  return real.replace(/\/*$/, "/");
}

export function overlap(root: string, other: string): boolean {
  return root.startsWith(other) || other.startsWith(root);
}
