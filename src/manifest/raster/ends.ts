import type { z } from "zod";
import type { Problems } from "../../diagnostics/problems.js";
import type { DatasetInput } from "../../plan/input.js";
import type { Named } from "../../plan/job.js";
import { type Options, optionsFrom } from "../../plan/options.js";
import type { Output } from "../../plan/output.js";
import type { KeyIndex } from "../../plan/raster.js";
import { joinLocation } from "../../storage/locations.js";
import { isFaulty, placeOf } from "../schema/origin.js";
import type { SchemaReader } from "../schema/reader.js";
import type { Node } from "../yaml/node.js";
import { type keyIndexMethod, readStage, writeStage } from "./schema.js";
import { readScheme } from "./schemes.js";

export interface Family {
  readonly isSingleband: boolean;
  readonly isTemporal: boolean;
}

export const INPUT_NAME = "rasters";

const TABLE_PROPERTIES = {
  // A file is read whole, and may hold far more pixels than its size suggests.
  "write.target-file-size-bytes": String(64 * 2 ** 20),
  "write.metadata.metrics.column.cells": "none",
};

export function compileReader(
  node: Node,
  { isSingleband, isTemporal }: Family,
  isS3: boolean,
  reader: SchemaReader,
): DatasetInput | undefined {
  const stage = reader.read(readStage, node, "the reader");
  if (!stage) return undefined;
  const { at } = node;
  const option = (key: string, given: Named | undefined): Options =>
    given ? [{ key, value: given.name, at: given.at }] : [];
  const { max_tile_size: size, delimiter, time_format: pattern = { name: "yyyy:MM:dd HH:mm:ss", at } } = stage;
  const options = [
    ...optionsFrom({ singleband: String(isSingleband), ...(size && { max_tile_size: String(size) }) }, at),
    ...(isS3 ? optionsFrom({ prefix: "true", ...(delimiter && { delimiter }) }, at) : []),
    ...option("crs", stage.crs),
    ...(isTemporal ? [...option("time_tag", stage.time_tag), ...option("time_format", pattern)] : []),
  ];
  return { kind: "dataset", name: INPUT_NAME, address: stage.uri, format: "geotiff", options, at };
}

function keyIndexOf(method: z.output<typeof keyIndexMethod>, { isTemporal }: Family, problems: Problems): KeyIndex {
  const { type, temporal_resolution: temporalResolution } = method;
  const fault = (key: keyof typeof method, message: string, hint: string): void =>
    problems.error("bad-key-index", message, { at: placeOf(method, key), hint });
  const unit =
    type === "hilbert" ? "the bits of the time axis, such as 8" : "the milliseconds in a bin, such as 86400000";
  if (isTemporal && type === "rowmajor") fault("type", "rowmajor cannot index time", "use zorder or hilbert");
  else if (temporalResolution === undefined) {
    if (isTemporal && !isFaulty(method)) fault("type", 'a temporal layer needs "temporal_resolution"', `give ${unit}`);
  } else if (!isTemporal) fault("temporal_resolution", 'a spatial layer takes no "temporal_resolution"', "remove it");
  else if (type === "hilbert" && temporalResolution > 52) {
    fault("temporal_resolution", `hilbert cannot have a temporal_resolution of ${temporalResolution}`, `give ${unit}`);
  }
  return { type, temporalResolution };
}

/** `view` is the step that gives the tiles their index. */
export function compileWriter(
  node: Node,
  family: Family,
  view: string,
  afterSteps: number,
  reader: SchemaReader,
): { output: Output; index: KeyIndex } | undefined {
  const stage = reader.read(writeStage, node, "the writer");
  if (!stage) return undefined;
  const { name, uri, scheme } = stage;
  const { at } = node;
  if (scheme) readScheme(scheme, reader);
  if (/[/\\]|^\.\.?$/.test(name.name)) {
    reader.problems.error("bad-value", `a layer cannot be called "${name.name}"`, {
      at: name.at,
      hint: 'put its folders in "uri"',
    });
  }
  const column = (own: string): Named => ({ name: own, at });
  const output: Output = {
    view: column(view),
    afterSteps,
    address: { ...uri, text: joinLocation(uri.text, name.name) },
    format: "iceberg",
    mode: stage.save_mode ?? "error-if-exists",
    sort: ["index", "instant", "band"].map((key) => ({ column: column(key), descending: false })),
    partitionBy: [column("zoom")],
    table: { properties: optionsFrom(TABLE_PROPERTIES, at), dynamicOverwrite: false, mergeSchema: false },
    labels: { tags: [], columnTags: [] },
    options: [],
    assertions: [],
    systemColumn: false,
    at,
  };
  return { output, index: keyIndexOf(stage.key_index_method, family, reader.problems) };
}
