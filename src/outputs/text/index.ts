import { invalid } from "../../diagnostics/errors.js";
import { slot } from "../../dialect/duckdb-text.js";
import { copyTo } from "../files/copy.js";
import { fileWriter } from "../files/file-writer.js";
import { lineSettings, TEXT_CODECS, TEXT_OPTIONS } from "./values.js";

export const writer = fileWriter({
  extensions: ["txt"],
  codecs: TEXT_CODECS,
  packsWhole: true,
  options: Object.fromEntries(Object.entries(TEXT_OPTIONS).filter(([key]) => !key.endsWith("Format"))),
  prepare(writing) {
    const [column, other] = writing.columns;
    if (other || column?.type.kind !== "string") {
      throw invalid("schema-mismatch", "a text output takes one column, a string", {
        hint: "join the columns with the step function to_line, or write csv",
      });
    }
    const settings = `${lineSettings(writing)}, HEADER false, QUOTE '', ESCAPE ''`;
    return (query, path) => copyTo(writing.workspace.database, `SELECT ${slot(0)} FROM (${query})`, path, settings);
  },
});
