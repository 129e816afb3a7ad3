import { randomUUID } from "node:crypto";
import { type FirnError, invalid, unsupported } from "../../diagnostics/errors.js";
import { choiceOption, findOption } from "../../plan/options.js";
import type { Output } from "../../plan/output.js";
import { schemeOf } from "../../storage/locations.js";
import type { Target } from "../writer.js";
import type { FileFormat, Writing } from "./format.js";

export const PACKED_SUFFIXES: Readonly<Record<string, string>> = { gzip: ".gz", zstd: ".zst" };

/** `part-00000-ID.csv` or `part-00000` in the output's folder, or `ADDRESS.0` with no folder. */
export const PART_NAMES = ["unique", "plain", "suffix"] as const;

export function partNamesOf({ options }: Output): (typeof PART_NAMES)[number] {
  return choiceOption(options, "partNames", PART_NAMES) ?? "unique";
}

export function partNamer(
  output: Output,
  format: FileFormat,
  { codec, name }: Pick<Writing, "codec" | "name">,
): (index: number) => string {
  const style = partNamesOf(output);
  if (style === "suffix") return (index) => `${name}.${index}`;
  const extension = `.${format.extensions[0]}`;
  const packed = format.packsWhole ? (PACKED_SUFFIXES[codec] ?? "") : "";
  const own = format.packsWhole || codec === "none" ? extension : `.${codec}${extension}`;
  const ending = style === "plain" ? packed : `-${randomUUID()}${own}${packed}`;
  return (index) => `part-${String(index).padStart(5, "0")}${ending}`;
}

export function partNameErrors({ output, place }: Target): FirnError[] {
  const style = partNamesOf(output);
  const at = findOption(output.options, "partNames")?.at;
  if (style === "unique") return [];
  if (output.mode === "append" || output.mode === "overwrite") {
    const hint = "set saveMode to errorIfExists or ignore";
    return [
      invalid("bad-option", `files with ${style} names would collide with those of an earlier write`, { at, hint }),
    ];
  }
  const isObjects = place.kind === "storage" && schemeOf(place.location) && /\/\/[^/]+\/.*[^/]$/.test(place.location);
  if (style === "plain" || (isObjects && output.partitionBy.length === 0)) return [];
  return [
    unsupported("numbering files by a suffix anywhere but at one key of S3", { at, hint: "write s3://BUCKET/KEY" }),
  ];
}
