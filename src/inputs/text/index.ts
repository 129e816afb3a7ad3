import { checkRecordSize } from "../../data/limits.js";
import { STRING } from "../../data/types.js";
import { invalid } from "../../diagnostics/errors.js";
import { booleanOption, findOption, type Options, textOption } from "../../plan/options.js";
import type { FileInfo } from "../../storage/storage.js";
import { fileReader } from "../files/file-reader.js";
import { rewriteRecords } from "../json/relation.js";
import { ENCODING_OPTIONS, linesOf, textOf } from "./decode.js";

async function* wholeText(file: FileInfo, options: Options): AsyncGenerator<string[]> {
  let text = "";
  for await (const chunk of textOf(file, options)) {
    text += chunk;
    checkRecordSize(text.length, file.location, 1);
  }
  yield [text];
}

async function* recordsOf(file: FileInfo, options: Options): AsyncGenerator<{ json: string }[]> {
  const batches = booleanOption(options, "wholetext")
    ? wholeText(file, options)
    : linesOf(file, options, textOption(options, "lineSep"));
  for await (const lines of batches) yield lines.map((line) => ({ json: JSON.stringify(line) }));
}

export const reader = fileReader({
  options: {
    ...ENCODING_OPTIONS,
    wholetext: "flag",
    lineSep: "text",
    header: { only: ["false"] },
    inferSchema: "harmless",
  },
  check(options) {
    const separator = findOption(options, "lineSep");
    if (separator?.value === "") throw invalid("bad-option", "lineSep must not be empty", { at: separator.at });
  },
  async open(_, { options, schema = [{ name: "value", type: STRING }], workspace }) {
    if (schema.length !== 1 || schema[0]?.type.kind !== "string")
      throw invalid("bad-schema", "a text input has one column, a string");
    return {
      columns: schema,
      costly: true,
      async prepare(files) {
        const relation = await rewriteRecords(
          files.map((file) => ({ file, records: () => recordsOf(file, options) })),
          workspace,
        );
        return [{ files, select: (some) => `SELECT json ->> '$', file_index FROM ${relation(some, [])}` }];
      },
    };
  },
});
