import { MAX_BLOCK, overLimit } from "../../data/limits.js";
import { failure } from "../../diagnostics/errors.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import { findOption, integerOption } from "../../plan/options.js";
import type { FileInfo } from "../../storage/storage.js";
import type { Sheet } from "../csv/grid.js";
import { headingOf, isBlank } from "../csv/header.js";
import type { TextRecord } from "../csv/parser.js";
import { checkTableSchema, openTable, TABLE_OPTIONS } from "../csv/table.js";
import { damaged } from "../files/bytes.js";
import { fileReader } from "../files/file-reader.js";
import type { Reading } from "../files/format.js";
import { childrenOf, localName, type XmlElement } from "../xml/parser.js";
import { allElements, partElements, relationsOf } from "./archive.js";
import { builtInFormat, cellText, columnOf, type Lookups, lacksResult, richText } from "./cells.js";

const SAMPLE_ROWS = 200;

interface Workbook {
  /** The part that holds the chosen sheet. */
  readonly part: string;
  lookups(): Promise<Lookups>;
}

async function sharedStrings(file: FileInfo, part: string | undefined): Promise<string[]> {
  const strings: string[] = [];
  let size = 0;
  for await (const batch of part === undefined ? [] : partElements(file, part, ["si"])) {
    for (const text of batch.map(richText)) {
      strings.push(text);
      size += text.length + 32;
    }
    if (size > MAX_BLOCK)
      throw overLimit(file.location, "its distinct texts take more than 1 GiB", "save the sheet as CSV");
  }
  return strings;
}

async function numberFormats(file: FileInfo, part: string | undefined): Promise<string[]> {
  const lists = await allElements(file, part, "numFmts", "cellXfs");
  const entries = (name: string): XmlElement["attributes"][] =>
    lists.flatMap((list) => childrenOf(list, name)).map(({ attributes }) => attributes);
  const custom = new Map(entries("numFmt").map(({ numFmtId, formatCode }) => [numFmtId, formatCode]));
  return entries("xf").map(({ numFmtId }) => custom.get(numFmtId) ?? builtInFormat(Number(numFmtId)));
}

async function workbookOf(file: FileInfo, { options, workspace }: Reading): Promise<Workbook> {
  const main = (await relationsOf(file, "")).find(({ type }) => type === "officeDocument")?.part ?? "xl/workbook.xml";
  const relations = await relationsOf(file, main);
  const elements = await allElements(file, main, "sheet", "workbookPr");
  const sheets = elements.flatMap(({ attributes }) => {
    const id = Object.entries(attributes).find(([name]) => localName(name) === "id")?.[1];
    const part = relations.find((relation) => relation.id === id && relation.type === "worksheet")?.part;
    return part ? [{ name: attributes.name ?? "", hidden: /hidden/i.test(attributes.state ?? ""), part }] : [];
  });
  const option = findOption(options, "sheetName");
  const visible = sheets.filter(({ hidden }) => !hidden);
  const sheet = option
    ? sheets.find(({ name }) => name.trim().toLowerCase() === option.value.trim().toLowerCase())
    : visible[0];
  const names = sheets.map(({ name }) => name);
  if (!sheet) {
    throw failure("bad-option", `${file.location} has no sheet${option ? ` "${option.value}"` : ""}`, {
      at: option?.at,
      hint: didYouMean(option?.value ?? "", names),
    });
  }
  if (!option && visible.length > 1) {
    workspace.problems.warn("sheets-skipped", `read only the first sheet of ${file.location}`, {
      hint: `set sheetName to one of: ${names.join(", ")}`,
    });
  }
  const partOf = (kind: string): string | undefined => relations.find(({ type }) => type === kind)?.part;
  return {
    part: sheet.part,
    lookups: async () => ({
      strings: await sharedStrings(file, partOf("sharedStrings")),
      formats: await numberFormats(file, partOf("styles")),
      from1904: elements.some(({ attributes }) => /^(1|true)$/.test(attributes.date1904 ?? "")),
    }),
  };
}

/** The sheet's rows, with a blank record for each gap. A record's line is its row number. */
async function* recordsOf(file: FileInfo, reading: Reading): AsyncGenerator<TextRecord[]> {
  try {
    const workbook = await workbookOf(file, reading);
    const lookups = await workbook.lookups();
    let line = 0;
    let warned = false;
    for await (const rows of partElements(file, workbook.part, ["row"])) {
      yield rows.flatMap((row) => {
        const gap = Number(row.attributes.r) > line + 1 ? [{ cells: [null], line: line + 1, raw: "" }] : [];
        line = Number(row.attributes.r ?? line + 1);
        const filled: (string | null)[] = [];
        let column = -1;
        for (const cell of childrenOf(row, "c")) {
          column = cell.attributes.r ? columnOf(cell.attributes.r) : column + 1;
          const text = cellText(cell, lookups);
          if (text !== null) filled[column] = text;
          else if (!warned && lacksResult(cell)) {
            warned = true;
            const message = `${file.location} has formulas without results, which are null; the first is in row ${line}`;
            reading.workspace.problems.warn("no-formula-result", message, {
              hint: "open and save it in a spreadsheet",
            });
          }
        }
        const cells = Array.from(filled, (text) => text ?? null);
        return [...gap, { cells, line, raw: cells.join(",") }];
      });
    }
  } catch (error) {
    throw damaged(file, "an xlsx workbook", error);
  }
}

async function sheetOf(file: FileInfo, reading: Reading): Promise<Sheet | undefined> {
  const wanted = SAMPLE_ROWS + Number(integerOption(reading.options, "skipRows") ?? 0);
  const first: TextRecord[] = [];
  for await (const batch of recordsOf(file, reading)) if (first.push(...batch) > wanted && !first.every(isBlank)) break;
  const heading = headingOf(first, reading.options);
  if (!heading) return undefined;
  const sample = first.slice(heading.skip).filter((record) => !isBlank(record));
  const width = Math.max(heading.names.length, ...sample.map(({ cells }) => cells.length));
  const names = Array.from({ length: width }, (_, index) => heading.names[index] ?? "");
  return { ...heading, names, file, sample, delimiter: ",", sparse: true, records: () => recordsOf(file, reading) };
}

export const reader = fileReader({
  options: {
    ...TABLE_OPTIONS,
    sheetName: "text",
    workbookPassword: { only: [""], hint: "save the workbook without a password" },
    dataAddress: { only: ["A1"], hint: "use sheetName and skipRows" },
    useHeader: { only: ["true"], hint: "use header" },
    treatEmptyValuesAsNulls: { only: ["true"] },
    usePlainNumberFormat: { only: ["true"] },
    setErrorCellsToFallbackValues: { only: ["false"] },
    addColorColumns: { only: ["false"] },
    maxRowsInMemory: "harmless",
    excerptSize: "harmless",
  },
  check: (_, schema) => checkTableSchema(schema),
  open: (files, reading) => openTable(files, reading, (file) => sheetOf(file, reading)),
});
