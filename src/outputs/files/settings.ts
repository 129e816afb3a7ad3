import { type FirnError, invalid, unsupported } from "../../diagnostics/errors.js";
import type { Problems } from "../../diagnostics/problems.js";
import { type OptionRules, optionErrors } from "../../plan/option-rules.js";
import { findOption, textOption } from "../../plan/options.js";
import { lastName } from "../../storage/locations.js";
import type { Target } from "../writer.js";
import type { FileFormat } from "./format.js";
import { PACKED_SUFFIXES, PART_NAMES, partNameErrors } from "./part-names.js";

const COMMON_OPTIONS: OptionRules = {
  compression: "text",
  codec: "text",
  maxRecordsPerFile: "integer",
  numFiles: "integer",
  partNames: { choices: PART_NAMES },
  splitBy: "text",
  contentType: "text",
  timeZone: "text",
  partitionOverwriteMode: { choices: ["static", "dynamic"] },
  path: { only: [], hint: "give the path as the output's dataset" },
};

/** The codec that a file name such as `rows.csv.gz` states, `none` if it has just the format's extension. */
export function codecInName(location: string, format: FileFormat): string | undefined {
  const name = lastName(location).toLowerCase();
  const suffixes = Object.entries({ none: "", ...(format.packsWhole && PACKED_SUFFIXES) });
  return suffixes.find(([, suffix]) =>
    format.extensions.some((extension) => name.endsWith(`.${extension}${suffix}`)),
  )?.[0];
}

export function codecOf({ output, place, format: name }: Target, format: FileFormat): string {
  const given = (output.compression ?? textOption(output.options, "compression", "codec"))?.toLowerCase();
  const named = format.packsWhole && place.kind === "storage" ? codecInName(place.location, format) : undefined;
  const codec = given?.replace(/^uncompressed$/, "none").replace(/^zstandard$/, "zstd") ?? named ?? format.codecs[0];
  if (!format.codecs.includes(codec)) {
    throw unsupported(`the compression "${given}" for ${name} files`, {
      at: output.at,
      hint: `use one of: ${format.codecs.join(", ")}`,
    });
  }
  return codec;
}

/** All that is wrong with a file output, found without reading anything. */
export function targetErrors(target: Target, format: FileFormat, problems: Problems): FirnError[] {
  const { output, place } = target;
  const { merge, branch, partitionSpec, properties } = output.table;
  const errors = optionErrors(
    output.options,
    { ...COMMON_OPTIONS, ...format.options },
    `the ${target.format} writer`,
    problems,
  );
  if (errors.length === 0) errors.push(...partNameErrors(target));
  const splitBy = findOption(output.options, "splitBy");
  if (splitBy && place.kind === "storage" && !place.location.includes("*"))
    errors.push(invalid("bad-address", `splitBy needs a * in ${place.label}, for each value`, { at: splitBy.at }));
  for (const [key, value] of Object.entries({ merge, branch, partitionSpec })) {
    if (value === undefined) continue;
    const hint = key === "partitionSpec" ? "use partitionBy, or format: iceberg" : "use format: iceberg";
    errors.push(
      invalid("bad-option", `${key} needs an Iceberg table, but this output is ${target.format} files`, {
        at: output.at,
        hint,
      }),
    );
  }
  const ignored = properties.find(({ key }) => key.toLowerCase() !== "overwrite-mode");
  if (ignored)
    problems.warn("unknown-option", `table properties mean nothing to ${target.format} files`, {
      at: ignored.at ?? output.at,
    });
  if (place.kind !== "storage")
    errors.push(invalid("bad-address", `${place.label} cannot hold ${target.format} files`, { at: output.at }));
  else if (place.label.startsWith("dataos://") && !place.table) {
    errors.push(
      invalid("bad-address", `${place.label} is a whole depot or collection`, {
        at: output.at,
        hint: "add a dataset's name",
      }),
    );
  }
  try {
    codecOf(target, format);
  } catch (error) {
    errors.push(error as FirnError);
  }
  return errors;
}
