import { someType } from "../../data/some-type.js";
import { type Field, INT, typeName } from "../../data/types.js";
import type { Row } from "../../data/values.js";
import { slot } from "../../dialect/duckdb-text.js";
import { mapParallel } from "../../storage/parallel.js";
import type { FileInfo } from "../../storage/storage.js";
import { damaged } from "./bytes.js";
import { type Contents, groupBy, type Reading } from "./format.js";
import { warnOfNanoseconds } from "./nanoseconds.js";
import { type Layout, selfDescribed } from "./self-described.js";

/** A binary file that DuckDB cannot read, so that its rows are decoded in JavaScript. */
export interface Decodable {
  readonly columns: readonly Field[];
  /** `onCut` hears of each time that loses nanoseconds. */
  rows(onCut: () => void): AsyncIterable<readonly Row[]>;
}

/** Copies each file's rows, a batch at a time, into a table that can spill. `format` is for errors. */
export function decodedContents(
  files: readonly FileInfo[],
  reading: Reading,
  format: string,
  open: (file: FileInfo) => Promise<Decodable>,
): Promise<Contents> {
  async function* numbered(members: readonly (Decodable & { file: FileInfo })[]): AsyncGenerator<Row[]> {
    const cutFiles: string[] = [];
    for (const [index, { file, rows }] of members.entries()) {
      let isCut = false;
      const onCut = (): void => {
        isCut = true;
      };
      try {
        for await (const batch of rows(onCut)) yield batch.map((row) => [...row, index]);
      } catch (error) {
        throw damaged(file, format, error);
      }
      if (isCut) cutFiles.push(file.location);
    }
    if (cutFiles[0]) warnOfNanoseconds(`${cutFiles[0]} has times with nanoseconds`, reading.workspace);
  }
  const layoutsOf = async (some: readonly FileInfo[]): Promise<Layout[]> => {
    const opened = await mapParallel(
      some,
      async (file) => {
        try {
          const decodable = await open(file);
          checkNames(decodable.columns);
          return { ...decodable, file };
        } catch (error) {
          throw damaged(file, format, error);
        }
      },
      4,
    );
    return groupBy(opened, ({ columns }) => typeName({ kind: "struct", fields: columns })).map((members) => {
      const { columns } = members[0];
      const numbers = new Map(members.map(({ file }, index) => [file, index]));
      return {
        files: [...numbers.keys()],
        columns,
        async load() {
          const table = await reading.workspace.database.load(
            [...columns.map(({ type }) => type), INT],
            numbered(members),
          );
          const number = slot(columns.length);
          return (chosen) => {
            if (chosen.length === members.length) return `FROM ${table}`;
            const wanted = chosen.map((file) => numbers.get(file));
            return `SELECT * REPLACE (list_position([${wanted}], ${number}) - 1 AS ${number}) FROM ${table} WHERE ${number} IN (${wanted})`;
          };
        },
      };
    });
  };
  return selfDescribed(files, reading, layoutsOf);
}

function checkNames(columns: readonly Field[]): void {
  const unnamed = (fields: readonly Field[]): boolean =>
    fields.length === 0 ||
    fields.some(({ name }) => !name || name.includes("\0")) ||
    new Set(fields.map(({ name }) => name.toLowerCase())).size < fields.length;
  if (someType({ kind: "struct", fields: columns }, (type) => type.kind === "struct" && unnamed(type.fields))) {
    throw new Error("its schema has a struct whose members are missing, unnamed or named alike");
  }
}
