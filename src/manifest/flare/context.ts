import type { Problems } from "../../diagnostics/problems.js";
import { isFaulty, placeOf, writtenKeys } from "../schema/origin.js";
import type { SchemaReader } from "../schema/reader.js";
import type { SourceFile } from "../source-file.js";

export interface Context {
  readonly file: SourceFile;
  readonly reader: SchemaReader;
  readonly problems: Problems;
}

/** Which one of `keys` the mapping has. Having several is reported; so is having none, when `needs` says who must. */
export function oneOf<T extends object, K extends keyof T & string>(
  value: T,
  keys: readonly K[],
  problems: Problems,
  needs?: { readonly who: string; readonly hint: string },
): K | undefined {
  const [first, second] = writtenKeys(value, ...keys);
  if (second !== undefined) {
    problems.error("conflicting-keys", `"${first}" and "${second}" cannot both be given`, {
      at: placeOf(value, second),
      hint: "keep one of them",
    });
    return undefined;
  }
  if (first === undefined && needs && !isFaulty(value)) {
    problems.error("missing-key", `${needs.who} needs "${keys[0]}"`, { at: placeOf(value), hint: needs.hint });
  }
  return first;
}
