import { isNested, typeName } from "../data/types.js";
import { invalid, unsupported } from "../diagnostics/errors.js";
import { quoteName, quoteText, slot } from "../dialect/duckdb-text.js";
import { delimiterOption, quoteOption } from "../plan/csv-options.js";
import { booleanOption, textOption } from "../plan/options.js";
import { copyTo } from "./files/copy.js";
import { fileWriter } from "./files/file-writer.js";
import type { Writing } from "./files/format.js";
import { lineSettings, TEXT_CODECS, TEXT_OPTIONS, toText } from "./text/values.js";

function cellsOf(writing: Writing): string[] {
  const { columns, options } = writing;
  return columns.map(({ name, type }, index) => {
    if (isNested(type) || type.kind === "binary") {
      throw unsupported(`writing the ${typeName(type)} column "${name}" to CSV`, {
        hint: "turn it into text with to_json or base64",
      });
    }
    let text = toText(slot(index), type, writing);
    if (booleanOption(options, "ignoreLeadingWhiteSpace")) text = `ltrim(${text}, ' \t')`;
    if (booleanOption(options, "ignoreTrailingWhiteSpace")) text = `rtrim(${text}, ' \t')`;
    return `${text} AS ${quoteName(name)}`;
  });
}

export const writer = fileWriter({
  extensions: ["csv", "tsv"],
  codecs: TEXT_CODECS,
  packsWhole: true,
  options: {
    ...TEXT_OPTIONS,
    header: "flag",
    sep: "text",
    delimiter: "text",
    quote: "text",
    escape: "text",
    quoteAll: "flag",
    nullValue: "text",
    ignoreLeadingWhiteSpace: "flag",
    ignoreTrailingWhiteSpace: "flag",
    emptyValue: { only: ['""'] },
    escapeQuotes: { only: ["true"] },
    charToEscapeQuoteEscaping: { only: ["\\"] },
    multiLine: "harmless",
    inferSchema: "harmless",
  },
  prepare(writing) {
    const { columns, options, workspace, name } = writing;
    const quote = quoteOption(options, "quote") ?? '"';
    if (!quote)
      throw invalid("bad-option", "without a quote character, values that hold the delimiter could not be read back");
    const nullValue = textOption(options, "nullValue") ?? "";
    // Readers skip blank lines, so a lone null is written as a pair of quotes, which Spark reads as null.
    const cells =
      columns.length === 1 && !nullValue ? `coalesce(COLUMNS(*), '') AS ${quoteName(columns[0]?.name ?? "")}` : "*";
    const settings = [
      lineSettings(writing),
      `HEADER ${booleanOption(options, "header") ?? true}`,
      `DELIMITER ${quoteText(delimiterOption(options) ?? (/\.tsv(\.\w+)?$/i.test(name) ? "\t" : ","))}`,
      `QUOTE ${quoteText(quote)}`,
      `ESCAPE ${quoteText(quoteOption(options, "escape") || quote)}`,
      `NULLSTR ${quoteText(nullValue)}`,
      ...(booleanOption(options, "quoteAll") ? ["FORCE_QUOTE *"] : []),
    ].join(", ");
    const texts = cellsOf(writing);
    return (query, path) =>
      copyTo(workspace.database, `SELECT ${cells} FROM (SELECT ${texts} FROM (${query}))`, path, settings);
  },
});
