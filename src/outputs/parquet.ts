import { someType } from "../data/some-type.js";
import type { DataType } from "../data/types.js";
import { unsupported } from "../diagnostics/errors.js";
import { duckdbType, quoteName, quotePath, slot, slots } from "../dialect/duckdb-text.js";
import { copyTo } from "./files/copy.js";
import { fileWriter } from "./files/file-writer.js";

const CODEC_NAMES: Readonly<Record<string, string>> = { none: "uncompressed", lz4: "lz4_raw" };

export const writer = fileWriter({
  extensions: ["parquet"],
  codecs: ["zstd", "snappy", "gzip", "lz4", "brotli", "none"],
  options: { header: "harmless", mergeSchema: "harmless" },
  prepare({ columns, codec, workspace }) {
    // Parquet's interval holds milliseconds, and Spark cannot read it.
    const interval = columns.find(({ type }) => someType(type, ({ kind }: DataType) => kind === "interval"));
    if (interval)
      throw unsupported(`writing the interval "${interval.name}" to Parquet`, {
        hint: "cast it to a string or a number",
      });
    const named = columns.map(
      ({ name, type }, index) => `CAST(${slot(index)} AS ${duckdbType(type)}) AS ${quoteName(name)}`,
    );
    return (query, path) =>
      copyTo(
        workspace.database,
        `SELECT ${named} FROM (${query})`,
        path,
        `FORMAT parquet, COMPRESSION ${CODEC_NAMES[codec] ?? codec}`,
      );
  },
  reread: (paths, columns) =>
    `FROM read_parquet([${paths.map(quotePath)}], hive_partitioning = false) AS staged${slots(columns)}`,
});
