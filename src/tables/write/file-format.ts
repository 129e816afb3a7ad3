import type { AvroCodec } from "../../database/avro/container.js";
import { unsupported } from "../../diagnostics/errors.js";
import type { Properties } from "../spec/metadata.js";
import { compressionOptions } from "./parquet-writer.js";

/** `compression` is for the Parquet files that DuckDB writes, which for Avro are a step on the way. */
export type DataFormat = { readonly compression: string } & (
  | { readonly name: "parquet" }
  | { readonly name: "avro"; readonly codec: AvroCodec }
);

const AVRO_CODECS = new Map<string, AvroCodec>([
  ["gzip", "deflate"],
  ["snappy", "snappy"],
  ["uncompressed", "null"],
  ["none", "null"],
]);

/** How the table's data files are written. `codec` takes the place of the table's own. */
export function dataFormat(properties: Properties, codec?: string): DataFormat {
  const name = properties["write.format.default"]?.trim().toLowerCase() ?? "parquet";
  if (name === "parquet") return { name, compression: compressionOptions(properties, codec) };
  if (name !== "avro") {
    throw unsupported(`writing ${name} data files (write.format.default)`, { hint: "use parquet or avro" });
  }
  const wanted = (codec ?? properties["write.avro.compression-codec"] ?? "gzip").toLowerCase();
  const known = AVRO_CODECS.get(wanted);
  if (!known) {
    throw unsupported(`writing Avro data files with the compression "${wanted}"`, {
      hint: "use gzip, snappy or uncompressed",
    });
  }
  // Files are cut by their size as Parquet, which without dictionaries is near that of Avro, and keeps -0.0.
  const alike = compressionOptions({}, known === "null" ? "none" : "snappy");
  return { name, codec: known, compression: `${alike}, DICTIONARY_SIZE_LIMIT 0` };
}
