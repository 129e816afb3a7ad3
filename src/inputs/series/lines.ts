import type { Workspace } from "../../database/workspace.js";
import { quotePath, quoteText } from "../../dialect/duckdb-text.js";
import { type Options, optionsFrom } from "../../plan/options.js";
import { mapParallel } from "../../storage/parallel.js";
import type { FileInfo } from "../../storage/storage.js";
import { fileReader } from "../files/file-reader.js";
import type { FileFormat } from "../files/format.js";
import { refuseSchema } from "../journaled.js";
import type { Reader } from "../reader.js";
import { plainPath } from "../text/decode.js";

/** A reader of every file below a folder, with the options that `defaults` gives. */
export function seriesReader(format: FileFormat, defaults: (options: Options) => Options = () => []): Reader {
  const reader = fileReader(format);
  return {
    ...reader,
    async open(dataset, workspace) {
      refuseSchema(dataset);
      const options = [
        ...optionsFrom({ recursiveFileLookup: "true" }),
        ...defaults(dataset.options),
        ...dataset.options,
      ];
      return reader.open({ ...dataset, options }, workspace);
    },
  };
}

/**
 * Gives a DuckDB relation with the files' lines, cut at `delimiter` into `cells`, which are null where a line is too
 * short. It also has `file_index`, and `arrival`, which counts the lines.
 */
export async function linesIn(
  files: readonly FileInfo[],
  { cells, delimiter, skip }: { cells: readonly string[]; delimiter: string; skip: number },
  workspace: Workspace,
): Promise<(some: readonly FileInfo[]) => string> {
  const paths = new Map(
    await mapParallel(files, async (file) => [file, await plainPath(file, [], workspace)] as const),
  );
  const columns = cells.map((cell) => `${cell}: 'VARCHAR'`);
  return (some) => `(SELECT *, file_index::BIGINT AS file_index, row_number() OVER () AS arrival
    FROM read_csv([${some.map((file) => quotePath(paths.get(file) as string))}], columns = {${columns}},
      auto_detect = false, header = false, skip = ${skip}, delim = ${quoteText(delimiter)}, quote = '', escape = '',
      nullstr = '\n', null_padding = true, strict_mode = false, hive_partitioning = false, compression = 'none',
      buffer_size = ${2 ** 22}))`;
}

/** A DuckDB expression for the item of `texts` that belongs to the row's file. */
export function ofFile(texts: readonly string[]): string {
  return `[${texts.map(quoteText)}][file_index + 1]`;
}

/** A DuckDB expression that fails the read. */
export function malformed(files: readonly FileInfo[], line: string, layout: string): string {
  const file = ofFile(files.map(({ location }) => location));
  return `error('[firn:malformed-record] ' || ${file} || ' has the line "' || left(${line}, 200) || ${quoteText(`", which is not ${layout}`)})`;
}
