import type { Field } from "../../data/types.js";
import type { Workspace } from "../../database/workspace.js";
import type { OptionRules } from "../../plan/option-rules.js";
import type { Options } from "../../plan/options.js";

export interface Writing {
  readonly columns: readonly Field[];
  readonly options: Options;
  readonly codec: string;
  /** The last name in the output's address. */
  readonly name: string;
  readonly workspace: Workspace;
}

/** Writes the rows of a DuckDB query, whose columns are `c0`, `c1`, …, to a new file, in order. Returns their count. */
export type WriteFile = (query: string, path: string) => Promise<number>;

/** What a file format adds to the partitioning, save modes and publishing that all share. */
export interface FileFormat {
  /** The first is the one that parts get. */
  readonly extensions: readonly [string, ...string[]];
  /** The first is the default. */
  readonly codecs: readonly [string, ...string[]];
  /** The codec packs the whole file, and shows at the end of its name. */
  readonly packsWhole?: boolean;
  readonly options: OptionRules;
  /** Throws for columns that the format cannot hold. */
  prepare(writing: Writing): WriteFile;
  /** A DuckDB query for exactly the rows that were written to these files. */
  reread?(paths: readonly string[], columns: readonly Field[]): string;
}
