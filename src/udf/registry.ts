import type { DataType } from "../data/types.js";
import type { Value } from "../data/values.js";
import { geoFunctions } from "./geo/index.js";
import { rasterFunctions } from "./raster/index.js";
import { sparkFunctions } from "./spark/index.js";

/** What SQL cannot say, computed in JavaScript on batches of columns. */
export interface ColumnFunction {
  readonly parameters: readonly DataType[];
  readonly returns: DataType;
  /** It may give another result for the same arguments. */
  readonly volatile?: boolean;
  /** One result per row. It sees null arguments too. A thrown `FirnError` becomes the query's error. */
  apply(columns: readonly (readonly Value[])[], rowCount: number): readonly Value[];
}

/** A faster kind, on DuckDB's own arrays. Its arguments are floating or `int`, and SQL keeps nulls from reaching it. */
export interface NumberFunction extends Omit<ColumnFunction, "apply"> {
  compute(columns: readonly ArrayLike<number>[], rowCount: number): Float64Array | BigInt64Array;
}

/** By the name that DuckDB SQL calls it, which starts with `firn_`. Each loads when a query first uses it. */
export const columnFunctions: Readonly<Record<string, () => Promise<ColumnFunction | NumberFunction>>> = {
  ...geoFunctions,
  ...rasterFunctions,
  ...sparkFunctions,
  firn_iceberg_hash_bytes: async () => (await import("./iceberg-hash.js")).hashBytes,
};
