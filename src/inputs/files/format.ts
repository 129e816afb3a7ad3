import type { Field } from "../../data/types.js";
import type { Workspace } from "../../database/workspace.js";
import type { OptionRules } from "../../plan/option-rules.js";
import type { Options } from "../../plan/options.js";
import type { FileInfo } from "../../storage/storage.js";

export interface Reading {
  readonly options: Options;
  /** The declared columns, without those that folder names supply. */
  readonly schema?: readonly Field[];
  readonly workspace: Workspace;
}

/** Files that one query can read. */
export interface Group {
  readonly files: readonly FileInfo[];
  /** A DuckDB query on some of the files: the columns, then each row's index into `files`, counted from 0. */
  select(files: readonly FileInfo[]): string;
}

export interface Contents {
  readonly columns: readonly Field[];
  readonly costly: boolean;
  /** Checks and converts files. Each comes once, when a scan first needs it; one without rows may be left out. */
  prepare(files: readonly FileInfo[]): Promise<Group[]>;
}

/** What a file format adds to the discovery, partitioning and pruning that all share. */
export interface FileFormat {
  readonly options: OptionRules;
  /** Throws for a fault in the options or the schema that `options` cannot express. */
  check?(options: Options, schema: readonly Field[] | undefined): void;
  /** For a table: finds its current data files, whose folders' names then add no columns. */
  find?(folder: string): Promise<FileInfo[]>;
  /** There is at least one file. */
  open(files: readonly FileInfo[], reading: Reading): Promise<Contents>;
}

/** `items` by key, in order of first appearance. */
export function groupBy<T>(items: readonly T[], keyOf: (item: T) => unknown): [T, ...T[]][] {
  const groups = new Map<unknown, [T, ...T[]]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return [...groups.values()];
}
