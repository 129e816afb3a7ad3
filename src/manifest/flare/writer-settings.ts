import type { Problems } from "../../diagnostics/problems.js";
import type { Output, PartitionField, SortKey } from "../../plan/output.js";
import { placeOf, restOf } from "../schema/origin.js";
import { optionsOf } from "../yaml/options.js";
import { oneOf } from "./context.js";
import type { OutputDefinition, PartitionDefinition, WriterOptions } from "./schema/output.js";

type Owner = Pick<OutputDefinition, "iceberg" | "checkpointLocation">;
type Settings = Pick<
  Output,
  "format" | "mode" | "compression" | "sort" | "partitionBy" | "table" | "options" | "checkpoint"
>;

function present<T>(items: readonly (T | undefined)[]): T[] {
  return items.filter((item) => item !== undefined);
}

/** Gathers an output's settings from all the places where the format allows them. */
export function writerSettings(
  owners: readonly Owner[],
  written: readonly (WriterOptions | undefined)[],
  problems: Problems,
): Settings {
  const layers = present(written);
  const extras = present(layers.map((layer) => layer.extraOptions));
  const files = present(layers.map((layer) => layer.file));
  const tables = present([...owners, ...layers].map((owner) => owner.iceberg));
  const properties = present([...layers, ...tables].map((owner) => owner.properties));

  /** A setting that decides which rows survive may be given twice only with the same value. */
  const agreed = <T extends object, K extends keyof T & string>(places: readonly T[], key: K): T[K] | undefined => {
    const [first, ...others] = places.filter((place) => place[key] !== undefined);
    const other = others.find((place) => place[key] !== first?.[key]);
    if (first && other) {
      const message = `"${key}" is also given on line ${placeOf(first, key).line}`;
      problems.error("conflicting-keys", message, { at: placeOf(other, key), hint: "keep one of them" });
    }
    return first?.[key];
  };

  for (const layer of layers.filter(({ partitionSpec }) => partitionSpec)) {
    problems.warn("misplaced-key", '"partitionSpec" has no effect here', {
      at: placeOf(layer, "partitionSpec"),
      hint: "it belongs at options.iceberg.partitionSpec",
    });
  }
  const mode = agreed([...layers, ...files], "saveMode") ?? "overwrite";
  const merge = agreed([...layers, ...tables], "merge");
  const overwriteMode = agreed([...properties, ...extras], "overwrite-mode");
  const dynamic = overwriteMode && overwriteMode === "dynamic";
  return {
    format: last(files, "outputType"),
    mode,
    compression: last(layers, "compressionType"),
    sort: (last(layers, "sort")?.columns ?? []).map(sortKey),
    partitionBy: last(layers, "partitionBy") ?? [],
    checkpoint: last([...owners, ...layers], "checkpointLocation"),
    options: optionsOf([...layers, ...extras].flatMap(restOf), problems),
    table: {
      properties: optionsOf(properties.flatMap(restOf), problems),
      partitionSpec: agreed(tables, "partitionSpec")?.flatMap((field) => partitionField(field, problems) ?? []),
      merge: merge && { on: merge.onClause, when: merge.whenClause, at: placeOf(merge) },
      branch: agreed(extras, "branch"),
      dynamicOverwrite: mode === "overwrite" && !merge && dynamic,
      mergeSchema: last([...extras, ...layers], "mergeSchema") ?? false,
    },
  };
}

function last<T, K extends keyof T>(places: readonly T[], key: K): T[K] | undefined {
  return places.findLast((place) => place[key] !== undefined)?.[key];
}

function sortKey(column: NonNullable<WriterOptions["sort"]>["columns"][number]): SortKey {
  return "at" in column ? { column, descending: false } : { column: column.name, descending: column.order === "desc" };
}

function partitionField(field: PartitionDefinition, problems: Problems): PartitionField | undefined {
  const { type: kind, column, name, numBuckets: buckets, width } = field;
  const size = kind === "bucket" ? "numBuckets" : kind === "truncate" ? "width" : undefined;
  if (size) oneOf(field, [size], problems, { who: `a ${kind} partition`, hint: `add ${size}: 16` });
  if (kind === "bucket") return buckets === undefined ? undefined : { column, name, transform: { kind, buckets } };
  if (kind === "truncate") return width === undefined ? undefined : { column, name, transform: { kind, width } };
  return { column, name, transform: { kind } };
}
